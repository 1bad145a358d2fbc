//! Signed calls to AWS. The SDK's crates for these services would add minutes to the first build.

mod credentials;
mod mail;
mod stack;
mod tables;
mod xml;

use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};
use aws_config::SdkConfig;
use aws_credential_types::provider::ProvideCredentials;
use aws_sigv4::{
    http_request::{SignableBody, SignableRequest, SigningSettings, sign},
    sign::v4::SigningParams,
};
use aws_types::service_config::ServiceConfigKey;
use purser_store::Timeouts;
use reqwest::{Method, StatusCode, redirect::Policy};
use serde_json::Value;

pub use self::stack::{Named, Stack, State};

const TRIES_MAX: u32 = 4;
const FIRST_PAUSE: Duration = Duration::from_millis(250);

pub struct Api {
    /// As in `AWS_ENDPOINT_URL_…`.
    id: &'static str,
    host: &'static str,
    signing_name: &'static str,
    /// What each request of its protocol names.
    version: &'static str,
}

const fn api(id: &'static str, host: &'static str, version: &'static str) -> Api {
    Api { id, host, signing_name: host, version }
}

const CLOUDFORMATION: Api = api("CloudFormation", "cloudformation", "2010-05-15");
const DYNAMODB: Api = api("DynamoDB", "dynamodb", "DynamoDB_20120810");
const SES: Api = Api { signing_name: "ses", ..api("SESv2", "email", "") };
const STS: Api = api("STS", "sts", "2011-06-15");
pub const CLOUDWATCH: Api = api("CloudWatch", "monitoring", "2010-08-01");
pub const LAMBDA: Api = api("Lambda", "lambda", "");
pub const SNS: Api = api("SNS", "sns", "2010-03-31");

/// An answer of AWS's other than success.
#[derive(Debug, thiserror::Error)]
#[error("{} {code}: {message}", status.as_u16())]
struct Refusal {
    status: StatusCode,
    code: String,
    message: String,
}

impl Refusal {
    fn read(status: StatusCode, header: Option<&str>, body: &Value) -> Self {
        let error = body.pointer("/ErrorResponse/Error").unwrap_or(body);
        let field = |names: [&str; 2]| names.into_iter().find_map(|name| error[name].as_str());
        let code = field(["Code", "__type"]).or(header).unwrap_or_default();
        let message = field(["Message", "message"]).unwrap_or_default();
        Self { status, code: code.into(), message: message.into() }
    }

    fn may_pass(&self) -> bool {
        self.status.is_server_error()
            || self.status == StatusCode::TOO_MANY_REQUESTS
            || self.code.contains("Throttling")
    }
}

