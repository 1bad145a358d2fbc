//! Feeds the store's stream to the notifications function's handler, as Lambda does in a deployment.
//!
//! Stacks that share a store each read all of it. Only the one that stores a delivery tries it first.

use std::{sync::Arc, time::Duration};

use anyhow::{Context, Result, ensure};
use purser_functions::notifications::{self, Batch};
use purser_service::Service;
use purser_store::{LocalSecret, Record, stream::Change};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::{sync::Mutex, task::JoinHandle};

const POLL_PAUSE: Duration = Duration::from_millis(250);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(1);
const CALL_TIMEOUT: Duration = Duration::from_secs(5);
/// The embedded store bounds a read only in records, and one can hold two images of 400 KB.
const RECORDS_PER_READ: usize = 4;
/// A batch ends with the read that reaches either.
const BATCH_RECORDS: usize = 100;
const BATCH_BYTES: usize = 1024 * 1024;
/// So that one drain ends even while writes keep coming.
const BATCHES_PER_DRAIN_MAX: usize = 1_000;
/// An emulator wants the form of a signature, and checks none.
const UNSIGNED: &str = "AWS4-HMAC-SHA256 Credential=local/20260101/us-east-1/dynamodb/aws4_request, \
    SignedHeaders=host;x-amz-date, Signature=0";

pub struct Follower {
    service: Service,
    client: reqwest::Client,
    endpoint: String,
    stream_arn: String,
    /// Empty until the shards have been listed, and again after a failure.
    shards: Mutex<Vec<Shard>>,
}

struct Shard {
    /// Under this the table keeps how far it has been read, for a restart.
    name: String,
    /// `None` once the shard is closed.
    iterator: Option<String>,
    /// The last record that has been dealt with.
    position: Option<String>,
}

impl Follower {
    pub async fn open(service: &Service, endpoint: &str) -> Result<Arc<Self>> {
        let stream_arn = service.store().open_stream().await;
        Ok(Arc::new(Self {
            service: service.clone(),
            client: reqwest::Client::builder().no_proxy().timeout(CALL_TIMEOUT).build()?,
            endpoint: endpoint.into(),
            stream_arn: stream_arn.context("cannot turn on the table's stream")?,
            shards: Mutex::default(),
        }))
    }

    pub async fn follow(self: Arc<Self>) {
        loop {
            let pause = if self.drain().await.is_some() { POLL_PAUSE } else { PAUSE_AFTER_FAILURE };
            tokio::time::sleep(pause).await;
        }
    }

    /// Reads to the end. The first tries go on in the tasks that it returns. `None` if it failed.
    pub async fn drain(&self) -> Option<Vec<JoinHandle<()>>> {
        let mut shards = self.shards.lock().await;
        let drained = self.drain_shards(&mut shards).await;
        if let Err(error) = &drained {
            tracing::warn!("the stream will be read again: {error:#}");
            shards.clear();
        }
        drained.ok()
    }

    async fn drain_shards(&self, shards: &mut Vec<Shard>) -> Result<Vec<JoinHandle<()>>> {
        if shards.is_empty() {
            *shards = self.list_shards().await?;
        }
        let mut tries = Vec::new();
        for shard in shards.iter_mut() {
            for _ in 0..BATCHES_PER_DRAIN_MAX {
                let (changes, is_at_end) = self.read_batch(shard).await?;
                tries.extend(self.take(shard, changes).await?);
                if is_at_end {
                    break;
                }
            }
        }
        if shards.iter().any(|shard| shard.iterator.is_none()) {
            shards.clear();
        }
        Ok(tries)
    }

    /// How far a stream of one shard, as the embedded store's is, has been dealt with.
    pub async fn position(&self) -> Option<String> {
        self.shards.lock().await.first()?.position.clone()
    }

