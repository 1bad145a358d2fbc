//! The local stack with no node: play USDC, and the sample seller.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::*;

fn paywall(amount: &str) -> String {
    format!("/_local/paywall?amount={amount}")
}

/// An owner with $5 of play USDC, and its key.
async fn funded() -> (World, Account, Delegate) {
    let world = World::start().await;
    let (owner, _) = chain_owner(&world).await;
    owner.post(&wallet_path(&owner, "/fund"), json!({"amount": "2"})).await.expect(200);
    owner
        .post("/v1/sandbox/fund", json!({"walletId": owner.wallet, "amount": "3"}))
        .await
        .expect(200);
    let bot = owner.delegate(merged(daily(50), json!({"wallet_id": owner.wallet}))).await;
    (world, owner, bot)
}

pub async fn sign_for(seller: &Client, bot: &Client, amount: &str) -> Reply {
    let asked = seller.get(&paywall(amount)).await;
    assert_eq!(asked.status, 402, "{asked}");
    bot.post(PAYMENTS, order_for(json!(asked.header("payment-required")))).await
}

pub async fn present(seller: &Client, payment: &Value, amount: &str) -> Reply {
    let header = &payment["header"];
    let request = seller.request("GET", &paywall(amount));
    Reply::to(request.header(header.text("name"), header.text("value"))).await
}

#[track_caller]
fn assert_turned_away(reply: Reply, cause: &str) {
    assert!(reply.status == 402 && reply.body.text("error").contains(cause), "{reply}");
}

fn decoded(text: &str) -> Value {
    serde_json::from_slice(&BASE64_STANDARD.decode(text).unwrap()).unwrap()
}

#[tokio::test]
async fn the_sample_seller_takes_a_payment_once_and_the_sweep_ends_it() {
    let (world, owner, bot) = funded().await;
    let payment = sign_for(&world.a, &bot, "10000").await.expect(201);
    let unsent = sign_for(&world.a, &bot, "7").await.expect(201);
    let sold = present(&world.b, &payment, "10000").await;
    let receipt = decoded(sold.header("payment-response").unwrap());
    sold.expect(200);
    assert_turned_away(present(&world.b, &payment, "10000").await, "used");
    assert_eq!(owner.balance().await, 5 * DOLLAR - 10_000);

    world.a.sweep().await.has(json!({"authorizations_settled": 1, "authorizations_lapsed": 0}));
    let settled = bot.get(&payment_path(&payment)).await.expect(200);
    settled.has(json!({"status": "settled", "transaction": receipt.text("transaction")}));
    world.a.set_clock(&after(LIFE)).await;
    world.a.sweep().await.has(json!({"authorizations_lapsed": 1}));
    // The seller's clock is still before the deadline.
    assert_turned_away(present(&world.b, &unsent, "7").await, "expired");
    assert_eq!(counted(&bot).await, 10_000);
    assert_clean(&world).await;
}

#[tokio::test]
async fn the_sample_seller_checks_what_the_token_would() {
    let (world, owner, bot) = funded().await;
    sign_for(&world.a, &bot, &usd(6)).await.refused(400, "insufficient_balance");
    let first = sign_for(&world.a, &bot, &usd(3)).await.expect(201);
    let second = sign_for(&world.a, &bot, &usd(3)).await.expect(201);
    assert_turned_away(present(&world.b, &first, "1").await, "another amount");
    let mut altered = decoded(first["header"].text("value"));
    altered["payload"]["authorization"]["value"] = "1".into();
    for (value, cause) in
        [(BASE64_STANDARD.encode(altered.to_string()), "signature"), ("?".into(), "unreadable")]
    {
        let payment = json!({"header": {"name": "PAYMENT-SIGNATURE", "value": value}});
        assert_turned_away(present(&world.b, &payment, "1").await, cause);
    }
    present(&world.b, &first, &usd(3)).await.expect(200);
    assert_turned_away(present(&world.b, &second, &usd(3)).await, "balance");
    assert_eq!(owner.balance().await, 2 * DOLLAR);
    for amount in ["0", "0.01", "-1", "x"] {
        assert_names(world.a.get(&paywall(amount)).await, (400, "invalid_request"), "micro-units");
    }
}

#[tokio::test]
async fn the_sample_seller_is_closed_on_a_real_node() {
    let scene = Scene::start().await;
    assert_names(scene.world.a.get(&paywall("1")).await, (400, "invalid_request"), "--rpc");
}
