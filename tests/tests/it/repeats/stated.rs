//! A currency, a field in the other case and a filter are obeyed or refused.

use crate::support::*;

#[tokio::test]
async fn a_stated_currency_must_be_the_wallets() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(5)).await;
    let hold = bot.hold(1, json!({})).await.expect(201);
    let bill = format!("{}/pay", open_invoice(&seller).await);
    let quote = seller.quote(1).await;
    for (caller, path, body) in [
        (&*owner, "/v1/invoices", invoice_request(&owner)),
        (&owner, &bill, json!({"from": owner.wallet, "amount": "5"})),
        (&owner, "/v1/wallets", json!({"name": "n"})),
        (&owner, &wallet_path(&owner, "/fund"), json!({"amount": "1"})),
        (&owner, "/v1/sandbox/fund", json!({"walletId": owner.wallet, "amount": "1"})),
        (&owner, "/v1/payments", json!({"from": owner.wallet, "to": seller.wallet, "amount": "1"})),
        (&bot, "/v1/settle/check", json!({"amount": "1"})),
        (&bot, "/v1/settle", json!({"quote_token": quote, "payment_attempt_id": "a"})),
        (&bot, &hold_path(&hold, "/capture"), json!({"amount": "1"})),
    ] {
        let stating =
            async |code| caller.post(path, merged(body.clone(), json!({"currency": code}))).await;
        for code in ["JPY", "EUR"] {
            let reply = changes_nothing(&world, stating(code)).await;
            assert!(reply.status == 400 && reply.text.contains("currency"), "{reply}");
        }
        let reply = stating("usd").await;
        assert!(reply.is_success(), "{reply}");
    }
    let mut invoice = invoice_request(&owner);
    invoice["lineItems"][0]["currency"] = json!("JPY");
    for reply in [
        owner.post("/v1/invoices", invoice).await,
        owner.patch(&wallet_path(&owner, ""), json!({"currency": "EUR"})).await,
        owner.get("/v1/payments?currency=EUR").await,
    ] {
        assert_names(reply, (400, "VALIDATION_ERROR"), "currency");
    }
}

#[tokio::test]
async fn a_field_or_filter_in_another_case_is_refused_with_its_spelling() {
    let (world, owner, seller) = market().await;
    let (other, quote) = (owner.new_wallet().await, seller.quote(1).await);
    let transfer =
        json!({"from": owner.wallet, "to": seller.wallet, "amount": "1", "idempotency_key": "a"});
    let mut invoice = invoice_request(&owner);
    invoice["lineItems"][0]["Quantity"] = json!(3);
    changes_nothing(&world, async {
        for (reply, spelling) in [
            (
                owner
                    .post(
                        "/v1/settle",
                        json!({"quote_token": quote, "payment_attempt_id": "a", "walletId": other}),
                    )
                    .await,
                "`wallet_id`",
            ),
            (
                owner.post("/v1/quote", json!({"quote_amount": "1", "expiresInSeconds": 5})).await,
                "`expires_in_seconds`",
            ),
            (owner.post("/v1/payments", transfer).await, "`idempotencyKey`"),
            (owner.post("/v1/invoices", invoice).await, "`quantity`"),
            (
                owner
                    .post(&wallet_path(&owner, "/fund"), json!({"amount": "1", "walletId": other}))
                    .await,
                "walletId",
            ),
            (owner.get(&format!("/v1/payments?wallet_id={other}")).await, "`walletId`"),
            (owner.get("/v1/settlements?delegateId=del_1").await, "`delegate_id`"),
            (owner.get("/v1/holds?Status=held").await, "`status`"),
        ] {
            assert!(reply.status == 400 && reply.text.contains(spelling), "{spelling}: {reply}");
        }
    })
    .await;
    owner.post("/v1/quote", json!({"quote_amount": "1", "colour": "red"})).await.expect(201);
}

#[tokio::test]
async fn a_cursor_keeps_its_filters() {
    let (_world, owner, seller) = market().await;
    let (wanted, other) = (owner.delegate(daily(5)).await, owner.delegate(daily(5)).await);
    for bot in [&wanted, &other, &wanted, &other, &wanted] {
        bot.buy(&seller, 1).await.expect(200);
    }
    let first =
        owner.get(&format!("/v1/settlements?limit=1&delegate_id={}", wanted.id)).await.expect(200);
    let next = format!("/v1/settlements?limit=1&cursor={}", first.text("cursor"));
    let second = owner.get(&next).await.expect(200);
    let third =
        owner.get(&format!("/v1/settlements?cursor={}", second.text("cursor"))).await.expect(200);
    for page in [&second, &third] {
        assert_eq!(column(page.items("data"), "delegate_id"), [&wanted.id]);
    }
    assert_eq!(owner.get(&format!("{next}&delegate_id={}", wanted.id)).await.expect(200), second);
    assert_names(
        owner.get(&format!("{next}&delegate_id={}", other.id)).await,
        (400, "invalid_request"),
        "delegate_id",
    );
    assert_names(owner.get(&next[..next.len() - 4]).await, (400, "invalid_request"), "cursor");
}

#[tokio::test]
async fn a_time_is_refused_for_its_true_reason() {
    let (_world, owner, _) = market().await;
    let expiring =
        async |time| owner.try_delegate(merged(daily(1), json!({"expires_at": time}))).await;
    for (time, reason) in [
        ("9999-12-31T23:59:59Z", "latest"),
        ("2032-02-30T00:00:00Z", "does not exist"),
        ("2032-01-01T00:00:00", "offset"),
    ] {
        assert_names(expiring(time).await, (400, "invalid_request"), reason);
    }
    expiring("9999-12-30T00:00:00Z").await.expect(201);
}
