//! Every way of stopping a spender, each with a hold left open and a try at paying afterwards.

use std::rc::Rc;
use std::time::Duration;

use jiff::SignedDuration;
use serde_json::{Value, json};
use tokio::time::sleep;

use super::Player;
use super::changes::Change;
use crate::calendar::Window;
use crate::client::Fields;
use crate::limits::Limit;
use crate::simulation::cast::Owner;
use crate::simulation::history::{Attempt, Bill, Ending, Request, Spender, Way};
use crate::simulation::limits::draw_terms;
use crate::simulation::terms::{Kind, Subject, Terms};

/// Small, since what is not captured stays counted for the rest of the round.
const HELD: u64 = 50_000;

fn path_of(grant: &Subject) -> String {
    format!(
        "/v1/{}/{}",
        if grant.kind == Kind::Key { "delegates" } else { "delegations" },
        grant.id
    )
}

/// The owner's pause or resume.
fn pausing<'a>(owner: &Owner, grant: &'a Subject, paused: bool) -> Change<'a> {
    let path = format!("{}/{}", path_of(grant), if paused { "pause" } else { "resume" });
    Change::pause(grant, paused, Request::new(&owner.wallet.manager, "POST", path, Value::Null))
}

impl Player<'_> {
    fn hold_for_seller(&mut self, spender: &Spender) -> Rc<Attempt> {
        self.attempt(spender.clone(), Bill::lasting_hold(HELD, Some(self.cast.seller.clone())))
    }

    async fn open_hold(&mut self, spender: &Spender) -> Rc<Attempt> {
        let hold = self.hold_for_seller(spender);
        self.see_answered(&hold).await;
        hold
    }

    /// The spender has been stopped, and tries to capture, to spend and to call a model.
    async fn defy(&mut self, hold: &Attempt) {
        let (spend, mut other) = (self.hold_for_seller(&hold.spender), self.fork());
        let mut caller = self.fork();
        tokio::join!(
            self.end_hold(hold, Some(HELD)),
            other.see_answered(&spend),
            caller.call_as(&hold.spender)
        );
    }

    /// Stops the spender while a spend, a call or a capture is on its way to the table. The cost of work
    /// that was under way is reported afterwards.
    async fn stop(&mut self, spender: Spender, change: Change<'_>) {
        let (work, mut changer) =
            (self.attempt(spender.clone(), Bill::lasting_hold(HELD, None)), self.fork());
        let (hold, ()) = tokio::join!(self.open_hold(&spender), changer.see_answered(&work));
        if self.one_in(3) {
            self.overtake_capture(&hold, Ending::capturing(HELD), changer.halt(change)).await;
        } else if spender.has_models() && self.one_in(3) {
            let mut caller = self.fork();
            tokio::join!(
                caller.call_as(&spender),
                self.overtake_call(&spender, changer.halt(change))
            );
        } else {
            self.ambush(spender, change).await;
        }
        tokio::join!(self.defy(&hold), changer.end_anyhow(&work));
    }

    pub(super) async fn revoke(&mut self) {
        let owner = self.owner();
        let seat = self.pick(&owner.chains);
        let (_turn, chain) = (seat.turn.lock().await, seat.get());
        let grant = self.pick(&chain);
        let request = Request::new(&owner.wallet.manager, "DELETE", path_of(grant), Value::Null);
        self.stop(owner.spender(&chain), Change::stop(grant, true, request)).await;
        seat.holder.replace(self.stage.new_chain(&mut self.dice, owner).await);
    }

    pub(super) async fn pause(&mut self) {
        let (owner, _turn, chain) = self.take_chain().await;
        let grant = self.pick(&chain);
        self.stop(owner.spender(&chain), pausing(owner, grant, true)).await;
        self.make(pausing(owner, grant, false)).await;
        self.open_hold(&owner.spender(&chain)).await;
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
        self.overtake_capture(&hold, Ending::capturing(HELD), changer.make(change(true))).await;
        self.defy(&hold).await;
        self.make(change(false)).await;
    }

    /// Spends under a key as it expires.
    pub(super) async fn lapse(&mut self) {
        let expiry = self.stage.now() + SignedDuration::from_secs(60);
        let terms = Terms { expires_at: Some(expiry), ..Terms::default() };
        let Some(spender) = self.own_key(Limit::Count(Window::Day), 5, terms).await else { return };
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

    /// A leaked key makes a key, which makes a delegate. Gives the last key's secret too.
    async fn leak(&mut self, owner: &Owner) -> (String, [Rc<Subject>; 3]) {
        let (stage, manager) = (self.stage, &owner.wallet.manager);
        let (secret, leaked) = self.new_account_key(manager).await;
        let (secret, child) = self.new_account_key(&secret).await;
        let terms = draw_terms(&mut self.dice, &[]);
        let request = Request { key: secret.clone(), ..owner.key_request(&[], &terms) };
        let (made, _) = stage.achieve_twice(&mut self.dice, request).await;
        let bot = stage.subject(made.text("id"), Kind::Key, manager, made.text("api_key"), terms);
        (secret, [leaked, child, bot])
    }

    /// A plain revocation of a leaked key pauses the delegate, until its owner resumes it.
    pub(super) async fn withdraw_key(&mut self) {
        let owner = self.owner();
        let (secret, [leaked, child, bot]) = self.leak(owner).await;
        let key = Spender { key: secret, account_key: Some(child.clone()), ..owner.spender(&[]) };
        let hold = self.open_hold(&key).await;
        let path = format!("/v1/api-keys/{}", leaked.id);
        let request = Request::new(&owner.wallet.manager, "DELETE", path, Value::Null);
        let spender = owner.spender(std::slice::from_ref(&bot));
        self.stop(spender.clone(), Change::pause(&bot, true, request)).await;
        let span = bot.versions.borrow().last().expect("it was paused").change;
        child.amend(span, |terms| terms.stopped = true);
        self.defy(&hold).await;
        self.end_hold(&hold, None).await;
        self.make(pausing(owner, &bot, false)).await;
        self.open_hold(&spender).await;
    }

    /// A team's secret makes a key, which the team's rotation with no grace pauses.
    pub(super) async fn withdraw_secret(&mut self) {
        let (owner, mut chain) = (self.owner(), Vec::new());
        for _ in 0..2 {
            let terms = draw_terms(&mut self.dice, &chain);
            let key = self.stage.new_key(owner, &chain, terms).await;
            chain.push(key.expect("it has no expiry"));
        }
        let path = format!("{}/key/rotate", path_of(&chain[0]));
        let request =
            Request::new(&owner.wallet.manager, "POST", path, json!({"grace_period_seconds": 0}));
        self.stop(owner.spender(&chain), Change::pause(&chain[1], true, request)).await;
    }

    /// A leaked key's creations leave holds, and a cascade ends all.
    pub(super) async fn cascade(&mut self) {
        let owner = self.owner();
        let manager = &owner.wallet.manager;
        let (secret, [leaked, child, bot]) = self.leak(owner).await;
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
        if self.one_in(3) {
            self.end_anyhow(&kept).await;
        }
    }
}