    /// Also says whether the shard has no more for now.
    async fn read_batch(&self, shard: &mut Shard) -> Result<(Vec<Change>, bool)> {
        let (mut changes, mut bytes) = (Vec::new(), 0);
        while changes.len() < BATCH_RECORDS && bytes < BATCH_BYTES {
            let Some(iterator) = &shard.iterator else { return Ok((changes, true)) };
            let request = json!({ "ShardIterator": iterator, "Limit": RECORDS_PER_READ });
            let (reply, size) = self.call_measured("GetRecords", request).await?;
            let read = Batch::deserialize(&reply)?.changes;
            shard.iterator = reply["NextShardIterator"].as_str().map(Into::into);
            if read.is_empty() {
                return Ok((changes, true));
            }
            changes.extend(read);
            bytes += size;
        }
        Ok((changes, false))
    }

    async fn take(
        &self,
        shard: &mut Shard,
        mut changes: Vec<Change>,
    ) -> Result<Option<JoinHandle<()>>> {
        // A note of the position must not cause another.
        changes.retain(|change| change.kind() != Some(LocalSecret::KIND));
        let Some(last) = changes.last().map(|it| it.sequence_number().to_owned()) else {
            return Ok(None);
        };
        // The template's filter.
        changes.retain(|change| notifications::kinds().any(|kind| change.kind() == Some(kind)));
        let mut tries = None;
        if !changes.is_empty() {
            let (deliveries, report) = notifications::record(&self.service, &changes).await;
            tries = Some(notifications::try_first(&self.service, deliveries));
            ensure!(report.batch_item_failures.is_empty(), "some records were not taken");
        }
        self.service.note_stream_position(&shard.name, &last).await?;
        shard.position = Some(last);
        Ok(tries)
    }

    async fn list_shards(&self) -> Result<Vec<Shard>> {
        let stream = self.call("DescribeStream", json!({ "StreamArn": self.stream_arn })).await?;
        let mut shards = Vec::new();
        for shard in stream["StreamDescription"]["Shards"].as_array().into_iter().flatten() {
            let id = shard["ShardId"].as_str().context("a shard has no id")?;
            let name = format!("{} {id}", self.stream_arn);
            let position = self.service.stream_position(&name).await?;
            let iterator = match position.clone() {
                Some(position) => match self.iterator(id, Some(position)).await {
                    // The stream has dropped that record, so all that it still holds is later.
                    Err(error) if error.to_string().contains("TrimmedDataAccess") => {
                        self.iterator(id, None).await?
                    }
                    iterator => iterator?,
                },
                None => self.iterator(id, None).await?,
            };
            shards.push(Shard { name, iterator: Some(iterator), position });
        }
        Ok(shards)
    }

    async fn iterator(&self, shard: &str, after: Option<String>) -> Result<String> {
        let mut request = json!({ "StreamArn": self.stream_arn, "ShardId": shard });
        request["ShardIteratorType"] =
            if after.is_some() { "AFTER_SEQUENCE_NUMBER" } else { "TRIM_HORIZON" }.into();
        if let Some(position) = after {
            request["SequenceNumber"] = position.into();
        }
        let reply = self.call("GetShardIterator", request).await?;
        Ok(reply["ShardIterator"].as_str().context("a shard has no iterator")?.into())
    }

    async fn call(&self, operation: &str, request: Value) -> Result<Value> {
        Ok(self.call_measured(operation, request).await?.0)
    }

    /// The reply, and its size in bytes.
    async fn call_measured(&self, operation: &str, request: Value) -> Result<(Value, usize)> {
        let request = self
            .client
            .post(&self.endpoint)
            .header("x-amz-target", format!("DynamoDBStreams_20120810.{operation}"))
            .header("content-type", "application/x-amz-json-1.0")
            .header("x-amz-date", "20260101T000000Z")
            .header("authorization", UNSIGNED)
            .body(request.to_string());
        let reply = request.send().await?;
        let (status, bytes) = (reply.status(), reply.bytes().await?);
        let reply: Value = serde_json::from_slice(&bytes)?;
        ensure!(status.is_success(), "{operation} was answered {status}: {}", reply["__type"]);
        Ok((reply, bytes.len()))
    }
}
