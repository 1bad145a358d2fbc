//! One try at a use case: a unit of the store, and one reading of the clock.

use std::ops::Deref;

use jiff::{SignedDuration, Timestamp};
use purser_domain::calendar::{Day, after, has_passed};
use purser_store::{DUE_SHARDS, Record, Unit};

use crate::{Result, Service};

#[derive(Clone)]
pub struct Work {
    unit: Unit,
    pub now: Timestamp,
}

impl Deref for Work {
    type Target = Unit;

    fn deref(&self) -> &Unit {
        &self.unit
    }
}

impl Work {
    pub fn today_in_utc(&self) -> Day {
        Day::in_utc(self.now)
    }

    pub fn after(&self, span: SignedDuration) -> Timestamp {
        after(self.now, span)
    }

    /// [`Work::after`], but no later than `end`.
    pub fn within(&self, span: SignedDuration, end: Option<Timestamp>) -> Timestamp {
        self.after(span).min(end.unwrap_or(Timestamp::MAX))
    }

    pub fn has_passed(&self, time: Timestamp) -> bool {
        has_passed(time, self.now)
    }

    /// For the operator's lists: every record of one kind that is due.
    pub async fn all_due<T: Record>(&self) -> Result<Vec<T>> {
        let mut records = Vec::new();
        for shard in 0..DUE_SHARDS {
            for record in self.due(shard, self.now, None, usize::MAX).await?.0 {
                records.push(record?);
            }
        }
        Ok(records)
    }
}

impl Service {
    /// See [`purser_store::Store::transact`].
    pub(crate) async fn transact<T, F: Future<Output = Result<T>>>(
        &self,
        run: impl Fn(Work) -> F,
    ) -> Result<T> {
        self.store.transact(|unit| run(Work { unit, now: self.clock().now() })).await
    }

    pub(crate) async fn read<T: Record>(&self, id: &T::Id) -> Result<Option<T>> {
        self.transact(|work| async move { Ok(work.get(id).await?) }).await
    }
}
