//! One request, as a handler sees it.

use std::ops::RangeInclusive;

use lambda_http::{
    Request, RequestExt, aws_lambda_events::apigw::ApiGatewayV2httpRequestContext,
    request::RequestContext,
};
use purser_domain::id::{Id, WalletId};
use purser_service::{
    Error, Platform, Result, Service, Thing,
    auth::{Caller, Guard, Need},
    paging::{PAGE_SIZE_MAX, Paging},
};
use serde::de::DeserializeOwned;

use super::{
    body,
    fields::{self, choice, out_of_range},
};

pub struct Call {
    pub service: Service,
    pub caller: Caller,
    request: Request,
}

/// The token of the one `Authorization` header. API Gateway joins repeated headers with commas.
fn bearer_token(request: &Request) -> Option<&str> {
    let mut values = request.headers().get_all("authorization").iter();
    let value = values.next().filter(|_| values.next().is_none())?.to_str().ok()?;
    let (scheme, token) = value.trim().split_once([' ', '\t'])?;
    (scheme.eq_ignore_ascii_case("bearer") && !token.contains(',')).then(|| token.trim())
}

impl Call {
    pub(crate) fn new(service: Service, guard: Option<Guard>, request: Request) -> Self {
        // A public route has no caller, so a use case that wants one refuses.
        let token = guard.and_then(|_| bearer_token(&request));
        let caller = Caller::new(token, guard.unwrap_or(Guard::MEMBER));
        Self { service, caller, request }
    }

    fn gateway_context(&self) -> Option<&ApiGatewayV2httpRequestContext> {
        match self.request.request_context_ref() {
            Some(RequestContext::ApiGatewayV2(context)) => Some(context),
            _ => None,
        }
    }

    pub(crate) fn request_id(&self) -> String {
        self.gateway_context().and_then(|context| context.request_id.clone()).unwrap_or_default()
    }

    /// Where this service is reached. It never comes from a header, which the caller chooses.
    pub fn origin(&self) -> String {
        match self.service.platform() {
            Platform::Local { public_url, .. } => public_url.clone(),
            Platform::Aws(_) => format!(
                "https://{}",
                self.gateway_context()
                    .and_then(|context| context.domain_name.as_deref())
                    .unwrap_or_default()
            ),
        }
    }

    pub fn raw_path(&self) -> &str {
        self.request.raw_http_path()
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.request.headers().get(name)?.to_str().ok()
    }

    pub fn path(&self, name: &str) -> &str {
        self.request
            .path_parameters_ref()
            .and_then(|parameters| parameters.first(name))
            .unwrap_or_default()
    }

    /// The path's `{id}`.
    pub fn id<T: Id>(&self, thing: Thing) -> Result<T> {
        fields::id(self.path("id"), thing)
    }

    /// An empty parameter counts as absent.
    pub fn query(&self, name: &str) -> Result<Option<String>> {
        let pairs =
            form_urlencoded::parse(self.request.uri().query().unwrap_or_default().as_bytes());
        let mut values = pairs
            .filter(|(key, value)| key == name && !value.is_empty())
            .map(|(_, value)| value.into_owned());
        match (values.next(), values.next()) {
            (value, None) => Ok(value),
            _ => Err(Error::Invalid(format!("{name} is given more than once"))),
        }
    }

    pub fn query_number(&self, name: &str, range: RangeInclusive<usize>) -> Result<Option<usize>> {
        let parse = |text: String| {
            text.parse()
                .ok()
                .filter(|number| range.contains(number))
                .ok_or_else(|| out_of_range(name, &range))
        };
        self.query(name)?.map(parse).transpose()
    }

    pub fn query_choice<T: Copy>(
        &self,
        name: &str,
        all: &[T],
        spelling: fn(T) -> &'static str,
    ) -> Result<Option<T>> {
        self.query(name)?.map(|text| choice(&text, name, all, spelling)).transpose()
    }

    pub fn query_id<T: Id>(&self, name: &str, thing: Thing) -> Result<Option<T>> {
        self.query(name)?.map(|text| fields::id(&text, thing)).transpose()
    }

    pub fn paging(&self, default_limit: usize) -> Result<Paging> {
        let limit = self.query_number("limit", 1..=PAGE_SIZE_MAX)?;
        Paging::new(limit.unwrap_or(default_limit), self.query("cursor")?.as_deref())
    }

    pub(crate) fn is_too_large(&self) -> bool {
        self.request.body().len() > body::SIZE_MAX
    }

    pub fn body<T: DeserializeOwned>(&self) -> Result<T> {
        body::parse(self.request.body())
    }

    /// Passes on `fields`, but if they are faulty, first tells a caller who may not act on the
    /// wallet just that.
    pub async fn on_wallet<T>(
        &self,
        wallet: &WalletId,
        need: impl Into<Need>,
        fields: Result<T>,
    ) -> Result<T> {
        if fields.is_err() {
            self.service.admit(&self.caller, Some((wallet, need.into()))).await?;
        }
        fields
    }
}
