//! One request, as a handler sees it.

use lambda_http::{
    Request, RequestExt, aws_lambda_events::apigw::ApiGatewayV2httpRequestContext,
    request::RequestContext,
};
use purser_domain::id::{Id, WalletId};
use purser_service::{
    Platform, Result, Service, Thing,
    accounts::auth::{Caller, Guard, Need},
};
use serde::de::DeserializeOwned;

use super::{body, fields, repeat};
use crate::Route;

pub struct Call {
    pub service: Service,
    pub caller: Caller,
    pub(super) request: Request,
    pub(super) query_names: &'static [&'static str],
}

/// The token of the one `Authorization` header. API Gateway joins repeated headers with commas.
pub fn bearer_token(request: &Request) -> Option<&str> {
    let mut values = request.headers().get_all("authorization").iter();
    let value = values.next().filter(|_| values.next().is_none())?.to_str().ok()?;
    let (scheme, token) = value.trim().split_once([' ', '\t'])?;
    (scheme.eq_ignore_ascii_case("bearer") && !token.contains(',')).then(|| token.trim())
}

fn gateway_context(request: &Request) -> Option<&ApiGatewayV2httpRequestContext> {
    match request.request_context_ref() {
        Some(RequestContext::ApiGatewayV2(context)) => Some(context),
        _ => None,
    }
}

pub fn request_id(request: &Request) -> String {
    gateway_context(request).and_then(|context| context.request_id.clone()).unwrap_or_default()
}

impl Call {
    pub(crate) fn new(service: Service, route: &Route, request: Request) -> Self {
        // A public route has no caller, so a use case that wants one refuses.
        let token = route.guard.and_then(|_| bearer_token(&request));
        let caller = Caller::new(token, route.guard.unwrap_or(Guard::MEMBER))
            .repeating(repeat::of(route, &request));
        // It never comes from a header, which the caller chooses.
        let domain = gateway_context(&request).and_then(|context| context.domain_name.as_deref());
        let service = match domain.filter(|_| matches!(service.platform(), Platform::Aws(_))) {
            Some(domain) => service.reached_at(&format!("https://{domain}")),
            None => service,
        };
        Self { service, caller, request, query_names: route.query }
    }

    pub fn origin(&self) -> String {
        self.service.origin().into()
    }

    pub fn raw_path(&self) -> &str {
        self.request.raw_http_path()
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.request.headers().get(name)?.to_str().ok()
    }

    pub fn is_from_browser(&self) -> bool {
        self.header("accept")
            .is_some_and(|accept| accept.to_ascii_lowercase().contains("text/html"))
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

    pub(crate) fn is_too_large(&self) -> bool {
        self.request.body().len() > body::SIZE_MAX
    }

    pub fn body<T: DeserializeOwned>(&self) -> Result<T> {
        body::parse(self.request.body())
    }

    /// For a route that takes none, where one such as `until` would be taken for obeyed.
    pub fn no_fields(&self) -> Result<()> {
        #[derive(serde::Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Empty {}
        self.body().map(|Empty {}| ())
    }

    /// Refuses a stated currency that is not that of `wallet`, or else of the one that the caller
    /// pays from. A wallet's currency never changes, so this needs no place in a transaction.
    pub async fn check_currency(
        &self,
        stated: Option<&str>,
        wallet: Option<&WalletId>,
    ) -> Result<()> {
        if stated.is_none() {
            return Ok(());
        }
        let own = self.service.wallet_currency(&self.caller, wallet).await?;
        own.map_or(Ok(()), |own| fields::require_currency(stated, own))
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
