//! The sweep: tidies whatever the index says is due.
//!
//! No refusal waits for it. Each step reads its record afresh and writes on condition that it is
//! unchanged, so sweeps may repeat, overlap, be missed or be cut off at any point.

mod authorizations;
mod deliveries;
mod grants;
mod report;
mod turns;

use std::{
    sync::{Mutex, PoisonError},
    time::Duration,
};

use purser_domain::{
    cards::{card::Card, charge::Charge},
    cascades::cascade::Cascade,
    notifications::{alert::AlertMails, mail::Mail},
    spending::{approval::Approval, hold::Hold},
};
use purser_store::DueEntry;

pub use self::report::{Done, Report};
use self::turns::Sweep;
use crate::{Result, Service};

/// As many as one transaction can end, when they share their counters.
const HOLDS_PER_TURN: usize = 80;

fn done_if(happened: bool, done: Done) -> Vec<Done> {
    Vec::from_iter(happened.then_some(done))
}

impl Sweep<'_> {
    async fn end_holds(&self, queues: &[Vec<DueEntry>]) {
        self.in_turns(queues, |queue| async move {
            let (entries, due_at) = (&queue[..queue.len().min(HOLDS_PER_TURN)], queue[0].at);
            let (passed, outcomes) = match self.service.end_abandoned_holds(entries).await {
                Ok(batch) => (batch.passed, batch.outcomes),
                Err(error) => (1, vec![Err(error)]),
            };
            for outcome in outcomes {
                self.note(outcome.map(|()| vec![Done::HoldsReleased]), due_at);
            }
            passed
        })
        .await;
    }
}

impl Service {
    /// Stops when `budget` is spent, wherever it is.
    pub async fn sweep(&self, budget: Duration) -> Report {
        let sweep =
            Sweep { service: self, now: self.clock().now(), report: Mutex::new(Report::new()) };
        // Side by side, so that a backlog of one kind starves no other.
        let all = async {
            tokio::join!(
                sweep.each(|charge| self.chase_charge(charge)),
                sweep.each(|card: Card| async move {
                    Ok(done_if(self.forget_card(&card).await?, Done::CardsForgotten))
                }),
                sweep.tidy_grants(),
                sweep.each(|cascade: Cascade| async move {
                    Ok(done_if(self.continue_cascade(&cascade.id).await?, Done::CascadesFinished))
                }),
                sweep.retry_deliveries(budget),
                sweep.resolve_authorizations(),
                async { sweep.end_holds(&sweep.queues::<Hold>(sweep.now, |_| true).await).await },
                sweep.each(|approval: Approval| async move {
                    Ok(done_if(self.expire_approval(&approval.id).await?, Done::ApprovalsExpired))
                }),
                sweep.each(|mails: AlertMails| async move {
                    Ok(done_if(self.send_digest(&mails.account).await?, Done::MailSent))
                }),
                sweep.each(|mail: Mail| async move {
                    Ok(done_if(self.send_mail(&mail.id).await?, Done::MailSent))
                }),
            )
        };
        let finished = tokio::time::timeout(budget, all).await.is_ok();
        let mut report = sweep.report.into_inner().unwrap_or_else(PoisonError::into_inner);
        report.finished &= finished;
        tracing::info!(target: "metric", name = "SweepLag", unit = "Seconds", value = report.lag_seconds);
        tracing::info!(target: "metric", name = "StuckCharges", value = report.count(Done::ChargesUnresolved));
        tracing::info!(target: "metric", name = "StuckAuthorizations", value = report.count(Done::AuthorizationsStuck));
        report
    }

    async fn chase_charge(&self, listed: Charge) -> Result<Vec<Done>> {
        if !listed.is_pending() {
            return Ok(Vec::new());
        }
        if self.resolve_charge(&listed.id).await?.is_pending() {
            tracing::error!(charge = %listed.id, provider = %listed.customer.provider, "a card charge is stuck; see `purser charges`");
            return Ok(vec![Done::ChargesUnresolved]);
        }
        Ok(vec![Done::ChargesResolved])
    }
}
