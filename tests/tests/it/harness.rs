//! The fault harness itself: tests that lean on it prove nothing unless it does what it says.

use std::time::Duration;

use purser::local::EmbeddedStore;
use purser_tests::harness::{Call, Fault, Faults, Front, Harness, Moment, Outage, TABLE, key};

use crate::support::*;

async fn bare_table() -> (EmbeddedStore, Harness, Front) {
    let store = EmbeddedStore::in_memory().await.unwrap();
    let harness = Harness::new(store.url(), 1);
    let key = |name, kind| json!({"AttributeName": name, "KeyType": kind});
    let text = |name| json!({"AttributeName": name, "AttributeType": "S"});
    let schema = json!({
        "BillingMode": "PAY_PER_REQUEST",
        "AttributeDefinitions": [text("pk"), text("sk"), text("shelf")],
        "KeySchema": [key("pk", "HASH"), key("sk", "RANGE")],
        "GlobalSecondaryIndexes": [{
            "IndexName": "shelves",
            "KeySchema": [key("shelf", "HASH")],
            "Projection": {"ProjectionType": "KEYS_ONLY"},
        }],
    });
    harness.table().call("CreateTable", schema).await;
    let front = harness.front().await.unwrap();
    (store, harness, front)
}

fn request(front: &Front, operation: &str, body: Value) -> reqwest::RequestBuilder {
    let target = format!("DynamoDB_20120810.{operation}");
    Client::new(front.url()).request("POST", "/").header("x-amz-target", target).json(&body)
}

fn put(front: &Front, token: &str, items: &[Value]) -> reqwest::RequestBuilder {
    let puts: Value =
        items.iter().map(|item| json!({"Put": {"TableName": TABLE, "Item": item}})).collect();
    request(
        front,
        "TransactWriteItems",
        json!({"ClientRequestToken": token, "TransactItems": puts}),
    )
}

async fn write(front: &Front, token: &str, items: &[Value]) -> Reply {
    Reply::to(put(front, token, items)).await
}

async fn batch_read(front: &Front, keys: &[Value]) -> Reply {
    Reply::to(request(front, "BatchGetItem", json!({"RequestItems": {TABLE: {"Keys": keys}}})))
        .await
}

fn exception(reply: &Reply) -> &str {
    reply.body.text("__type").rsplit('#').next().unwrap()
}

#[tokio::test]
async fn a_running_write_cancels_what_overlaps_it_on_any_front() {
    let (_store, harness, slow) = bare_table().await;
    let other = harness.front().await.unwrap();
    other.set(Faults { conflicts: true, ..Faults::default() });
    write(&other, "done", &[key("x")]).await.expect(200);
    slow.set(Faults { write_latency: Duration::from_secs(600), ..Faults::realistic() });
    let _running = tokio::spawn(put(&slow, "running", &[key("x")]).send());

    let get = |name| json!({"Get": {"TableName": TABLE, "Key": key(name)}});
    let snapshot = json!({"TransactItems": [get("x"), get("y")]});
    let cancelled_read = tokio::time::timeout(Duration::from_secs(30), async {
        loop {
            let reply = Reply::to(request(&other, "TransactGetItems", snapshot.clone())).await;
            if !reply.is_success() {
                break reply.body;
            }
        }
    });
    let reasons = |body: &Value| column(body.items("CancellationReasons"), "Code").join(" ");
    assert_eq!(reasons(&cancelled_read.await.unwrap()), "TransactionConflict None");
    let loser = write(&other, "loser", &[key("y"), key("x")]).await;
    assert_eq!(exception(&loser), "TransactionCanceledException");
    assert_eq!(reasons(&loser.body), "None TransactionConflict");
    let twin = write(&other, "running", &[key("x")]).await;
    assert_eq!(exception(&twin), "TransactionInProgressException");
    write(&other, "done", &[key("x")]).await.expect(200);
    write(&other, "apart", &[key("z")]).await.expect(200);
    batch_read(&other, &[key("x")]).await.expect(200);
}

