//! A seller with one plan, and the steps that card tests begin with.

use std::ops::Deref;

use jiff::Timestamp;
pub use purser_tests::cards::*;
use purser_tests::providers::Provider;

pub use super::codecs::*;
pub use crate::support::*;

/// The plan sells [`CREDITS`] for this many cents.
pub const PRICE: u64 = 700;
pub const CREDITS: u64 = 10;

pub const CARDS: &str = "/api/v1/payment-methods";
pub const DELEGATIONS: &str = "/api/v1/delegation";
pub const SETUP_INTENT: &str = "/api/v1/delegation/setup-intent";
pub const FINALIZE: &str = "/api/v1/delegation/finalize-enrollment";
pub const CLIENT_TOKEN: &str = "/api/v1/delegation/braintree-client-token";
pub const ENROLL_BRAINTREE: &str = "/api/v1/delegation/enroll-braintree";
pub const ENROLL_VISA: &str = "/api/v1/delegation/enroll-visa";
pub const VERIFY: &str = "/api/v1/x402/verify";
pub const SUPPORTED: &str = "/api/v1/x402/supported";
pub const RESOURCE: &str = "https://seller.example/ask";

pub struct Market {
    world: World,
    /// Stripe and Braintree, unless the market is on the test rail.
    fakes: Option<[Provider; 2]>,
    pub seller: Account,
    pub plan: String,
}

/// A buyer with one card, one delegation on it, and a token for the market's plan.
pub struct Shopper {
    pub account: Account,
    pub card: String,
    pub delegation: String,
    pub token: String,
}

pub fn after_noon(seconds: i64) -> Timestamp {
    after(seconds).parse().unwrap()
}

impl Market {
    pub async fn on_test_rail() -> Self {
        Self::open(World::start().await, None).await
    }

    pub async fn with_providers() -> Self {
        let stripe = Provider::stripe(after_noon(0), false).await;
        let braintree = Provider::braintree(after_noon(0)).await;
        let credentials =
            json!({"stripe": stripe.credentials(), "braintree": braintree.credentials()});
        let world = World::start_with(0, |options| {
            options.card_credentials = Some(credentials.to_string());
        });
        Self::open(world.await, Some([stripe, braintree])).await
    }

    async fn open(world: World, fakes: Option<[Provider; 2]>) -> Self {
        let seller = world.account(0).await;
        let plan = new_plan(&seller, plan_request()).await;
        Self { world, fakes, seller, plan }
    }

    /// The fake behind a provider, or `None` where the test rail serves it.
    fn fake_of(&self, provider: &str) -> Option<&Provider> {
        let at = ["stripe", "braintree"].iter().position(|name| *name == provider)?;
        Some(&self.fakes.as_ref()?[at])
    }

    pub fn fake(&self, provider: &str) -> &Provider {
        self.fake_of(provider).expect("a market with providers")
    }

    /// Moves every clock, the providers' too, to so many seconds after the start.
    pub async fn move_to(&self, seconds: i64) {
        let now = after_noon(seconds);
        self.fakes.iter().flatten().for_each(|fake| fake.books().now = now);
        self.set_clock(&now.to_string()).await;
    }

    pub async fn sweep_at(&self, seconds: i64) {
        self.move_to(seconds).await;
        self.b.sweep().await;
    }

    /// Enrols with a fake provider as a browser would, entering what `enter` enters.
    pub async fn try_enrol(
        &self,
        account: &Account,
        provider: &str,
        enter: fn(&Provider, &str) -> String,
    ) -> Reply {
        let (begin, secret, finish, proof) = match provider {
            "stripe" => (SETUP_INTENT, "clientSecret", FINALIZE, "setupIntentId"),
            _ => (CLIENT_TOKEN, "clientToken", ENROLL_BRAINTREE, "paymentMethodNonce"),
        };
        let begun = account.post(begin, Value::Null).await.expect(201);
        account.post(finish, json!({proof: enter(self.fake(provider), begun.text(secret))})).await
    }

    pub async fn card(&self, account: &Account, provider: &str) -> String {
        if self.fake_of(provider).is_none() {
            return self.test_card(account, provider, "approve").await;
        }
        let enrolled = self.try_enrol(account, provider, Provider::enter_card).await;
        enrolled.expect(201).text("id").to_owned()
    }

