//! The model provider of one round, at prices that make a call cost about as much as a payment.

use serde_json::{Value, json};

use crate::account::Account;
use crate::model_provider::{FakeProvider, Route, Script, prices};

/// Times the fake provider's own prices, and so its bill.
pub const MARKUP: u64 = 400;

pub fn provider_of(route: Route) -> &'static str {
    if route == Route::Messages { "anthropic" } else { "openai" }
}

pub async fn add_providers(provider: &FakeProvider, owner: &Account) {
    let mut prices = prices();
    for (part, dollars) in
        [("input", 400), ("output", 1_600), ("cache_read", 40), ("cache_write", 500)]
    {
        prices["small-*"][part] = dollars.to_string().into();
    }
    for api in ["openai", "anthropic"] {
        provider.add_to(owner, api, api).await;
        let path = format!("/v1/model-providers/{api}");
        owner.patch(&path, json!({"prices": prices})).await.expect(200);
    }
}

/// Room for this is room for the call: each byte and an allowance as cache writes, and its lowest cap.
/// A count route also tells of the input that the provider adds by itself.
pub fn least_reserved(request: &Value, route: Route, script: Script, cap: u64) -> u64 {
    let added = if route == Route::Chat { 0 } else { script.hidden_input };
    (request.to_string().len() as u64 + added + 256) * MARKUP * 5 / 4 + cap.min(256) * MARKUP * 4
}
