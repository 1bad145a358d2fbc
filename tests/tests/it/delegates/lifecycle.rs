//! Creating, reading, changing and ending a delegate, and who may.

use crate::support::*;

#[tokio::test]
async fn a_delegate_shows_its_key_once_and_its_terms_always() {
    let (_world, owner, _) = market().await;
    let terms = json!({
        "name": "Production Bot",
        "max_amount_per_tx": "5000000",
        "daily_amount_limit": "100000000",
        "daily_tx_limit": 500,
    });
    let created = owner.try_delegate(terms.clone()).await.expect(201);
    let bot = Delegate::from_reply(&owner, &created);
    assert!(bot.id.starts_with("del_") && bot.key().starts_with("dk_test_"), "{created}");

    let listed = owner.list("/v1/delegates").await.remove(0);
    for shown in [owner.get(&bot.path).await.expect(200), bot.me().await, listed] {
        shown.has(terms.clone());
        shown.has(json!({
            "id": bot.id, "wallet_id": owner.wallet, "status": "active", "expires_at": null,
            "daily_amount_used": "0", "daily_tx_used": 0, "parent_id": null, "can_delegate": false,
        }));
        assert_time(&shown["created_at"], NOON);
        assert_time(&shown["resets_at"], &after(12 * HOUR));
        assert!(bot.key().starts_with(shown.text("key_prefix")));
        assert!(!shown.to_string().contains(bot.key()));
    }
}

#[tokio::test]
async fn a_patch_keeps_absent_fields_and_removes_null_ones() {
    let (_world, owner, seller) = market().await;
    let bot = owner.delegate(merged(daily(5), json!({"daily_tx_limit": 9}))).await;
    bot.buy(&seller, 4 * DOLLAR).await.expect(200);

    let renamed = owner.patch(&bot.path, json!({"name": "Renamed"})).await.expect(200);
    renamed.has(json!({"name": "Renamed", "daily_amount_limit": usd(5), "daily_tx_limit": 9}));
    let lowered = owner.patch(&bot.path, daily(2)).await.expect(200);
    lowered.has(json!({"daily_amount_limit": usd(2), "daily_amount_used": usd(4)}));
    over_limit(bot.buy(&seller, 1).await, "daily_amount_limit");

    let lifted = owner.patch(&bot.path, json!({"daily_amount_limit": null})).await.expect(200);
    lifted.has(json!({"daily_amount_limit": null, "daily_tx_limit": 9, "daily_tx_used": 1}));
    bot.buy(&seller, 50 * DOLLAR).await.expect(200);
}

#[tokio::test]
async fn an_ended_delegate_can_neither_pay_nor_be_changed() {
    let (world, owner, seller) = market().await;
    let revoked = owner.delegate(daily(5)).await;
    let expired = owner.delegate(merged(daily(5), json!({"expires_at": after(HOUR)}))).await;
    let active = owner.delegate(daily(5)).await;
    for _ in 0..2 {
        owner.delete(&revoked.path).await.expect(200).has(json!({"status": "revoked"}));
    }
    world.set_clock(&after(HOUR - 1)).await;
    expired.buy(&seller, DOLLAR).await.expect(200);
    world.set_clock(&after(HOUR)).await;

    for (bot, status) in [(&revoked, "revoked"), (&expired, "expired")] {
        owner.get(&bot.path).await.expect(200).has(json!({"status": status}));
        bot.buy(&seller, DOLLAR).await.refused(401, "invalid_token");
        bot.get("/v1/delegates/me").await.refused(401, "invalid_token");
        let revive = json!({"expires_at": after(DAY)});
        owner.patch(&bot.path, revive).await.refused(409, "delegate_not_active");
        for action in ["rotate", "reveal"] {
            let path = format!("{}/key/{action}", bot.path);
            act(&owner, &path).await.refused(409, "delegate_not_active");
        }
    }
    for (bot, status) in [(&revoked, "revoked"), (&expired, "expired"), (&active, "active")] {
        let listed = owner.list(&format!("/v1/delegates?status={status}")).await;
        assert_eq!(column(&listed, "id"), [&bot.id]);
    }
}

