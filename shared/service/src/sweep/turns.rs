//! Works through what is due, one account at a time, so that no account's backlog delays another.

use std::{
    collections::{BTreeMap, VecDeque},
    sync::Mutex,
};

use futures_util::future::join_all;
use jiff::Timestamp;
use purser_store::{DUE_SHARDS, DueEntry, Queue, Record};

use super::report::{Done, Report};
use crate::{Result, Service, platform::locks::locked};

const INDEX_PAGE_SIZE: usize = 5_000;
/// More than one sweep can end. It bounds the memory that a backlog takes.
pub const QUEUE_LENGTH_MAX: usize = 50_000;
const ACCOUNTS_AT_ONCE: usize = 8;
/// For records that each take a transaction of their own.
const RECORDS_PER_TURN: usize = 4;

pub struct Sweep<'a> {
    pub service: &'a Service,
    pub now: Timestamp,
    pub report: Mutex<Report>,
}

impl Sweep<'_> {
    pub fn note(&self, outcome: Result<Vec<Done>>, due_at: Timestamp) {
        let done = outcome.unwrap_or_else(|error| {
            tracing::error!(%error, "a step of the sweep failed");
            vec![Done::Failures]
        });
        let mut report = locked(&self.report);
        // What stays due because it is stuck says nothing about the sweep keeping up.
        if !done.is_empty() && !done.iter().any(|done| done.is_stuck()) {
            report.lag_seconds = report.lag_seconds.max(self.now.duration_since(due_at).as_secs());
        }
        done.into_iter().for_each(|done| *report.counts.entry(done).or_default() += 1);
    }

    /// The wanted entries of one kind that are due by `until`, by account and oldest first.
    pub async fn queues<T: Record>(
        &self,
        until: Timestamp,
        is_wanted: impl Fn(&DueEntry) -> bool,
    ) -> Vec<Vec<DueEntry>> {
        let (queues, is_wanted) =
            (&Mutex::new(BTreeMap::<Queue, Vec<DueEntry>>::new()), &is_wanted);
        join_all((0..DUE_SHARDS).map(|shard| async move {
            let mut bookmark = None;
            loop {
                let from = &bookmark;
                let page = self.service.transact(|work| async move {
                    Ok(work.due_entries::<T>(shard, until, from.clone(), INDEX_PAGE_SIZE).await?)
                });
                let (entries, next) = match page.await {
                    Ok(page) => page,
                    Err(error) => return self.note(Err(error), self.now),
                };
                let mut queues = locked(queues);
                for entry in entries.into_iter().filter(is_wanted) {
                    let queue = queues.entry(entry.queue.clone()).or_default();
                    queue.extend((queue.len() < QUEUE_LENGTH_MAX).then_some(entry));
                }
                if next.is_none() {
                    return;
                }
                bookmark = next;
            }
        }))
        .await;
        let mut queues = Vec::from_iter(std::mem::take(&mut *locked(queues)).into_values());
        queues.iter_mut().for_each(|queue| queue.sort_by_key(|entry| entry.at));
        queues.sort_by_key(|queue| queue.first().map(|entry| entry.at));
        queues
    }

    /// `turn` gets what is left of one queue, and says how many entries it has dealt with.
    pub async fn in_turns<'q, F: Future<Output = usize>>(
        &self,
        queues: &'q [Vec<DueEntry>],
        turn: impl Fn(&'q [DueEntry]) -> F,
    ) {
        let (waiting, turn) =
            (&Mutex::new(VecDeque::from_iter(queues.iter().map(Vec::as_slice))), &turn);
        let next = || locked(waiting).pop_front();
        join_all((0..ACCOUNTS_AT_ONCE).map(|_| async move {
            while let Some(queue) = next() {
                let rest = &queue[turn(queue).await.clamp(1, queue.len())..];
                locked(waiting).extend((!rest.is_empty()).then_some(rest));
            }
        }))
        .await;
    }

    /// Runs `tidy` on every record of one kind that is due. One that fails holds up no other.
    pub async fn each<T: Record, F: Future<Output = Result<Vec<Done>>>>(
        &self,
        tidy: impl Fn(T) -> F,
    ) {
        let (queues, tidy) = (self.queues::<T>(self.now, |_| true).await, &tidy);
        self.in_turns(&queues, |queue| async move {
            let entries = &queue[..queue.len().min(RECORDS_PER_TURN)];
            match self
                .service
                .transact(|work| async move { Ok(work.load_due::<T>(entries).await?) })
                .await
            {
                Ok(records) => {
                    let mut steps = Vec::new();
                    for (entry, record) in entries.iter().zip(records) {
                        let Some(record) = record.transpose() else { continue };
                        let due_at = entry.at;
                        steps.push(async move {
                            self.note(async { tidy(record?).await }.await, due_at)
                        });
                    }
                    join_all(steps).await;
                }
                Err(error) => self.note(Err(error), self.now),
            }
            entries.len()
        })
        .await;
    }
}
