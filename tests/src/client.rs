//! A terse JSON client. It knows HTTP and none of Purser's types, so a renamed field fails a test.

use std::fmt;
use std::time::Duration;

use reqwest::header::HeaderMap;
use reqwest::{Method, RequestBuilder};
use serde_json::{Value, json};

const REPLY_TIMEOUT: Duration = Duration::from_secs(60);
const RESENDS_MAX: usize = 40;

/// An HTTP client for loopback: it uses no proxy, follows no redirect and loads no certificates.
pub fn loopback_http() -> reqwest::Client {
    reqwest::Client::builder()
        .no_proxy()
        .redirect(reqwest::redirect::Policy::none())
        .tls_certs_only([])
        .tcp_nodelay(true)
        .timeout(REPLY_TIMEOUT)
        .build()
        .expect("the client's settings are valid")
}

/// One caller of one service instance. Every method panics when no HTTP answer arrives.
#[derive(Clone)]
pub struct Client {
    http: reqwest::Client,
    base_url: String,
    key: Option<String>,
}

impl Client {
    /// A caller with no key.
    pub fn new(base_url: &str) -> Self {
        Self { http: loopback_http(), base_url: base_url.to_owned(), key: None }
    }

    /// A caller of the same instance, with this bearer token.
    pub fn with_key(&self, key: &str) -> Self {
        Self { key: Some(key.to_owned()), ..self.clone() }
    }

    /// The same caller, talking to the instance that `other` talks to.
    pub fn via(&self, other: &Self) -> Self {
        Self { key: self.key.clone(), ..other.clone() }
    }

    pub fn base_url(&self) -> &str {
        &self.base_url
    }

    pub fn key(&self) -> &str {
        self.key.as_deref().expect("this caller has a key")
    }

    /// A request to finish by hand and pass to [`Reply::to`], for raw bodies and odd headers.
    pub fn request(&self, method: &str, path: &str) -> RequestBuilder {
        let method = Method::from_bytes(method.as_bytes()).expect("an HTTP method");
        let request = self.http.request(method, format!("{}{path}", self.base_url));
        match &self.key {
            Some(key) => request.bearer_auth(key),
            None => request,
        }
    }

    /// Sends `body` as JSON, or no body if it is null.
    pub async fn call(&self, method: &str, path: &str, body: Value) -> Reply {
        let request = self.request(method, path);
        Reply::to(if body.is_null() { request } else { request.json(&body) }).await
    }

    /// Repeats the call while it is answered 429 or 503, as a well-behaved client does.
    pub async fn insist(&self, method: &str, path: &str, body: Value) -> Reply {
        for _ in 0..RESENDS_MAX {
            let reply = self.call(method, path, body.clone()).await;
            if !reply.asks_for_retry() {
                return reply;
            }
        }
        panic!("{method} {path} had no final answer in {RESENDS_MAX} tries");
    }

    pub async fn get(&self, path: &str) -> Reply {
        self.call("GET", path, Value::Null).await
    }

    pub async fn post(&self, path: &str, body: Value) -> Reply {
        self.call("POST", path, body).await
    }

    pub async fn patch(&self, path: &str, body: Value) -> Reply {
        self.call("PATCH", path, body).await
    }

    pub async fn delete(&self, path: &str) -> Reply {
        self.call("DELETE", path, Value::Null).await
    }

    /// Stops a local stack's clock at an RFC 3339 time.
    pub async fn set_clock(&self, now: &str) {
        self.post("/_local/clock", json!({"now": now})).await.expect(200);
    }

    /// Every item of a list that pages by `cursor`.
    pub async fn list(&self, path: &str) -> Vec<Value> {
        let mut items = Vec::new();
        let mut request = self.request("GET", path);
        loop {
            let page = Reply::to(request).await.expect(200);
            items.extend(page.items("data").iter().cloned());
            let Some(cursor) = page["cursor"].as_str() else { return items };
            request = self.request("GET", path).query(&[("cursor", cursor)]);
        }
    }
}

pub struct Reply {
    /// The method and path that were asked, for failure messages.
    pub asked: String,
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
    /// Null when the text is not JSON.
    pub body: Value,
}

impl Reply {
    pub async fn to(request: RequestBuilder) -> Self {
        let (http, request) = request.build_split();
        let request = request.expect("a well-formed request");
        let asked = format!("{} {}", request.method(), request.url().path());
        let response = http.execute(request).await.unwrap_or_else(|e| panic!("{asked}: {e:?}"));
        let (status, headers) = (response.status().as_u16(), response.headers().clone());
        let text = response.text().await.unwrap_or_else(|e| panic!("{asked}: {e:?}"));
        let body = serde_json::from_str(&text).unwrap_or_default();
        Self { asked, status, headers, text, body }
    }

    pub fn is_success(&self) -> bool {
        (200..300).contains(&self.status)
    }

    pub fn asks_for_retry(&self) -> bool {
        matches!(self.status, 429 | 503)
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    /// The error object: nested in two dialects, and the whole body in the card dialect.
    pub fn error(&self) -> &Value {
        self.body.get("error").unwrap_or(&self.body)
    }

    /// The status and the error code, which is empty on success.
    pub fn outcome(&self) -> (u16, &str) {
        (self.status, self.error()["code"].as_str().unwrap_or_default())
    }

    /// Asserts the status, and gives the body.
    #[track_caller]
    pub fn expect(self, status: u16) -> Value {
        assert_eq!(self.status, status, "{self}");
        self.body
    }

    /// Asserts the status and the error code, and gives the error object.
    #[track_caller]
    pub fn refused(self, status: u16, code: &str) -> Value {
        assert_eq!(self.outcome(), (status, code), "{self}");
        self.error().clone()
    }
}

impl fmt::Display for Reply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} answered {} {:.2000}", self.asked, self.status, self.text)
    }
}

/// Reads the fields that a JSON object must have, and panics with the object when it does not.
pub trait Fields {
    fn text(&self, field: &str) -> &str;
    fn items(&self, field: &str) -> &[Value];
    /// A whole number, which the dialects send as a number or as a string.
    fn whole(&self, field: &str) -> u64;
    /// Asserts that each field of `expected` is present and equal. Other fields are not compared.
    fn has(&self, expected: Value);
}

impl Fields for Value {
    #[track_caller]
    fn text(&self, field: &str) -> &str {
        let Some(text) = self[field].as_str() else { panic!("no string `{field}` in {self}") };
        text
    }

    #[track_caller]
    fn items(&self, field: &str) -> &[Value] {
        let Some(items) = self[field].as_array() else { panic!("no array `{field}` in {self}") };
        items
    }

    #[track_caller]
    fn whole(&self, field: &str) -> u64 {
        let parsed = self[field].as_u64().or_else(|| self[field].as_str()?.parse().ok());
        let Some(number) = parsed else { panic!("no whole number `{field}` in {self}") };
        number
    }

    #[track_caller]
    fn has(&self, expected: Value) {
        for (field, value) in expected.as_object().expect("an object of expected fields") {
            assert_eq!(self.get(field), Some(value), "`{field}` of {self}");
        }
    }
}
