//! The client of Purser's API. It alone holds the key, and sends it only to `PURSER_URL`.

use std::{env, time::Duration};

use jiff::{Timestamp, fmt::rfc2822};
use purser_net::is_loopback;
use reqwest::{
    Client, ClientBuilder, Method, StatusCode,
    header::{DATE, RETRY_AFTER},
    redirect, retry,
};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::Value;
use tokio::time::{Instant, sleep};
use url::Url;

use crate::{
    body::{self, End},
    failure::{Failure, Result, root_cause},
    refusal::Refusal,
};

const TRIES_MAX: u32 = 12;
/// Where nothing listens, the address is more likely wrong than the service busy.
const UNCONNECTED_TRIES_MAX: u32 = 5;
/// Purser answers an outage within ten seconds.
const TRY_TIMEOUT: Duration = Duration::from_secs(12);
/// No try starts later than this.
const PATIENCE: Duration = Duration::from_secs(30);
const PAUSE_FIRST: Duration = Duration::from_millis(50);
const PAUSE_MAX: Duration = Duration::from_secs(2);
const REPLY_BYTES_MAX: usize = 4 << 20;

pub struct Purser {
    client: Client,
    url: String,
    key: String,
}

pub struct Answer<T> {
    pub body: T,
    /// Whether an earlier request with the same attempt id had made it.
    pub is_replay: bool,
    /// By Purser's clock, since this machine's may be wrong.
    pub sent_at: Timestamp,
}

/// Why one try gave no result.
enum Miss {
    Final(Failure),
    Refused(Refusal),
    Unconnected(String),
    /// The same request may be sent again, after at least this long.
    Unanswered(String, Duration),
}

#[derive(Deserialize)]
struct Envelope {
    error: Refusal,
}

/// A client that sends each request once, straight to the host that it names.
pub fn direct_client(configure: impl FnOnce(ClientBuilder) -> ClientBuilder) -> Result<Client> {
    let builder = Client::builder()
        .user_agent(concat!("purser-agent/", env!("CARGO_PKG_VERSION")))
        .redirect(redirect::Policy::none())
        .retry(retry::never())
        // A proxy would resolve names itself, out of the guard's sight.
        .no_proxy()
        // A paid request that is written to a dead connection has an unknown outcome.
        .pool_max_idle_per_host(0);
    configure(builder).build().map_err(|error| {
        Failure::misconfigured(format!("HTTPS cannot be set up: {}", root_cause(&error)))
    })
}

