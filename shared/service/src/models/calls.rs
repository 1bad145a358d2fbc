//! A counted call: reserve the most that it can cost, call the provider once, pass its answer on,
//! and count what it did cost.

use std::time::Duration;

use bytes::Bytes;
use purser_domain::{
    models::bound::{Bound, Ceiling},
    spending::{decide::Refusal, hold::Hold},
};
use purser_rails::models::{Answer, Ending, Endpoint, Reply};
use purser_store::Fault;
use tokio::{
    io::{AsyncWrite, AsyncWriteExt},
    time::{Instant, sleep, timeout_at},
};

use super::{
    gateway::{GatewayRequest, Served},
    order::{CallOrder, Priced},
};
use crate::{Error, Result, Service, accounts::auth::Caller, platform::locks::locked};

/// Each look at the budget is one read, so a waiting call soon looks only a few times a second.
const PAUSE_FIRST: Duration = Duration::from_millis(50);
const PAUSE_MAX: Duration = Duration::from_millis(500);
/// How long a caller has for the last bytes of an answer that ran into its deadline.
const LAST_WRITE_TIME: Duration = Duration::from_secs(1);

/// A call whose answer has begun. Its reservation stays in flight until it has been relayed.
#[must_use]
pub struct RunningCall {
    service: Service,
    hold: Hold,
    bound: Bound,
    reserved: Ceiling,
    answer: Answer,
    deadline: Instant,
}

impl RunningCall {
    /// Writes the answer as it arrives, and counts it before the last bytes. It reads to the end
    /// even if the caller has left, since the provider bills for all of it.
    pub async fn relay(self, mut caller: impl AsyncWrite + Unpin) {
        let Self { service, hold, bound, reserved, mut answer, deadline } = self;
        let passing = async {
            let mut is_listening = true;
            while let Some(bytes) = answer.next().await {
                is_listening = is_listening && caller.write_all(&bytes).await.is_ok();
            }
        };
        // The answer keeps the deadline itself. This is for a caller that has stopped reading.
        let _ = timeout_at(deadline, passing).await;

        let reference = answer.request_id();
        let Ending { outcome, last_bytes, fault } = answer.finish();
        if let Some(fault) = fault {
            tracing::warn!(call = %hold.id, fault, "a model's answer did not end well");
        }
        service.end_call(&hold, bound.cost(reserved, &outcome), reference).await;
        let deadline = deadline.max(Instant::now() + LAST_WRITE_TIME);
        let _ = timeout_at(deadline, caller.write_all(&last_bytes)).await;
    }
}

impl Service {
    /// Waits while only calls in flight stand in the way.
    async fn reserve_call(&self, caller: &Caller, order: &CallOrder<'_>) -> Result<Hold> {
        let tuning = self.store.tuning();
        let (give_up_at, mut pause) = (Instant::now() + tuning.call_wait, PAUSE_FIRST);
        loop {
            match self.spend(caller, order).await {
                Ok(spent) => return Ok(spent.made),
                Err(Error::Refused(Refusal::InFlight)) if Instant::now() < give_up_at => {
                    let jittered = (pause * tuning.slowdown).mul_f64(fastrand::f64());
                    sleep(jittered.min(give_up_at - Instant::now())).await;
                    pause = PAUSE_MAX.min(pause * 2);
                }
                // Any other fault of the store leaves open whether the reservation was made.
                Err(Error::Store(fault)) if fault != Fault::Contended => {
                    let sent = locked(&order.sent).take();
                    if let Some(hold) = sent {
                        self.end_call(&hold, None, None).await;
                    }
                    return Err(fault.into());
                }
                Err(refusal) => return Err(refusal),
            }
        }
    }

    pub(super) async fn call_model(
        &self,
        caller: &Caller,
        asked: &GatewayRequest<'_>,
        endpoint: Endpoint,
    ) -> Result<Served> {
        let order = CallOrder::new(self, asked, endpoint);
        let reserving = self.reserve_call(caller, &order).await;
        let (hold, priced) = match (reserving, order.priced.into_inner()) {
            // With a count it might have fitted, so the caller hears of that, and may try again.
            (
                Err(Error::Refused(Refusal::OverLimit(_))),
                Some(Priced { connection, counting: Some(Err(failure)), .. }),
            ) => return Ok(self.report_failure(&connection.provider, failure).await.into()),
            (hold, priced) => (hold?, priced),
        };
        // The cap follows from the hold, since an earlier try than the last may have committed it.
        let amount = hold.reservation.amount;
        let priced = priced.and_then(|it| Some((it.bound.within(amount)?, it)));
        let Some((ceiling, Priced { connection, request, bound, .. })) = priced else {
            self.end_call(&hold, None, None).await;
            return Err(Error::try_again());
        };
        let (call, reserved) = (Some(hold.id.clone()), Ceiling { amount, ..ceiling });
        let (reply, running) =
            match connection.upstream(asked).call(request, reserved.output_cap).await {
                Ok(answer) => {
                    let (status, headers) = (answer.status, answer.headers.clone());
                    let (service, deadline) = (self.clone(), asked.deadline);
                    let running = RunningCall { service, hold, bound, reserved, answer, deadline };
                    (Reply { status, headers, body: Bytes::new() }, Some(running))
                }
                Err(failure) => {
                    let cost = bound.cost(reserved, &failure.outcome());
                    self.end_call(&hold, cost, failure.request_id()).await;
                    (self.report_failure(&connection.provider, failure).await, None)
                }
            };
        let output_cap = reserved.output_cap.filter(|_| !reserved.is_callers_cap);
        Ok(Served { reply, call, output_cap, running })
    }
}
