//! The way of one call through a front: which faults meet it, and in what order.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread;
use std::time::Duration;

use serde_json::Value;
use tokio::task::spawn_blocking;
use tokio::time::{Instant, sleep, sleep_until};

use super::answer::Answer;
use super::call::elements;
use super::gate::Barrier;
use super::locks::Admission;
use super::{Call, Fault, Faults, Harness, ItemKey, Logged, Moment, Outage, billing};
use crate::server::SILENCE;
use crate::sync::locked;

/// Time for a transaction to land between the halves of a torn read.
const TEAR_GAP: Duration = Duration::from_millis(15);
/// A lagging page is also held back, by at most this, so that it can name entries that are gone.
const STALE_PAGE_MAX: Duration = Duration::from_millis(50);

#[derive(Default)]
pub(super) struct Switches {
    pub faults: Faults,
    pub calls_left: Option<usize>,
    pub barriers: Vec<Arc<Barrier>>,
    pub log: Option<Vec<Logged>>,
    pub caused: HashMap<Fault, usize>,
}

pub(super) struct Relay {
    harness: Harness,
    dice: Mutex<fastrand::Rng>,
    switches: Mutex<Switches>,
}

impl Relay {
    pub fn new(harness: Harness, dice: fastrand::Rng) -> Self {
        Self { harness, dice: Mutex::new(dice), switches: Mutex::default() }
    }

    pub fn switches(&self) -> MutexGuard<'_, Switches> {
        locked(&self.switches)
    }

    pub async fn answer(&self, call: Call) -> Answer {
        self.pass_gates(Moment::Request, &call).await;
        let (faults, billed) = {
            let switches = self.switches();
            (switches.faults, switches.log.is_some())
        };
        let mut trip = Trip {
            relay: self,
            call: &call,
            faults,
            dice: locked(&self.dice).fork(),
            began: Instant::now(),
            write_units: billed.then_some(0),
        };
        let answer = trip.run().await;
        let write_units = trip.write_units.unwrap_or_default();
        self.pass_gates(Moment::Reply, &call).await;
        if let Some(log) = &mut self.switches().log {
            log.push(Logged::new(call, &answer, write_units));
        }
        answer
    }

    async fn pass_gates(&self, moment: Moment, call: &Call) {
        let barriers = self.switches().barriers.clone();
        for barrier in barriers {
            barrier.pass(moment, call).await;
        }
    }

    /// Uses up one of the calls that are left before the cut.
    fn is_connected(&self) -> bool {
        let mut switches = self.switches();
        let before = switches.calls_left;
        switches.calls_left = before.map(|left| left.saturating_sub(1));
        before != Some(0)
    }
}

struct Trip<'a> {
    relay: &'a Relay,
    call: &'a Call,
    faults: Faults,
    dice: fastrand::Rng,
    began: Instant,
    /// `None` when nobody asks for the bill.
    write_units: Option<usize>,
}

