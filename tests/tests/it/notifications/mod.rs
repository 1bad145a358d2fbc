//! Webhooks and budget alerts. Most tests play Lambda's part, and choose what the stream gives when.

mod alerts;
mod delivering;
mod headers;
pub mod managing;
mod receivers;
mod refusals;
mod slack;

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{Arc, Mutex},
    time::Duration,
};

use axum::{
    Router,
    extract::State,
    http::{HeaderMap, StatusCode},
};
use purser_domain::{accounts::account::Mode, notifications::webhook::Delivery};
use purser_functions::notifications::{self, Batch};
use purser_service::{LOCAL_TABLE, Platform, Service};
use purser_store::Store;
use purser_tests::{harness::Front, server::Server};
use tokio::sync::watch;

use crate::support::*;

/// In place of a status: the receiver takes the event and does not answer.
const HANG: u16 = 0;
/// Only written into links.
const CONSOLE_ORIGIN: &str = "http://127.0.0.1:1";
const PAID: &[&str] = &["payment.completed"];

#[derive(Clone, Default)]
struct Answer {
    status: u16,
    delay: Duration,
    retry_after: Option<&'static str>,
}

#[derive(Clone, Default)]
struct Inbox {
    answer: Arc<Mutex<Answer>>,
    last_headers: Arc<Mutex<HeaderMap>>,
    events: watch::Sender<Vec<Value>>,
}

pub struct Receiver {
    inbox: Inbox,
    server: Server,
}

impl Receiver {
    pub async fn answering(status: u16) -> Self {
        Self::giving(Answer { status, ..Answer::default() }).await
    }

    async fn giving(answer: Answer) -> Self {
        let inbox = Inbox { answer: Arc::new(Mutex::new(answer)), ..Inbox::default() };
        let take = async |State(inbox): State<Inbox>, headers: HeaderMap, body: String| {
            let event: Value = serde_json::from_str(&body).unwrap_or_default();
            assert!(event["text"].is_string() || headers["webhook-id"] == event.text("id"));
            *inbox.last_headers.lock().unwrap() = headers;
            inbox.events.send_modify(|events| events.push(event));
            let Answer { status, delay, retry_after } = inbox.answer.lock().unwrap().clone();
            if status == HANG {
                std::future::pending::<()>().await;
            }
            tokio::time::sleep(delay).await;
            let asked = retry_after.map(|text| [("retry-after", text)]);
            (StatusCode::from_u16(status).unwrap(), [("location", "/elsewhere")], asked, ())
        };
        let server = Server::start(Router::new().fallback(take).with_state(inbox.clone()));
        Self { server: server.await.unwrap(), inbox }
    }

    pub async fn of(account: &Client, events: &[&str]) -> Self {
        let receiver = Self::answering(200).await;
        receiver.subscribe(account, events).await;
        receiver
    }

    pub fn request(&self, events: &[&str]) -> Value {
        json!({"url": self.server.url, "events": events})
    }

    /// Gives the webhook's path.
    async fn subscribe(&self, account: &Client, events: &[&str]) -> String {
        let webhook = account.post("/v1/webhooks", self.request(events)).await.expect(201);
        format!("/v1/webhooks/{}", webhook.text("id"))
    }

    fn answer(&self, status: u16) {
        self.inbox.answer.lock().unwrap().status = status;
    }

    fn events(&self) -> Vec<Value> {
        self.inbox.events.borrow().clone()
    }

    /// Each event once. Its repeats must equal it.
    pub fn distinct(&self) -> Vec<Value> {
        let mut by_id = BTreeMap::new();
        for event in self.events() {
            assert_eq!(*by_id.entry(event.text("id").to_owned()).or_insert(event.clone()), event);
        }
        by_id.into_values().collect()
    }

    async fn first_event(&self) -> Value {
        let mut events = self.inbox.events.subscribe();
        let waiting = events.wait_for(|events| !events.is_empty());
        let arrived = tokio::time::timeout(Duration::from_secs(60), waiting).await;
        arrived.expect("an event arrives").unwrap()[0].clone()
    }
}

/// The notifications function, behind a front of its own.
pub struct Function<'a> {
    world: &'a World,
    pub service: Service,
    pub front: Front,
    stream_arn: String,
}

impl<'a> Function<'a> {
    pub async fn start(world: &'a World) -> Self {
        let front = world.harness.front().await.unwrap();
        let store = Store::local(front.url(), LOCAL_TABLE, Mode::Test);
        let stream_arn = store.open_stream().await.unwrap();
        let platform =
            Platform::Local { public_url: CONSOLE_ORIGIN.into(), card_credentials: None };
        let service = Service::new(store, platform);
        service.clock().stop_at(Some(NOON.parse().unwrap()));
        Self { world, service, front, stream_arn }
    }

    /// The whole stream, from its start.
    pub async fn records(&self) -> Vec<Value> {
        let table = self.world.table();
        let stream = table.call("DescribeStream", json!({"StreamArn": self.stream_arn})).await;
        let shard = &stream["StreamDescription"]["Shards"][0]["ShardId"];
        let start = json!({
            "StreamArn": self.stream_arn, "ShardId": shard, "ShardIteratorType": "TRIM_HORIZON",
        });
        let mut iterator = table.call("GetShardIterator", start).await["ShardIterator"].take();
        let mut records = Vec::new();
        loop {
            let mut page = table.call("GetRecords", json!({"ShardIterator": iterator})).await;
            if page.items("Records").is_empty() {
                return records;
            }
            records.extend_from_slice(page.items("Records"));
            iterator = page["NextShardIterator"].take();
        }
    }

    /// How many of the records it reported as failed.
    pub async fn invoke(&self, records: &[Value]) -> usize {
        let batch: Batch = serde_json::from_value(json!({"Records": records})).unwrap();
        let (report, slow_tries) = notifications::handle(&self.service, &batch.changes).await;
        if let Some(tries) = slow_tries {
            tries.await.unwrap();
        }
        json!(report).items("batchItemFailures").len()
    }

    /// Stores the deliveries that the stream calls for, and tries none.
    async fn store_only(&self) -> Vec<Delivery> {
        let batch: Batch =
            serde_json::from_value(json!({"Records": self.records().await})).unwrap();
        notifications::record(&self.service, &batch.changes).await.0
    }

    /// Twice, since an alert that it raises comes back to it through the stream.
    pub async fn catch_up(&self) {
        for _ in 0..2 {
            assert_eq!(self.invoke(&self.records().await).await, 0);
        }
    }
}

async fn sweep_at(world: &World, seconds: i64) -> Value {
    world.set_clock(&after(seconds)).await;
    world.a.sweep().await
}

/// Dead letters, or with `PENDING` the deliveries that have failed and are still being tried.
async fn failures(owner: &Client, status: &str) -> Vec<Value> {
    owner.get(&format!("/v1/webhooks/dlq?status={status}")).await.expect(200).items("data").to_vec()
}

fn types(events: &[Value]) -> Vec<&str> {
    let mut types = column(events, "type");
    types.sort_unstable();
    types
}
