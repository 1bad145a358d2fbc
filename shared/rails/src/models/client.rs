//! Sends a request to a provider, once.

use std::{sync::Arc, time::Duration};

use bytes::Bytes;
use purser_domain::models::price::Api;
use reqwest::{Method, Response, StatusCode, header::HeaderMap};
use serde::{Deserialize, Serialize};
use serde_json::{Value, value::RawValue};
use tokio::time::{Instant, timeout_at};
use url::Url;

use crate::{
    http::client_builder,
    models::{
        Answer, CountRequest, Failure, Request,
        answer::{CONNECTION_LOST, TIMED_OUT},
        errors::{PROVIDER_FAILED, error_body},
        headers, models_path,
    },
    webhook::Reach,
};

/// For a free route.
const PATIENCE: Duration = Duration::from_secs(10);
/// Of a reply that is read whole: an error, a count or a list of models.
const REPLY_BYTES_MAX: usize = 4 << 20;
/// A shorter key is a placeholder, such as `none`, and may be a word of any message.
const SECRET_BYTES_MIN: usize = 8;

#[derive(Clone)]
pub struct Client {
    http: reqwest::Client,
    reach: Reach,
}

impl Client {
    pub fn new(reach: Reach) -> Result<Self, String> {
        let http = client_builder()
            .dns_resolver(Arc::new(reach))
            // A connection kept while Lambda froze the process may be dead, and a call written to
            // a dead connection would be counted in full.
            .pool_max_idle_per_host(0)
            .build();
        Ok(Self { http: http.map_err(|error| format!("no HTTP client: {error}"))?, reach })
    }
}

/// A reply that was read whole, as the caller may have it. Its body is never empty.
pub struct Reply {
    pub status: StatusCode,
    pub headers: HeaderMap,
    pub body: Bytes,
}

/// Without the body, which may repeat a prompt.
impl std::fmt::Debug for Reply {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Reply").field("status", &self.status).finish_non_exhaustive()
    }
}

/// A provider, as one caller's request reaches it.
pub struct Upstream<'a> {
    pub client: &'a Client,
    pub api: Api,
    pub base_url: &'a str,
    pub is_makers_own: bool,
    pub key: &'a str,
    /// All of the caller's. Only those that the API needs go on.
    pub headers: &'a HeaderMap,
    pub query: Option<&'a str>,
    /// For the whole answer.
    pub deadline: Instant,
}

/// The fields of a list of models that go back. Some servers repeat the list in others.
#[derive(Serialize, Deserialize)]
struct ModelList<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    object: Option<String>,
    #[serde(borrow)]
    data: Vec<&'a RawValue>,
    #[serde(flatten)]
    page: Option<Page>,
}

#[derive(Serialize, Deserialize)]
struct Page {
    has_more: bool,
    first_id: Option<String>,
    last_id: Option<String>,
}