impl Purser {
    pub fn from_env() -> Result<Self> {
        let url = checked_url(&setting("PURSER_URL", "the address of Purser's API")?)?;
        let key = setting("PURSER_KEY", "a delegate key")?;
        if !key.starts_with("dk_") || !key.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(Failure::misconfigured(
                "PURSER_KEY must be a delegate key, which begins with dk_ and has limits",
            ));
        }
        Ok(Self { client: direct_client(|builder| builder.timeout(TRY_TIMEOUT))?, url, key })
    }

    pub fn key_appears_in(&self, text: &str) -> bool {
        text.contains(&self.key)
    }

    /// The local stack's own seller, if this Purser is on loopback.
    pub fn sample_seller(&self) -> Option<Url> {
        Url::parse(&format!("{}/_local/paywall", self.url)).ok().filter(is_loopback)
    }

    pub async fn get<T: DeserializeOwned>(&self, path: &str) -> Result<T> {
        let answer = self.call(Method::GET, path, None).await?;
        answer.map(|answer| answer.body).map_err(|refusal| refusal.into_failure(None))
    }

    /// Only for a request that is safe to repeat: it writes nothing, or holds an attempt id.
    pub async fn post<T: DeserializeOwned>(&self, path: &str, body: &Value) -> Result<Answer<T>> {
        let refusal = match self.call(Method::POST, path, Some(body)).await? {
            Ok(reply) => return Ok(reply),
            Err(refusal) => refusal,
        };
        // A refusal names its grant by id alone, which may be this key's or a parent's.
        let mut own = Value::Null;
        if refusal.detail("delegate_id").is_some() {
            let answer = self.try_once(Method::GET, "/v1/delegates/me", None).await;
            own = answer.map(|answer| answer.body).unwrap_or_default();
        }
        Err(refusal.into_failure(own["id"].as_str()))
    }

    async fn call<T: DeserializeOwned>(
        &self,
        method: Method,
        path: &str,
        body: Option<&Value>,
    ) -> Result<std::result::Result<Answer<T>, Refusal>> {
        let (started, mut tries, mut pause) = (Instant::now(), 0, PAUSE_FIRST);
        loop {
            tries += 1;
            let (cause, wait, tries_max) = match self.try_once(method.clone(), path, body).await {
                Ok(reply) => return Ok(Ok(reply)),
                Err(Miss::Refused(refusal)) => return Ok(Err(refusal)),
                Err(Miss::Final(failure)) => return Err(failure),
                Err(Miss::Unconnected(cause)) => (cause, pause, UNCONNECTED_TRIES_MAX),
                Err(Miss::Unanswered(cause, asked)) => (cause, pause.max(asked), TRIES_MAX),
            };
            if tries >= tries_max || started.elapsed().saturating_add(wait) > PATIENCE {
                let cause = format!("Purser at {} gave no answer ({cause})", self.url);
                let advice = "Wait a minute and repeat the call. If this lasts, tell the owner.";
                return Err(Failure::new("unavailable", cause, advice).keeping_attempt());
            }
            sleep(wait).await;
            pause = PAUSE_MAX.min(pause * 2);
        }
    }

    async fn try_once<T: DeserializeOwned>(
        &self,
        method: Method,
        path: &str,
        body: Option<&Value>,
    ) -> std::result::Result<Answer<T>, Miss> {
        let mut request =
            self.client.request(method, format!("{}{path}", self.url)).bearer_auth(&self.key);
        if let Some(body) = body {
            request = request.json(body);
        }
        let response = request.send().await.map_err(lost)?;
        let status = response.status();
        if status.is_server_error()
            || [StatusCode::TOO_MANY_REQUESTS, StatusCode::REQUEST_TIMEOUT].contains(&status)
        {
            let seconds = response
                .headers()
                .get(RETRY_AFTER)
                .and_then(|value| value.to_str().ok()?.parse().ok());
            return Err(Miss::Unanswered(
                format!("HTTP {status}"),
                Duration::from_secs(seconds.unwrap_or(0)),
            ));
        }
        let is_replay = response.headers().contains_key("idempotent-replayed");
        let date =
            response.headers().get(DATE).and_then(|it| rfc2822::parse(it.to_str().ok()?).ok());
        let sent_at = date.map_or_else(Timestamp::now, |date| date.timestamp());
        let mut bytes = Vec::new();
        if let End::Broken(error) = body::read(response, &mut bytes, REPLY_BYTES_MAX).await {
            return Err(lost(error));
        }
        let foreign = || {
            let cause = format!("{} answered HTTP {status}, but not as Purser does", self.url);
            Miss::Final(
                Failure::new("unexpected_reply", cause, "Ask the owner to check PURSER_URL.")
                    .keeping_attempt(),
            )
        };
        if status.is_success() {
            let body = serde_json::from_slice(&bytes).map_err(|_| foreign())?;
            return Ok(Answer { body, is_replay, sent_at });
        }
        let Envelope { error } = serde_json::from_slice(&bytes).map_err(|_| foreign())?;
        Err(Miss::Refused(error))
    }
}

fn lost(error: reqwest::Error) -> Miss {
    let cause = root_cause(&error).to_string();
    if error.is_connect() {
        Miss::Unconnected(cause)
    } else {
        Miss::Unanswered(cause, Duration::ZERO)
    }
}

fn setting(name: &str, meaning: &str) -> Result<String> {
    let value = env::var(name).ok().map(|value| value.trim().to_owned());
    value
        .filter(|value| !value.is_empty())
        .ok_or_else(|| Failure::misconfigured(format!("{name} is not set: it must hold {meaning}")))
}

fn checked_url(text: &str) -> Result<String> {
    let wrong = |why: &str| Failure::misconfigured(format!("PURSER_URL {why}"));
    let url = Url::parse(text).map_err(|error| wrong(&format!("is not a URL: {error}")))?;
    if url.scheme() != "https" && !(url.scheme() == "http" && is_loopback(&url)) {
        return Err(wrong(
            "must begin with https://, or http:// on loopback, since the key is sent to it",
        ));
    }
    if url.query().or(url.fragment()).or(url.password()).is_some() || !url.username().is_empty() {
        return Err(wrong("must have no user, query or fragment"));
    }
    Ok(url.as_str().trim_end_matches('/').into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_key_travels_in_the_clear_only_on_loopback() {
        for (text, expected) in [
            ("https://purser.example/stage/", Some("https://purser.example/stage")),
            ("http://127.0.0.1:8787", Some("http://127.0.0.1:8787")),
            ("http://localhost:8787/", Some("http://localhost:8787")),
            ("http://[::1]:8787", Some("http://[::1]:8787")),
            ("http://purser.example", None),
            ("http://localhost.example", None),
            ("https://user@purser.example", None),
            ("https://purser.example/?stage=1", None),
            ("localhost:8787", None),
        ] {
            assert_eq!(checked_url(text).ok().as_deref(), expected, "{text}");
        }
    }
}