/// `None` in place of a refusal that says there is no such thing.
fn unless_missing<T>(outcome: Result<T>, is_missing: fn(&Refusal) -> bool) -> Result<Option<T>> {
    match outcome {
        Err(error) if error.downcast_ref().is_some_and(is_missing) => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// The members of a list in an answer. An empty list may be left out.
pub fn members(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

pub fn text(field: &Value) -> &str {
    field.as_str().unwrap_or_default()
}

/// Lambda's limit on concurrent executions in the account and region.
pub struct Quota {
    pub total: u64,
    pub unreserved: u64,
}

#[derive(Clone)]
pub struct Client {
    pub config: SdkConfig,
    pub http: reqwest::Client,
}

impl Client {
    pub async fn new() -> Result<Self> {
        let Timeouts { connect, call, .. } = Timeouts::OPERATOR;
        let http = reqwest::Client::builder().connect_timeout(connect).timeout(call);
        let config = credentials::aws_config().await?;
        Ok(Self { config, http: http.redirect(Policy::none()).build()? })
    }

    pub fn region(&self) -> &str {
        self.config.region().map_or("", AsRef::as_ref)
    }

    pub async fn account(&self) -> Result<String> {
        Ok(text(&self.query(&STS, "GetCallerIdentity", &[]).await?["Account"]).into())
    }

    pub async fn lambda_quota(&self) -> Result<Quota> {
        let settings = self.get(&LAMBDA, "/2016-08-19/account-settings").await?;
        let limit = |name| settings["AccountLimit"][name].as_u64().context("Lambda gave no quota");
        Ok(Quota {
            total: limit("ConcurrentExecutions")?,
            unreserved: limit("UnreservedConcurrentExecutions")?,
        })
    }

    /// One that `AWS_ENDPOINT_URL`, its form for one service, or the profile gives.
    fn custom_endpoint(&self, api: &Api) -> Option<String> {
        let key = ServiceConfigKey::builder().service_id(api.id).env("AWS_ENDPOINT_URL");
        let key = key.profile("endpoint_url").build().ok()?;
        let own = self.config.service_config().and_then(|config| config.load_config(key));
        own.or(self.config.endpoint_url().map(Into::into))
    }

    fn endpoint(&self, api: &Api) -> String {
        let region = self.region();
        let country = if region.starts_with("cn-") { ".cn" } else { "" };
        self.custom_endpoint(api)
            .unwrap_or_else(|| format!("https://{}.{region}.amazonaws.com{country}", api.host))
    }

    /// A call in the protocol of forms and XML.
    pub async fn query(&self, api: &Api, action: &str, fields: &[(&str, &str)]) -> Result<Value> {
        let form = url::form_urlencoded::Serializer::new(String::new())
            .extend_pairs([("Action", action), ("Version", api.version)])
            .extend_pairs(fields)
            .finish();
        let headers = [("content-type", "application/x-www-form-urlencoded")];
        let answer = self.call(api, Method::POST, "/", &headers, &form).await;
        let mut answer = answer.with_context(|| format!("{} {action} failed", api.id))?;
        let result = answer.pointer_mut(&format!("/{action}Response/{action}Result"));
        Ok(result.map(Value::take).unwrap_or_default())
    }

    /// The members of `list` on every page.
    pub async fn query_all(
        &self,
        api: &Api,
        action: &str,
        fields: &[(&str, &str)],
        list: &str,
    ) -> Result<Vec<Value>> {
        let (mut all, mut page) = (Vec::new(), self.query(api, action, fields).await?);
        loop {
            all.extend_from_slice(members(&page[list]));
            let Some(next) = page["NextToken"].as_str() else { return Ok(all) };
            page = self.query(api, action, &[fields, &[("NextToken", next)]].concat()).await?;
        }
    }

    pub async fn get(&self, api: &Api, path: &str) -> Result<Value> {
        let answer = self.call(api, Method::GET, path, &[], "").await;
        answer.with_context(|| format!("{} GET {path} failed", api.id))
    }

    /// Every call made here is safe to repeat.
    async fn call(
        &self,
        api: &Api,
        method: Method,
        path: &str,
        headers: &[(&str, &str)],
        body: &str,
    ) -> Result<Value> {
        let mut tries = 1;
        loop {
            match self.call_once(api, method.clone(), path, headers, body).await {
                Err(error)
                    if tries < TRIES_MAX && error.downcast_ref().is_none_or(Refusal::may_pass) => {}
                outcome => return outcome,
            }
            tokio::time::sleep(FIRST_PAUSE * tries * tries).await;
            tries += 1;
        }
    }

    async fn call_once(
        &self,
        api: &Api,
        method: Method,
        path: &str,
        headers: &[(&str, &str)],
        body: &str,
    ) -> Result<Value> {
        let url = format!("{}{path}", self.endpoint(api).trim_end_matches('/'));
        let provider = self.config.credentials_provider().context("no AWS credentials")?;
        let identity = provider.provide_credentials().await?.into();
        let signer = SigningParams::builder()
            .identity(&identity)
            .region(self.region())
            .name(api.signing_name)
            .time(SystemTime::now())
            .settings(SigningSettings::default())
            .build()?;
        let bytes = SignableBody::Bytes(body.as_bytes());
        let signable = SignableRequest::new(method.as_str(), &url, headers.iter().copied(), bytes)?;
        let (signature, _) = sign(signable, &signer.into())?.into_parts();

        let mut request = self.http.request(method, &url).body(body.to_owned());
        for (name, value) in headers.iter().copied().chain(signature.headers()) {
            request = request.header(name, value);
        }
        let reply = request.send().await?;
        let (status, code) = (reply.status(), reply.headers().get("x-amzn-errortype").cloned());
        let answer = match reply.text().await?.trim_start() {
            "" => Ok(Value::Null),
            answer if answer.starts_with('<') => xml::parse(answer),
            answer => serde_json::from_str(answer).map_err(Into::into),
        };
        if status.is_success() {
            return answer.context("the answer cannot be read");
        }
        let code = code.as_ref().and_then(|code| code.to_str().ok());
        Err(Refusal::read(status, code, &answer.unwrap_or_default()).into())
    }
}
