//! Posts a signed event to an address that an account chose, if Purser may send there.

mod headers;

use std::{
    error::Error,
    iter::successors,
    net::{IpAddr, SocketAddr},
    sync::Arc,
    time::Duration,
};

use aws_lc_rs::hmac;
use base64::{Engine, prelude::BASE64_STANDARD};
use jiff::{SignedDuration, Timestamp};
use purser_domain::notifications::webhook::{Failure, RetryAfter};
use reqwest::{
    Client,
    dns::{Addrs, Name, Resolve, Resolving},
    header::{CONTENT_TYPE, RETRY_AFTER},
};
use url::{Host, Url};

pub use self::headers::Headers;
use crate::http::{client_builder, is_confidential};

pub const PATIENCE: Duration = Duration::from_secs(15);
const SECRET_PREFIX: &str = "whsec_";
const URL_BYTES_MAX: usize = 2048;

/// Which addresses may be sent to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    Public,
    /// For the local stack.
    PublicAndLoopback,
}

#[derive(Debug, thiserror::Error)]
#[error("the host has no public address")]
struct NotPublic;

impl Reach {
    pub fn allows(self, address: IpAddr) -> bool {
        purser_net::is_public(address) || (self == Self::PublicAndLoopback && address.is_loopback())
    }

    /// All that the text can show. A name is judged when it is resolved, on each connection.
    pub fn check(self, text: &str) -> Result<Url, &'static str> {
        let url = Url::parse(text).map_err(|_| "url is not an absolute URL")?;
        let is_allowed = match url.host() {
            Some(Host::Ipv4(address)) => self.allows(address.into()),
            Some(Host::Ipv6(address)) => self.allows(address.into()),
            Some(Host::Domain(_)) | None => {
                self == Self::PublicAndLoopback || !purser_net::is_loopback(&url)
            }
        };
        if url.as_str().len() > URL_BYTES_MAX {
            Err("url must be at most 2048 bytes")
        } else if !is_confidential(&url) {
            Err("url must be https")
        } else if !is_allowed {
            Err("url must have a public address")
        } else if !url.username().is_empty() || url.password().is_some() {
            Err("url may have no user or password")
        } else {
            Ok(url)
        }
    }
}

/// The client connects only to what this returns, so a name cannot change between check and use.
impl Resolve for Reach {
    fn resolve(&self, name: Name) -> Resolving {
        let reach = *self;
        Box::pin(async move {
            let found = tokio::net::lookup_host((name.as_str(), 0)).await?;
            let allowed: Vec<SocketAddr> = found.filter(|it| reach.allows(it.ip())).collect();
            if allowed.is_empty() {
                return Err(NotPublic.into());
            }
            Ok(Box::new(allowed.into_iter()) as Addrs)
        })
    }
}

pub fn secret_from(random: [u8; 32]) -> String {
    format!("{SECRET_PREFIX}{}", BASE64_STANDARD.encode(random))
}

pub struct Message<'a> {
    pub url: &'a str,
    pub secret: &'a str,
    pub headers: &'a Headers,
    pub id: &'a str,
    pub body: &'a str,
}

/// Why a message did not arrive, and when the receiver would have it again.
pub struct Undelivered {
    pub failure: Failure,
    pub retry_after: Option<RetryAfter>,
}

impl From<Failure> for Undelivered {
    fn from(failure: Failure) -> Self {
        Self { failure, retry_after: None }
    }
}

fn retry_after(text: &str) -> Option<RetryAfter> {
    if !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit()) {
        return Some(RetryAfter::Pause(SignedDuration::from_secs(
            text.parse().unwrap_or(i64::MAX),
        )));
    }
    httpdate::parse_http_date(text).ok()?.try_into().ok().map(RetryAfter::Time)
}

