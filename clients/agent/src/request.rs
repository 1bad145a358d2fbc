//! A request to a seller, and what is left of it after a redirect.

use reqwest::{
    Method, StatusCode,
    header::{self, HeaderMap, HeaderName, HeaderValue},
};
use serde::de::IgnoredAny;
use url::Url;

use crate::{
    body::ENCODINGS_KNOWN,
    failure::{Failure, Result},
};

pub const PAYMENT_HEADERS: [&str; 2] = ["payment-signature", "x-payment"];
const FRAMING_HEADERS: [&str; 3] = ["host", "content-length", "transfer-encoding"];
/// Any other header may be a credential, so it stays with the origin that it was meant for.
const HARMLESS_HEADERS: [HeaderName; 5] = [
    header::ACCEPT,
    header::ACCEPT_ENCODING,
    header::ACCEPT_LANGUAGE,
    header::CONTENT_TYPE,
    header::USER_AGENT,
];

#[derive(Clone, Debug, PartialEq)]
pub struct Request {
    pub method: Method,
    pub url: Url,
    pub headers: HeaderMap,
    pub body: Option<String>,
}

impl Request {
    pub fn new(
        url: &str,
        method: Option<&str>,
        headers: &[(String, String)],
        body: Option<String>,
    ) -> Result<Self> {
        let url = Url::parse(url)
            .map_err(|error| Failure::invalid(format!("the url is not valid: {error}")))?;
        if !is_http(&url) {
            return Err(Failure::invalid("the url must begin with https:// or http://"));
        }
        let method = method.unwrap_or(if body.is_some() { "POST" } else { "GET" });
        let method = Method::from_bytes(method.to_ascii_uppercase().as_bytes())
            .ok()
            .filter(|method| method != Method::CONNECT)
            .ok_or_else(|| Failure::invalid("the method must be one such as GET or POST"))?;
        let mut headers = headers
            .iter()
            .map(|(name, value)| parse_header(name, value))
            .collect::<Result<HeaderMap>>()?;
        headers.insert(header::ACCEPT_ENCODING, HeaderValue::from_static(ENCODINGS_KNOWN));
        if let Some(body) = &body {
            let is_json = serde_json::from_str::<IgnoredAny>(body).is_ok();
            let kind =
                if is_json { "application/json" } else { "application/x-www-form-urlencoded" };
            headers.entry(header::CONTENT_TYPE).or_insert(HeaderValue::from_static(kind));
        }
        Ok(Self { method, url, headers, body })
    }

    pub fn origin(&self) -> String {
        self.url.origin().ascii_serialization()
    }

    /// The request that a redirect asks for, or why it is not followed.
    pub fn redirected(
        mut self,
        status: StatusCode,
        location: &str,
    ) -> std::result::Result<Self, &'static str> {
        let url = self
            .url
            .join(location)
            .ok()
            .filter(is_http)
            .ok_or("to something that is no web address")?;
        if self.url.scheme() == "https" && url.scheme() == "http" {
            return Err("from HTTPS to plain HTTP");
        }
        if url.origin() != self.url.origin() {
            let kept = self.headers.iter().filter(|(name, _)| HARMLESS_HEADERS.contains(name));
            self.headers = kept.map(|(name, value)| (name.clone(), value.clone())).collect();
        }
        let becomes_get = match status {
            StatusCode::SEE_OTHER => self.method != Method::HEAD,
            StatusCode::MOVED_PERMANENTLY | StatusCode::FOUND => self.method == Method::POST,
            _ => false,
        };
        if becomes_get {
            (self.method, self.body) = (Method::GET, None);
            self.headers.remove(header::CONTENT_TYPE);
        }
        Ok(Self { url, ..self })
    }
}

fn is_http(url: &Url) -> bool {
    matches!(url.scheme(), "http" | "https")
}

fn parse_header(name: &str, value: &str) -> Result<(HeaderName, HeaderValue)> {
    let wrong = |why: &str| Failure::invalid(format!("the header {name:?} {why}"));
    let name = HeaderName::try_from(name).map_err(|_| wrong("has no valid name"))?;
    if PAYMENT_HEADERS.contains(&name.as_str()) || FRAMING_HEADERS.contains(&name.as_str()) {
        return Err(wrong("is set by purser-agent itself"));
    }
    Ok((name, HeaderValue::try_from(value.trim()).map_err(|_| wrong("has no valid value"))?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_credential_follows_a_redirect_only_within_its_origin() {
        let headers = [("X-Api-Key".into(), "secret".into())];
        let request = Request::new("https://shop.example/a", None, &headers, None).unwrap();
        for (location, keeps_it) in [
            ("/b", Some(true)),
            ("https://SHOP.example:443/b", Some(true)),
            ("https://shop.example:8443/b", Some(false)),
            ("//cdn.shop.example/b", Some(false)),
            ("https://shop.example@other.example/b", Some(false)),
            ("http://shop.example/b", None),
            ("ftp://shop.example/b", None),
        ] {
            let next = request.clone().redirected(StatusCode::FOUND, location).ok();
            assert_eq!(
                next.map(|next| next.headers.contains_key("x-api-key")),
                keeps_it,
                "{location}"
            );
        }
    }
}
