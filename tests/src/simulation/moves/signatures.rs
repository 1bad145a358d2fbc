//! Paying from the chain wallet, and what sellers, the chain and its node then do.

use std::rc::Rc;
use std::time::Duration;

use jiff::SignedDuration;
use serde_json::Value;
use tokio::time::sleep;

use super::Player;
use super::changes::Change;
use crate::chain::{NodeFaults, NodeOutage};
use crate::client::Fields;
use crate::simulation::history::{Attempt, Bill, Request, Spender, Way};
use crate::simulation::network::FINALITY_BLOCKS;
use crate::simulation::terms::Kind;

const LIFE_MAX_SECONDS: u32 = 600;

impl Player<'_> {
    fn order(&mut self, spender: Spender, life_seconds: u32) -> Rc<Attempt> {
        let bill = Bill::lasting_hold(self.amount(), None);
        self.attempt(
            spender,
            Bill { way: Way::Sign, life_seconds, is_kept_on_expiry: false, ..bill },
        )
    }

    /// Its seller submits the signature at once, late, perhaps too late, or never.
    async fn buy(&mut self, order: &Rc<Attempt>) {
        self.see_answered(order).await;
        let (network, Some(payload)) = (&self.stage.network, order.payload()) else { return };
        let delay = SignedDuration::from_secs(self.dice.u32(..order.bill.life_seconds + 30).into());
        match self.dice.u8(..4) {
            0 => {}
            1 => network.submit_at(self.stage.now() + delay, payload),
            _ => _ = network.submit(&payload),
        }
    }

    pub(super) async fn sign(&mut self) {
        let cast = self.cast;
        let (spender, life) = (self.spender(&cast.signer, Way::Sign), self.dice.u32(30..180));
        let (order, mut twin) = (self.order(spender, life), self.fork());
        if self.one_in(4) {
            tokio::join!(self.buy(&order), twin.buy(&order));
        } else {
            self.buy(&order).await;
        }
    }

    /// Revokes a grant or freezes the wallet while an order is on its way to the table.
    pub(super) async fn stop_signer(&mut self) {
        let cast = self.cast;
        let (owner, wallet) = (&cast.signer, &*cast.signer.wallet);
        let seat = self.pick(&owner.chains);
        let (_turn, chain) = (seat.turn.lock().await, seat.get());
        let [overtaken, defiant] = [(); 2].map(|()| self.order(owner.spender(&chain), 60));
        let request =
            |method, path: String| Request::new(&wallet.manager, method, path, Value::Null);
        let mut changer = self.fork();
        if self.dice.bool() {
            let grant = self.pick(&chain);
            let kind = if grant.kind == Kind::Key { "delegates" } else { "delegations" };
            let change =
                Change::stop(grant, true, request("DELETE", format!("/v1/{kind}/{}", grant.id)));
            self.overtake(&overtaken, changer.halt(change)).await;
            self.buy(&defiant).await;
            seat.holder.replace(self.stage.new_chain(&mut self.dice, owner).await);
        } else {
            let _wallet_turn = owner.turn.lock().await;
            let change = |verb: &str, frozen| {
                Change::stop(
                    wallet,
                    frozen,
                    request("POST", format!("/v1/wallets/{}/{verb}", wallet.id)),
                )
            };
            self.overtake(&overtaken, changer.make(change("freeze", true))).await;
            self.buy(&defiant).await;
            self.make(change("unfreeze", false)).await;
        }
        if let Some(payload) = overtaken.payload() {
            self.stage.network.submit(&payload);
        }
    }

    async fn read_as_signer(&self, path: String) -> Value {
        let key = &self.cast.signer.wallet.manager;
        self.stage.obtain(&Request::new(key, "GET", path, Value::Null)).await
    }

    /// Sweeps, and then submits the signatures whose budget has gone back.
    pub(super) async fn resolve(&mut self) {
        let stage = self.stage;
        stage.any(&mut self.dice).sweep().await;
        let page = self.read_as_signer("/v1/x402/payments?status=lapsed&limit=100".into()).await;
        let attempts = stage.history.borrow().attempts.clone();
        for lapsed in page.items("data") {
            let order = attempts.iter().find(|it| it.id == lapsed.text("payment_attempt_id"));
            if order.and_then(|it| it.payload()).is_some_and(|it| stage.network.submit(&it)) {
                stage.report(format!("evidence: the chain took the lapsed {lapsed}"));
            }
        }
    }

    /// A signature with all its life before it, and the path of its record. No seller has it yet.
    async fn sign_afresh(&mut self) -> (Rc<Attempt>, String) {
        let (stage, cast) = (self.stage, self.cast);
        let order = self.order(cast.signer.spender(&[]), LIFE_MAX_SECONDS);
        let unfrozen = cast.signer.turn.lock().await;
        let made = stage.arrange(&order.request).await;
        drop(unfrozen);
        let path = format!("/v1/x402/payments/{}", made.body["id"].as_str().unwrap_or_default());
        order.exchanges.borrow_mut().push(made);
        stage.history.borrow_mut().attempts.push(order.clone());
        (order, path)
    }

    /// A sweep runs while the node dates its blocks past a live signature's deadline. Then the
    /// seller submits it.
    pub(super) async fn lie_about_time(&mut self) {
        let (stage, sound) = (self.stage, NodeFaults::default());
        let _node_turn = stage.network.turn.lock().await;
        let (order, path) = self.sign_afresh().await;
        let Some(payload) = order.payload() else { return };
        let seconds_ahead = *self.pick(&[15 * 60, 3_600, 365 * 86_400]);
        stage.network.node.set(NodeFaults { seconds_ahead, ..sound });
        stage.count_fault("FutureBlock", 1);
        stage.steady.sweep().await;
        stage.network.node.set(sound);
        let seen = self.read_as_signer(path).await;
        if stage.network.submit(&payload) && seen["status"] == "lapsed" {
            stage.report(format!("evidence: the chain took the lapsed {seen}"));
        }
    }

    /// A sweep runs while a transfer is in a block that is not final. Then that block is replaced.
    pub(super) async fn reorganise(&mut self) {
        let (stage, network) = (self.stage, &self.stage.network);
        let _node_turn = network.turn.lock().await;
        let (order, path) = self.sign_afresh().await;
        if !order.payload().is_some_and(|payload| network.submit(&payload)) {
            return;
        }
        network.node.chain().finality_blocks = u64::MAX;
        stage.steady.sweep().await;
        let seen = self.read_as_signer(path).await;
        if seen["status"] != "signed" {
            stage.report(format!("evidence: no final block can have ended {seen}"));
        }
        let mut chain = network.node.chain();
        stage.count_fault("UndoneTransfer", chain.reorganise());
        chain.finality_blocks = FINALITY_BLOCKS;
    }

    /// A spell of one fault, under which a key signs and a sweep runs.
    pub(super) async fn trouble_node(&mut self) {
        let (stage, sound) = (self.stage, NodeFaults::default());
        let _turn = stage.network.turn.lock().await;
        let outage = |outage| NodeFaults { outage: Some(outage), ..sound };
        let faults = *self.pick(&[
            outage(NodeOutage::Down),
            outage(NodeOutage::Limiting),
            outage(NodeOutage::Errors),
            outage(NodeOutage::Empty),
            outage(NodeOutage::Garbled),
            NodeFaults { blocks_behind: 40, ..sound },
            NodeFaults { calls_behind: 40, ..sound },
            NodeFaults { has_no_code: true, ..sound },
            NodeFaults { state_blocks: Some(FINALITY_BLOCKS / 2), ..sound },
            NodeFaults { log_blocks: Some(0), ..sound },
        ]);
        stage.network.node.set(faults);
        stage.count_fault("NodeTrouble", 1);
        let mut other = self.fork();
        tokio::join!(self.sign(), other.resolve(), sleep(Duration::from_millis(300)));
        stage.network.node.set(sound);
    }
}