impl Trip<'_> {
    async fn run(&mut self) -> Answer {
        if !self.relay.is_connected() {
            return self.cause(Fault::CutOff, Answer::error(400, "AccessDeniedException"));
        }
        if let Some(answer) = self.outage().await {
            return self.cause(Fault::Outage, answer);
        }
        if self.chance(self.faults.throttled) {
            let answer = self.throttle().await;
            return self.cause(Fault::Throttled, answer);
        }
        if !self.call.is_write() {
            return self.read().await;
        }
        if self.chance(self.faults.lost_requests) {
            return self.lose(Fault::LostRequest);
        }
        let answer = self.write().await;
        if self.chance(self.faults.lost_replies) { self.lose(Fault::LostReply) } else { answer }
    }

    async fn outage(&self) -> Option<Answer> {
        match self.faults.outage? {
            Outage::Writes => self.call.is_write().then(Answer::internal_error),
            Outage::Down => Some(Answer::error(503, "ServiceUnavailable")),
            Outage::Silent => {
                sleep(SILENCE).await;
                Some(Answer::broken_connection())
            }
        }
    }

    async fn throttle(&mut self) -> Answer {
        let (count, in_part) = (self.call.items.len(), self.dice.bool());
        if in_part && self.call.is_transaction() && count > 0 {
            let reason = self.either("ThrottlingError", "ProvisionedThroughputExceeded");
            let throttled = self.dice.usize(..count);
            return Answer::cancelled(reason, (0..count).map(|at| at == throttled));
        }
        if in_part && let Some((served, unserved)) = self.split_batch() {
            let mut page = match self.read_batch(&served).await {
                Ok(page) => page,
                Err(failure) => return failure,
            };
            page["UnprocessedKeys"] = self.call.batch_of(&unserved)["RequestItems"].take();
            return Answer::ok(&page);
        }
        let exception =
            self.either("ThrottlingException", "ProvisionedThroughputExceededException");
        Answer::error(400, exception)
    }

    async fn read(&mut self) -> Answer {
        let latency = self.faults.read_latency;
        let answer = if let Some(positions) = self.read_conflict() {
            self.cause(Fault::Conflict, Answer::cancelled("TransactionConflict", positions))
        } else if let Some((early, late)) = self.tear() {
            let answer = self.read_torn(&early, &late).await.unwrap_or_else(|failure| failure);
            self.cause(Fault::TornRead, answer)
        } else {
            let answer = self.forward().await;
            self.lag(answer).await
        };
        self.wait_precisely_until(latency).await;
        answer
    }

    fn read_conflict(&mut self) -> Option<Vec<bool>> {
        if self.faults.busy_items > 0.0 && self.call.is_transaction() {
            let busy =
                Vec::from_iter(self.call.items.iter().map(|_| self.chance(self.faults.busy_items)));
            return busy.contains(&true).then_some(busy);
        }
        let can_conflict = self.faults.conflicts && self.call.is_transaction();
        can_conflict.then(|| self.relay.harness.locks.overlap(&self.call.items))?
    }

    /// The two parts of a batch read, if a gate or chance tears it.
    fn tear(&mut self) -> Option<(Vec<ItemKey>, Vec<ItemKey>)> {
        let barriers = self.relay.switches().barriers.clone();
        if barriers.iter().any(|barrier| barrier.holds(Moment::BeforeCounters, self.call)) {
            let is_counter =
                |it: &ItemKey| it.pk.starts_with("meter#") || it.pk.starts_with("day#");
            let (late, early): (Vec<_>, Vec<_>) =
                self.call.items.iter().cloned().partition(is_counter);
            return (!early.is_empty() && !late.is_empty()).then_some((early, late));
        }
        self.chance(self.faults.torn_reads).then(|| self.split_batch())?
    }

    async fn read_torn(&self, early: &[ItemKey], late: &[ItemKey]) -> Result<Answer, Answer> {
        let early = self.read_batch(early).await?;
        sleep(TEAR_GAP).await;
        self.relay.pass_gates(Moment::BeforeCounters, self.call).await;
        let mut page = self.read_batch(late).await?;
        for (table, items) in early["Responses"].as_object().into_iter().flatten() {
            let both =
                elements(items).chain(elements(&page["Responses"][table])).cloned().collect();
            page["Responses"][table] = both;
        }
        Ok(Answer::ok(&page))
    }

    async fn read_batch(&self, items: &[ItemKey]) -> Result<Value, Answer> {
        let request = self.call.batch_of(items).to_string();
        let answer = self.relay.harness.table.send(&self.call.operation, request).await;
        if answer.is_ok() { Ok(answer.json()) } else { Err(answer) }
    }

    /// Deals a batch read's items into two parts, neither empty.
    fn split_batch(&mut self) -> Option<(Vec<ItemKey>, Vec<ItemKey>)> {
        (self.call.is_batch_read() && self.call.items.len() > 1).then(|| {
            let mut first = self.call.items.clone();
            self.dice.shuffle(&mut first);
            let second = first.split_off(self.dice.usize(1..first.len()));
            (first, second)
        })
    }

    async fn lag(&self, answer: Answer) -> Answer {
        let lag = self.faults.index_lag;
        let Some(index) = self.call.index().filter(|_| answer.is_ok() && !lag.is_zero()) else {
            return answer;
        };
        let mut page = answer.json();
        let lagged = self.relay.harness.indexes.drop_hidden(index, &mut page);
        sleep(lag.min(STALE_PAGE_MAX)).await;
        if lagged { self.cause(Fault::LaggedIndex, Answer::ok(&page)) } else { answer }
    }

    /// A transaction takes effect halfway through its latency, and a cancellation is known by then.
    async fn write(&mut self) -> Answer {
        let latency = self.faults.write_latency;
        let admission = self.relay.harness.locks.admit(self.call, self.faults.conflicts);
        self.wait_until(latency / 2).await;
        match admission {
            Admission::Repeat => self.forward().await,
            Admission::InProgress => {
                self.cause(Fault::InProgress, Answer::error(400, "TransactionInProgressException"))
            }
            Admission::Conflict(positions) => {
                let cancelled = Answer::cancelled("TransactionConflict", positions);
                let answer = self.observe(async { cancelled }).await;
                self.cause(Fault::Conflict, answer)
            }
            Admission::Admitted(claim) => {
                let (table, call) = (&self.relay.harness.table, self.call);
                let answer =
                    self.observe(table.send(&call.operation, call.request.to_string())).await;
                if answer.is_ok() {
                    self.wait_precisely_until(latency).await;
                    claim.commit();
                }
                answer
            }
        }
    }

    /// Runs a write, and compares its items before and after if the bill or the index lag needs it.
    async fn observe(&mut self, write: impl Future<Output = Answer>) -> Answer {
        if self.write_units.is_none() && self.faults.index_lag.is_zero() {
            return write.await;
        }
        let Harness { table, indexes, .. } = &self.relay.harness;
        let before = table.images(&self.call.items).await;
        let answer = write.await;
        let after =
            if answer.is_ok() { table.images(&self.call.items).await } else { before.clone() };
        let changes = indexes.changes(table, &before, &after).await;
        indexes.hide(&changes.added, self.faults.index_lag);
        self.write_units = Some(billing::write_units(&before, &after, &changes));
        answer
    }

    async fn forward(&self) -> Answer {
        self.relay.harness.table.send(&self.call.operation, self.call.request.to_string()).await
    }

    fn lose(&mut self, fault: Fault) -> Answer {
        let answer = self.either(Answer::internal_error(), Answer::broken_connection());
        self.cause(fault, answer)
    }

    fn cause(&self, fault: Fault, answer: Answer) -> Answer {
        *self.relay.switches().caused.entry(fault).or_default() += 1;
        answer
    }

    async fn wait_until(&self, elapsed: Duration) {
        if self.began.elapsed() < elapsed {
            sleep_until(self.began + elapsed).await;
        }
    }

    /// Tokio's timers run up to two milliseconds late, which is half of a modelled read.
    async fn wait_precisely_until(&self, elapsed: Duration) {
        let end = self.began + elapsed;
        if Instant::now() < end {
            // It fails only when the runtime is shutting down.
            let _ = spawn_blocking(move || thread::sleep(end - Instant::now())).await;
        }
    }

    fn chance(&mut self, share: f64) -> bool {
        self.dice.f64() < share
    }

    fn either<T>(&mut self, one: T, other: T) -> T {
        if self.dice.bool() { one } else { other }
    }
}
