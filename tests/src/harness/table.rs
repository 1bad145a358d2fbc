//! Direct calls to the store, in DynamoDB's JSON.

use axum::body::Bytes;
use serde_json::{Value, json};

use super::answer::{Answer, CONTENT_TYPE};
use super::call::{ItemKey, elements};
use crate::client::loopback_http;

/// The name that the local stack gives its table.
pub const TABLE: &str = "purser";
/// The embedded store wants a signature's shape, and does not check its value.
const AUTHORIZATION: &str = "AWS4-HMAC-SHA256 \
    Credential=local/20260101/us-east-1/dynamodb/aws4_request, SignedHeaders=host, Signature=0";

#[derive(Clone)]
pub struct Table {
    http: reqwest::Client,
    store_url: String,
}

impl Table {
    pub fn new(store_url: &str) -> Self {
        Self { http: loopback_http(), store_url: store_url.to_owned() }
    }

    /// Runs an operation that takes a `TableName`, which is filled in. Panics unless it succeeds.
    pub async fn call(&self, operation: &str, mut request: Value) -> Value {
        request["TableName"] = TABLE.into();
        let answer = self.send(operation, request.to_string()).await;
        assert!(answer.is_ok(), "{operation} answered {} {}", answer.status, answer.json());
        answer.json()
    }

    /// Every item, in the store's own stable order.
    pub async fn scan(&self) -> Vec<Value> {
        self.scan_for(json!({})).await
    }

    /// Every item that the request's filter lets through.
    pub async fn scan_for(&self, mut request: Value) -> Vec<Value> {
        let mut items = Vec::new();
        loop {
            let page = self.call("Scan", request.clone()).await;
            items.extend(elements(&page["Items"]).cloned());
            let Some(last) = page.get("LastEvaluatedKey") else { return items };
            request["ExclusiveStartKey"] = last.clone();
        }
    }

    /// Deletes the item as time to live does, and says whether the request's condition let it.
    pub async fn delete_if(&self, key: &ItemKey, mut request: Value) -> bool {
        (request["TableName"], request["Key"]) = (TABLE.into(), key.to_json());
        self.send("DeleteItem", request.to_string()).await.is_ok()
    }

    /// The items as they are now, by position; null where there is none.
    pub(super) async fn images(&self, keys: &[ItemKey]) -> Vec<Value> {
        let get = |key: &ItemKey| json!({"Get": {"TableName": TABLE, "Key": key.to_json()}});
        let request = json!({"TransactItems": keys.iter().map(get).collect::<Vec<_>>()});
        let found = self.send("TransactGetItems", request.to_string()).await.json();
        (0..keys.len()).map(|at| found["Responses"][at]["Item"].clone()).collect()
    }

    pub(super) async fn send(&self, operation: &str, body: impl Into<Bytes>) -> Answer {
        let request = self
            .http
            .post(&self.store_url)
            .header("authorization", AUTHORIZATION)
            .header("content-type", CONTENT_TYPE)
            .header("x-amz-date", "20260101T000000Z")
            .header("x-amz-target", format!("DynamoDB_20120810.{operation}"))
            .body(body.into());
        let exchange = async {
            let response = request.send().await?;
            let status = response.status().as_u16();
            reqwest::Result::Ok(Answer { status, body: response.bytes().await? })
        };
        exchange.await.unwrap_or_else(|_| Answer::broken_connection())
    }
}
