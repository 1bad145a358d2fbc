//! What an earlier release stored must keep working. A dump in `formats/` is never made again: if
//! a test of it fails, it is the code that has to change.
//!
//! A dump's first line names its ids and keys, and each other line is an item. Its keys and its
//! root secret come from a throwaway test stack, and open nothing else.

mod books;
mod catalogue;
mod dumping;
mod format_2;
mod keys;
pub mod migration;
mod windows;

use std::{collections::BTreeSet, fs};

use purser_tests::cards::SETTLE;
use purser_tests::world::Instance;

use crate::audit::{
    assert_clean,
    damage::{delete, put},
    trade::END,
};
use crate::support::*;

const FORMAT_1_KINDS: &str = "account agent approval attempt burn cards charge claim credits \
    customer day delegate-key event format funding grant hold invoice key key-id length link \
    local-secret mail mail-quota meter payment pending-approvals plan pocket sandbox-total seat session \
    shortlist test-charge top-up wallet";

fn dump_path(version: &str) -> String {
    format!("{}/tests/it/formats/{version}.jsonl", env!("CARGO_MANIFEST_DIR"))
}

/// [`restore`], migrated.
pub async fn migrated(version: &str) -> (World, Instance, Value) {
    let restored = restore(version).await;
    migration::migrate(&restored.0).await;
    restored
}

/// A table that holds only the dump, an instance that has seen nothing else, and the dump's names.
pub async fn restore(version: &str) -> (World, Instance, Value) {
    let world = World::start().await;
    for item in world.table().scan().await {
        delete(&world, &item).await;
    }
    let dump = fs::read_to_string(dump_path(version)).unwrap();
    let mut lines = dump.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let names = lines.next().unwrap();
    for item in lines {
        put(&world, &item).await;
    }
    let service = Instance::start(&world.harness, |_| {}).await.unwrap();
    service.set_clock(names.text("now")).await;
    (world, service, names)
}

async fn stored_kinds(world: &World) -> BTreeSet<String> {
    let items = world.table().scan().await;
    let kinds = items.iter().filter_map(|item| item["pk"].text("S").split('#').next());
    kinds.map(str::to_owned).collect()
}

fn words(text: &str) -> BTreeSet<String> {
    text.split(' ').map(str::to_owned).collect()
}

async fn balance(caller: &Client, wallet: &str) -> Value {
    caller.get(&format!("/v1/wallets/{wallet}/balance")).await.expect(200)
}

#[tokio::test]
async fn format_1_reads_pays_and_refuses_as_it_did() {
    let (world, service, names) = restore("1").await;
    assert_eq!(stored_kinds(&world).await, words(FORMAT_1_KINDS));
    migration::migrate(&world).await;
    assert_reads_as_written(&world, &service, &names).await;
    assert_pays_and_refuses(&world, &service, &names).await;
}

async fn assert_reads_as_written(world: &World, service: &Instance, names: &Value) {
    assert_clean(world).await;

    let [owner, seller, agency, bot, session] =
        ["owner_key", "seller_key", "agency_key", "bot_key", "session"]
            .map(|key| service.with_key(names.text(key)));
    for caller in [&owner, &agency, &session] {
        let balance = balance(caller, names.text("wallet")).await;
        balance.has(json!({"available": "85.00", "pending": "2.00"}));
    }
    balance(&seller, names.text("seller_wallet")).await.has(json!({"balance": "28.00"}));
    bot.get("/v1/delegates/me").await.expect(200).has(json!({
        "parent_id": names["parent"], "daily_amount_limit": usd(20),
        "daily_amount_used": usd(2), "total_amount_used": usd(14),
    }));
    let policies = format!("wallets/{}/policies", names.text("wallet"));
    for (caller, list, length) in [
        (&owner, "api-keys", 1),
        (&owner, "approvals", 1),
        (&owner, "delegates", 3),
        (&owner, "delegations", 1),
        (&owner, "events", 24),
        (&owner, "holds", 5),
        (&owner, "settlements", 4),
        (&owner, &policies, 1),
        (&seller, "invoices", 1),
        (&seller, "payments", 9),
        (&seller, "wallets", 2),
    ] {
        assert_eq!(caller.list(&format!("/v1/{list}")).await.len(), length, "{list}");
    }
    let cards = owner.get("/api/v1/payment-methods").await.expect(200);
    assert_eq!(cards.as_array().unwrap().len(), 4);
    let delegation = format!("/api/v1/delegation/{}", names.text("card_delegation"));
    owner.get(&delegation).await.expect(200).has(json!({"amountSpentCents": "700"}));
    let revealed = act(service, names.text("link")).await.expect(200);
    revealed.has(json!({"api_key": names["bot_key"]}));
}

async fn assert_pays_and_refuses(world: &World, service: &Instance, names: &Value) {
    let [owner, seller, agency, bot, revoked] =
        ["owner_key", "seller_key", "agency_key", "bot_key", "revoked_key"]
            .map(|key| service.with_key(names.text(key)));
    let [wallet, seller_wallet] = ["wallet", "seller_wallet"].map(|name| names.text(name));
    let buy = async |key: &Client, dollars| {
        let quote = seller.post("/v1/quote", json!({"quote_amount": usd(dollars)})).await;
        key.settle(quote.expect(201).text("quote_token"), &unique("attempt")).await
    };

    let replayed = changes_nothing(world, bot.settle(names.text("quote"), "first")).await;
    replayed.expect(200).has(json!({"settlement_id": names["settled"].text("settlement_id")}));
    over_limit(buy(&bot, 19).await, "daily_amount_limit");
    approval_id(buy(&bot, 6).await);
    buy(&revoked, 1).await.expect(401);
    buy(&bot, 1).await.expect(200);
    capture(&bot, &json!({"hold_id": names["open_hold"]}), DOLLAR).await.expect(200);
    agency.pay(wallet, seller_wallet, "20.01").await.expect(403);
    agency.pay(wallet, seller_wallet, "20.00").await.expect(201);

    let settle = async |claim| seller.post(SETTLE, names[claim].clone()).await;
    assert_ne!(settle("used_card_claim").await.body["success"], true);
    // The second of these needs a top-up.
    for remaining in ["1", "8"] {
        settle("card_claim").await.expect(200).has(json!({"remainingBalance": remaining}));
    }
    // The sweep finds the pending charge, and learns that it was paid.
    service.set_clock(&after(END + HOUR)).await;
    service.sweep().await;

    balance(&owner, wallet).await.has(json!({"available": "65.00", "pending": "0.00"}));
    balance(&seller, seller_wallet).await.has(json!({"balance": "64.00"}));
    assert_clean(world).await;
}
