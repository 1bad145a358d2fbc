//! What comes before a card settle: a plan, a test card, a delegation on it, and a token.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use crate::account::{Account, DOLLAR};
use crate::client::{Client, Fields};
use crate::world::World;

pub const TEST_CARDS: &str = "/_local/cards";
pub const CREATE: &str = "/api/v1/delegation/create";
pub const PLANS: &str = "/api/v1/protocol/plans";
pub const AGENTS: &str = "/api/v1/protocol/agents";
pub const TOKEN: &str = "/api/v1/x402/permissions";
pub const SETTLE: &str = "/api/v1/x402/settle";

/// A plan as the SDK registers it. One settle may burn from one of its credits to all.
pub fn plan_offer(cents: u64, credits: u64) -> Value {
    json!({
        "metadataAttributes": {"name": "Answers"},
        "priceConfig": {
            "amounts": [(cents * DOLLAR / 100).to_string()],
            "receivers": [format!("0x{}", "1".repeat(40))],
            "isCrypto": false,
            "currency": "USD",
        },
        "creditsConfig": {
            "amount": credits.to_string(),
            "minAmount": "1",
            "maxAmount": credits.to_string(),
            "durationSecs": "0",
            "isRedemptionAmountFixed": false,
        },
        "accessLimit": "credits",
        "isTrialPlan": false,
        "nonce": 1,
    })
}

pub async fn new_plan(seller: &Client, request: Value) -> String {
    seller.post(PLANS, request).await.expect(201).text("planId").to_owned()
}

pub fn card_request(account: &Account, provider: &str, behaviour: &str) -> Value {
    json!({"accountId": account.id, "provider": provider, "behaviour": behaviour})
}

impl World {
    /// Enrols a card on the test rail, and gives its id.
    pub async fn test_card(&self, account: &Account, provider: &str, behaviour: &str) -> String {
        let card = self.a.post(TEST_CARDS, card_request(account, provider, behaviour)).await;
        card.expect(201).text("id").to_owned()
    }
}

/// In dollars, on the owner's only card of that provider.
pub fn delegation_request(provider: &str, cents: u64, seconds: i64) -> Value {
    json!({
        "provider": provider,
        "currency": "usd",
        "spendingLimitCents": cents,
        "durationSecs": seconds,
    })
}

pub fn token_request(plan: &str, delegation: &str) -> Value {
    json!({"planId": plan, "delegationConfig": {"delegationId": delegation}})
}

/// The x402 payload in an access token.
pub fn decoded(token: &str) -> Value {
    serde_json::from_slice(&BASE64_STANDARD.decode(token).expect("padded base64")).expect("JSON")
}