#[tokio::test]
async fn only_a_lost_reply_leaves_its_write_behind() {
    let (_store, harness, front) = bare_table().await;
    let none = Faults::default();
    for (faults, items) in [
        (Faults { lost_requests: 1.0, ..none }, 0),
        (Faults { throttled: 1.0, ..none }, 0),
        (Faults { outage: Some(Outage::Writes), ..none }, 0),
        (Faults { outage: Some(Outage::Down), ..none }, 0),
        (Faults { lost_replies: 1.0, ..none }, 8),
    ] {
        front.set(faults);
        for _ in 0..8 {
            let name = unique("item");
            let sent = async { put(&front, &name, &[key(&name)]).send().await?.error_for_status() };
            let read = async { sent.await?.bytes().await };
            assert!(read.await.is_err(), "{faults:?}");
        }
        assert_eq!(harness.table().scan().await.len(), items, "{faults:?}");
    }
}

#[tokio::test]
async fn a_torn_or_throttled_batch_read_accounts_for_every_key() {
    let (_store, _harness, front) = bare_table().await;
    let keys = ["a", "b", "c", "d"].map(key);
    write(&front, "fill", &keys).await.expect(200);
    front.set(Faults { torn_reads: 1.0, throttled: 0.5, ..Faults::default() });
    let mut partial_pages = 0;
    for _ in 0..20 {
        let reply = batch_read(&front, &keys).await;
        if reply.is_success() {
            let left = reply.body["UnprocessedKeys"][TABLE]["Keys"].as_array().map_or(0, Vec::len);
            assert_eq!(reply.body["Responses"].items(TABLE).len() + left, keys.len());
            partial_pages += usize::from(left > 0);
        }
    }
    assert!(partial_pages > 0 && front.count(Fault::TornRead) > 0);
}

#[tokio::test]
async fn an_index_lacks_only_the_entries_that_are_new() {
    let (_store, _harness, front) = bare_table().await;
    let shelved = |name| merged(key(name), json!({"shelf": {"S": "top"}}));
    write(&front, "first", &[shelved("old")]).await.expect(200);
    front.set(Faults { index_lag: Duration::from_secs(600), ..Faults::default() });
    write(&front, "second", &[shelved("old"), shelved("new")]).await.expect(200);
    let query = json!({
        "TableName": TABLE,
        "IndexName": "shelves",
        "KeyConditionExpression": "shelf = :top",
        "ExpressionAttributeValues": {":top": {"S": "top"}},
    });
    let page = Reply::to(request(&front, "Query", query)).await.expect(200);
    assert_eq!(page.items("Items"), [shelved("old")]);
}

#[tokio::test]
async fn a_write_is_billed_by_size_and_by_index_entries() {
    let (_store, _harness, front) = bare_table().await;
    for (case, fields, units) in [
        ("a small item", json!({}), 2),
        ("joins an index", json!({"shelf": {"S": "top"}}), 3),
        ("stays in it", json!({"shelf": {"S": "top"}, "n": {"N": "1"}}), 2),
        ("moves within it", json!({"shelf": {"S": "low"}}), 4),
        ("leaves it and passes 1 KB", json!({"text": {"S": "x".repeat(1024)}}), 5),
        ("shrinks again", json!({}), 4),
    ] {
        let (_, log) = front.record(write(&front, case, &[merged(key("x"), fields)])).await;
        assert_eq!(log[0].write_units, units, "{case}");
    }
}

#[tokio::test]
async fn a_gate_holds_a_call_and_a_cut_stops_the_next() {
    let (_store, harness, front) = bare_table().await;
    for (moment, items_while_held) in [(Moment::Request, 0), (Moment::Reply, 2)] {
        let mut gate = front.gate(moment, Call::is_write);
        let name = unique("item");
        let held = tokio::spawn(Reply::to(put(&front, &name, &[key(&name)])));
        gate.reached().await;
        assert_eq!(harness.table().scan().await.len(), items_while_held);
        assert!(!held.is_finished());
        gate.release();
        held.await.unwrap().expect(200);
    }
    front.cut_off_after(1);
    batch_read(&front, &[key("x")]).await.expect(200);
    write(&front, "cut", &[key("x")]).await.expect(400);
    front.reconnect();
    write(&front, "cut", &[key("x")]).await.expect(200);
}