    /// Room for three top-ups, for a week, with all that the provider needs.
    pub fn terms(&self, provider: &str, fields: Value) -> Value {
        let mut terms = delegation_request(provider, 3 * PRICE, 7 * DAY);
        if provider == "visa" {
            terms["planId"] = json!(self.plan);
            terms["consumerPrompt"] = json!("Buy answers for a week");
            terms["assuranceData"] = json!([{"passkey": unique("assertion")}]);
        }
        merged(terms, fields)
    }

    pub async fn delegation(&self, owner: &Client, provider: &str, fields: Value) -> String {
        let created = owner.post(CREATE, self.terms(provider, fields)).await.expect(201);
        created.text("delegationId").to_owned()
    }

    /// Asks for a token for the market's plan, in the flat form.
    pub async fn ask(&self, caller: &Client, config: Value) -> Reply {
        caller.post(TOKEN, json!({"planId": self.plan, "delegationConfig": config})).await
    }

    pub async fn token(&self, caller: &Client, delegation: &str, fields: Value) -> String {
        let request = token_request(&self.plan, delegation);
        caller.post(TOKEN, merged(request, fields)).await.expect(201).text("accessToken").to_owned()
    }

    pub async fn shopper(&self, provider: &str, terms: Value) -> Shopper {
        let account = self.account(0).await;
        let card = self.card(&account, provider).await;
        self.shopper_with(account, provider, card, terms).await
    }

    /// With a card on the test rail that behaves as told.
    pub async fn test_shopper(&self, provider: &str, behaviour: &str, terms: Value) -> Shopper {
        let account = self.account(0).await;
        let card = self.test_card(&account, provider, behaviour).await;
        self.shopper_with(account, provider, card, terms).await
    }

    pub async fn shopper_with(
        &self,
        account: Account,
        provider: &str,
        card: String,
        terms: Value,
    ) -> Shopper {
        let terms = merged(json!({"providerPaymentMethodId": card}), terms);
        let delegation = self.delegation(&account, provider, terms).await;
        let token = self.token(&account, &delegation, json!({})).await;
        Shopper { account, card, delegation, token }
    }

    /// A request to verify or settle, as the SDK sends it.
    pub fn claim(&self, token: &str, credits: u64) -> Value {
        let extra = json!({"agentId": null, "httpVerb": "POST"});
        let offer = json!({
            "scheme": "nvm:card-delegation",
            "network": "stripe",
            "planId": self.plan,
            "extra": extra,
        });
        json!({
            "paymentRequired": {
                "x402Version": 2,
                "resource": {"url": RESOURCE, "description": null},
                "accepts": [offer],
                "extensions": {},
            },
            "x402AccessToken": token,
            "maxAmount": credits.to_string(),
        })
    }

    pub fn claim_as(&self, request_id: &str, token: &str, credits: u64) -> Value {
        merged(self.claim(token, credits), json!({"agentRequestId": request_id}))
    }

    pub async fn settle(&self, token: &str, credits: u64) -> Reply {
        self.seller.post(SETTLE, self.claim(token, credits)).await
    }

    /// `valid`, `retry`, or the reason of a refusal.
    pub async fn verdict(&self, token: &str, credits: u64) -> String {
        let reply = self.seller.via(&self.b).post(VERIFY, generic_claim(token, credits)).await;
        if reply.status == 503 {
            return "retry".into();
        }
        reply.expect(200)["invalidReason"].as_str().unwrap_or("valid").into()
    }

    /// Asserts that verify and settle both refuse the claim for this reason.
    pub async fn assert_refused(&self, claim: Value, reason: &str, case: &str) {
        let verified = self.seller.post(VERIFY, claim.clone()).await.expect(200);
        let verdict = (&verified["isValid"], &verified["invalidReason"]);
        assert_eq!(verdict, (&json!(false), &json!(reason)), "verify: {case}");
        assert_eq!(result(&self.seller.post(SETTLE, claim).await), reason, "settle: {case}");
    }

    /// The cents of each charge that the card's rail really made.
    pub async fn charged(&self, card: &str) -> Vec<u64> {
        let test_rail = self.b.get("/_local/charges").await.expect(200);
        let on_card = test_rail.as_array().unwrap().iter().filter(|c| c["paymentMethodId"] == card);
        let mut charges: Vec<_> = on_card.map(|charge| charge.whole("amountCents")).collect();
        for fake in self.fakes.iter().flatten() {
            charges.extend(fake.books().paid().filter(|p| p.card == card).map(|p| p.cents));
        }
        charges
    }

