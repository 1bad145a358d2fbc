//! The index of what the sweep has to look at, by kind and time.

use jiff::Timestamp;

use crate::{
    Fault, ItemKey, Record, Unit,
    expression::Expression,
    item::{Item, decode, number, string},
    query::Query,
    table::{DUE, DUE_AT},
};

/// Holds are made on the payment path, which must not write to one constant index key.
pub const DUE_SHARDS: usize = 4;

/// Where a reading of one shard got to.
#[derive(Clone)]
pub struct Bookmark(Item);

pub(crate) fn attributes(kind: &str, key: &ItemKey, at: Timestamp) -> Item {
    let shard = key.pk.bytes().map(usize::from).sum::<usize>() % DUE_SHARDS;
    Item::from([
        (DUE.into(), string(format!("{kind}#{shard}"))),
        (DUE_AT.into(), number(at.as_millisecond())),
    ])
}

impl Unit {
    /// Up to `size` records that were due by `until`, oldest first. The index lags, so some may
    /// be done already. One that is unreadable does not hide the others.
    pub async fn due<T: Record>(
        &self,
        shard: usize,
        until: Timestamp,
        after: Option<Bookmark>,
        size: usize,
    ) -> Result<(Vec<Result<T, Fault>>, Option<Bookmark>), Fault> {
        let mut range = Expression::default();
        range.require(DUE, "=", string(format!("{}#{shard}", T::KIND)));
        range.require(DUE_AT, "<=", number(until.as_millisecond()));
        let start = after.map(|bookmark| bookmark.0);
        let entries =
            self.store.query(Query { index: Some(DUE), range, forward: true, start, size }).await?;

        let keys = entries.iter().map(ItemKey::of_item).collect::<Result<Vec<_>, _>>()?;
        self.prefetch(keys.clone()).await?;
        let mut records = Vec::new();
        for key in keys {
            records.extend(self.item(key).await?.map(decode));
        }
        Ok((records, entries.last().filter(|_| entries.len() == size).cloned().map(Bookmark)))
    }
}
