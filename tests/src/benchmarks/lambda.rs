//! One function instance: a process, and the Lambda runtime API from which it takes its events.

use std::fs;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use axum::body::Body;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::IntoResponse;
use axum::routing::{get, post};
use axum::{Json, Router};
use jiff::Timestamp;
use serde_json::{Value, json};
use tempfile::NamedTempFile;
use tokio::process::{Child, Command};
use tokio::sync::{Mutex, mpsc};

use super::arrival::Arrival;
use crate::client::Fields;
use crate::server::Server;

const TIMEOUT: Duration = Duration::from_secs(90);

struct Queues {
    events: Mutex<mpsc::Receiver<Value>>,
    replies: mpsc::Sender<Arrival>,
}

async fn next_event(State(queues): State<Arc<Queues>>) -> Result<impl IntoResponse, StatusCode> {
    let event = queues.events.lock().await.recv().await.ok_or(StatusCode::GONE)?;
    let deadline = Timestamp::now() + TIMEOUT;
    let headers = [
        ("lambda-runtime-aws-request-id", event["requestContext"].text("requestId").to_owned()),
        ("lambda-runtime-deadline-ms", deadline.as_millisecond().to_string()),
    ];
    Ok((headers, Json(event)))
}

async fn take_reply(State(queues): State<Arc<Queues>>, body: Body) -> StatusCode {
    let Ok(reply) = Arrival::of(body).await else { return StatusCode::BAD_REQUEST };
    let sent = queues.replies.send(reply).await;
    sent.map_or(StatusCode::GONE, |()| StatusCode::ACCEPTED)
}

fn random_id() -> String {
    format!("{:032x}", fastrand::u128(..))
}

pub fn settle_event(key: &str, quote_token: &str) -> Value {
    let order = json!({"quote_token": quote_token, "payment_attempt_id": random_id()});
    post_event("/v1/settle", key, &order)
}

/// What API Gateway sends for a POST, and a Function URL too.
pub fn post_event(path: &str, key: &str, body: &Value) -> Value {
    json!({
        "version": "2.0",
        "routeKey": format!("POST {path}"),
        "rawPath": path,
        "rawQueryString": "",
        "headers": {"authorization": format!("Bearer {key}"), "content-type": "application/json"},
        "body": body.to_string(),
        "isBase64Encoded": false,
        "requestContext": {
            "domainName": "localhost",
            "requestId": random_id(),
            "stage": "$default",
            "timeEpoch": Timestamp::now().as_millisecond(),
            "http": {"method": "POST", "path": path, "protocol": "HTTP/1.1", "sourceIp": "127.0.0.1"},
        },
    })
}

pub struct Invocation {
    pub status: u64,
    pub took: Duration,
    pub reply: Arrival,
}

impl Invocation {
    pub fn expect(self, status: u64) -> Result<Self> {
        if self.status != status {
            bail!("a function answered {:.2000} instead of {status}", self.reply.text);
        }
        Ok(self)
    }
}

/// The process is killed on drop.
pub struct Function {
    pub spawned: Instant,
    pub process: Child,
    log: NamedTempFile,
    events: mpsc::Sender<Value>,
    replies: mpsc::Receiver<Arrival>,
    _runtime_api: Server,
}

impl Function {
    pub async fn start(mut command: Command) -> Result<Self> {
        let ((events, waiting), (answered, replies)) = (mpsc::channel(1), mpsc::channel(1));
        let routes = Router::new()
            .route("/2018-06-01/runtime/invocation/next", get(next_event))
            .route("/2018-06-01/runtime/invocation/{id}/{outcome}", post(take_reply))
            .with_state(Arc::new(Queues { events: Mutex::new(waiting), replies: answered }));
        let (runtime_api, log) = (Server::start(routes).await?, NamedTempFile::new()?);
        command
            .env("AWS_LAMBDA_RUNTIME_API", runtime_api.address.to_string())
            .stdout(log.as_file().try_clone()?)
            .stderr(log.as_file().try_clone()?)
            .kill_on_drop(true);
        let spawned = Instant::now();
        let process = command.spawn().with_context(|| {
            format!("cannot start {}", command.as_std().get_program().display())
        })?;
        Ok(Self { spawned, process, log, events, replies, _runtime_api: runtime_api })
    }

    pub async fn invoke(&mut self, event: Value) -> Result<Invocation> {
        let began = Instant::now();
        self.events.send(event).await?;
        let reply = tokio::select! {
            Some(reply) = self.replies.recv() => reply,
            exit = self.process.wait() => bail!("a function ended with {}:\n{}", exit?, self.log()?),
            () = tokio::time::sleep(TIMEOUT) => bail!("a function timed out:\n{}", self.log()?),
        };
        // A streamed reply has its body after some zero bytes.
        let head: Value = serde_json::from_str(reply.text.split('\0').next().unwrap_or_default())?;
        let status = head["statusCode"].as_u64().unwrap_or_default();
        Ok(Invocation { status, took: reply.ended - began, reply })
    }

    /// All that it has written for CloudWatch.
    pub fn log(&self) -> Result<String> {
        Ok(fs::read_to_string(self.log.path())?)
    }
}