    pub async fn credits(&self, shopper: &Shopper) -> u64 {
        let path = format!("{PLANS}/{}/balance/{}", self.plan, address(&shopper.account));
        self.b.get(&path).await.expect(200).whole("balance")
    }

    /// Asserts what the rail took, and that the delegation counts and lists what it should.
    pub async fn assert_charges(&self, shopper: &Shopper, expected: Charges, case: &str) {
        let Charges { taken, completed, pending } = expected;
        assert_eq!(self.charged(&shopper.card).await, vec![PRICE; taken], "taken: {case}");
        let delegation = shopper.delegation().await;
        let counted = (completed + pending) as u64;
        let counters = ["amountSpentCents", "transactionCount"].map(|f| delegation.whole(f));
        assert_eq!(counters, [counted * PRICE, counted], "counted: {case}");
        let listed = shopper.transactions().await;
        let count = |status: &str| listed.iter().filter(|t| t["status"] == status).count();
        assert_eq!((count("completed"), count("pending")), (completed, pending), "listed: {case}");
    }
}

/// What a rail took, beside what Purser knows.
#[derive(Clone, Copy)]
pub struct Charges {
    pub taken: usize,
    pub completed: usize,
    pub pending: usize,
}

pub const fn paid(charges: usize) -> Charges {
    Charges { taken: charges, completed: charges, pending: 0 }
}

/// One charge whose outcome Purser does not know.
pub const fn in_doubt(taken: usize) -> Charges {
    Charges { taken, completed: 0, pending: 1 }
}

impl Deref for Market {
    type Target = World;

    fn deref(&self) -> &World {
        &self.world
    }
}

impl Shopper {
    pub fn path(&self) -> String {
        format!("{DELEGATIONS}/{}", self.delegation)
    }

    pub async fn delegation(&self) -> Value {
        self.account.get(&self.path()).await.expect(200)
    }

    /// Newest first.
    pub async fn transactions(&self) -> Vec<Value> {
        let page = self.account.get(&format!("{}/transactions", self.path())).await.expect(200);
        page.items("transactions").to_vec()
    }

    pub async fn revoke(&self) {
        self.account.delete(&self.path()).await.expect(200);
    }
}

pub fn plan_request() -> Value {
    plan_offer(PRICE, CREDITS)
}

pub fn agent_request(plan: &str) -> Value {
    json!({"metadataAttributes": {"name": "Oracle"}, "agentApiAttributes": {}, "plans": [plan]})
}

pub async fn new_agent(seller: &Client, plan: &str) -> String {
    seller.post(AGENTS, agent_request(plan)).await.expect(201)["data"].text("agentId").to_owned()
}

pub fn visa_card() -> Value {
    let card_id = unique("network-card");
    json!({"cardId": card_id, "last4": "1111", "brand": "visa", "expMonth": 4, "expYear": 2040})
}

/// `document` with the value at a JSON pointer replaced or added.
pub fn with(mut document: Value, pointer: &str, value: Value) -> Value {
    let (parent, field) = pointer.rsplit_once('/').unwrap();
    document.pointer_mut(parent).expect(parent)[field] = value;
    document
}

/// `paid`, `retry`, or the reason of a refusal, whose shape is checked on the way.
#[track_caller]
pub fn result(settled: &Reply) -> &str {
    if settled.asks_for_retry() {
        assert_eq!(settled.outcome().1, format!("BCK.HTTP.{}", settled.status), "{settled}");
        return "retry";
    }
    assert_eq!(settled.status, 200, "{settled}");
    assert!(settled.body["network"].is_string(), "{settled}");
    if settled.body["success"] == true {
        return "paid";
    }
    settled.body.has(json!({"success": false, "transaction": ""}));
    settled.body.text("errorReason")
}

/// A request to verify or settle, as the generic x402 client sends it: with no `planId`.
pub fn generic_claim(token: &str, credits: u64) -> Value {
    let mut payload = decoded(token);
    payload["accepted"].as_object_mut().unwrap().remove("planId");
    let requirements = with(payload["accepted"].clone(), "/amount", json!(credits.to_string()));
    json!({"x402Version": 2, "paymentPayload": payload, "paymentRequirements": requirements})
}
