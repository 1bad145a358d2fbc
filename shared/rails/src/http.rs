//! How Purser talks to a card provider: one send, to one host, and no provider's prose passed on.

use std::time::Duration;

use purser_net::is_loopback;
use reqwest::header::{AUTHORIZATION, HeaderMap, HeaderName, HeaderValue};
use reqwest::{Client, ClientBuilder, Method, RequestBuilder, StatusCode};
use serde::de::DeserializeOwned;
use tokio::time::{Instant, timeout_at};
use url::Url;

use crate::rail::{EnrolError, Outcome};

/// For all the calls of one rail operation together.
const PATIENCE: Duration = Duration::from_secs(9);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
const WORD_BYTES_MAX: usize = 255;

pub(crate) struct Api {
    client: Client,
    base_url: String,
}

pub(crate) struct Reply {
    pub status: StatusCode,
    headers: HeaderMap,
    body: Vec<u8>,
}

/// Why a call told Purser nothing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Fault {
    #[error("no connection")]
    NeverSent,
    #[error("timed out")]
    TimedOut,
    #[error("connection lost")]
    ConnectionLost,
    #[error("unreadable reply with HTTP {0}")]
    Unreadable(u16),
    #[error("turned away with HTTP {0}")]
    TurnedAway(u16),
    /// Holds the provider's codes, never its message.
    #[error("{0}")]
    Answered(String),
}

pub(crate) fn deadline() -> Instant {
    Instant::now() + PATIENCE
}

/// One send, to the one host that was named.
pub(crate) fn client_builder() -> ClientBuilder {
    Client::builder()
        .user_agent(concat!("purser/", env!("CARGO_PKG_VERSION")))
        .redirect(reqwest::redirect::Policy::none())
        .retry(reqwest::retry::never())
        .no_proxy()
        .connect_timeout(CONNECT_TIMEOUT)
}

impl Api {
    pub fn new(
        base_url: &str,
        authorization: &str,
        (version_header, version): (&'static str, &'static str),
    ) -> Result<Self, String> {
        let mut authorization = HeaderValue::from_str(authorization)
            .map_err(|_| "the key has characters that a header cannot carry")?;
        authorization.set_sensitive(true);
        let headers = HeaderMap::from_iter([
            (AUTHORIZATION, authorization),
            (HeaderName::from_static(version_header), HeaderValue::from_static(version)),
        ]);
        let client = client_builder()
            .default_headers(headers)
            // A connection kept while Lambda froze the process may be dead, and a charge written
            // to a dead connection has an unknown outcome.
            .pool_max_idle_per_host(0)
            .build()
            .map_err(|error| format!("no HTTP client: {error}"))?;
        Ok(Self { client, base_url: checked_base_url(base_url)? })
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.client.request(method, format!("{}{path}", self.base_url))
    }
}

pub(crate) fn is_confidential(url: &Url) -> bool {
    url.scheme() == "https" || (url.scheme() == "http" && is_loopback(url))
}

/// An address that a key may be sent to, with no slash at its end.
pub fn checked_base_url(text: &str) -> Result<String, String> {
    let url = Url::parse(text).map_err(|_| "base_url is not a URL")?;
    if !is_confidential(&url) {
        return Err("base_url must be https unless it is loopback".into());
    }
    let has_user = !url.username().is_empty() || url.password().is_some();
    if has_user || url.query().is_some() || url.fragment().is_some() {
        return Err("base_url may have no user, query or fragment".into());
    }
    Ok(url.as_str().trim_end_matches('/').to_owned())
}

pub(crate) async fn send(request: RequestBuilder, deadline: Instant) -> Result<Reply, Fault> {
    let exchange = async {
        let response = request.send().await?;
        let (status, headers) = (response.status(), response.headers().clone());
        Ok::<_, reqwest::Error>(Reply { status, headers, body: response.bytes().await?.into() })
    };
    match timeout_at(deadline, exchange).await {
        Ok(Ok(reply)) => Ok(reply),
        Ok(Err(error)) if error.is_connect() || error.is_builder() => Err(Fault::NeverSent),
        Ok(Err(_)) => Err(Fault::ConnectionLost),
        Err(_) => Err(Fault::TimedOut),
    }
}

impl Reply {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    /// These statuses come before a request is acted on, whatever the body is.
    pub fn turned_away(&self) -> Option<Fault> {
        let status = self.status.as_u16();
        matches!(status, 401 | 403 | 429).then_some(Fault::TurnedAway(status))
    }

    /// The parser's own error is dropped, since it quotes the body.
    pub fn json<T: DeserializeOwned>(&self) -> Result<T, Fault> {
        serde_json::from_slice(&self.body).map_err(|_| Fault::Unreadable(self.status.as_u16()))
    }
}

impl Fault {
    /// What this fault says of a charge when it met the very call that carried the charge.
    pub fn on_charge(self) -> Outcome {
        match self {
            Self::NeverSent | Self::TurnedAway(_) => {
                Outcome::NotAccepted { reason: self.to_string() }
            }
            _ => self.into(),
        }
    }
}

impl From<Fault> for Outcome {
    fn from(fault: Fault) -> Self {
        Self::Unknown { reason: fault.to_string() }
    }
}

impl From<Fault> for EnrolError {
    fn from(fault: Fault) -> Self {
        Self::Unavailable(fault.to_string())
    }
}

/// Whether `text` has the form of a provider's id or code, and so is safe in a path and in a log.
pub(crate) fn is_word(text: &str) -> bool {
    (1..=WORD_BYTES_MAX).contains(&text.len())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte))
}

/// Joins a provider's codes into a reason, and leaves out anything that is not one.
pub(crate) fn codes<'a>(parts: impl IntoIterator<Item = Option<&'a str>>) -> String {
    let words: Vec<_> = parts.into_iter().flatten().filter(|part| is_word(part)).collect();
    if words.is_empty() { "no code given".into() } else { words.join(": ") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_travels_in_the_clear_only_on_loopback() {
        for (base_url, allowed) in [
            ("https://pay.example", true),
            ("http://127.0.0.1:9000/", true),
            ("http://[::1]:9000", true),
            ("http://localhost:9000", true),
            ("http://pay.example", false),
            ("http://localhost.example", false),
            ("http://127.0.0.1@pay.example", false),
            ("https://user:password@pay.example", false),
            ("https://pay.example?a=b", false),
            ("ftp://127.0.0.1", false),
            ("pay.example", false),
        ] {
            assert_eq!(checked_base_url(base_url).is_ok(), allowed, "{base_url}");
        }
    }

    #[test]
    fn a_reason_keeps_codes_and_drops_prose() {
        let parts = [Some("card_declined"), None, Some("Bad key: sk_test_1"), Some("lost_card")];
        assert_eq!(codes(parts), "card_declined: lost_card");
        assert_eq!(codes([Some("a\nb")]), "no code given");
    }
}
