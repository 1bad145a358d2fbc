//! Ending a hold: voids, captures, overruns and the replacing of estimates.

use jiff::SignedDuration;
use serde_json::{Value, json};

use super::Player;
use crate::limits::Limit;
use crate::simulation::history::{Attempt, Bill, Ending, Request, Way};
use crate::simulation::terms::{Kind, Terms};
use crate::world::Instance;

impl Player<'_> {
    /// By the wallet's owner, or by any key of its chain that may.
    pub(super) async fn end_anyhow(&mut self, attempt: &Attempt) {
        let (Bill { amount: held, payee, .. }, chain) = (&attempt.bill, &attempt.spender.chain);
        let (held, part) = (*held, self.dice.u64(1..=*held));
        let capture = *self.pick(&[None, Some(part), Some(part), Some(held), Some(held + part)]);
        let may_end = |at: &usize| {
            let pays = payee.is_some() && capture.is_some();
            chain[*at].kind == Kind::Key && (!pays || at + 1 == chain.len())
        };
        let by = self.dice.choice(0..chain.len()).filter(may_end).filter(|_| !self.one_in(3));
        let is_spent = payee.is_none() && capture.is_some() && self.dice.bool();
        self.end_as(attempt, Ending { capture, is_spent, by, ..Ending::default() }).await;
    }

    /// By the wallet's owner, who voids it if there is no amount.
    pub(super) async fn end_hold(&mut self, attempt: &Attempt, capture: Option<u64>) {
        self.end_as(attempt, Ending { capture, ..Ending::default() }).await;
    }

    /// Does nothing unless the attempt made a hold.
    pub(super) async fn end_as(&mut self, attempt: &Attempt, ending: Ending) {
        let instance = self.stage.any(&mut self.dice);
        self.end_hold_on(instance, attempt, ending).await;
    }

    /// A hold expires, and two clients and a sweep race to end it. Then one more tries.
    pub(super) async fn replace_estimate(&mut self) {
        let (stage, owner) = (self.stage, self.owner());
        let bill = Bill { life_seconds: 30, ..Bill::lasting_hold(self.amount() / 4, None) };
        let spender = self.spender(owner, Way::Hold);
        let hold = self.attempt(spender, bill);
        self.see_answered(&hold).await;
        let expired = stage.moment().latest + SignedDuration::from_secs(30);
        while stage.moment().earliest < expired {
            stage.next_step().await;
        }
        if self.dice.bool() {
            stage.steady.sweep().await;
        }
        let (sweeper, mut other) = (stage.any(&mut self.dice), self.fork());
        tokio::join!(self.end_anyhow(&hold), other.end_anyhow(&hold), sweeper.sweep());
        self.end_anyhow(&hold).await;
    }

    /// A team's key reports what its worker's hold cost, which is more than the worker has left.
    pub(super) async fn capture_for_worker(&mut self) {
        let (owner, held, mut chain) = (self.owner(), self.amount() / 4, Vec::new());
        for most in [4 * held, 2 * held] {
            let terms = Terms { limits: [(Limit::TOTAL, most)].into(), ..Terms::default() };
            let key = self.stage.new_key(owner, &chain, terms).await;
            chain.extend(key);
        }
        let _unfrozen = owner.turn.lock().await;
        let hold = self.attempt(owner.spender(&chain), Bill::lasting_hold(held, None));
        self.see_answered(&hold).await;
        let cost = Ending { is_spent: true, by: Some(0), ..Ending::capturing(3 * held) };
        self.end_as(&hold, cost).await;
    }

    async fn end_hold_on(&mut self, first: &Instance, attempt: &Attempt, ending: Ending) {
        let Some(hold) = attempt.hold_path() else { return };
        let flag = if ending.is_spent { "already_spent" } else { "allow_overrun" };
        let (verb, body) = ending.capture.map_or(("void", Value::Null), |amount| {
            let is_set = ending.is_spent || amount > attempt.bill.amount;
            ("capture", json!({"amount": amount, flag: is_set}))
        });
        let (stage, spender) = (self.stage, &attempt.spender);
        let key = ending.by.and_then(|at| spender.chain[at].keys.borrow().last().cloned());
        let key = key.as_ref().unwrap_or(&spender.wallet.manager);
        let request = Request::new(key, "POST", format!("{hold}/{verb}"), body);
        let mut exchanges = vec![stage.send(first, &request).await];
        if exchanges[0].asks_for_retry() {
            exchanges.extend(stage.insist(&mut self.dice, &request).await);
        }
        let verdicts = self.ask_owner(attempt, &exchanges[exchanges.len() - 1]).await;
        if verdicts.is_some() {
            exchanges.extend(stage.insist(&mut self.dice, &request).await);
        }
        let verdicts = verdicts.unwrap_or_default();
        attempt.endings.borrow_mut().push(Ending { exchanges, verdicts, ..ending });
    }

    /// Runs `fast` while a capture, already decided, is on its way to the table. Then it looks
    /// whether the hold is still open, which places the capture after `fast`.
    pub(super) async fn overtake_capture(
        &mut self,
        attempt: &Attempt,
        capture: Ending,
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
        let slow = self.end_hold_on(instance, attempt, capture);
        stage.overtake(instance, vec![attempt.mark()], slow, fast).await;
    }
}
