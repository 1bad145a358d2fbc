//! The one retry loop: read, decide, write, and start again when the write does not go through.

use std::{collections::HashMap, time::Duration};

use tokio::time::{Instant, sleep};

use crate::{Fault, ItemKey, MayRetry, Store, Timeouts, Unit};

/// With jitter it averages one transaction. A sooner try mostly meets the same one, and is billed.
const PAUSE_FIRST: Duration = Duration::from_millis(50);
/// Longer pauses would let new requests starve one that has already waited.
const PAUSE_MAX: Duration = Duration::from_millis(200);

pub(crate) struct Retries {
    timeouts: Timeouts,
    started: Instant,
    tries: u32,
    pause: Duration,
    pause_max: Duration,
    /// The items on which the last transaction met another.
    pub met: Vec<ItemKey>,
    /// Some send had no answer, so "nothing was spent" can no longer be promised.
    pub in_doubt: bool,
}

fn unknown_outcome() -> Fault {
    Fault::Silent("the outcome of a write is unknown".into())
}

impl Retries {
    pub fn new(store: &Store, timeouts: Timeouts) -> Self {
        Self {
            timeouts,
            started: Instant::now(),
            tries: 0,
            pause: PAUSE_FIRST * store.tuning.slowdown,
            pause_max: PAUSE_MAX * store.tuning.slowdown,
            met: Vec::new(),
            in_doubt: false,
        }
    }

    pub async fn before_retry(&mut self, fault: Fault) -> Result<(), Fault> {
        self.wait(fault, self.timeouts.try_budget).await
    }

    pub async fn before_resend(&mut self, fault: Fault) -> Result<(), Fault> {
        self.wait(fault, self.timeouts.resend_budget).await
    }

    /// Sleeps with full jitter, or gives back the fault to answer with.
    async fn wait(&mut self, fault: Fault, budget: Duration) -> Result<(), Fault> {
        if matches!(fault, Fault::Broken(_) | Fault::WrongTable(_)) {
            return Err(fault);
        }
        if fault == Fault::Contended {
            tracing::info!(target: "metric", name = "Conflicts", value = 1);
        }
        let pause = self.pause.mul_f64(fastrand::f64());
        self.tries += 1;
        if self.tries >= self.timeouts.tries_min && self.started.elapsed() + pause >= budget {
            let unsure = self.in_doubt && fault == Fault::Contended;
            return Err(if unsure { unknown_outcome() } else { fault });
        }
        sleep(pause).await;
        self.pause = (self.pause * 2).min(self.pause_max);
        Ok(())
    }
}

impl Store {
    /// Runs `work` and commits what it wrote. It may run many times, so it must have no other
    /// effect, and the ids of what it creates must be chosen outside it. When it returns an
    /// error, nothing that it wrote is committed. After a send that had no answer, a refusal
    /// becomes a fault, so every refusal must be such an error.
    pub async fn transact<T, E: MayRetry, F>(&self, work: impl Fn(Unit) -> F) -> Result<T, E>
    where
        F: Future<Output = Result<T, E>>,
    {
        let (mut retries, mut meetings) = (Retries::new(self, self.timeouts), HashMap::new());
        loop {
            let unit = Unit::new(self.clone());
            let fault = match Box::pin(work(unit.clone())).await {
                Ok(value) => match unit.commit(&mut retries).await {
                    Ok(()) => return Ok(value),
                    Err(fault) => fault,
                },
                Err(error) => match error.fault() {
                    Some(fault) => fault.clone(),
                    // A condition that failed the unanswered send may hold again when it arrives.
                    None if retries.in_doubt => return Err(unknown_outcome().into()),
                    None => return Err(error),
                },
            };
            Box::pin(unit.note_meetings(&std::mem::take(&mut retries.met), &mut meetings)).await;
            drop(unit);
            retries.before_retry(fault).await?;
        }
    }
}
