//! A shop of its own for each move, so that the move knows all that happens there and judges it:
//! parallel verifies near a cap, and a chargeback that meets the shop's payments.

use futures_util::future::join_all;
use jiff::SignedDuration;
use purser_domain::{
    accounts::account::Mode,
    id::{ChargeId, Id},
    money::Amount,
};
use purser_service::{LOCAL_TABLE, Platform, Service};
use purser_store::Store;
use serde_json::{Value, json};

use super::Player;
use crate::account::{Account, merged, unique};
use crate::cards;
use crate::client::Fields;
use crate::simulation::cast::{PLAN_CENTS, PLAN_CREDITS, token_request};
use crate::simulation::history::{Exchange, Request, Span};

const RESERVATION_LIFE: SignedDuration = SignedDuration::from_mins(2);
const OPERATORS_TRIES_MAX: usize = 50;

/// Its one buyer has a cap of one top-up.
struct Shop {
    seller: Account,
    buyer: Account,
    delegation: String,
    /// A verify or a settle of half the plan's credits.
    claim: Value,
}

fn payment(from: &Account, to: &Account, cents: u64) -> Request {
    let amount = format!("0.{cents:02}");
    let body = json!({
        "from": from.wallet, "to": to.wallet, "amount": amount, "idempotencyKey": unique("shop"),
    });
    Request::new(from.key(), "POST", "/v1/payments", body)
}

impl Player<'_> {
    async fn open_shop(&mut self) -> Shop {
        let stage = self.stage;
        let seller = Account::open(&stage.steady, 0).await;
        let buyer = Account::open(&stage.steady, 0).await;
        let post = async |account: &Account, path: &str, body| {
            stage.obtain(&Request::new(account.key(), "POST", path, body)).await
        };
        let plan = post(&seller, cards::PLANS, cards::plan_offer(PLAN_CENTS, PLAN_CREDITS)).await;
        post(&buyer, cards::TEST_CARDS, cards::card_request(&buyer, "stripe", "approve")).await;
        let terms = cards::delegation_request("stripe", PLAN_CENTS, 365 * 86_400);
        let delegation = post(&buyer, cards::CREATE, terms).await.text("delegationId").to_owned();
        let asked = token_request(buyer.key(), &delegation, plan.text("planId"), 2);
        let claim = json!({
            "paymentRequired": {"accepts": [{"planId": plan["planId"]}]},
            "x402AccessToken": stage.obtain(&asked).await["accessToken"],
            "maxAmount": (PLAN_CREDITS / 2).to_string(),
        });
        Shop { seller, buyer, delegation, claim }
    }

    /// The cap pays for two, so no third may be valid while two are reserved.
    pub(super) async fn crowd_shop(&mut self) {
        let (stage, shop) = (self.stage, self.open_shop().await);
        let request = &Request::new(shop.seller.key(), "POST", "/api/v1/x402/verify", shop.claim);
        let instances = [(); 6].map(|()| stage.any(&mut self.dice));
        let mut answers = join_all(instances.map(|it| stage.send(it, request))).await;
        stage.tally.borrow_mut().attempts.add("card: verified in a crowd", answers.len());
        answers.retain(|answer| !answer.asks_for_retry());
        if answers.iter().any(|answer| answer.body["isValid"] != true) {
            stage.report(format!("no false refusal: an unused cap was told {answers:?}"));
        }
        let are_open_together = |three: &[Exchange]| {
            let Span { from, to } = Span::covering(three);
            to.latest.duration_since(from.earliest) < RESERVATION_LIFE
        };
        if answers.windows(3).any(are_open_together) {
            stage.report(format!("no overspend: a cap for two was told {answers:?}"));
        }
    }

    /// As `purser charges reverse` does it, behind some instance's faults.
    async fn refund_as_operator(mut self, charge: &ChargeId, cents: u64) {
        for _ in 0..OPERATORS_TRIES_MAX {
            let store =
                Store::local(self.stage.any(&mut self.dice).front.url(), LOCAL_TABLE, Mode::Test);
            let platform = Platform::Local { public_url: String::new(), card_credentials: None };
            let service = Service::new(store, platform);
            service.clock().stop_at(Some(self.stage.now()));
            if service.reverse_charge(charge, "dp_1", Amount::from_cents(cents).ok()).await.is_ok()
            {
                return;
            }
        }
        self.stage.report(format!("no false refusal: the refund of {charge} was never recorded"));
    }

    async fn try_to_pay(mut self, request: Request) -> bool {
        let exchanges = self.stage.insist(&mut self.dice, &request).await;
        let last = exchanges.last().expect("it was sent");
        if last.is_refusal() {
            self.stage.expect_answer("no false refusal", last, "insufficient_funds");
        }
        last.is_success()
    }

    async fn read_as(&self, account: &Account, path: String) -> Value {
        self.stage.obtain(&Request::new(account.key(), "GET", path, Value::Null)).await
    }

    async fn cents_of(&self, account: &Account) -> i64 {
        let funds = self.read_as(account, format!("/v1/wallets/{}/balance", account.wallet)).await;
        funds.text("balance").replace('.', "").parse().expect("whole cents")
    }

    /// The shop takes $1 and spends 60 cents. Then 70 are disputed, twice under one reference.
    pub(super) async fn charge_back(&mut self) {
        let (stage, Shop { seller, buyer, delegation, claim }) =
            (self.stage, self.open_shop().await);
        match self.dice.u8(..3) {
            0 => stage.world.table().widen(&seller.wallet, 8).await,
            1 => stage.world.table().widen(&seller.wallet, 4).await,
            _ => {}
        }
        let claim = merged(claim, json!({"agentRequestId": unique("request")}));
        stage.obtain(&Request::new(seller.key(), "POST", cards::SETTLE, claim)).await;
        stage.obtain(&payment(&seller, &buyer, 60)).await;
        let path = format!("/api/v1/delegation/{delegation}/transactions");
        let charges = self.read_as(&buyer, path).await;
        let charge = &ChargeId::parse(charges["transactions"][0].text("id")).expect("an id");

        let spends = [(); 4].map(|()| self.fork().try_to_pay(payment(&seller, &buyer, 5)));
        let refunds = [(); 2].map(|()| self.fork().refund_as_operator(charge, 70));
        let (paid, when_answered) = tokio::join!(join_all(spends), async {
            join_all(refunds).await;
            self.cents_of(&seller).await
        });
        stage.obtain(&payment(&buyer, &seller, 20)).await;
        let paid_in_debt = self.fork().try_to_pay(payment(&seller, &buyer, 1)).await;
        let (shown, spent) = (self.cents_of(&seller).await, paid.iter().filter(|it| **it).count());
        if paid_in_debt || shown != when_answered + 20 {
            stage.report(format!("at once: {} paid while it owed", seller.wallet));
        }
        if shown != 100 - 60 - 70 + 20 - 5 * spent as i64 {
            stage.report(format!("conserved: {} shows {shown} after {paid:?}", seller.wallet));
        }
        stage.tally.borrow_mut().attempts.add("card: charged back", 1);
    }
}
