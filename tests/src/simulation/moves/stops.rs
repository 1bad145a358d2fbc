//! Every way of stopping a spender, each with a hold left open and a try at paying afterwards.

use std::rc::Rc;
use std::time::Duration;

use jiff::SignedDuration;
use serde_json::{Value, json};
use tokio::time::sleep;

use super::Player;
use super::changes::Change;
use crate::client::Fields;
use crate::simulation::history::{Attempt, Bill, Request, Spender, Way};
use crate::simulation::limits::draw_terms;
use crate::simulation::terms::{Kind, Limit, Subject, Terms};

/// Small, since what is not captured stays counted for the rest of the round.
const HELD: u64 = 50_000;

impl Player<'_> {
    fn hold_for_seller(&mut self, spender: &Spender) -> Rc<Attempt> {
        self.attempt(spender.clone(), Bill::lasting_hold(HELD, Some(self.cast.seller.clone())))
    }

    async fn open_hold(&mut self, spender: &Spender) -> Rc<Attempt> {
        let hold = self.hold_for_seller(spender);
        self.see_answered(&hold).await;
        hold
    }

    /// The spender has been stopped, and tries both to capture and to spend.
    async fn defy(&mut self, hold: &Attempt) {
        let (spend, mut other) = (self.hold_for_seller(&hold.spender), self.fork());
        tokio::join!(self.end_hold(hold, Some(HELD)), other.see_answered(&spend));
    }

    /// Stops the spender while a spend or a capture is on its way to the table.
    async fn stop(&mut self, spender: Spender, change: Change<'_>) {
        let (hold, mut changer) = (self.open_hold(&spender).await, self.fork());
        if self.one_in(3) {
            self.overtake_capture(&hold, HELD, changer.halt(change)).await;
        } else {
            self.ambush(spender, change).await;
        }
        self.defy(&hold).await;
    }

    pub(super) async fn revoke(&mut self) {
        let owner = self.owner();
        let seat = self.pick(&owner.chains);
        let (_turn, chain) = (seat.turn.lock().await, seat.get());
        let grant = self.pick(&chain);
        let kind = if grant.kind == Kind::Key { "delegates" } else { "delegations" };
        let path = format!("/v1/{kind}/{}", grant.id);
        let request = Request::new(&owner.wallet.manager, "DELETE", path, Value::Null);
        self.stop(owner.spender(&chain), Change::stop(grant, true, request)).await;
        seat.holder.replace(self.stage.new_chain(&mut self.dice, owner).await);
    }

    pub(super) async fn freeze(&mut self) {
        let owner = self.owner();
        let (_turn, wallet) = (owner.turn.lock().await, &*owner.wallet);
        let change = |verb, frozen| {
            let path = format!("/v1/wallets/{}/{verb}", wallet.id);
            Change::stop(wallet, frozen, Request::new(&wallet.manager, "POST", path, Value::Null))
        };
        let spender = self.spender(owner, Way::Settle);
        self.stop(spender, change("freeze", true)).await;
        self.make(change("unfreeze", false)).await;
    }

    /// Forbids the seller for a while, by a key's list of payees or by the wallet's policy.
    pub(super) async fn bar_payee(&mut self) {
        let (owner, _chain_turn, chain) = self.take_chain().await;
        let _wallet_turn = owner.turn.lock().await;
        let (seller, neighbour) = (&self.cast.seller.id, &self.cast.neighbour(&owner.wallet).id);
        let (subject, path, field, listed) = match self.down_to_key(&chain) {
            Some([.., key]) if self.dice.bool() => {
                (key, format!("/v1/delegates/{}", key.id), "allowed_payees", neighbour)
            }
            _ => (&owner.wallet, owner.policy_path.clone(), "blockedRecipients", seller),
        };
        let change = |is_barred: bool| {
            let body = json!({field: is_barred.then_some([listed])});
            let request = Request::new(&subject.manager, "PATCH", &path, body);
            Change::bar(subject, is_barred.then(|| seller.clone()), request)
        };
        let (hold, mut changer) = (self.open_hold(&owner.spender(&chain)).await, self.fork());
        self.overtake_capture(&hold, HELD, changer.make(change(true))).await;
        self.defy(&hold).await;
        self.make(change(false)).await;
    }

    /// Spends under a key as it expires.
    pub(super) async fn lapse(&mut self) {
        let expiry = self.stage.now() + SignedDuration::from_secs(60);
        let terms = Terms { expires_at: Some(expiry), ..Terms::default() };
        let Some(spender) = self.own_key(Limit::DailyCount, 5, terms).await else { return };
        let hold = self.open_hold(&spender).await;
        while self.stage.moment().earliest < expiry {
            let attempt = self.fresh_attempt(&spender).await;
            self.see_through(&attempt).await;
            sleep(Duration::from_millis(200)).await;
        }
        self.defy(&hold).await;
    }

    async fn new_account_key(&mut self, maker: &str) -> (String, Rc<Subject>) {
        let permissions = ["api_keys:write", "delegations:write", "payments:write"];
        let fields = json!({"name": "leaked", "permissions": permissions});
        let request = Request::new(maker, "POST", "/v1/api-keys", fields);
        let (made, _) = self.stage.achieve_twice(&mut self.dice, request).await;
        let (id, secret) = (made.text("id"), made.text("secret"));
        (secret.into(), self.stage.subject(id, Kind::AccountKey, maker, secret, Terms::default()))
    }

    /// A leaked key makes a key, which makes a delegate. They leave holds, and a cascade ends all.
    pub(super) async fn cascade(&mut self) {
        let (stage, owner) = (self.stage, self.owner());
        let manager = &owner.wallet.manager;
        let (secret, leaked) = self.new_account_key(manager).await;
        let (secret, child) = self.new_account_key(&secret).await;
        let terms = draw_terms(&mut self.dice, &[]);
        let request = Request { key: secret.clone(), ..owner.key_request(&[], &terms) };
        let (made, _) = stage.achieve_twice(&mut self.dice, request).await;
        let bot = stage.subject(made.text("id"), Kind::Key, manager, made.text("api_key"), terms);
        let spenders = [
            Spender { key: secret, account_key: Some(child.clone()), ..owner.spender(&[]) },
            owner.spender(std::slice::from_ref(&bot)),
        ];
        let (worker, mut other) = (self.pick(&spenders).clone(), self.fork());
        let kept = self.attempt(worker, Bill::lasting_hold(HELD, None));
        let (keys_hold, bots_hold) =
            tokio::join!(self.open_hold(&spenders[0]), other.open_hold(&spenders[1]));
        self.see_answered(&kept).await;

        let path = format!("/v1/api-keys/{}?cascade=true", leaked.id);
        let change = Change::stop(&bot, true, Request::new(manager, "DELETE", path, Value::Null));
        let straggler = self.pick(&spenders);
        let late_hold = self.hold_for_seller(straggler);
        self.overtake(&late_hold, other.halt(change)).await;
        let span = bot.versions.borrow().last().expect("it was revoked").change;
        child.amend(span, |terms| terms.stopped = true);
        tokio::join!(self.defy(&keys_hold), other.defy(&bots_hold));
        self.end_hold(&late_hold, Some(HELD)).await;
    }
}
