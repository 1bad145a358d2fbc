//! The sweep: tidies whatever the index says is due.
//!
//! No refusal waits for it. Each step reads its record afresh and writes on condition that it is
//! unchanged, so sweeps may repeat, overlap, be missed or be cut off at any point.

use std::{
    collections::BTreeMap,
    sync::{Mutex, PoisonError},
    time::Duration,
};

use futures_util::future::{join_all, join5};
use purser_domain::{
    account::Actor,
    approval::{Approval, ApprovalStatus},
    card::Charge,
    grant::Grant,
    hold::{Hold, HoldStatus},
    mail::Mail,
};
use purser_store::{DUE_SHARDS, Record};
use serde::Serialize;

use crate::{Result, Service};

const BATCH_SIZE: usize = 50;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Done {
    GrantsExpired,
    KeysDropped,
    HoldsReleased,
    ApprovalsExpired,
    MailSent,
    ChargesResolved,
    ChargesUnresolved,
    Failures,
}

#[derive(Debug, Serialize)]
pub struct Report {
    #[serde(flatten)]
    pub counts: BTreeMap<Done, u64>,
    /// How long the most overdue record had waited.
    pub lag_seconds: i64,
    /// False if time ran out. The next sweep goes on.
    pub finished: bool,
}

impl Report {
    fn new() -> Self {
        use Done::*;
        let all = [
            GrantsExpired,
            KeysDropped,
            HoldsReleased,
            ApprovalsExpired,
            MailSent,
            ChargesResolved,
            ChargesUnresolved,
            Failures,
        ];
        Self { counts: all.map(|done| (done, 0)).into(), lag_seconds: 0, finished: false }
    }

    pub fn count(&self, done: Done) -> u64 {
        self.counts.get(&done).copied().unwrap_or(0)
    }
}

struct Sweep<'a> {
    service: &'a Service,
    report: Mutex<Report>,
}

impl Sweep<'_> {
    fn note(&self, outcome: Result<Vec<Done>>, lag_seconds: i64) {
        let done = outcome.unwrap_or_else(|error| {
            tracing::error!(%error, "a step of the sweep failed");
            vec![Done::Failures]
        });
        let mut report = self.report.lock().unwrap_or_else(PoisonError::into_inner);
        // A stuck charge stays due, which says nothing about the sweep keeping up.
        if done != [Done::ChargesUnresolved] {
            report.lag_seconds = report.lag_seconds.max(lag_seconds);
        }
        done.into_iter().for_each(|done| *report.counts.entry(done).or_default() += 1);
    }

    /// Runs `tidy` on every record of one kind that is due. One that fails holds up no other.
    async fn each<T: Record, F: Future<Output = Result<Vec<Done>>>>(&self, tidy: impl Fn(T) -> F) {
        let (tidy, now) = (&tidy, self.service.clock().now());
        join_all((0..DUE_SHARDS).map(|shard| async move {
            let mut bookmark = None;
            loop {
                let from = &bookmark;
                let batch = self.service.transact(|work| async move {
                    Ok(work.due::<T>(shard, now, from.clone(), BATCH_SIZE).await?)
                });
                let (records, next) = match batch.await {
                    Ok(batch) => batch,
                    Err(error) => return self.note(Err(error), 0),
                };
                for record in records {
                    let due_at = record.as_ref().ok().and_then(T::due_at);
                    let outcome = async { tidy(record?).await }.await;
                    self.note(
                        outcome,
                        due_at.map_or(0, |due_at| now.duration_since(due_at).as_secs()),
                    );
                }
                if next.is_none() {
                    return;
                }
                bookmark = next;
            }
        }))
        .await;
    }
}

impl Service {
    /// Stops when `budget` is spent, wherever it is.
    pub async fn sweep(&self, budget: Duration) -> Report {
        let sweep = Sweep { service: self, report: Mutex::new(Report::new()) };
        // Side by side, so that a backlog of one kind starves no other.
        let all = join5(
            sweep.each(|charge| self.chase_charge(charge)),
            sweep.each(|grant| self.tidy_grant(grant)),
            sweep.each(|hold| self.release_expired_hold(hold)),
            sweep.each(|approval| self.lapse_approval(approval)),
            sweep.each(|mail: Mail| async move {
                Ok(Vec::from_iter(self.send_mail(&mail.id).await?.then_some(Done::MailSent)))
            }),
        );
        let finished = tokio::time::timeout(budget, all).await.is_ok();
        let report = Report {
            finished,
            ..sweep.report.into_inner().unwrap_or_else(PoisonError::into_inner)
        };
        tracing::info!(target: "metric", name = "SweepLag", unit = "Seconds", value = report.lag_seconds);
        tracing::info!(target: "metric", name = "StuckCharges", value = report.count(Done::ChargesUnresolved));
        report
    }

    async fn tidy_grant(&self, listed: Grant) -> Result<Vec<Done>> {
        let id = &listed.id;
        self.transact(|work| async move {
            let grant: Grant = work.follow(id).await?;
            let mut tidied = work.mark_expiry(&grant)?;
            let expired = (tidied.status != grant.status).then_some(Done::GrantsExpired);
            let dropped = work.drop_superseded_key(&mut tidied)?.then_some(Done::KeysDropped);
            Ok(expired.into_iter().chain(dropped).collect())
        })
        .await
    }

    async fn release_expired_hold(&self, listed: Hold) -> Result<Vec<Done>> {
        let id = &listed.id;
        self.transact(|work| async move {
            let hold: Hold = work.follow(id).await?;
            if hold.status == hold.status_at(work.now) {
                return Ok(Vec::new());
            }
            work.release_hold(hold, HoldStatus::Expired).await.map(|_| vec![Done::HoldsReleased])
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

    async fn lapse_approval(&self, listed: Approval) -> Result<Vec<Done>> {
        let id = &listed.id;
        self.transact(|work| async move {
            let approval: Approval = work.follow(id).await?;
            if approval.status != ApprovalStatus::Pending || !approval.has_lapsed(work.now) {
                return Ok(Vec::new());
            }
            work.move_approval(&Actor::default(), approval, ApprovalStatus::Expired)
                .map(|_| vec![Done::ApprovalsExpired])
        })
        .await
    }
}
