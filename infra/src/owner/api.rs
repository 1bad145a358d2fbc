//! The client of Purser's API. It alone holds the owner's key, and sends it only to `PURSER_URL`.

use std::{env, time::Duration};

use anyhow::{Context, Result, anyhow, bail, ensure};
use purser_service::{platform::paging::PAGE_SIZE_MAX, rails::checked_base_url};
use reqwest::{
    Client, Method, RequestBuilder, StatusCode,
    header::{HeaderMap, RETRY_AFTER},
    redirect,
};
use serde::Serialize;
use serde_json::Value;
use tokio::time::sleep;
use uuid::Uuid;

use super::wording::ApiError;

const TRIES: u32 = 5;
/// Past the 30 seconds after which API Gateway gives up.
const TRY_TIMEOUT: Duration = Duration::from_secs(35);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const PAUSE_FIRST: Duration = Duration::from_millis(100);
const RETRY_AFTER_SECONDS_MAX: u64 = 10;

pub type Query = [(&'static str, Option<String>)];

pub struct Api {
    client: Client,
    url: String,
    key: String,
}

pub struct Reply {
    status: StatusCode,
    pub headers: HeaderMap,
    pub body: String,
}

impl Reply {
    async fn to(request: RequestBuilder) -> reqwest::Result<Self> {
        let response = request.send().await?;
        let (status, headers) = (response.status(), response.headers().clone());
        Ok(Self { status, headers, body: response.text().await? })
    }

    fn retry_after(&self) -> Option<Duration> {
        let seconds: u64 = self.headers.get(RETRY_AFTER)?.to_str().ok()?.parse().ok()?;
        Some(Duration::from_secs(seconds.min(RETRY_AFTER_SECONDS_MAX)))
    }

    fn error(&self) -> anyhow::Error {
        ApiError::read(self.status, &self.body).map_or_else(|| self.foreign(), Into::into)
    }

    pub fn foreign(&self) -> anyhow::Error {
        anyhow!("PURSER_URL answered HTTP {}, but not as Purser does", self.status.as_u16())
    }

    fn json(&self) -> Result<Value> {
        serde_json::from_str(&self.body).ok().filter(Value::is_object).ok_or_else(|| self.foreign())
    }
}

fn setting(name: &str, meaning: &str) -> Result<String> {
    let value = env::var(name).unwrap_or_default().trim().to_owned();
    ensure!(!value.is_empty(), "{name} is not set: it must hold {meaning}");
    Ok(value)
}

impl Api {
    pub fn from_env() -> Result<Self> {
        let url = setting("PURSER_URL", "the address of Purser, such as http://127.0.0.1:8787")?;
        let url =
            checked_base_url(&url).map_err(|why| anyhow!(why.replace("base_url", "PURSER_URL")))?;
        let key = setting("PURSER_API_KEY", "an account key, which begins with psr_")?;
        ensure!(
            key.bytes().all(|byte| byte.is_ascii_graphic()),
            "PURSER_API_KEY holds a space or another character that no key has"
        );
        let mut client = Client::builder()
            .user_agent(concat!("purser/", env!("CARGO_PKG_VERSION")))
            .redirect(redirect::Policy::none())
            .connect_timeout(CONNECT_TIMEOUT)
            .timeout(TRY_TIMEOUT);
        if url.starts_with("http:") {
            // A proxy would see the key, and would take it off this machine.
            client = client.no_proxy();
        }
        Ok(Self { client: client.build().context("HTTPS cannot be set up")?, url, key })
    }

    fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.client.request(method, format!("{}{path}", self.url)).bearer_auth(&self.key)
    }

    /// Sends `request` until it is answered. Every try is the same, so nothing happens twice.
    async fn send(&self, method: &Method, request: impl Fn() -> RequestBuilder) -> Result<Reply> {
        let (mut tries, mut may_have_acted) = (0, false);
        loop {
            let (cause, asked) = match Reply::to(request()).await {
                Ok(reply) if reply.status.is_success() => return Ok(reply),
                Ok(reply) => match reply.status.as_u16() {
                    300..400 => bail!(
                        "PURSER_URL answered with a redirect, and the key follows none: set it to Purser's own address"
                    ),
                    404 if may_have_acted && method == Method::DELETE => return Ok(reply),
                    408 | 429 | 500.. => {
                        may_have_acted |= reply.status.is_server_error();
                        (reply.error(), reply.retry_after())
                    }
                    _ => return Err(reply.error()),
                },
                Err(error) => {
                    may_have_acted |= !error.is_connect();
                    (anyhow!("{}", anyhow!(error).root_cause()), None)
                }
            };
            tries += 1;
            if tries == TRIES {
                let doubt = match may_have_acted && method != Method::GET {
                    true => ". It may have made the change, so look before you repeat it",
                    false => "",
                };
                bail!("Purser at {} gave no answer ({cause}){doubt}", self.url);
            }
            sleep(asked.unwrap_or(PAUSE_FIRST * (1 << tries))).await;
        }
    }

    pub async fn fetch(&self, path: &str, query: &Query) -> Result<Reply> {
        self.send(&Method::GET, || self.request(Method::GET, path).query(query)).await
    }

    pub async fn query(&self, path: &str, query: &Query) -> Result<Value> {
        self.fetch(path, query).await?.json()
    }

    pub async fn get(&self, path: &str) -> Result<Value> {
        self.query(path, &[]).await
    }

    /// Every page, or as many as hold `most` rows.
    pub async fn list(&self, path: &str, filters: &Query, most: usize) -> Result<Vec<Value>> {
        let (mut rows, mut cursor) = (Vec::new(), None);
        loop {
            let size = PAGE_SIZE_MAX.min(most - rows.len()).to_string();
            let query = [filters, &[("limit", Some(size)), ("cursor", cursor)]].concat();
            let reply = self.fetch(path, &query).await?;
            let mut page = reply.json()?;
            rows.append(page["data"].as_array_mut().ok_or_else(|| reply.foreign())?);
            cursor = page["cursor"].as_str().map(str::to_owned);
            if cursor.is_none() || rows.len() >= most {
                return Ok(rows);
            }
        }
    }

    pub async fn all(&self, path: &str, filters: &Query) -> Result<Vec<Value>> {
        self.list(path, filters, usize::MAX).await
    }

    pub async fn post(&self, path: &str, body: &impl Serialize) -> Result<Value> {
        let once = Uuid::new_v4().to_string();
        let post = || self.request(Method::POST, path).header("Idempotency-Key", &once).json(body);
        self.send(&Method::POST, post).await?.json()
    }

    pub async fn patch(&self, path: &str, body: &impl Serialize) -> Result<Value> {
        self.send(&Method::PATCH, || self.request(Method::PATCH, path).json(body)).await?.json()
    }

    /// Null where the thing is gone.
    pub async fn delete(&self, path: &str) -> Result<Value> {
        let reply = self.send(&Method::DELETE, || self.request(Method::DELETE, path)).await?;
        if reply.status == StatusCode::OK { reply.json() } else { Ok(Value::Null) }
    }
}

/// `None` where the caller's key may not read it.
pub fn if_permitted<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.downcast_ref().is_some_and(ApiError::is_forbidden) => Ok(None),
        other => other.map(Some),
    }
}