impl Message<'_> {
    /// Standard Webhooks' three, and Wallgent's.
    fn signatures(&self, now: Timestamp) -> Result<[(&'static str, String); 4], Failure> {
        let sign = |key: &[u8], text: &str| {
            hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, key), text.as_bytes())
        };
        let key = BASE64_STANDARD.decode(self.secret.trim_start_matches(SECRET_PREFIX));
        let key = key.map_err(|_| Failure::new("the secret is unreadable"))?;
        let second = now.as_second();
        let standard = sign(&key, &format!("{}.{second}.{}", self.id, self.body));
        let wallgent = sign(self.secret.as_bytes(), self.body);
        Ok([
            ("webhook-id", self.id.into()),
            ("webhook-timestamp", second.to_string()),
            ("webhook-signature", format!("v1,{}", BASE64_STANDARD.encode(standard))),
            ("wallgent-signature", format!("sha256={}", hex::encode(wallgent))),
        ])
    }
}

pub struct Sender {
    client: Client,
    reach: Reach,
}

impl Sender {
    pub fn new(reach: Reach) -> Result<Self, String> {
        let client = client_builder()
            .dns_resolver(Arc::new(reach))
            .connect_timeout(PATIENCE)
            .timeout(PATIENCE)
            // A connection that was kept while Lambda froze the process may be dead.
            .pool_max_idle_per_host(0)
            .build();
        Ok(Self { client: client.map_err(|error| format!("no HTTP client: {error}"))?, reach })
    }

    /// Gives the receiver's 2xx status. The body of its reply is never read.
    pub async fn send(&self, message: &Message<'_>) -> Result<u16, Undelivered> {
        let mut request = self
            .client
            .post(self.reach.check(message.url).map_err(Failure::new)?)
            .header(CONTENT_TYPE, "application/json")
            .body(message.body.to_owned());
        for (name, value) in message.headers.iter() {
            request = request.header(name, value);
        }
        // The receiver compares the time with its own, so a stopped clock does not apply.
        for (name, value) in message.signatures(Timestamp::now())? {
            request = request.header(name, value);
        }
        let reply = request.send().await.map_err(|error| unanswered(&error))?;
        let status = reply.status();
        if status.is_success() {
            return Ok(status.as_u16());
        }
        let note = if status.is_redirection() { ", and no redirect is followed" } else { "" };
        let status = status.as_u16();
        Err(Undelivered {
            failure: Failure {
                status: Some(status),
                cause: format!("the answer was {status}{note}"),
            },
            retry_after: reply
                .headers()
                .get(RETRY_AFTER)
                .and_then(|it| retry_after(it.to_str().ok()?)),
        })
    }
}

fn unanswered(error: &reqwest::Error) -> Failure {
    if successors(error.source(), |cause| (*cause).source()).any(|cause| cause.is::<NotPublic>()) {
        Failure::new(NotPublic)
    } else if error.is_timeout() {
        Failure::new(format!("no answer came within {} seconds", PATIENCE.as_secs()))
    } else if error.is_connect() {
        Failure::new("no connection: check the host's name, port and certificate")
    } else {
        Failure::new("the connection was lost")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_is_judged_without_contacting_it() {
        for (url, deployed, local) in [
            ("https://hooks.example/in?a=b", true, true),
            ("http://hooks.example", false, false),
            ("http://127.0.0.1:9000", false, true),
            ("https://127.1", false, true),
            ("https://0x7f000001", false, true),
            ("https://[::1]", false, true),
            ("https://localhost", false, true),
            ("https://10.0.0.1", false, false),
            ("https://169.254.0.1", false, false),
            ("https://[::ffff:192.168.0.1]", false, false),
            ("https://0.0.0.0", false, false),
            ("https://user:password@hooks.example", false, false),
            ("ftp://127.0.0.1", false, false),
            ("hooks.example", false, false),
        ] {
            let verdicts =
                [Reach::Public, Reach::PublicAndLoopback].map(|it| it.check(url).is_ok());
            assert_eq!(verdicts, [deployed, local], "{url}");
        }
    }

    #[tokio::test]
    async fn a_deployment_does_not_connect_to_a_name_that_resolves_to_loopback() {
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        let url = format!("https://localhost:{}", listener.local_addr().unwrap().port());
        // Past the check of the text, as a name that only its resolution gives away would be.
        let request = Sender::new(Reach::Public).unwrap().client.post(url);
        assert_eq!(unanswered(&request.send().await.unwrap_err()), Failure::new(NotPublic));
        assert!(listener.accept().is_err());
    }
}
