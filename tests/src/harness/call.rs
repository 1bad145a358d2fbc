//! A DynamoDB call as the harness understands it, and its line in the log.

use serde_json::Value;

use super::answer::Answer;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ItemKey {
    pub pk: String,
    pub sk: String,
}

impl ItemKey {
    /// Reads the key out of an item, or a key, in DynamoDB's JSON.
    pub fn of(item: &Value) -> Self {
        let part = |name: &str| item[name]["S"].as_str().unwrap_or_default().to_owned();
        Self { pk: part("pk"), sk: part("sk") }
    }

    pub fn to_json(&self) -> Value {
        serde_json::json!({"pk": {"S": self.pk}, "sk": {"S": self.sk}})
    }
}

/// The key of an item that is alone in its partition, in DynamoDB's JSON.
pub fn key(pk: &str) -> Value {
    ItemKey { pk: pk.into(), sk: "-".into() }.to_json()
}

#[derive(Clone, Debug)]
pub struct Call {
    /// Such as `TransactWriteItems`.
    pub operation: String,
    pub request: Value,
    /// The items that the request names, in its own order. Empty for a query or a scan.
    pub items: Vec<ItemKey>,
}

impl Call {
    pub fn new(operation: &str, request: Value) -> Self {
        let named = |action: &Value| action.get("Key").or(action.get("Item")).map(ItemKey::of);
        let items = match operation {
            "TransactWriteItems" | "TransactGetItems" => {
                elements(&request["TransactItems"]).flat_map(members).filter_map(named).collect()
            }
            "BatchGetItem" => members(&request["RequestItems"])
                .flat_map(|table| elements(&table["Keys"]))
                .map(ItemKey::of)
                .collect(),
            _ => named(&request).into_iter().collect(),
        };
        Self { operation: operation.to_owned(), request, items }
    }

    pub fn is_write(&self) -> bool {
        self.operation == "TransactWriteItems"
    }

    pub fn is_transaction(&self) -> bool {
        self.operation.starts_with("Transact")
    }

    pub fn is_batch_read(&self) -> bool {
        self.operation == "BatchGetItem"
    }

    pub fn token(&self) -> Option<&str> {
        self.request["ClientRequestToken"].as_str()
    }

    pub fn index(&self) -> Option<&str> {
        self.request["IndexName"].as_str()
    }

    /// The same batch read, of other items.
    pub(super) fn batch_of(&self, items: &[ItemKey]) -> Value {
        let mut request = self.request.clone();
        for table in
            request["RequestItems"].as_object_mut().into_iter().flat_map(|t| t.values_mut())
        {
            table["Keys"] = items.iter().map(ItemKey::to_json).collect();
        }
        request
    }
}

/// A call that a recording front has answered.
#[derive(Clone, Debug)]
pub struct Logged {
    pub call: Call,
    /// The items that the store had to read to answer, whether or not a filter dropped them.
    pub items_read: usize,
    pub answer_bytes: usize,
    /// As DynamoDB would bill them, index writes and cancelled transactions included.
    pub write_units: usize,
}

impl Logged {
    pub(super) fn new(call: Call, answer: &Answer, write_units: usize) -> Self {
        let body = answer.json();
        let items_read = match call.operation.as_str() {
            "GetItem" => usize::from(body.get("Item").is_some()),
            "BatchGetItem" => members(&body["Responses"]).flat_map(elements).count(),
            "TransactGetItems" => {
                elements(&body["Responses"]).filter_map(|r| r.get("Item")).count()
            }
            _ => body["ScannedCount"].as_u64().unwrap_or_default() as usize,
        };
        Self { call, items_read, answer_bytes: answer.body.len(), write_units }
    }
}

/// The elements of a JSON array; none for anything else.
pub(super) fn elements(array: &Value) -> impl Iterator<Item = &Value> {
    array.as_array().into_iter().flatten()
}

/// The values of a JSON object; none for anything else.
pub(super) fn members(object: &Value) -> impl Iterator<Item = &Value> {
    object.as_object().into_iter().flat_map(|object| object.values())
}
