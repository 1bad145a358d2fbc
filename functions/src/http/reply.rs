//! Replies, and the types that handlers answer with.

use lambda_http::{
    Body, Response,
    http::{HeaderName, HeaderValue, StatusCode},
};
use purser_service::{Error, Result};
use serde::Serialize;

/// Marks the answer to a repeat, which did nothing.
pub const REPLAYED: (&str, &str) = ("idempotent-replayed", "true");

pub struct Reply {
    status: u16,
    headers: Vec<(&'static str, String)>,
    body: String,
}

impl Reply {
    pub fn text(status: u16, content_type: &'static str, body: impl Into<String>) -> Self {
        Self { status, headers: vec![("content-type", content_type.into())], body: body.into() }
    }

    pub fn json(status: u16, body: impl Into<String>) -> Self {
        Self::text(status, "application/json", body)
    }

    pub fn with_header(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.headers.push((name, value.into()));
        self
    }

    pub fn status(&self) -> u16 {
        self.status
    }

    pub fn into_response(self, request_id: Option<&str>) -> Response<Body> {
        let mut response =
            Response::new(if self.body.is_empty() { Body::Empty } else { Body::Text(self.body) });
        *response.status_mut() =
            StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let headers = response.headers_mut();
        let always = [
            ("cache-control", "no-store"),
            ("x-content-type-options", "nosniff"),
            ("referrer-policy", "no-referrer"),
        ];
        for (name, value) in always {
            headers.insert(HeaderName::from_static(name), HeaderValue::from_static(value));
        }
        for (name, value) in self.headers {
            if let Ok(value) = value.parse() {
                headers.insert(HeaderName::from_static(name), value);
            }
        }
        if let Some(Ok(request_id)) = request_id.map(HeaderValue::from_str) {
            headers.insert("x-request-id", request_id);
        }
        response
    }
}

/// What a handler may return for a row that promises a `T`.
pub trait Answers<T> {
    fn into_reply(self, status: u16) -> Result<Reply>;
}

impl<T: Serialize> Answers<T> for T {
    fn into_reply(self, status: u16) -> Result<Reply> {
        let body = serde_json::to_string(&self)
            .map_err(|error| Error::Provider(format!("a reply cannot be written: {error}")))?;
        Ok(Reply::json(status, body))
    }
}

/// For a handler that chooses the form of its own reply.
impl<T> Answers<T> for Reply {
    fn into_reply(self, _: u16) -> Result<Reply> {
        Ok(self)
    }
}

/// An answer with a header, and perhaps another status than its row's.
pub struct Marked<T> {
    pub body: T,
    pub status: Option<u16>,
    pub header: Option<(&'static str, &'static str)>,
}

impl<T> Marked<T> {
    /// `status` is what a replay answers with.
    pub fn replayed_if(replayed: bool, status: u16, body: T) -> Self {
        Self { body, status: replayed.then_some(status), header: replayed.then_some(REPLAYED) }
    }
}

impl<T: Serialize> Answers<T> for Marked<T> {
    fn into_reply(self, status: u16) -> Result<Reply> {
        let mut reply = Answers::<T>::into_reply(self.body, self.status.unwrap_or(status))?;
        reply.headers.extend(self.header.map(|(name, value)| (name, value.into())));
        Ok(reply)
    }
}

/// In a row: the answer has no body.
pub enum Nothing {}

impl Answers<Nothing> for () {
    fn into_reply(self, status: u16) -> Result<Reply> {
        Ok(Reply { status, headers: Vec::new(), body: String::new() })
    }
}

/// In a row: the answer is a `T`, or CSV with `format=csv`.
pub struct OrCsv<T>(std::marker::PhantomData<T>);

/// In a row: the answer is for a browser.
pub enum Html {}
