//! Set pieces, for the edges that chance would seldom reach.

use std::rc::Rc;

use serde_json::{Value, json};

use super::Player;
use crate::calendar::Window;
use crate::client::Fields;
use crate::harness::{Faults, Moment};
use crate::limits::Limit;
use crate::simulation::cast::Owner;
use crate::simulation::history::{Bill, Ending, Request, Spender, Way};
use crate::simulation::limits::{ceiling, within};
use crate::simulation::terms::{Subject, Terms};
use crate::simulation::weather;

/// So that one more grant fits below.
fn with_room(chain: &[Rc<Subject>]) -> &[Rc<Subject>] {
    &chain[..chain.len().min(3)]
}

impl Player<'_> {
    /// A key for this operation alone, which may hang below a chain that others are using.
    pub(super) async fn own_key(
        &mut self,
        limit: Limit,
        value: u64,
        terms: Terms,
    ) -> Option<Spender> {
        let (owner, _turn, chain) = self.take_chain().await;
        let ancestors = if self.dice.bool() { with_room(&chain) } else { &[] };
        let terms = Terms { limits: [(limit, within(ancestors, limit, value))].into(), ..terms };
        self.key_below(owner, ancestors, terms).await
    }

    pub(super) async fn key_below(
        &mut self,
        owner: &Owner,
        ancestors: &[Rc<Subject>],
        terms: Terms,
    ) -> Option<Spender> {
        let key = self.stage.new_key(owner, ancestors, terms).await?;
        if self.dice.bool() {
            self.stage.world.table().widen(&key.id, *self.pick(&[2, 2, 4])).await;
        }
        Some(owner.spender(&[ancestors, &[key]].concat()))
    }

    /// A spend needs all that a key has left, and its instance is cut off somewhere on the way to it.
    pub(super) async fn cut_off_while_dealing(&mut self) {
        let limit = Limit::Amount(*self.pick(&Window::ALL));
        let (stage, small) = (self.stage, self.amount() / 8);
        let Some(spender) = self.own_key(limit, 8 * small, Terms::default()).await else { return };
        let first = self.any_attempt(spender.clone(), small).await;
        let rest = self.any_attempt(spender.clone(), 7 * small).await;
        let excess = self.any_attempt(spender, small).await;
        self.submit(&stage.steady, &first).await;
        {
            let _turn = stage.spare_turn.lock().await;
            stage.spare.front.cut_off_after(self.dice.usize(2..14));
            let (_, calls) = stage.spare.front.record(self.submit(&stage.spare, &rest)).await;
            stage.spare.front.reconnect();
            let writes = || calls.iter().map(|logged| &logged.call).filter(|call| call.is_write());
            let has_dealt = writes().any(|call| call.items[0].pk.starts_with("shares#"));
            let was_cut_off = rest.exchanges.borrow()[0].is_unknown();
            stage.count_fault("CutOffWhileDealing", (has_dealt && was_cut_off).into());
        }
        self.submit(&stage.steady, &excess).await;
    }

    /// Two spends race for a limit that has room for exactly one, and both find it unused.
    pub(super) async fn scramble(&mut self) {
        let (limit, amount) = (*self.pick(&Limit::counted()), self.amount());
        let key = self.own_key(limit, limit.cost(amount), Terms::default()).await;
        let Some(spender) = key else { return };
        // A smaller one leaves the room spread over the lanes, so that its rival must recall it.
        let part = *self.pick(&[1, 4, 4]);
        let slow = self.any_attempt(spender.clone(), amount / part).await;
        let fast = self.any_attempt(spender, amount).await;
        let (stage, mut rival) = (self.stage, self.fork());
        self.overtake(&slow, async { drop(rival.submit(&stage.steady, &fast).await) }).await;
    }

    /// Two holds race to overrun, under a limit that has room for one of them to.
    pub(super) async fn scramble_to_overrun(&mut self) {
        let limit = Limit::Amount(*self.pick(&Window::ALL));
        let held = self.amount() / 3;
        let Some(spender) = self.own_key(limit, 3 * held, Terms::default()).await else { return };
        let payee = self.one_in(3).then(|| self.cast.seller.clone());
        let [late, early] = [(); 2].map(|()| Ending {
            is_spent: payee.is_none() && !self.one_in(3),
            ..Ending::capturing(2 * held)
        });
        let bill = Bill::lasting_hold(held, payee);
        let (slow, fast) =
            (self.attempt(spender.clone(), bill.clone()), self.attempt(spender, bill));
        let mut rival = self.fork();
        tokio::join!(self.see_answered(&slow), rival.see_answered(&fast));
        self.overtake_capture(&slow, late, rival.end_as(&fast, early)).await;
    }

    /// A spend takes all that its key has left, amid its twin's read: after the attempt record, and
    /// before the counters.
    pub(super) async fn tear_twins_read(&mut self) {
        let (stage, limit, amount) = (self.stage, *self.pick(&Limit::counted()), self.amount() / 4);
        let key = self.own_key(limit, 2 * limit.cost(amount), Terms::default()).await;
        let Some(spender) = key else { return };
        let warming = self.any_attempt(spender.clone(), amount).await;
        let (last, mut twin) = (self.any_attempt(spender, amount).await, self.fork());
        let _turn = stage.spare_turn.lock().await;
        self.submit(&stage.spare, &warming).await;
        let gate = stage.spare.front.gate(Moment::BeforeCounters, |call| call.is_batch_read());
        let slow = async { drop(self.submit(&stage.spare, &last).await) };
        let fast = async { drop(twin.submit(&stage.steady, &last).await) };
        stage.overtake_at(gate, "TornTwin", slow, fast).await;
    }

    /// A key fills a window, and keeps asking while the clocks cross its end one by one. Then its
    /// first hold costs more than it held.
    pub(super) async fn turn(&mut self, window: Window) {
        let (stage, owner, half) = (self.stage, self.owner(), self.amount() / 4);
        let limit =
            *self.pick(&[Limit::Amount(window), Limit::Amount(window), Limit::Count(window)]);
        let terms = Terms { limits: [(limit, limit.cost(3 * half))].into(), ..Terms::default() };
        let Some(spender) = self.key_below(owner, &[], terms).await else { return };
        let (_unfrozen, mut holds) = (owner.turn.lock().await, Vec::new());
        let mut ask = async |player: &mut Self| {
            let hold = player.attempt(spender.clone(), Bill::lasting_hold(2 * half, None));
            holds.push(hold.clone());
            let instance = stage.any(&mut player.dice);
            player.submit(instance, &hold).await
        };
        // Only another client's leap of the clocks lets a second one through.
        let mut was_refused = false;
        for _ in 0..4 {
            was_refused = was_refused || ask(self).await.is_refusal();
        }
        let (end, mut has_spent) = (stage.leap_to_end_of(window), false);
        while stage.moment().earliest < end {
            stage.next_step().await;
            has_spent |= ask(self).await.is_success();
        }
        let sequel = format!("refused, and allowed in the next {window:?}");
        stage.tally.borrow_mut().sequels.add(sequel, (was_refused && has_spent).into());
        let cost = Ending::capturing(self.dice.u64(3..=4) * half);
        let is_spent = self.dice.bool();
        self.end_as(&holds[0], Ending { is_spent, ..cost }).await;
    }

    /// Tries to hand on a little more than the giver holds.
    pub(super) async fn overreach(&mut self) {
        let (owner, _turn, chain) = self.take_chain().await;
        let ancestors = with_room(&chain);
        for limit in Limit::counted() {
            let Some(most) = ceiling(ancestors, limit) else { continue };
            let terms = Terms { limits: [(limit, most + 1)].into(), ..Terms::default() };
            let request = owner.key_request(ancestors, &terms);
            let exchanges = self.stage.insist(&mut self.dice, &request).await;
            for exchange in exchanges.iter().filter(|exchange| !exchange.asks_for_retry()) {
                self.stage.expect_answer("never wider", exchange, "wider_than_parent");
            }
        }
    }

    /// An instance that has just served an account key must refuse it once it is revoked.
    pub(super) async fn revoke_account_key(&mut self) {
        let (stage, owner) = (self.stage, self.owner());
        let as_owner =
            |method, path: &str, body| Request::new(owner.account.key(), method, path, body);
        let fields = json!({"name": "till", "permissions": ["payments:write"]});
        let key = stage.obtain(&as_owner("POST", "/v1/api-keys", fields)).await;
        let spender = Spender { key: key.text("secret").into(), ..owner.spender(&[]) };
        let (before, after) =
            (self.fresh_attempt(&spender).await, self.fresh_attempt(&spender).await);
        let instance = stage.any(&mut self.dice);
        let exchanges = stage.pursue(&mut self.dice, instance, &before.request).await;
        before.exchanges.replace(exchanges);
        stage.history.borrow_mut().unrepeatable.push(before);

        let revocation =
            as_owner("DELETE", &format!("/v1/api-keys/{}", key.text("id")), Value::Null);
        stage.achieve(&mut self.dice, &revocation).await;
        let code =
            if after.bill.way == Way::Transfer { "api_key_revoked" } else { "invalid_token" };
        let exchanges = stage.pursue(&mut self.dice, instance, &after.request).await;
        for exchange in exchanges.iter().filter(|exchange| !exchange.asks_for_retry()) {
            stage.expect_answer("at once", exchange, code);
        }
    }

    /// An instance that has just served a spender loses the store, and must allow it nothing.
    pub(super) async fn blackout(&mut self) {
        let (stage, owner) = (self.stage, self.owner());
        let _turn = stage.spare_turn.lock().await;
        let spender = self.spender(owner, Way::Settle);
        let (before, after) =
            (self.fresh_attempt(&spender).await, self.fresh_attempt(&spender).await);
        self.submit(&stage.spare, &before).await;
        stage.spare.front.cut_off_after(0);
        for attempt in [before, after] {
            let exchange = stage.send(&stage.spare, &attempt.request).await;
            stage.expect_answer("closed on failure", &exchange, "unavailable");
        }
        stage.spare.front.reconnect();
    }

    /// A client pays, does not find the payment in a list whose index lags, and so pays again.
    /// In between, the sweep reads a lagging index too.
    pub(super) async fn list_behind_the_books(&mut self) {
        let (stage, owner) = (self.stage, self.owner());
        let _turn = stage.spare_turn.lock().await;
        let attempt = self.fresh_attempt(&owner.spender(&[])).await;
        let path = if attempt.bill.way == Way::Hold { "/v1/holds" } else { "/v1/payments" };
        let list = Request::new(owner.account.key(), "GET", format!("{path}?limit=5"), Value::Null);
        stage.spare.front.set(weather::lagging());
        self.submit(&stage.spare, &attempt).await;
        let listed = stage.send(&stage.spare, &list).await;
        if listed.is_success() {
            stage.history.borrow_mut().stale_pages.push(listed.body);
        } else if listed.is_refusal() {
            stage.report(format!("no false refusal: a lagging list was told {listed:?}"));
        }
        // The steady sweep tidies away what the lagging one's pages still name.
        tokio::join!(stage.spare.sweep(), stage.steady.sweep());
        self.submit(&stage.spare, &attempt).await;
        stage.spare.front.set(weather::fair());
    }

    /// One spend meets faults so heavy that it may well be answered 429 or 503.
    pub(super) async fn storm(&mut self, faults: Faults) {
        let (stage, owner) = (self.stage, self.owner());
        let _turn = stage.spare_turn.lock().await;
        let spender = self.spender(owner, Way::Settle);
        let attempt = self.fresh_attempt(&spender).await;
        stage.spare.front.set(faults);
        self.submit(&stage.spare, &attempt).await;
        stage.spare.front.set(weather::fair());
    }
}
