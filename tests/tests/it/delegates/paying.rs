//! Quotes, settlements and their redemption.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};

use crate::support::*;

fn settlement_path(settlement: &Value, rest: &str) -> String {
    format!("/v1/settlements/{}{rest}", settlement.text("settlement_id"))
}

#[tokio::test]
async fn a_quote_stores_nothing_and_its_settlement_moves_the_money() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(10)).await;
    let scope = json!({"report": 7, "tags": ["é", null], "ratio": 0.5});
    let request =
        json!({"quote_amount": "2500000", "scope": scope, "currency": "USDC", "service_id": "s"});
    let quote = changes_nothing(&world, seller.post("/v1/quote", request)).await.expect(201);
    quote.has(json!({"quote_amount": "2500000", "currency": "USDC", "status": "pending"}));
    assert_time(&quote["expires_at"], &after(10 * MINUTE));

    let reply = bot.via(&world.b).settle(quote.text("quote_token"), "run-1").await;
    assert_eq!(reply.header("idempotent-replayed"), None);
    let settlement = reply.expect(200);
    settlement.has(json!({
        "status": "settled", "quote_id": quote["quote_id"], "amount": "2500000", "currency": "USDC",
        "scope": scope, "delegate_id": bot.id, "payment_attempt_id": "run-1",
    }));
    assert_time(&settlement["created_at"], NOON);
    assert_eq!((owner.balance().await, seller.balance().await), (97_500_000, 2_500_000));

    let path = settlement_path(&settlement, "");
    assert_eq!(owner.get(&path).await.expect(200), settlement);
    assert_eq!(bot.get(&path).await.expect(200), settlement);
    seller.get(&path).await.expect(200).has(json!({"amount": "2500000", "scope": scope}));
    world.account(0).await.get(&path).await.refused(404, "settlement_not_found");
}

#[tokio::test]
async fn a_repeat_is_answered_from_the_record_even_when_it_could_not_be_paid_now() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(1)).await;
    let quote = seller.quote(DOLLAR).await;
    let first = bot.settle(&quote, "once").await.expect(200);
    act(&owner, &wallet_path(&owner, "/freeze")).await.expect(200);
    let rotated = rotate(&owner, &bot, json!({})).await;
    for now in [NOON.to_owned(), after(HOUR), after(29 * DAY)] {
        world.set_clock(&now).await;
        let repeat = changes_nothing(&world, rotated.via(&world.b).settle(&quote, "once")).await;
        assert_eq!(repeat.header("idempotent-replayed"), Some("true"), "{repeat}");
        assert_eq!(repeat.expect(200), first);
    }
    owner.delete(&bot.path).await.expect(200);
    rotated.settle(&quote, "once").await.refused(401, "invalid_token");
    assert_eq!(owner.list("/v1/settlements").await, [first]);
}

#[tokio::test]
async fn a_quote_is_paid_once_and_an_attempt_id_names_one_quote() {
    let (_world, owner, seller) = market().await;
    let (bot, sibling) = (owner.delegate(daily(9)).await, owner.delegate(daily(9)).await);
    let quote = seller.quote(DOLLAR).await;
    bot.settle(&quote, "a").await.expect(200);

    bot.settle(&quote, "b").await.refused(409, "quote_already_paid");
    bot.settle(&seller.quote(DOLLAR).await, "a").await.refused(409, "idempotency_conflict");
    for other in [&*sibling, &*owner] {
        other.settle(&quote, "a").await.refused(409, "quote_already_paid");
        other.settle(&seller.quote(DOLLAR).await, "a").await.expect(200);
    }
    assert_eq!(seller.balance().await, 3 * DOLLAR);
}

#[tokio::test]
async fn a_refusal_uses_up_neither_the_count_nor_the_quote_nor_the_attempt_id() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(json!({"daily_tx_limit": 1})).await;
    let real = seller.quote(DOLLAR).await;
    let (payload, signature) = real.split_once('.').unwrap();
    let mut forged = BASE64_URL_SAFE_NO_PAD.decode(payload).unwrap();
    let middle = forged.len() / 2;
    forged[middle] ^= 1;
    let forged = format!("{}.{signature}", BASE64_URL_SAFE_NO_PAD.encode(forged));
    let (_elsewhere, _, foreign_seller) = market().await;
    let brief = json!({"quote_amount": "1", "expires_in_seconds": 5});
    let brief = seller.post("/v1/quote", brief).await.expect(201);
    world.set_clock(&after(5)).await;

    for (token, status, code) in [
        (forged, 400, "invalid_quote"),
        (payload.to_owned(), 400, "invalid_quote"),
        (owner.session_token.clone(), 400, "invalid_quote"),
        (foreign_seller.quote(1).await, 400, "invalid_quote"),
        (seller.quote(100 * DOLLAR + 1).await, 400, "insufficient_balance"),
        (owner.quote(1).await, 400, "self_transfer_blocked"),
        (brief.text("quote_token").to_owned(), 410, "quote_expired"),
    ] {
        changes_nothing(&world, bot.settle(&token, "same")).await.refused(status, code);
    }
    bot.settle(&real, "same").await.expect(200);
}

