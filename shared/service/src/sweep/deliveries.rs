//! Tries again the webhook deliveries that are due, and counts those that wait for each webhook.

use std::{
    collections::BTreeMap,
    sync::Mutex,
    time::{Duration, Instant},
};

use jiff::Timestamp;
use purser_domain::notifications::webhook::{Delivery, WAITING_MAX};
use purser_store::{DueEntry, Queue};

use super::{Done, turns::Sweep};
use crate::{
    Result,
    notifications::{TRY_TIME, Turns},
    platform::locks::locked,
};

/// So that a receiver that has just come back is not knocked over by its backlog.
const TRIES_AT_ONCE_PER_WEBHOOK: usize = 8;
/// About as many as a quick receiver can be sent in one sweep. It bounds the memory that backlogs take.
const TRIES_PER_WEBHOOK_MAX: usize = 2_000;

#[derive(Default)]
struct Backlog {
    waiting: usize,
    kept: usize,
}

impl Sweep<'_> {
    pub(super) async fn retry_deliveries(&self, budget: Duration) {
        // A try that was cut off would reach its receiver twice.
        let last_start = Instant::now() + budget.saturating_sub(TRY_TIME);
        let backlogs = Mutex::new(BTreeMap::<Queue, Backlog>::new());
        let is_kept = |entry: &DueEntry| {
            let mut backlogs = locked(&backlogs);
            let backlog = backlogs.entry(entry.queue.clone()).or_default();
            let is_to_try = entry.at <= self.now && backlog.kept < TRIES_PER_WEBHOOK_MAX;
            backlog.waiting += 1;
            backlog.kept += usize::from(is_to_try);
            // Even with none due, a full queue needs an entry that leads to its webhook.
            is_to_try || backlog.waiting == WAITING_MAX
        };
        let queues = self.queues::<Delivery>(Timestamp::MAX, is_kept).await;
        let samples = self.samples(&queues).await.unwrap_or_else(|error| {
            self.note(Err(error), self.now);
            Vec::new()
        });
        let mut turns = Turns::new();
        for (queue, sample) in queues.into_iter().zip(samples) {
            let Some(Delivery { account, webhook, .. }) = sample else { continue };
            let is_full = locked(&backlogs)[&queue[0].queue].waiting >= WAITING_MAX;
            if is_full {
                let marked = self.service.mark_full(&account, &webhook).await;
                self.note(marked.map(|()| Vec::new()), self.now);
            }
            turns.add(&account, &webhook, queue);
        }
        let try_one = |entry: DueEntry| async move {
            let tried = self.service.retry_delivery(&entry).await;
            let done = |arrived| if arrived { Done::EventsSent } else { Done::EventsUnsent };
            // A slow receiver's backlog is no lag of the sweep's.
            self.note(tried.map(|tried| Vec::from_iter(tried.map(done))), self.now);
        };
        if !turns.take(TRIES_AT_ONCE_PER_WEBHOOK, last_start, try_one).await {
            locked(&self.report).finished = false;
        }
    }

    /// The first readable delivery of each queue, since the index does not say whose a queue is.
    async fn samples(&self, queues: &[Vec<DueEntry>]) -> Result<Vec<Option<Delivery>>> {
        self.service
            .transact(|work| async move {
                work.prefetch(queues.iter().map(|queue| queue[0].key.clone()).collect()).await?;
                let mut samples = Vec::new();
                for queue in queues {
                    let mut sample = None;
                    for entry in queue.chunks(1) {
                        match work.load_due::<Delivery>(entry).await?.remove(0) {
                            Ok(found) => sample = found,
                            Err(unreadable) => self.note(Err(unreadable.into()), self.now),
                        }
                        if sample.is_some() {
                            break;
                        }
                    }
                    samples.push(sample);
                }
                Ok(samples)
            })
            .await
    }
}
