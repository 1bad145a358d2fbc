//! Payments between wallets: their amounts, their idempotency and who sees them.

use super::INVALID;
use crate::support::*;

/// Pays an amount given as JSON text, so that no float of the test's own touches it.
async fn pay_raw(owner: &Account, seller: &Account, amount: &str, key: &str) -> Reply {
    let (from, to) = (&owner.wallet, &seller.wallet);
    let body =
        format!(r#"{{"from":"{from}","to":"{to}","amount":{amount},"idempotencyKey":"{key}"}}"#);
    Reply::to(owner.request("POST", "/v1/payments").body(body)).await
}

#[tokio::test]
async fn an_amount_is_read_from_its_digits_and_never_rounded() {
    let (world, _, seller) = market().await;
    let owner = world.account(10_u64.pow(15)).await;
    for (amount, shown) in [
        ("0.1", "0.10"),
        (r#""0.10""#, "0.10"),
        (r#""0.100000""#, "0.10"),
        (r#""0.1000000000""#, "0.10"),
        ("10", "10.00"),
        (r#""0.125""#, "0.125"),
        ("1.005", "1.005"),
        // As Python writes 0.000001.
        ("1e-06", "0.000001"),
        ("900000000.000001", "900000000.000001"),
    ] {
        pay_raw(&owner, &seller, amount, &unique("k"))
            .await
            .expect(201)
            .has(json!({"amount": shown}));
    }
    assert_eq!(seller.balance().await, 900_000_011_530_002);
    changes_nothing(&world, async {
        for amount in [
            "0",
            "-1",
            "0.0000001",
            "0.10000000000000001",
            "1000000000.000001",
            "1e400",
            "true",
            r#""0.00""#,
            r#""-1""#,
            r#""0.1234567""#,
            r#""1e2""#,
            r#""1,000""#,
            r#""$5""#,
            r#"" 5""#,
            r#""5.""#,
            r#"".5""#,
            r#""""#,
            r#""NaN""#,
            r#""99999999999999999999999""#,
        ] {
            println!("amount {amount}");
            assert_names(
                pay_raw(&owner, &seller, amount, "k").await,
                (400, "INVALID_AMOUNT"),
                "amount",
            );
        }
    })
    .await;
}

#[tokio::test]
async fn an_idempotency_key_replays_equal_values_and_refuses_others() {
    let (world, owner, seller) = market().await;
    pay_raw(&owner, &seller, "101", "k").await.refused(402, "INSUFFICIENT_FUNDS");
    let first = pay_raw(&owner, &seller, "0.1", "k").await.expect(201);
    act(&owner, &wallet_path(&owner, "/freeze")).await.expect(200);
    world.set_clock(&after(DAY)).await;
    for same in [r#""0.10""#, r#""0.100000""#] {
        assert_eq!(pay_raw(&owner, &seller, same, "k").await.expect(200), first);
    }
    let base =
        json!({"from": owner.wallet, "to": seller.wallet, "amount": "0.1", "idempotencyKey": "k"});
    let elsewhere = owner.new_wallet().await;
    for other in [
        json!({"amount": "0.2"}),
        json!({"to": elsewhere}),
        json!({"from": elsewhere}),
        json!({"description": "new"}),
    ] {
        let reply = owner.post("/v1/payments", merged(base.clone(), other)).await;
        reply.refused(409, "IDEMPOTENCY_KEY_REUSE");
    }
    assert_eq!(seller.balance().await, 100_000);
}

#[tokio::test]
async fn an_idempotency_key_belongs_to_one_organisation_and_route() {
    let (world, owner, seller) = market().await;
    let (agency, delegation) = grantee(&world, &owner, json!({})).await;
    let body =
        json!({"from": owner.wallet, "to": seller.wallet, "amount": "5", "idempotencyKey": "k"});
    owner.post("/v1/payments", body.clone()).await.expect(201);
    agency.post("/v1/payments", body.clone()).await.expect(201);
    owner.post(&format!("{}/pay", open_invoice(&seller).await), body.clone()).await.expect(201);
    owner.post(&wallet_path(&owner, "/fund"), body.clone()).await.expect(200);
    owner.settle(&seller.quote(5 * DOLLAR).await, "k").await.expect(200);
    let (other_key, _) = agency.new_key(json!({"permissions": ["payments:write"]})).await;
    other_key.post("/v1/payments", body.clone()).await.expect(200);
    assert_eq!(seller.balance().await, 20 * DOLLAR);

    owner.delete(&format!("/v1/delegations/{delegation}")).await.expect(200);
    agency.post("/v1/payments", body.clone()).await.expect(200);
    let another = merged(body, json!({"idempotencyKey": "another"}));
    agency.post("/v1/payments", another).await.refused(404, "WALLET_NOT_FOUND");
}

#[tokio::test]
async fn a_bad_payment_moves_nothing() {
    let (world, owner, seller) = market().await;
    let base = json!({"from": owner.wallet, "to": seller.wallet, "amount": "1"});
    let pay = async |fields| owner.post("/v1/payments", merged(base.clone(), fields)).await;
    changes_nothing(&world, async {
        for (field, value) in [
            ("from", json!(null)),
            ("to", json!(null)),
            ("to", json!(owner.wallet)),
            ("description", json!("d".repeat(501))),
            ("idempotencyKey", json!("")),
            ("idempotencyKey", json!("k".repeat(256))),
            ("currency", json!("EUR")),
        ] {
            assert_names(pay(json!({field: value})).await, INVALID, field);
        }
        pay(json!({"to": "wal_unknown"})).await.refused(404, "WALLET_NOT_FOUND");
    })
    .await;
    let hints =
        json!({"merchantId": "m", "merchantHint": "h", "preference": "p", "currency": "USD"});
    pay(merged(hints, json!({"description": "é".repeat(500)}))).await.expect(201);
}

#[tokio::test]
async fn a_freeze_is_reported_before_a_policy_and_a_policy_before_the_balance() {
    let (world, _, seller) = market().await;
    let owner = world.account(77_770_000).await;
    let refusal = async |status, code| {
        let error = owner.pay(&owner.wallet, &seller.wallet, "500").await.refused(status, code);
        let told = format!("{} {}", error["message"], error["details"]).replace('.', "");
        assert!(!told.contains("7777") && !told.contains("4242"), "a figure is revealed: {error}");
    };
    refusal(402, "INSUFFICIENT_FUNDS").await;
    add_policy(&owner, &owner, json!({"dailyLimit": "42.42"})).await;
    refusal(403, "POLICY_DENIED").await;
    act(&owner, &wallet_path(&owner, "/freeze")).await.expect(200);
    refusal(403, "WALLET_FROZEN").await;
}

#[tokio::test]
async fn the_receiving_side_is_not_told_who_sent_a_payment_or_how() {
    let (world, owner, seller) = market().await;
    let (agency, delegation) = grantee(&world, &owner, json!({})).await;
    let request = json!({
        "from": owner.wallet, "to": seller.wallet, "amount": "2.50",
        "description": "Ads", "idempotencyKey": "k",
    });
    let payment = agency.post("/v1/payments", request.clone()).await.expect(201);
    payment.has(request);
    payment.has(json!({
        "fee": "0.00", "status": "COMPLETED", "currency": "USD", "invoiceId": null,
        "initiatedByOrgId": agency.id, "delegationId": delegation,
    }));
    assert!(payment.text("id").starts_with("pay_"));
    assert_time(&payment["createdAt"], NOON);
    assert_time(&payment["settledAt"], NOON);

    let path = format!("/v1/payments/{}", payment.text("id"));
    assert_eq!(owner.get(&path).await.expect(200), payment);
    let hidden = json!({"idempotencyKey": null, "initiatedByOrgId": null, "delegationId": null, "keyId": null});
    let received = merged(payment, hidden);
    assert_eq!(seller.get(&path).await.expect(200), received);
    assert_eq!(seller.list("/v1/payments").await, [received]);
}

#[tokio::test]
async fn every_kind_of_payment_is_listed_once_and_a_grantee_sees_only_those_going_out() {
    let (world, owner, seller) = market().await;
    let (agency, _) = grantee(&world, &owner, json!({})).await;
    let (bot, second) = (owner.delegate(daily(9)).await, owner.new_wallet().await);
    bot.buy(&seller, 4 * DOLLAR).await.expect(200);
    world.set_clock(&after(1)).await;
    let hold = bot.hold(5 * DOLLAR, json!({"payee_wallet_id": seller.wallet})).await.expect(201);
    capture(&bot, &hold, 3 * DOLLAR).await.expect(200);
    world.set_clock(&after(2)).await;
    owner.pay(&owner.wallet, &second, "2").await.expect(201);
    world.set_clock(&after(3)).await;
    let incoming = seller.pay(&seller.wallet, &owner.wallet, "1").await.expect(201);

    let first = format!("walletId={}", owner.wallet);
    for (caller, query, amounts) in [
        (&owner, "limit=1", &["1.00", "2.00", "3.00", "4.00"][..]),
        (&owner, &first, &["1.00", "2.00", "3.00", "4.00"]),
        (&owner, &format!("walletId={second}&status=COMPLETED"), &["2.00"]),
        (&owner, "status=FAILED", &[]),
        (&agency, &first, &["2.00", "3.00", "4.00"]),
        (&seller, "", &["1.00", "3.00", "4.00"]),
    ] {
        let listed = caller.list(&format!("/v1/payments?{query}")).await;
        assert_eq!(column(&listed, "amount"), amounts, "{query}");
    }
    agency.get(&format!("/v1/payments/{}", incoming.text("id"))).await.refused(404, "NOT_FOUND");
}
