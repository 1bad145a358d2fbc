//! A fake model provider on loopback, which speaks both APIs and keeps its own bill.

mod answer;
mod script;

use std::io;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::extract::{DefaultBodyLimit, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use axum::{Json, Router};
use futures_util::{StreamExt, stream};
use serde_json::{Value, json};
use tokio::sync::watch;

use self::answer::Answer;
pub use self::script::{Ending, PROMPT, Route, Script};
use crate::client::Client;
use crate::server::{SILENCE, Server};
use crate::sync::locked;

pub const MODEL: &str = "small-1";
pub const PROVIDER_KEY: &str = "sk-a-private-provider-key-0000";
/// The text of each token of output.
pub const ANSWER: &str = "a-private-answer ";
const BYTES_PER_TOKEN: u64 = 4;
/// Where an "endless" line does end, so that a test that fails also stops.
const ENDLESS_LINE_PARTS: u64 = 4096;
static LINE_PART: [u8; 64 * 1024] = [b'a'; 64 * 1024];

pub fn prices() -> Value {
    json!({"small-*": {
        "input": "1.00",
        "output": "4.00",
        "cache_read": "0.10",
        "cache_write": "1.25",
        "context_tokens": 200_000,
        "max_output_tokens": 8192,
    }})
}

#[derive(Clone, Debug)]
pub struct Received {
    /// With its query.
    pub path: String,
    pub headers: HeaderMap,
    pub body: String,
    pub request_id: String,
    /// In micro-units.
    pub cost: u64,
}

#[derive(Default)]
struct Shared {
    received: Mutex<Vec<Received>>,
    waiting: watch::Sender<usize>,
    releases: watch::Sender<()>,
}

/// Stops on drop.
pub struct FakeProvider {
    shared: Arc<Shared>,
    server: Server,
}

impl FakeProvider {
    pub async fn start() -> Self {
        let shared = Arc::<Shared>::default();
        let routes = Router::new().fallback(serve).layer(DefaultBodyLimit::disable());
        let server = Server::start(routes.with_state(shared.clone())).await;
        Self { shared, server: server.expect("the fake provider starts") }
    }

    pub fn url(&self) -> &str {
        &self.server.url
    }

    /// Makes it a provider of the owner's account.
    pub async fn add_to(&self, owner: &Client, name: &str, api: &str) {
        let base_url = format!("{}{}", self.server.url, if api == "openai" { "/v1" } else { "" });
        let provider = json!({
            "name": name,
            "api": api,
            "api_key": PROVIDER_KEY,
            "base_url": base_url,
            "prices": prices(),
        });
        owner.post("/v1/model-providers", provider).await.expect(201);
    }

    /// In micro-units. A call is billed in full when it arrives.
    pub fn bill(&self) -> u64 {
        locked(&self.shared.received).iter().map(|it| it.cost).sum()
    }

    pub fn received(&self) -> Vec<Received> {
        locked(&self.shared.received).clone()
    }

    /// Waits until this many calls have stopped after their first chunk.
    pub async fn waiting(&self, calls: usize) {
        let mut waiting = self.shared.waiting.subscribe();
        let arrived = tokio::time::timeout(SILENCE, waiting.wait_for(|count| *count >= calls));
        assert!(arrived.await.is_ok(), "fewer than {calls} calls came");
    }

    /// Lets the calls that are waiting go on.
    pub fn release(&self) {
        self.shared.waiting.send_replace(0);
        self.shared.releases.send_replace(());
    }
}

impl Shared {
    async fn wait_for_release(&self) {
        let mut releases = self.releases.subscribe();
        self.waiting.send_modify(|count| *count += 1);
        let _ = tokio::time::timeout(SILENCE, releases.changed()).await;
    }
}

async fn serve(
    State(shared): State<Arc<Shared>>,
    uri: Uri,
    headers: HeaderMap,
    body: String,
) -> Response {
    let (cost, mut response) = respond(&shared, uri.path(), &headers, &body);
    let mut received = locked(&shared.received);
    let request_id = format!("req_{}", received.len());
    let id_name = if uri.path().contains("/messages") { "request-id" } else { "x-request-id" };
    response.headers_mut().insert(id_name, request_id.parse().expect("a header's value"));
    for (name, value) in [
        ("x-ratelimit-remaining-requests", "99"),
        // As a proxy in front of it may add.
        ("x-ratelimit-remaining-requests", "999"),
        ("openai-organization", "org-private"),
        ("set-cookie", "session=private"),
    ] {
        response.headers_mut().append(name, HeaderValue::from_static(value));
    }
    received.push(Received { path: uri.to_string(), headers, body, request_id, cost });
    response
}

fn failure(status: u16) -> Response {
    let error = json!({"error": {"type": "fake_error", "message": "the provider's own words"}});
    let status = StatusCode::from_u16(status).expect("a status");
    (status, [("retry-after", "7")], Json(error)).into_response()
}

/// The cost, and the reply.
fn respond(shared: &Arc<Shared>, path: &str, headers: &HeaderMap, body: &str) -> (u64, Response) {
    let has = |name, value: &str| headers.get(name).is_some_and(|it| it == value);
    if !has("x-api-key", PROVIDER_KEY) && !has("authorization", &format!("Bearer {PROVIDER_KEY}")) {
        return (0, failure(401));
    }
    let script = Script::in_body(body).unwrap_or_default();
    let input = body.len() as u64 / BYTES_PER_TOKEN + script.hidden_input;
    let Some(route) = Route::ALL.into_iter().find(|route| route.at_provider() == path) else {
        let models = [MODEL, "small-2", "unpriced"].map(|id| json!({"id": id}));
        return match path {
            "/v1/models" => (0, Json(json!({"object": "list", "data": models})).into_response()),
            "/v1/responses/input_tokens" | "/v1/messages/count_tokens" => match script.ending {
                Ending::CountStatus(status) => (0, failure(status)),
                _ => (0, Json(json!({"input_tokens": input})).into_response()),
            },
            _ => (0, failure(404)),
        };
    };
    let request: Value = serde_json::from_str(body).unwrap_or_default();
    let caps = ["max_tokens", "max_completion_tokens", "max_output_tokens"];
    let cap = caps.iter().find_map(|name| request[name].as_u64()).unwrap_or(u64::MAX);
    let Script { cache_read, cache_write, ending, .. } = script;
    let answer = Answer {
        route,
        ending,
        includes_usage: request["stream_options"]["include_usage"] == true,
        input: input.saturating_sub(cache_read + cache_write),
        cache_read,
        cache_write,
        output: if route == Route::Embeddings { 0 } else { script.output.min(cap) },
    };
    match ending {
        Ending::Status(status @ (504 | 524)) => (answer.cost(), failure(status)),
        Ending::Status(status) => (0, failure(status)),
        _ => (answer.cost(), reply(shared.clone(), script, &answer, request["stream"] == true)),
    }
}

fn reply(shared: Arc<Shared>, script: Script, answer: &Answer, streams: bool) -> Response {
    let (content_type, first, tokens, last) = if streams {
        ("text/event-stream", answer.opening(), answer.output, answer.closing())
    } else {
        let mut whole = answer.whole().to_string();
        let rest = whole.split_off(1);
        ("application/json", whole, 0, rest)
    };
    let repeat = |part: Bytes, times: u64| stream::iter(0..times).map(move |_| Ok(part.clone()));
    let waiting = stream::once(async move {
        if script.waits {
            shared.wait_for_release().await;
        }
        stream::empty()
    });
    let tokens = repeat(answer.token().into(), tokens).then(move |token| async move {
        if script.pause_ms > 0 {
            tokio::time::sleep(Duration::from_millis(script.pause_ms)).await;
        }
        token
    });
    let ending = match script.ending {
        Ending::Broken => stream::once(async {
            // So that what came before is sent first.
            tokio::time::sleep(Duration::from_millis(20)).await;
            Err(io::Error::from(io::ErrorKind::ConnectionReset))
        })
        .boxed(),
        Ending::EndlessLine => repeat(Bytes::from_static(&LINE_PART), ENDLESS_LINE_PARTS).boxed(),
        _ => repeat(last.into(), 1).boxed(),
    };
    let parts = repeat(first.into(), 1).chain(waiting.flatten()).chain(tokens).chain(ending);
    ([("content-type", content_type)], Body::from_stream(parts)).into_response()
}
