//! Account keys: who may revoke one, keys that expire, and keys that only receive.

use purser_tests::cards::{CREATE, PLANS, delegation_request, plan_offer};

use super::*;

#[tokio::test]
async fn a_key_that_manages_keys_is_revoked_only_by_one_that_holds_all_that_it_does() {
    let (_world, owner, _) = market().await;
    let first = owner.get("/v1/account").await.expect(200);
    let (janitor, own_id) = owner.new_key(permitting(&["api_keys:write"])).await;
    janitor.delete(&key_path(first.text("key_id"))).await.refused(403, "PERMISSION_DENIED");
    let (_, payer) = owner.new_key(permitting(&["payments:write"])).await;
    for id in [payer, own_id] {
        janitor.delete(&key_path(&id)).await.expect(204);
    }
}

#[tokio::test]
async fn a_key_expires_with_its_sessions_and_with_all_that_it_made() {
    let (world, owner, seller) = market().await;
    let end = after(30 * MINUTE);
    let (key, _) = owner.new_key(merged(everything(), json!({"expiresAt": end}))).await;
    let session = act(&key, "/v1/sessions").await.expect(201);
    assert_time(&session["expires_at"], &end);
    let (child, _) = key.new_key(everything()).await;
    let bot = key.delegate(daily(5)).await;
    let grant =
        json!({"walletId": owner.wallet, "granteeOrgId": seller.id, "permissions": ["send"]});
    assert_time(&key.post("/v1/delegations", grant).await.expect(201)["expiresAt"], &end);

    let callers = [&key, &child, &bot, &owner.with_key(session.text("token"))];
    for (seconds, status) in [(30 * MINUTE - 1, 200), (30 * MINUTE, 401)] {
        world.set_clock(&after(seconds)).await;
        for caller in callers {
            assert_eq!(caller.buy(&seller, 1).await.status, status);
        }
    }
    let keys = owner.list("/v1/api-keys").await;
    assert_eq!(column(&keys, "status"), ["EXPIRED", "EXPIRED", "ACTIVE"]);
    assert_time(&keys[0]["expiresAt"], &end);
    owner.patch(&bot.path, json!({"expires_at": null})).await.refused(409, "delegate_not_active");
}

#[tokio::test]
async fn a_key_that_expires_gains_nothing_that_outlasts_it() {
    let (world, owner, seller) = market().await;
    let (key, _) = owner.new_key(merged(everything(), json!({"expiresAt": after(HOUR)}))).await;
    let (late, lasting, own) =
        (after(HOUR + 1), owner.delegate(daily(1)).await, key.delegate(daily(1)).await);
    world.test_card(&owner, "stripe", "approve").await;
    let new_key = merged(everything(), json!({"name": "n", "expiresAt": late}));
    let grant = json!({"walletId": owner.wallet, "granteeOrgId": seller.id, "permissions": ["send"], "expiresAt": late});
    changes_nothing(&world, async {
        for reply in [
            key.post("/v1/api-keys", new_key).await,
            key.post("/v1/delegations", grant).await,
            key.post(CREATE, delegation_request("stripe", 500, HOUR + 1)).await,
            key.try_delegate(merged(daily(1), json!({"expires_at": late}))).await,
            key.patch(&own.path, json!({"expires_at": late})).await,
            key.patch(&own.path, json!({"expires_at": null})).await,
            act(&key, &format!("{}/key/rotate", lasting.path)).await,
        ] {
            assert!(reply.status == 403 && reply.text.contains("expires"), "{reply}");
        }
    })
    .await;
    key.patch(&lasting.path, daily(0)).await.expect(200).has(json!({"expires_at": null}));
    let past = merged(everything(), json!({"name": "n", "expiresAt": NOON}));
    assert_names(owner.post("/v1/api-keys", past).await, (400, "VALIDATION_ERROR"), "expiresAt");
}

#[tokio::test]
async fn a_key_that_only_receives_sells_and_cannot_spend() {
    let (_world, owner, seller) = market().await;
    let (writer, _) = seller.new_key(permitting(&["payments:write", "api_keys:write"])).await;
    let (till, _) = writer.new_key(permitting(&["payments:receive"])).await;
    let quote = till.post("/v1/quote", json!({"quote_amount": usd(5)})).await.expect(201);
    let paid = owner.settle(quote.text("quote_token"), "a").await.expect(200);
    act(&till, &format!("/v1/settlements/{}/redeem", paid.text("settlement_id"))).await.expect(200);
    let incoming = owner.hold(DOLLAR, json!({"payee_wallet_id": seller.wallet})).await.expect(201);
    capture(&till, &incoming, DOLLAR).await.expect(200);
    till.post(PLANS, plan_offer(700, 10)).await.expect(201);

    let outgoing = seller.hold(DOLLAR, json!({"payee_wallet_id": owner.wallet})).await.expect(201);
    for reply in [
        till.buy(&owner, 1).await,
        till.pay(&seller.wallet, &owner.wallet, "1").await,
        till.hold(1, json!({})).await,
        till.try_delegate(daily(1)).await,
        capture(&till, &outgoing, 1).await,
    ] {
        reply.expect(403);
    }
    assert_eq!(seller.balance().await, 6 * DOLLAR);
}

#[tokio::test]
async fn an_expiring_key_cannot_revoke_a_lasting_one_that_makes_keys() {
    let (_world, owner, _) = market().await;
    let first = owner.list("/v1/api-keys").await.remove(0);
    let (temporary, _) =
        owner.new_key(merged(everything(), json!({"expiresAt": after(DAY)}))).await;
    let (_, reader) = owner.new_key(json!({"permissions": ["wallets:read"]})).await;
    let refusal = temporary.delete(&format!("/v1/api-keys/{}", first.text("id"))).await;
    assert_names(refusal, (403, "PERMISSION_DENIED"), "expires");
    temporary.delete(&format!("/v1/api-keys/{reader}")).await.expect(204);
}