#[tokio::test]
async fn a_wallet_can_be_spent_to_its_last_micro_unit() {
    let (world, _, seller) = market().await;
    for payments in [&[1_000_003][..], &[999_999, 3, 1], &[1, 400_000, 400_000, 200_002]] {
        let owner = world.account(1_000_003).await;
        for amount in payments {
            owner.buy(&seller, *amount).await.expect(200);
        }
        assert_eq!(owner.balance().await, 0);
        owner.buy(&seller, 1).await.refused(400, "insufficient_balance");
    }
}

#[tokio::test]
async fn either_side_may_name_its_wallet() {
    let (_world, owner, seller) = market().await;
    let (purse, till) = (owner.new_wallet().await, seller.new_wallet().await);
    owner.pay(&owner.wallet, &purse, "3").await.expect(201);
    let quote = seller.post("/v1/quote", json!({"quote_amount": usd(2), "wallet_id": till})).await;
    let payment =
        json!({"quote_token": quote.expect(201)["quote_token"], "payment_attempt_id": "a"});
    let from = |wallet: &str| merged(payment.clone(), json!({"wallet_id": wallet}));

    owner.post("/v1/settle", from(&seller.wallet)).await.refused(404, "wallet_not_found");
    let bot = owner.delegate(daily(9)).await;
    let elsewhere = bot.post("/v1/settle", from(&purse)).await;
    assert!(matches!(elsewhere.status, 400 | 403), "a delegate has one wallet: {elsewhere}");
    owner.post("/v1/settle", from(&purse)).await.expect(200);
    for (account, wallet, balance) in [(&owner, purse, "1.00"), (&seller, till, "2.00")] {
        let read = account.get(&format!("/v1/wallets/{wallet}")).await;
        read.expect(200).has(json!({"balance": balance}));
    }
    let into_foreign = json!({"quote_amount": "1", "wallet_id": owner.wallet});
    seller.post("/v1/quote", into_foreign).await.refused(404, "wallet_not_found");
}

#[tokio::test]
async fn settlements_are_listed_newest_first_and_a_delegate_sees_only_its_own() {
    let (world, owner, seller) = market().await;
    let (bot, sibling) = (owner.delegate(daily(9)).await, owner.delegate(daily(9)).await);
    for (amount, payer) in (1..).zip([&*bot, &*sibling, &*owner, &*bot]) {
        world.set_clock(&after(amount)).await;
        payer.buy(&seller, amount as u64).await.expect(200);
    }
    let of_sibling = format!("?delegate_id={}", sibling.id);
    for (caller, query, amounts) in [
        (&*owner, "?limit=3", &["4", "3", "2", "1"][..]),
        (&*seller, "", &["4", "3", "2", "1"]),
        (&*owner, &of_sibling, &["2"]),
        (&*bot, "?limit=1", &["4", "1"]),
    ] {
        let listed = caller.list(&format!("/v1/settlements{query}")).await;
        assert_eq!(column(&listed, "amount"), amounts, "{query}");
    }
    for outsider in [&*bot, &*world.account(0).await] {
        let reply = outsider.get(&format!("/v1/settlements{of_sibling}")).await;
        assert!(reply.status < 500 && !reply.text.contains(r#""amount":"2""#), "{reply}");
    }
}

#[tokio::test]
async fn the_seller_redeems_once_within_the_window() {
    let (world, owner, seller) = market().await;
    let brief = json!({"quote_amount": "1", "redeem_window_seconds": 30});
    let brief = seller.post("/v1/quote", brief).await.expect(201);
    let brief = owner.settle(brief.text("quote_token"), "brief").await.expect(200);
    let (kept, late) = (owner.buy(&seller, 1).await.body, owner.buy(&seller, 1).await.body);
    let redeem =
        async |caller, settlement| act(caller, &settlement_path(settlement, "/redeem")).await;

    let by_payer = redeem(&owner, &kept).await;
    assert!(matches!(by_payer.status, 403 | 404), "{by_payer}");
    world.set_clock(&after(30)).await;
    redeem(&seller, &brief).await.refused(410, "settlement_expired");
    world.set_clock(&after(899)).await;
    redeem(&seller, &kept).await.expect(200).has(json!({"status": "redeemed"}));
    redeem(&seller, &kept).await.refused(409, "settlement_already_redeemed");
    owner.get(&settlement_path(&kept, "")).await.expect(200).has(json!({"status": "redeemed"}));
    world.set_clock(&after(900)).await;
    redeem(&seller, &late).await.refused(410, "settlement_expired");
}