impl Upstream<'_> {
    pub async fn call(&self, request: Request, output_cap: Option<u64>) -> Result<Answer, Failure> {
        let Request { endpoint, is_stream, hides_usage, .. } = request;
        let body = request.into_body(output_cap, self.is_makers_own);
        let response =
            self.send(self.url(endpoint.form().path)?, Some(body), self.deadline).await?;
        Ok(Answer::new(response, endpoint, is_stream, hides_usage, self.deadline))
    }

    /// The provider's count of the request's input, or `None` if it cannot count that. A failure
    /// leaves open whether it can.
    pub async fn count(&self, request: &Request) -> Result<Option<u64>, Failure> {
        let Some((path, body)) = request.for_count() else { return Ok(None) };
        let reply = match self.ask(self.url(path)?, Some(body)).await {
            Ok(reply) => serde_json::from_slice(&reply.body).unwrap_or_default(),
            Err(failure) if failure.may_pass() => return Err(failure),
            Err(_) => Value::Null,
        };
        // No input is empty, so a server that says so does not really count.
        let count = reply["input_tokens"].as_u64().filter(|count| *count > 0);
        Ok(count.map(|count| count.saturating_add(request.extra_bytes)))
    }

    pub async fn pass_count(&self, request: CountRequest) -> Result<Reply, Failure> {
        self.ask(self.url(request.path)?, Some(request.body)).await
    }

    pub async fn list_models(&self, is_listed: impl Fn(&str) -> bool) -> Result<Reply, Failure> {
        let mut url = self.url(models_path(self.api))?;
        // Anthropic's SDK stops at an empty page, which the filter could make of a short one.
        if self.api == Api::Anthropic && !url.query_pairs().any(|(name, _)| name == "limit") {
            url.query_pairs_mut().append_pair("limit", "1000");
        }
        let reply = self.ask(url, None).await?;
        let mut list: ModelList =
            serde_json::from_slice(&reply.body).map_err(|_| Failure::Unreadable)?;
        let id = |model: &&RawValue| {
            Some(serde_json::from_str::<Value>(model.get()).ok()?["id"].as_str()?.to_owned())
        };
        list.data.retain(|model| id(model).is_some_and(|id| is_listed(&id)));
        // While more follow, the ids are the provider's cursors.
        if let Some(page) = list.page.as_mut().filter(|page| !page.has_more) {
            page.first_id = list.data.first().and_then(id);
            page.last_id = list.data.last().and_then(id);
        }
        let body = serde_json::to_vec(&list).map_err(|_| Failure::Unreadable)?.into();
        Ok(Reply { body, ..reply })
    }

    fn url(&self, path: &str) -> Result<Url, Failure> {
        let url = self.client.reach.check(&format!("{}{path}", self.base_url));
        let mut url = url.map_err(Failure::NeverReached)?;
        headers::add_parameters(&mut url, self.query.unwrap_or_default());
        Ok(url)
    }

    async fn ask(&self, url: Url, body: Option<String>) -> Result<Reply, Failure> {
        let deadline = self.deadline.min(Instant::now() + PATIENCE);
        let response = self.send(url, body, deadline).await?;
        let (status, headers) = (response.status(), headers::for_caller(response.headers()));
        let body = self.body_of(response, deadline).await.ok_or(Failure::Unreadable)?;
        Ok(Reply { status, headers, body })
    }

    /// Gives only a 2xx.
    async fn send(
        &self,
        url: Url,
        body: Option<String>,
        deadline: Instant,
    ) -> Result<Response, Failure> {
        let headers = headers::for_provider(self.api, self.key, self.headers)
            .ok_or(Failure::NeverReached("its key has characters that a header cannot carry"))?;
        if Instant::now() >= deadline {
            return Err(Failure::NeverReached("no time was left"));
        }
        let request = match body {
            Some(body) => self.client.http.request(Method::POST, url).body(body),
            None => self.client.http.request(Method::GET, url),
        };
        let response = match timeout_at(deadline, request.headers(headers).send()).await {
            Ok(Ok(response)) => response,
            Ok(Err(error)) if error.is_connect() || error.is_builder() => {
                return Err(Failure::NeverReached("check its host's name, port and certificate"));
            }
            Ok(Err(_)) => return Err(Failure::Lost(CONNECTION_LOST)),
            Err(_) => return Err(Failure::Lost(TIMED_OUT)),
        };
        match response.status() {
            status if status.is_success() => Ok(response),
            status if status.is_redirection() => Err(Failure::Redirected),
            StatusCode::UNAUTHORIZED => Err(Failure::KeyRejected),
            status => {
                let headers = headers::for_caller(response.headers());
                let body = self.body_of(response, deadline.min(Instant::now() + PATIENCE)).await;
                let cause = "the provider's error could not be read";
                let body =
                    body.unwrap_or_else(|| error_body(self.api, status, PROVIDER_FAILED, cause));
                Err(Failure::Answered(Box::new(Reply { status, headers, body })))
            }
        }
    }

    /// Without the provider's key, which some servers repeat in an error. `None` if it is empty,
    /// too long or cut off.
    async fn body_of(&self, mut response: Response, deadline: Instant) -> Option<Bytes> {
        let mut body = Vec::new();
        while let Some(bytes) = timeout_at(deadline, response.chunk()).await.ok()?.ok()? {
            if body.len() + bytes.len() > REPLY_BYTES_MAX {
                return None;
            }
            body.extend_from_slice(&bytes);
        }
        if self.key.len() >= SECRET_BYTES_MIN {
            body = String::from_utf8_lossy(&body).replace(self.key, "[key]").into();
        }
        (!body.is_empty()).then(|| body.into())
    }
}
