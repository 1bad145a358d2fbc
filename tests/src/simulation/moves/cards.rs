//! Card settles on the test rail, and revoking their delegations.

use std::cell::RefCell;
use std::rc::Rc;

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use super::Player;
use super::changes::Change;
use crate::account::unique;
use crate::cards::SETTLE;
use crate::client::Fields;
use crate::simulation::cast::token_request;
use crate::simulation::history::{Card, Request, Sale};
use crate::world::Instance;

/// An hour, less the skew between the instances' clocks.
const SHORTEST_REST: SignedDuration = SignedDuration::from_mins(55);
const BURN_MAX: u64 = 4;
/// Revoked, and exhausted. No card delegation expires within a round, or is linked to a key or plan.
const TOKEN_REFUSALS: [&str; 2] = ["bck.x402.0020", "bck.x402.0022"];

impl Player<'_> {
    /// With the card's reusable token for the plan, unless a single-use one is given.
    fn sale(&mut self, card: &Rc<Card>, plan: usize, single_use_token: Option<&str>) -> Rc<Sale> {
        let credits = self.dice.u64(1..=BURN_MAX);
        let (token, plan) =
            (single_use_token.unwrap_or(&card.tokens[plan]), &self.cast.plans[plan]);
        let offer = json!({"scheme": "nvm:card-delegation", "network": "stripe", "planId": plan});
        let body = json!({
            "paymentRequired": {"x402Version": 2, "resource": {"url": "/ask"}, "accepts": [offer]},
            "x402AccessToken": token,
            "maxAmount": credits.to_string(),
            "agentRequestId": unique("request"),
        });
        let sale = Rc::new(Sale {
            card: card.clone(),
            plan: plan.clone(),
            credits,
            single_use_token: single_use_token.map(str::to_owned),
            request: Request::new(&self.cast.seller.manager, "POST", SETTLE, body),
            exchanges: RefCell::default(),
        });
        self.stage.history.borrow_mut().sales.push(sale.clone());
        sale
    }

    fn card_and_plan(&mut self) -> (Rc<Card>, usize) {
        (self.pick(&self.cast.cards).get(), self.dice.usize(..self.cast.plans.len()))
    }

    async fn settle_on(&mut self, first: &Instance, sale: &Sale) {
        let exchanges = self.stage.pursue(&mut self.dice, first, &sale.request).await;
        sale.exchanges.borrow_mut().extend(exchanges);
    }

    async fn settle(&mut self, sale: &Sale) {
        let instance = self.stage.any(&mut self.dice);
        self.settle_on(instance, sale).await;
    }

    async fn settle_both(&mut self, one: &Sale, two: &Sale) {
        let mut other = self.fork();
        tokio::join!(self.settle(one), other.settle(two));
    }

    pub(super) async fn settle_by_card(&mut self) {
        let (card, plan) = self.card_and_plan();
        let sale = self.sale(&card, plan, None);
        match self.dice.u8(..12) {
            0 => self.settle_both(&sale, &sale).await,
            1 => {
                // Two plans' top-ups share nothing but the delegation's budget.
                let rival = self.sale(&card, (plan + 1) % self.cast.plans.len(), None);
                self.settle_both(&sale, &rival).await;
            }
            2..=5 if card.declines => self.press_resting_card(&sale, plan).await,
            _ => self.settle(&sale).await,
        }
    }

    async fn read_as_buyer(&mut self, card: &Card, path: &str) -> Value {
        let request = Request::new(&card.delegation.manager, "GET", path, Value::Null);
        self.stage.achieve(&mut self.dice, &request).await.0
    }

    /// Settles on another plan after a decline. Its charges must keep their distance.
    async fn press_resting_card(&mut self, declined: &Sale, plan: usize) {
        let card = &declined.card;
        self.settle(declined).await;
        let cards = self.read_as_buyer(card, "/api/v1/payment-methods").await;
        let shown = cards.as_array().into_iter().flatten().find(|shown| shown["id"] == card.handle);
        let Some(until) = shown.and_then(|shown| shown["restingUntil"].as_str()) else { return };
        let time = |text: &str| text.parse::<Timestamp>().expect("a time");
        let next = self.sale(card, (plan + 1) % self.cast.plans.len(), None);
        self.settle(&next).await;
        let path = format!("/api/v1/delegation/{}/transactions", card.delegation.id);
        let listed = self.read_as_buyer(card, &path).await;
        let is_early = |charge: &&Value| {
            charge["failureReason"] == "card_declined"
                && time(charge.text("createdAt")) < time(until)
        };
        let mut early: Vec<_> = listed
            .items("transactions")
            .iter()
            .filter(is_early)
            .map(|charge| time(charge.text("createdAt")))
            .collect();
        early.sort();
        // One charge for each plan may be out before the first decline. Each later one follows a rest.
        let hasty = early
            .windows(2)
            .skip(self.cast.plans.len() - 1)
            .any(|pair| pair[1].duration_since(pair[0]) < SHORTEST_REST);
        if hasty {
            self.stage.report(format!("rested: {} was charged at {early:?}", card.handle));
        }
    }

    /// Two settles race for one version 3 token. A delegation that has ended gives none, and then
    /// they try its reusable one.
    pub(super) async fn share_single_use_token(&mut self) {
        let (card, plan) = self.card_and_plan();
        let delegation = &card.delegation;
        let request = token_request(&delegation.manager, &delegation.id, &self.cast.plans[plan], 3);
        let answer = self.stage.insist(&mut self.dice, &request).await.pop().expect("it was sent");
        if answer.is_refusal() && !TOKEN_REFUSALS.contains(&answer.code.as_str()) {
            self.stage.report(format!("no false refusal: a token request was told {answer:?}"));
        }
        let token = answer.is_success().then(|| answer.body.text("accessToken"));
        let (one, two) = (self.sale(&card, plan, token), self.sale(&card, plan, token));
        self.settle_both(&one, &two).await;
    }

    pub(super) async fn repeat_sale(&mut self) {
        let sale = self.recall(&self.stage.history.borrow().sales);
        if let Some(sale) = sale {
            self.settle(&sale).await;
        }
    }

    /// Revokes a delegation or removes its card, while a settle is on its way to the table.
    pub(super) async fn revoke_card(&mut self) {
        let (stage, cast) = (self.stage, self.cast);
        let at = self.dice.usize(..cast.cards.len());
        let (_turn, card) = (cast.cards[at].turn.lock().await, cast.cards[at].get());
        let delegation = &card.delegation;
        let path = if self.dice.bool() {
            format!("/api/v1/delegation/{}", delegation.id)
        } else {
            format!("/api/v1/payment-methods/{}", card.handle)
        };
        let request = Request::new(&delegation.manager, "DELETE", path, Value::Null);
        let (sale, mut revoker) = (self.sale(&card, 0, None), self.fork());
        let instance = stage.any(&mut self.dice);
        let marks = vec![delegation.id.clone(), sale.plan.clone(), card.address.clone()];
        let revocation = revoker.halt(Change::stop(delegation, true, request));
        stage.overtake(instance, marks, self.settle_on(instance, &sale), revocation).await;
        cast.cards[at].holder.replace(stage.new_card(&mut self.dice, cast, at).await);
    }
}
