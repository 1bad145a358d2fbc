//! The sweep: tidies whatever the index says is due.
//!
//! No refusal waits for it. Each step reads its record afresh and writes on condition that it is
//! unchanged, so sweeps may repeat, overlap, be missed or be cut off at any point.

mod authorizations;
mod deliveries;
mod report;
mod turns;

use std::{
    collections::BTreeSet,
    sync::{Mutex, PoisonError},
    time::Duration,
};

use jiff::Timestamp;
use purser_domain::{
    approval::Approval, card::Charge, cascade::Cascade, grant::Grant, hold::Hold, mail::Mail,
};
use purser_store::{DueEntry, Queue};

pub use self::report::{Done, Report};
use self::turns::Sweep;
use crate::platform::locks::locked;
use crate::{Result, Service};

/// As many as one transaction can end, when they share their counters.
const HOLDS_PER_TURN: usize = 80;

fn done_if(happened: bool, done: Done) -> Vec<Done> {
    Vec::from_iter(happened.then_some(done))
}

impl Sweep<'_> {
    async fn end_holds(&self, until: Timestamp, is_wanted: impl Fn(&DueEntry) -> bool) {
        let queues = self.queues::<Hold>(until, is_wanted).await;
        self.in_turns(&queues, |queue| async move {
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

    /// Tidies the grants that are due, and then ends the holds below those that have ended.
    async fn tidy_grants(&self) {
        let holding = &Mutex::new(Vec::new());
        self.each(|grant| async move {
            let (grant, mut done) = self.service.tidy_grant(grant).await?;
            if grant.has_loose_ends {
                // Its revocation may have stopped halfway, and nothing may slip in behind this.
                self.service.fence_grant(&grant).await?;
                for approval in self.service.approvals_ended_with(&grant).await? {
                    done.extend(done_if(
                        self.service.expire_approval(&approval).await?,
                        Done::ApprovalsExpired,
                    ));
                }
                if !self.service.tie_up_if_nothing_is_held(&grant.id).await? {
                    locked(holding).push(grant);
                }
            }
            Ok(done)
        })
        .await;

        let holding = std::mem::take(&mut *locked(holding));
        if holding.is_empty() {
            return;
        }
        let owners = holding.iter().map(|grant| Queue::of(&grant.owner));
        let queues = BTreeSet::from_iter(owners.chain([Queue::default()]));
        self.end_holds(Timestamp::MAX, |entry| {
            entry.at > self.now && queues.contains(&entry.queue)
        })
        .await;
        for grant in holding {
            self.note(
                self.service.tie_up_if_nothing_is_held(&grant.id).await.map(|_| Vec::new()),
                self.now,
            );
        }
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
                sweep.tidy_grants(),
                sweep.each(|cascade: Cascade| async move {
                    Ok(done_if(self.continue_cascade(&cascade.id).await?, Done::CascadesFinished))
                }),
                sweep.retry_deliveries(),
                sweep.resolve_authorizations(),
                sweep.end_holds(sweep.now, |_| true),
                sweep.each(|approval: Approval| async move {
                    Ok(done_if(self.expire_approval(&approval.id).await?, Done::ApprovalsExpired))
                }),
                sweep.each(|mail: Mail| async move {
                    Ok(done_if(self.send_mail(&mail.id).await?, Done::MailSent))
                }),
            )
        };
        let finished = tokio::time::timeout(budget, all).await.is_ok();
        let report = Report {
            finished,
            ..sweep.report.into_inner().unwrap_or_else(PoisonError::into_inner)
        };
        tracing::info!(target: "metric", name = "SweepLag", unit = "Seconds", value = report.lag_seconds);
        tracing::info!(target: "metric", name = "StuckCharges", value = report.count(Done::ChargesUnresolved));
        tracing::info!(target: "metric", name = "StuckAuthorizations", value = report.count(Done::AuthorizationsStuck));
        report
    }

    async fn tidy_grant(&self, listed: Grant) -> Result<(Grant, Vec<Done>)> {
        let id = &listed.id;
        self.transact(|work| async move {
            let grant: Grant = work.follow(id).await?;
            let mut tidied = work.mark_expiry(&grant)?;
            let mut done = done_if(tidied.status != grant.status, Done::GrantsExpired);
            done.extend(done_if(work.drop_superseded_key(&mut tidied)?, Done::KeysDropped));
            Ok((tidied, done))
        })
        .await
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
