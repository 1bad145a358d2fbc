//! Sets and reads how many lanes a counter has, past the service.

use serde_json::{Value, json};

use super::{TABLE, Table, key};
use crate::account::{merged, unique};

/// Of a grant or a wallet, by its id.
fn terms_key(id: &str) -> Value {
    key(&format!("{}#{id}", if id.starts_with("wal_") { "wallet" } else { "grant" }))
}

impl Table {
    /// `None` for a grant that was never widened.
    pub async fn lanes(&self, id: &str) -> Option<usize> {
        let terms = self.call("GetItem", json!({"Key": terms_key(id)})).await;
        terms["Item"]["lanes"]["N"].as_str()?.parse().ok()
    }

    /// Makes the write that contention would. The counter must not have more lanes already.
    pub async fn widen(&self, id: &str, lanes: usize) {
        let values = json!({":lanes": {"N": lanes.to_string()}, ":op": {"S": unique("op")}});
        let update = json!({
            "UpdateExpression": "SET lanes = :lanes, op = :op",
            "ConditionExpression": "attribute_exists(pk) AND (attribute_not_exists(lanes) OR lanes <= :lanes)",
            "ExpressionAttributeValues": values,
        });
        self.update_terms(id, update).await;
    }

    /// A wallet's summary changes with it.
    async fn update_terms(&self, id: &str, update: Value) {
        let summary = id.starts_with("wal_").then(|| key(&format!("wallet-summary#{id}")));
        let updates = summary.into_iter().chain([terms_key(id)]).map(
            |key| json!({"Update": merged(update.clone(), json!({"TableName": TABLE, "Key": key}))}),
        );
        self.call("TransactWriteItems", json!({"TransactItems": Vec::from_iter(updates)})).await;
    }
}
