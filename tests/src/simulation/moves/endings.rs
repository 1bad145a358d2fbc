//! Ending a hold: voids, captures and overruns, all by the wallet's owner.

use serde_json::{Value, json};

use super::Player;
use crate::simulation::history::{Attempt, Ending, Request};
use crate::world::Instance;

impl Player<'_> {
    pub(super) async fn end_anyhow(&mut self, attempt: &Attempt) {
        let held = attempt.bill.amount;
        let part = self.dice.u64(1..=held);
        let capture = *self.pick(&[None, Some(part), Some(part), Some(held), Some(held + part)]);
        self.end_hold(attempt, capture).await;
    }

    /// Voids it if there is no amount. Does nothing unless the attempt made a hold.
    pub(super) async fn end_hold(&mut self, attempt: &Attempt, capture: Option<u64>) {
        let instance = self.stage.any(&mut self.dice);
        self.end_hold_on(instance, attempt, capture).await;
    }

    async fn end_hold_on(&mut self, first: &Instance, attempt: &Attempt, capture: Option<u64>) {
        let Some(hold) = attempt.hold_path() else { return };
        let (verb, body) = capture.map_or(("void", Value::Null), |amount| {
            ("capture", json!({"amount": amount, "allow_overrun": amount > attempt.bill.amount}))
        });
        let (stage, owner) = (self.stage, &attempt.spender.wallet.manager);
        let request = Request::new(owner, "POST", format!("{hold}/{verb}"), body);
        let mut exchanges = vec![stage.send(first, &request).await];
        if exchanges[0].asks_for_retry() {
            exchanges.extend(stage.insist(&mut self.dice, &request).await);
        }
        let verdicts = self.ask_owner(attempt, &exchanges[exchanges.len() - 1]).await;
        if verdicts.is_some() {
            exchanges.extend(stage.insist(&mut self.dice, &request).await);
        }
        let verdicts = verdicts.unwrap_or_default();
        attempt.endings.borrow_mut().push(Ending { capture, exchanges, verdicts });
    }

    /// Runs `fast` while a capture, already decided, is on its way to the table. Then it looks
    /// whether the hold is still open, which places the capture after `fast`.
    pub(super) async fn overtake_capture(
        &mut self,
        attempt: &Attempt,
        amount: u64,
        fast: impl Future<Output = ()>,
    ) {
        let Some(hold) = attempt.hold_path() else { return fast.await };
        let (stage, instance) = (self.stage, self.stage.any(&mut self.dice));
        let look = Request::new(&attempt.spender.wallet.manager, "GET", hold, Value::Null);
        let fast = async {
            fast.await;
            let seen = stage.arrange(&look).await;
            attempt.seen_open.set((seen.body["status"] == "held").then_some(seen.span.from));
        };
        let slow = self.end_hold_on(instance, attempt, Some(amount));
        stage.overtake(instance, vec![attempt.mark()], slow, fast).await;
    }
}