#[tokio::test]
async fn each_owner_route_needs_its_own_permissions() {
    let (_world, owner, seller) = market().await;
    let bot = owner.delegate(daily(5)).await;
    let (rotate, reveal) = (format!("{}/key/rotate", bot.path), format!("{}/key/reveal", bot.path));
    let both = &["delegations:write", "payments:write"][..];
    let payment = json!({"quote_token": seller.quote(1).await, "payment_attempt_id": "a"});
    for (method, path, body, needs) in [
        ("POST", "/v1/delegates", json!({"name": "n", "daily_tx_limit": 1}), both),
        ("GET", "/v1/delegates", Value::Null, &["delegations:read"]),
        ("GET", &bot.path, Value::Null, &["delegations:read"]),
        ("PATCH", &bot.path, daily(6), both),
        ("POST", &rotate, Value::Null, both),
        ("POST", &reveal, Value::Null, both),
        ("DELETE", &bot.path, Value::Null, &["delegations:write"]),
        ("POST", "/v1/quote", json!({"quote_amount": "1"}), &["payments:write"]),
        ("POST", "/v1/settle", payment, &["payments:write"]),
        ("GET", "/v1/settlements", Value::Null, &["payments:read"]),
        ("GET", "/v1/events", Value::Null, &["delegations:read"]),
        ("GET", "/v1/approvals", Value::Null, &["delegations:read"]),
    ] {
        for missing in needs {
            let rest: Vec<_> =
                DELEGABLE.iter().chain(&KEY_ONLY).filter(|p| *p != missing).collect();
            let (key, _) = owner.new_key(json!({"permissions": rest})).await;
            key.call(method, path, body.clone()).await.refused(403, "forbidden");
        }
        let (key, _) = owner.new_key(json!({"permissions": needs})).await;
        let reply = key.call(method, path, body).await;
        assert!(reply.is_success(), "{reply}");
    }
}

#[tokio::test]
async fn a_confined_key_reaches_only_the_delegates_on_its_wallets() {
    let (_world, owner, seller) = market().await;
    let second = owner.new_wallet().await;
    let permissions = ["delegations:read", "delegations:write", "payments:read", "payments:write"];
    let (key, _) = owner.new_key(json!({"permissions": permissions, "walletIds": [second]})).await;
    let outside = owner.delegate(daily(5)).await;
    outside.buy(&seller, DOLLAR).await.expect(200);
    let inside = key.delegate(merged(daily(5), json!({"wallet_id": second}))).await;

    assert_eq!(column(&key.list("/v1/delegates").await, "id"), [&inside.id]);
    assert!(key.list("/v1/settlements").await.is_empty());
    assert!(!column(&key.list("/v1/events").await, "subject_id").contains(&&*outside.id));
    for (method, body) in [("GET", Value::Null), ("PATCH", daily(9)), ("DELETE", Value::Null)] {
        let reply = key.call(method, &outside.path, body).await;
        assert!(matches!(reply.status, 403 | 404), "{reply}");
    }
    // The default wallet is the first one, which is outside the key's.
    key.try_delegate(daily(5)).await.refused(403, "forbidden");
    key.buy(&seller, DOLLAR).await.refused(403, "forbidden");
    key.post("/v1/quote", json!({"quote_amount": "1"})).await.refused(403, "forbidden");
}

#[tokio::test]
async fn an_id_of_another_account_or_kind_is_not_found() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(5)).await;
    let (_, delegation) = grantee(&world, &owner, json!({})).await;

    seller.get(&bot.path).await.refused(404, "delegate_not_found");
    for id in [delegation.as_str(), "del_unknown", "%00", &"x".repeat(3000)] {
        let path = format!("/v1/delegates/{id}");
        owner.get(&path).await.refused(404, "delegate_not_found");
        owner.delete(&path).await.refused(404, "delegate_not_found");
    }
    owner.delete(&format!("/v1/delegations/{}", bot.id)).await.refused(404, "NOT_FOUND");
    let on_foreign_wallet = merged(daily(5), json!({"wallet_id": owner.wallet}));
    seller.try_delegate(on_foreign_wallet).await.refused(404, "wallet_not_found");
    assert_eq!(column(&owner.list("/v1/delegates").await, "id"), [&bot.id]);
}

#[tokio::test]
async fn a_list_has_fifty_to_a_page_unless_asked() {
    let (_world, owner, _) = market().await;
    for _ in 0..51 {
        owner.delegate(daily(1)).await;
    }
    let first = owner.get("/v1/delegates").await.expect(200);
    assert_eq!((first.items("data").len(), &first["has_more"]), (50, &json!(true)));
    let whole = owner.get("/v1/delegates?limit=100").await.expect(200);
    whole.has(json!({"has_more": false, "cursor": null}));
    assert_eq!(whole.items("data").len(), 51);
    assert_eq!(owner.list("/v1/delegates?limit=20").await, whole.items("data"));
}
