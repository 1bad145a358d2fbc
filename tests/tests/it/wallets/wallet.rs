//! Wallets: their fields, test funding and freezing.

use super::{DENIED, INVALID};
use crate::support::*;

#[tokio::test]
async fn a_patch_changes_the_three_descriptive_fields_and_no_other() {
    let (world, owner, _) = market().await;
    let fields = json!({"name": "Ads", "agentName": "buyer", "metadata": {"team": "a", "n": 1.5}});
    let wallet =
        owner.post("/v1/wallets", merged(fields.clone(), json!({"odd": 1}))).await.expect(201);
    wallet.has(fields);
    wallet.has(json!({
        "accountId": owner.id, "balance": "0.00", "currency": "USD", "environment": "SANDBOX",
        "status": "ACTIVE", "frozenBy": null,
    }));
    assert!(wallet.text("id").starts_with("wal_"));
    let path = format!("/v1/wallets/{}", wallet.text("id"));
    assert_eq!(owner.get(&path).await.expect(200), wallet);

    world.set_clock(&after(HOUR)).await;
    let change =
        json!({"metadata": {"x": 1}, "agentName": null, "status": "FROZEN", "balance": "9"});
    let patched = owner.patch(&path, change).await.expect(200);
    patched.has(json!({
        "name": "Ads", "agentName": null, "metadata": {"x": 1}, "status": "ACTIVE", "balance": "0.00",
    }));
    assert_time(&patched["createdAt"], NOON);
    assert_time(&patched["updatedAt"], &after(HOUR));

    for (field, value) in [
        ("name", json!("")),
        ("name", json!(null)),
        ("name", json!("é".repeat(201))),
        ("metadata", json!([1])),
        ("metadata", json!({"text": "x".repeat(4096)})),
    ] {
        let body = merged(json!({"name": "n"}), json!({field: value}));
        assert_names(owner.post("/v1/wallets", body.clone()).await, INVALID, field);
        assert_names(owner.patch(&path, body).await, INVALID, field);
    }
    owner.patch(&path, json!({"name": "é".repeat(200)})).await.expect(200);
}

#[tokio::test]
async fn a_writer_who_may_not_read_is_not_shown_the_balance() {
    let (world, owner, _) = market().await;
    let write_only = json!({"permissions": ["wallets:write"]});
    let (agency, _) = grantee(&world, &owner, write_only.clone()).await;
    let (key, _) = owner.new_key(write_only).await;
    for (caller, balance) in [(&*agency, None), (&key, None), (&*owner, Some(json!("100.00")))] {
        for (method, rest) in [("PATCH", ""), ("POST", "/freeze"), ("POST", "/unfreeze")] {
            let wallet =
                caller.call(method, &wallet_path(&owner, rest), json!({})).await.expect(200);
            assert_eq!(wallet.get("balance"), balance.as_ref(), "{method} {rest}");
        }
    }
}

#[tokio::test]
async fn test_funding_is_idempotent_and_capped_across_both_routes() {
    let (_world, _, owner) = market().await;
    let path = wallet_path(&owner, "/fund");
    let fund = async |amount: &str, key: Option<&str>| {
        owner.post(&path, json!({"amount": amount, "idempotencyKey": key})).await
    };
    let sandbox = async |amount: &str| {
        owner.post("/v1/sandbox/fund", json!({"walletId": owner.wallet, "amount": amount})).await
    };
    let first = fund("10000", Some("k")).await.expect(200);
    first.has(json!({"walletId": owner.wallet, "amount": "10000.00", "newBalance": "10000.00"}));
    fund("10000.000001", None).await.refused(400, "INVALID_AMOUNT");
    for _ in 0..9 {
        sandbox("10000").await.expect(200);
    }
    assert_eq!(fund("10000.00", Some("k")).await.expect(200), first);
    fund("5", Some("k")).await.refused(409, "IDEMPOTENCY_KEY_REUSE");
    assert_eq!(owner.balance().await, 100_000 * DOLLAR);

    owner.pay(&owner.wallet, &owner.new_wallet().await, "50").await.expect(201);
    fund("0.01", None).await.refused(400, "INVALID_AMOUNT");
    sandbox("0.01").await.refused(400, "INVALID_AMOUNT");
}

#[tokio::test]
async fn a_frozen_wallet_pays_in_no_way_and_still_receives() {
    let (world, owner, seller) = market().await;
    let (agency, _) = grantee(&world, &owner, json!({})).await;
    let bot = owner.delegate(daily(5)).await;
    owner.pay(&owner.wallet, &seller.wallet, "1").await.expect(201);
    let frozen = act(&owner, &wallet_path(&owner, "/freeze")).await.expect(200);
    frozen.has(json!({"status": "FROZEN", "frozenBy": owner.id}));

    for payer in [&owner, &agency] {
        payer.pay(&owner.wallet, &seller.wallet, "1").await.refused(403, "WALLET_FROZEN");
    }
    let invoice = format!("{}/pay", open_invoice(&seller).await);
    let paying = json!({"from": owner.wallet, "amount": "5"});
    owner.post(&invoice, paying).await.refused(403, "WALLET_FROZEN");
    bot.buy(&seller, 1).await.refused(403, "wallet_frozen");
    bot.hold(1, json!({"payee_wallet_id": seller.wallet})).await.refused(403, "wallet_frozen");
    seller.pay(&seller.wallet, &owner.wallet, "1").await.expect(201);

    for _ in 0..2 {
        let thawed = act(&owner, &wallet_path(&owner, "/unfreeze")).await.expect(200);
        thawed.has(json!({"status": "ACTIVE", "frozenBy": null, "balance": "100.00"}));
    }
    bot.buy(&seller, 1).await.expect(200);
}

#[tokio::test]
async fn a_grantee_lifts_only_its_own_freeze() {
    let (world, owner, _) = market().await;
    let (agency, delegation) = grantee(&world, &owner, json!({})).await;
    let (rival, _) = grantee(&world, &owner, json!({})).await;
    let wallet = wallet_path(&owner, "");
    for (step, (caller, action, allowed, frozen_by)) in [
        (&agency, "freeze", true, Some(&agency)),
        (&rival, "freeze", true, Some(&agency)),
        (&rival, "unfreeze", false, Some(&agency)),
        (&agency, "unfreeze", true, Some(&rival)),
        (&rival, "unfreeze", true, None),
        (&agency, "freeze", true, Some(&agency)),
        (&owner, "freeze", true, Some(&owner)),
        (&agency, "freeze", true, Some(&owner)),
        (&agency, "unfreeze", false, Some(&owner)),
        (&owner, "unfreeze", true, None),
        (&agency, "freeze", true, Some(&agency)),
    ]
    .into_iter()
    .enumerate()
    {
        let reply = act(caller, &format!("{wallet}/{action}")).await;
        assert_eq!(reply.outcome(), if allowed { (200, "") } else { DENIED }, "step {step}");
        let frozen_by = frozen_by.map(|account| &account.id);
        owner.get(&wallet).await.expect(200).has(json!({"frozenBy": frozen_by}));
    }
    owner.delete(&format!("/v1/delegations/{delegation}")).await.expect(200);
    owner.get(&wallet).await.expect(200).has(json!({"status": "FROZEN"}));
    act(&owner, &format!("{wallet}/unfreeze")).await.expect(200).has(json!({"status": "ACTIVE"}));
}
