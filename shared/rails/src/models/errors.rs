//! Why a request was not sent or not answered, and how each API words an error.

use bytes::Bytes;
use purser_domain::models::{bound::NotPriceable, price::Api, usage::Outcome};
use reqwest::{
    StatusCode,
    header::{CONTENT_TYPE, HeaderMap, HeaderValue},
};
use serde_json::{Value, json};

use crate::models::{Reply, headers};

pub(super) const PROVIDER_FAILED: &str = "provider_failed";
const SHOWN_CHARS_MAX: usize = 64;

/// Why Purser does not take a request. It names fields, and quotes nothing of the prompt.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Rejection {
    #[error("{0}")]
    Invalid(String),
    #[error("{0}")]
    NotPriceable(String),
    #[error("the request is larger than 6 MiB")]
    TooLarge,
}

impl Rejection {
    pub fn code(&self) -> &'static str {
        match self {
            Self::Invalid(_) => "invalid_request",
            Self::NotPriceable(_) => "not_priceable",
            Self::TooLarge => "request_too_large",
        }
    }

    pub fn status(&self) -> StatusCode {
        match self {
            Self::Invalid(_) | Self::NotPriceable(_) => StatusCode::BAD_REQUEST,
            Self::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
        }
    }

    pub(super) fn no_ceiling(subject: &str, what: &str) -> Self {
        Self::NotPriceable(format!("{subject} asks for {what}, whose cost Purser cannot bound"))
    }

    pub(super) fn no_price(field: &str, value: &str) -> Self {
        Self::NotPriceable(format!("Purser has no price for the {field} {}", shown(value)))
    }

    pub(super) fn unknown(subject: &str) -> Self {
        Self::NotPriceable(format!(
            "Purser does not know what {subject} can cost. If it adds nothing to the bill, the \
             owner can list it in the provider's extra_fields"
        ))
    }
}

impl From<NotPriceable> for Rejection {
    fn from(cause: NotPriceable) -> Self {
        Self::NotPriceable(cause.to_string())
    }
}

/// A caller's name for something, as a message may repeat it.
pub(super) fn shown(name: &str) -> String {
    format!("{:?}", name.chars().take(SHOWN_CHARS_MAX).collect::<String>())
}

/// Why a request got no answer. Its text holds nothing that the provider wrote.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("the provider could not be reached: {0}")]
    NeverReached(&'static str),
    #[error("the provider rejected the owner's key, which the owner must replace")]
    KeyRejected,
    #[error("the provider answered with a redirect, which is not followed: check its base_url")]
    Redirected,
    #[error("the provider's reply could not be read")]
    Unreadable,
    /// The request may have arrived.
    #[error("{0}")]
    Lost(&'static str),
    #[error("the provider answered {}", .0.status.as_u16())]
    Answered(Box<Reply>),
}

impl Failure {
    pub fn outcome(&self) -> Outcome {
        match self {
            Self::Lost(_) => Outcome::Unknown,
            // A proxy gave up waiting, while the model behind it went on.
            Self::Answered(reply) if matches!(reply.status.as_u16(), 504 | 524) => Outcome::Unknown,
            _ => Outcome::NotBilled,
        }
    }

    /// Whether the same request may be served later.
    pub(super) fn may_pass(&self) -> bool {
        match self {
            Self::Answered(reply) => matches!(reply.status.as_u16(), 408 | 409 | 429 | 500 | 502..),
            Self::NeverReached(_) | Self::KeyRejected | Self::Lost(_) => true,
            Self::Redirected | Self::Unreadable => false,
        }
    }

    pub fn request_id(&self) -> Option<String> {
        let Self::Answered(reply) = self else { return None };
        headers::request_id(&reply.headers)
    }

    pub fn into_reply(self, api: Api) -> Reply {
        let mut headers = HeaderMap::new();
        headers.insert(CONTENT_TYPE, HeaderValue::from_static(headers::JSON));
        if matches!(self, Self::KeyRejected | Self::Redirected) {
            headers.insert("x-should-retry", HeaderValue::from_static("false"));
        }
        let code = match self {
            Self::Answered(reply) => return *reply,
            Self::NeverReached(_) => "provider_unreachable",
            Self::KeyRejected => "provider_key_rejected",
            Self::Redirected | Self::Unreadable | Self::Lost(_) => PROVIDER_FAILED,
        };
        let status = StatusCode::BAD_GATEWAY;
        Reply { status, headers, body: error_body(api, status, code, &self.to_string()) }
    }
}

/// The API whose SDK most likely sent a request, for a refusal before its provider is known.
pub fn api_of_path(path: &str, headers: &HeaderMap) -> Api {
    let is_anthropics = path.contains("/v1/messages") || headers.contains_key(headers::VERSION);
    if is_anthropics { Api::Anthropic } else { Api::OpenAi }
}

/// In the shape of the provider's own errors, so that its SDK raises the usual exception.
pub fn error_body(api: Api, status: StatusCode, code: &str, message: &str) -> Bytes {
    error(api, status, code, message).to_string().into()
}

fn error(api: Api, status: StatusCode, code: &str, message: &str) -> Value {
    let message = format!("{code}: {message}");
    let kind = match (status.as_u16(), api) {
        (401, _) => "authentication_error",
        (403, _) => "permission_error",
        (404, _) => "not_found_error",
        (413, Api::Anthropic) => "request_too_large",
        (429, _) => "rate_limit_error",
        (500.., Api::Anthropic) => "api_error",
        (500.., Api::OpenAi) => "server_error",
        _ => "invalid_request_error",
    };
    match api {
        Api::OpenAi => {
            json!({ "error": { "message": message, "type": kind, "param": null, "code": code } })
        }
        Api::Anthropic => json!({ "type": "error", "error": { "type": kind, "message": message } }),
    }
}

/// Ends a stream that broke. OpenAI's SDKs raise on `error`, and readers of responses' events go by
/// the fields beside it.
pub(super) fn error_event(api: Api, cause: &str) -> Bytes {
    let mut data = error(api, StatusCode::BAD_GATEWAY, PROVIDER_FAILED, cause);
    if api == Api::OpenAi {
        data["type"] = "error".into();
        for field in ["code", "message", "param"] {
            data[field] = data["error"][field].clone();
        }
    }
    format!("event: error\ndata: {data}\n\n").into()
}
