//! The sweep's look at every authorization that is still signed.

use jiff::Timestamp;
use purser_domain::{
    calendar::{after, has_passed},
    spending::authorization::{Authorization, AuthorizationStatus, STUCK_AFTER},
};
use purser_store::DueEntry;

use super::{Done, turns::Sweep};
use crate::{Result, spending::x402::FinalizedView};

/// As many as one transaction can end, when they share their counters.
const PER_TURN: usize = 80;
/// One account's turns that run at once. Settling writes no counter, so they seldom meet.
const SIDE_BY_SIDE: usize = 4;

impl Sweep<'_> {
    pub(super) async fn resolve_authorizations(&self) {
        let mut queues = self.queues::<Authorization>(Timestamp::MAX, |_| true).await;
        if queues.is_empty() {
            return;
        }
        let view = self.service.finalized_view().await;
        let view = view
            .inspect_err(|error| tracing::warn!(%error, "no authorization can be resolved"))
            .ok();
        let view = view.as_ref();
        if let Some(block) = view.and_then(FinalizedView::future_block) {
            tracing::error!(block = block.number, time = %block.time, "the node's finalized block is ahead of Purser's clock");
            // Waiting will not mend it, so the alarm does not wait either.
            let signed = queues.iter().map(Vec::len).sum();
            return self.note(Ok(vec![Done::AuthorizationsStuck; signed]), self.now);
        }
        let is_worth_reading = |entry: &DueEntry| {
            view.is_some_and(|view| view.may_know_of(entry.at, self.now))
                || has_passed(after(entry.at, STUCK_AFTER), self.now)
        };
        queues.iter_mut().for_each(|queue| queue.retain(is_worth_reading));
        queues.retain(|queue| !queue.is_empty());
        self.in_turns(&queues, |queue| async move {
            let entries = &queue[..queue.len().min(PER_TURN * SIDE_BY_SIDE)];
            // Waiting for finality is no lag of the sweep's.
            let turn =
                |entries| async move { self.note(self.resolve(view, entries).await, self.now) };
            futures_util::future::join_all(entries.chunks(PER_TURN).map(turn)).await;
            entries.len()
        })
        .await;
    }

    async fn resolve(
        &self,
        view: Option<&FinalizedView>,
        entries: &[DueEntry],
    ) -> Result<Vec<Done>> {
        let loading = self
            .service
            .transact(|work| async move { Ok(work.load_due::<Authorization>(entries).await?) });
        let mut signed = Vec::new();
        for record in loading.await? {
            match record {
                Ok(record) => signed.extend(record.filter(|it| it.evidence.is_none())),
                Err(unreadable) => self.note(Err(unreadable.into()), self.now),
            }
        }
        let ended = match view {
            Some(view) => self.service.resolve_authorizations(view, &signed).await?,
            None => Vec::new(),
        };
        let stuck = signed
            .iter()
            .filter(|it| it.is_stuck(self.now) && ended.iter().all(|done| done.id != it.id));
        let done = |it: &Authorization| match it.status() {
            AuthorizationStatus::Signed => Done::AuthorizationsStuck,
            AuthorizationStatus::Settled => Done::AuthorizationsSettled,
            AuthorizationStatus::Lapsed => Done::AuthorizationsLapsed,
        };
        Ok(ended.iter().chain(stuck).map(done).collect())
    }
}
