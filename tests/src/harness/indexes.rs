//! The table's secondary indexes: which entries a write changes, and which are not visible yet.

use std::collections::HashMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tokio::sync::OnceCell;

use super::Table;
use super::call::{ItemKey, elements};
use crate::sync::locked;

/// An item's row in one keys-only index.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Entry {
    index: String,
    item: ItemKey,
    index_key: Vec<String>,
}

#[derive(Default)]
pub(super) struct Changes {
    pub added: Vec<Entry>,
    pub removed: Vec<Entry>,
}

#[derive(Default)]
pub(super) struct Indexes {
    /// Each index's name and key attributes.
    schema: OnceCell<Vec<(String, Vec<String>)>>,
    hidden_until: Mutex<HashMap<Entry, Instant>>,
}

impl Indexes {
    pub async fn changes(&self, table: &Table, before: &[Value], after: &[Value]) -> Changes {
        self.schema.get_or_init(|| read_schema(table)).await;
        let mut changes = Changes::default();
        for (before, after) in before.iter().zip(after) {
            let (old, new) = (self.entries(before), self.entries(after));
            changes.added.extend(new.iter().filter(|entry| !old.contains(entry)).cloned());
            changes.removed.extend(old.into_iter().filter(|entry| !new.contains(entry)));
        }
        changes
    }

    pub fn hide(&self, entries: &[Entry], lag: Duration) {
        let now = Instant::now();
        let mut hidden = locked(&self.hidden_until);
        hidden.retain(|_, until| *until > now);
        hidden.extend(entries.iter().map(|entry| (entry.clone(), now + lag)));
    }

    /// Takes the entries that are too new out of a page, and says whether there were any.
    pub fn drop_hidden(&self, index: &str, page: &mut Value) -> bool {
        let Some(items) = page["Items"].as_array_mut() else { return false };
        let (now, found) = (Instant::now(), items.len());
        let hidden = locked(&self.hidden_until);
        let is_hidden = |entry: &Entry| {
            entry.index == index && hidden.get(entry).is_some_and(|until| *until > now)
        };
        items.retain(|item| !self.entries(item).iter().any(is_hidden));
        let kept = items.len();
        page["Count"] = kept.into();
        kept < found
    }

    fn entries(&self, item: &Value) -> Vec<Entry> {
        let entry = |(index, attributes): &(String, Vec<String>)| {
            let index_key = attributes.iter().map(|name| item.get(name).map(Value::to_string));
            let index_key = index_key.collect::<Option<_>>()?;
            Some(Entry { index: index.clone(), item: ItemKey::of(item), index_key })
        };
        self.schema.get().into_iter().flatten().filter_map(entry).collect()
    }
}

async fn read_schema(table: &Table) -> Vec<(String, Vec<String>)> {
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let described = table.call("DescribeTable", json!({})).await;
    elements(&described["Table"]["GlobalSecondaryIndexes"])
        .map(|index| {
            let attributes = elements(&index["KeySchema"]).map(|key| text(&key["AttributeName"]));
            (text(&index["IndexName"]), attributes.collect())
        })
        .collect()
}
