//! The index of what the sweep has to look at, by kind and time.
//!
//! The index holds only keys, so an entry names its account in the fraction of its time. The sweep
//! can then give each account its turn without reading another's backlog.

use jiff::Timestamp;
use purser_domain::id::{AccountId, sha256_hex};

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

/// Stands for an account. Two may share one, and older entries all share the default.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Queue(String);

impl Queue {
    pub fn of(account: &AccountId) -> Self {
        Self::named(account.as_str())
    }

    pub(crate) fn named(name: &str) -> Self {
        let hash = u32::from_str_radix(&sha256_hex(name)[..7], 16).unwrap_or_default();
        // DynamoDB drops a fraction's trailing zeros.
        Self(format!("{hash:09}1"))
    }
}

pub struct DueEntry {
    pub key: ItemKey,
    pub at: Timestamp,
    pub queue: Queue,
}

impl DueEntry {
    fn of(item: &Item) -> Result<Self, Fault> {
        let digits = item.get(DUE_AT).and_then(|at| at.as_n().ok()).map_or("", String::as_str);
        let (millis, queue) = digits.split_once('.').unwrap_or((digits, ""));
        let at = millis.parse().ok().and_then(|millis| Timestamp::from_millisecond(millis).ok());
        Ok(Self {
            key: ItemKey::of_item(item)?,
            at: at.unwrap_or_default(),
            queue: Queue(queue.into()),
        })
    }
}

pub(crate) fn attributes<T: Record>(record: &T, key: &ItemKey) -> Item {
    let Some(at) = record.due_at() else { return Item::new() };
    let shard = key.pk.bytes().map(usize::from).sum::<usize>() % DUE_SHARDS;
    let fraction = record.due_queue().map(|queue| format!(".{}", queue.0));
    Item::from([
        (DUE.into(), string(format!("{}#{shard}", T::KIND))),
        (DUE_AT.into(), number(format!("{}{}", at.as_millisecond(), fraction.unwrap_or_default()))),
    ])
}

impl Unit {
    /// Up to `size` entries that were due by `until`, oldest first. The index lags, so some may be
    /// done already.
    pub async fn due_entries<T: Record>(
        &self,
        shard: usize,
        until: Timestamp,
        after: Option<Bookmark>,
        size: usize,
    ) -> Result<(Vec<DueEntry>, Option<Bookmark>), Fault> {
        let mut range = Expression::default();
        range.require(DUE, "=", string(format!("{}#{shard}", T::KIND)));
        range.require(DUE_AT, "<", number(until.as_millisecond() + 1));
        let start = after.map(|bookmark| bookmark.0);
        let items =
            self.store.query(Query { index: Some(DUE), range, forward: true, start, size }).await?;
        let next = items.last().filter(|_| items.len() == size).cloned().map(Bookmark);
        Ok((items.iter().map(DueEntry::of).collect::<Result<_, _>>()?, next))
    }

    /// The records behind entries, by position. One that is unreadable does not hide the others.
    pub async fn load_due<T: Record>(
        &self,
        entries: &[DueEntry],
    ) -> Result<Vec<Result<Option<T>, Fault>>, Fault> {
        self.prefetch(entries.iter().map(|entry| entry.key.clone()).collect()).await?;
        let mut records = Vec::new();
        for entry in entries {
            records.push(self.item(entry.key.clone()).await?.map(decode).transpose());
        }
        Ok(records)
    }

    /// [`Unit::due_entries`] with their records.
    pub async fn due<T: Record>(
        &self,
        shard: usize,
        until: Timestamp,
        after: Option<Bookmark>,
        size: usize,
    ) -> Result<(Vec<Result<T, Fault>>, Option<Bookmark>), Fault> {
        let (entries, next) = self.due_entries::<T>(shard, until, after, size).await?;
        let records = self.load_due(&entries).await?;
        Ok((records.into_iter().filter_map(Result::transpose).collect(), next))
    }
}
