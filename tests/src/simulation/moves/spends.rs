//! Spending from a wallet: settles, transfers, invoices and holds, with their twins and retries.

use std::rc::Rc;

use serde_json::{Value, json};

use super::Player;
use crate::account::{dollars, merged, unique};
use crate::chain::{demand, offer};
use crate::client::Fields;
use crate::simulation::cast::Owner;
use crate::simulation::history::{Attempt, Bill, Exchange, Request, Spender, Verdicts, Way};
use crate::simulation::limits::AMOUNT_MAX;
use crate::simulation::network::SELLER;
use crate::simulation::terms::{Kind, Subject};
use crate::world::Instance;

/// Above the least limit that a policy can have.
const AMOUNT_MIN: u64 = 1_000;

fn has_account_key(chain: &[Rc<Subject>]) -> bool {
    chain.last().is_none_or(|grant| grant.kind == Kind::Delegation)
}

impl Player<'_> {
    pub(super) async fn spend(&mut self, way: Way) {
        let owner = self.owner();
        let (spender, amount) = (self.spender(owner, way), self.amount());
        let bill = self.bill(&spender, way, amount).await;
        let attempt = self.attempt(spender, bill.clone());
        let rival = match self.dice.u8(..12) {
            0 => attempt.clone(),
            1 if bill.paper.is_some() => {
                let spender = self.spender(owner, way);
                self.attempt(spender, bill)
            }
            _ => return self.see_through(&attempt).await,
        };
        let mut other = self.fork();
        tokio::join!(self.see_through(&attempt), other.see_through(&rival));
    }

    pub(super) async fn repeat(&mut self) {
        let attempt = self.recall(&self.stage.history.borrow().attempts);
        if let Some(attempt) = attempt {
            let instance = self.stage.any(&mut self.dice);
            self.submit(instance, &attempt).await;
        }
    }

    pub(super) fn amount(&mut self) -> u64 {
        self.dice.u64(AMOUNT_MIN..=AMOUNT_MAX)
    }

    /// Someone who can pay this way, now and then with the key before the last rotation.
    pub(super) fn spender(&mut self, owner: &Owner, way: Way) -> Spender {
        let mut chain = self.pick(&owner.chains).get();
        if matches!(way, Way::Transfer | Way::Invoice) {
            chain.retain(|grant| grant.kind == Kind::Delegation);
        } else {
            let depth = self.dice.usize(1..=chain.len());
            chain.truncate(if self.one_in(12) { 0 } else { depth });
        }
        let mut spender = owner.spender(&chain);
        if let Some(grant) = chain.last().filter(|_| self.one_in(8) && spender.generation > 0) {
            spender.generation -= 1;
            spender.key.clone_from(&grant.keys.borrow()[spender.generation]);
        }
        spender
    }

    async fn bill(&mut self, spender: &Spender, way: Way, amount: u64) -> Bill {
        let (cast, stage) = (self.cast, self.stage);
        let payee = if self.dice.bool() { cast.neighbour(&spender.wallet) } else { &cast.seller };
        let post = |path: &str, body| Request::new(&payee.manager, "POST", path, body);
        let mut bill = Bill { way, ..Bill::lasting_hold(amount, Some(payee.clone())) };
        match way {
            Way::Transfer => {}
            Way::Sign | Way::Call => unreachable!("no ledger wallet bills for {way:?}"),
            Way::Hold => {
                bill.payee = bill.payee.filter(|_| !self.one_in(3));
                bill.is_kept_on_expiry = bill.payee.is_none() && !self.one_in(3);
                bill.life_seconds = self.dice.u32(30..600);
            }
            Way::Settle => {
                let life = if self.one_in(20) { 40 } else { 86_400 };
                let asked = json!({"quote_amount": amount, "expires_in_seconds": life});
                let (quote, _) = stage.achieve(&mut self.dice, &post("/v1/quote", asked)).await;
                bill.paper = Some(quote.text("quote_token").into());
                bill.expires_at = quote.text("expires_at").parse().ok();
            }
            Way::Invoice => {
                let line = json!({"description": "work", "unitPrice": dollars(amount)});
                let draft =
                    post("/v1/invoices", json!({"walletId": payee.id, "lineItems": [line]}));
                let (invoice, _) = stage.achieve(&mut self.dice, &draft).await;
                let id = invoice.text("id");
                stage.obtain(&post(&format!("/v1/invoices/{id}/finalize"), Value::Null)).await;
                bill.paper = Some(id.into());
            }
        }
        bill
    }

    /// An attempt that takes money from the spender's wallet, by a way that is open to it.
    pub(super) async fn any_attempt(&mut self, spender: Spender, amount: u64) -> Rc<Attempt> {
        let other = if has_account_key(&spender.chain) { Way::Transfer } else { Way::Settle };
        let way = if self.one_in(4) { Way::Hold } else { other };
        let mut bill = self.bill(&spender, way, amount).await;
        bill.payee.get_or_insert_with(|| self.cast.seller.clone());
        bill.is_kept_on_expiry = false;
        self.attempt(spender, bill)
    }

    pub(super) async fn fresh_attempt(&mut self, spender: &Spender) -> Rc<Attempt> {
        let amount = self.amount();
        self.any_attempt(spender.clone(), amount).await
    }

    pub(super) fn attempt(&mut self, spender: Spender, bill: Bill) -> Rc<Attempt> {
        let (id, wallet) = (unique("attempt"), &spender.wallet.id);
        let (payee, paper) = (bill.payee.as_ref().map(|payee| &payee.id), &bill.paper);
        let own_wallet = has_account_key(&spender.chain).then_some(wallet);
        let idempotency_key = self.one_in(3).then(|| id.clone());
        let in_body = idempotency_key.is_none().then_some(&id);
        let by_key = json!({"payment_attempt_id": in_body, "wallet_id": own_wallet});
        let by_wallet =
            json!({"idempotencyKey": in_body, "from": wallet, "amount": dollars(bill.amount)});
        let (path, body) = match bill.way {
            Way::Settle => ("/v1/settle".into(), merged(by_key, json!({"quote_token": paper}))),
            Way::Transfer => ("/v1/payments".into(), merged(by_wallet, json!({"to": payee}))),
            Way::Invoice => {
                (format!("/v1/invoices/{}/pay", paper.as_deref().unwrap_or_default()), by_wallet)
            }
            Way::Call => unreachable!("a call has no attempt id"),
            Way::Sign => {
                let life = json!({"maxTimeoutSeconds": bill.life_seconds});
                let asked = demand([merged(offer(SELLER, bill.amount), life)]);
                let order = json!({"payment_required": asked});
                ("/v1/x402/payments".into(), merged(by_key, order))
            }
            Way::Hold => {
                // Mostly it is left to its default.
                let is_stated = payee.is_none() != bill.is_kept_on_expiry || self.one_in(4);
                let on_expiry = if bill.is_kept_on_expiry { "capture" } else { "release" };
                let hold = json!({
                    "amount": bill.amount,
                    "payee_wallet_id": payee,
                    "expires_in_seconds": bill.life_seconds,
                    "on_expiry": is_stated.then_some(on_expiry),
                });
                ("/v1/holds".into(), merged(by_key, hold))
            }
        };
        let request = Request { idempotency_key, ..Request::new(&spender.key, "POST", path, body) };
        Attempt::new(id, spender, bill, request)
    }

    /// Gives the last answer. From here on other clients may repeat the attempt.
    pub(super) async fn submit(&mut self, first: &Instance, attempt: &Rc<Attempt>) -> Exchange {
        self.publish(attempt);
        let exchanges = self.stage.pursue(&mut self.dice, first, &attempt.request).await;
        attempt.exchanges.borrow_mut().extend_from_slice(&exchanges);
        exchanges.into_iter().last().expect("a request was sent")
    }

    fn publish(&self, attempt: &Rc<Attempt>) {
        let attempts = &mut self.stage.history.borrow_mut().attempts;
        if !attempts.iter().rev().any(|known| Rc::ptr_eq(known, attempt)) {
            attempts.push(attempt.clone());
        }
    }

    /// Submits the attempt, and takes it past the owner if it must.
    pub(super) async fn see_answered(&mut self, attempt: &Rc<Attempt>) {
        let instance = self.stage.any(&mut self.dice);
        let answer = self.submit(instance, attempt).await;
        let Some(verdicts) = self.ask_owner(attempt, &answer).await else { return };
        attempt.verdicts.borrow_mut().approvals.extend(verdicts.approvals);
        attempt.verdicts.borrow_mut().denials.extend(verdicts.denials);
        self.submit(instance, attempt).await;
    }

    /// [`Player::see_answered`], and then it mostly ends a hold.
    pub(super) async fn see_through(&mut self, attempt: &Rc<Attempt>) {
        self.see_answered(attempt).await;
        let mut other = self.fork();
        match self.dice.u8(..8) {
            0 => {}
            1 => drop(tokio::join!(self.end_anyhow(attempt), other.end_anyhow(attempt))),
            _ => self.end_anyhow(attempt).await,
        }
    }

    /// Has the owner decide, if the answer asks for an approval.
    pub(super) async fn ask_owner(
        &mut self,
        attempt: &Attempt,
        answer: &Exchange,
    ) -> Option<Verdicts> {
        if answer.code != "approval_required" {
            return None;
        }
        let id = answer.body["error"]["details"].text("approval_id");
        let mut verdicts = Verdicts::default();
        let (verb, record) = if self.one_in(4) {
            ("deny", &mut verdicts.denials)
        } else {
            ("approve", &mut verdicts.approvals)
        };
        let path = format!("/v1/approvals/{id}/{verb}");
        let request = Request::new(&attempt.spender.wallet.manager, "POST", path, Value::Null);
        *record = self.stage.insist(&mut self.dice, &request).await;
        Some(verdicts)
    }

    /// Runs `fast` while the attempt's transaction, already decided, is on its way to the table.
    pub(super) async fn overtake(&mut self, attempt: &Rc<Attempt>, fast: impl Future<Output = ()>) {
        let (stage, marks) = (self.stage, vec![attempt.mark()]);
        let instance = stage.any(&mut self.dice);
        let slow = async { drop(self.submit(instance, attempt).await) };
        stage.overtake(instance, marks, slow, fast).await;
    }
}
