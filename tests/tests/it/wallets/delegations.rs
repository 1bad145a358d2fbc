//! Granting a wallet to another organisation, and ending the grant.

use super::{DENIED, INVALID};
use crate::support::*;

#[tokio::test]
async fn a_delegation_lasts_until_it_is_revoked_and_can_then_be_granted_again() {
    let (world, owner, agency) = market().await;
    let request = json!({
        "walletId": owner.wallet, "delegateOrgId": agency.id,
        "permissions": ["read", "send", "wallets:read"],
    });
    let mut granted = owner.post("/v1/delegations", request.clone()).await.expect(201);
    granted["permissions"].as_array_mut().unwrap().sort_by_key(Value::to_string);
    granted.has(json!({
        "walletId": owner.wallet, "permissions": ["payments:write", "wallets:read"],
        "granteeOrgId": agency.id, "delegateOrgId": agency.id, "ownerOrgId": owner.id,
        "status": "ACTIVE", "expiresAt": null, "revokedAt": null,
    }));
    assert!(granted.text("id").starts_with("del_"));
    assert_time(&granted["createdAt"], NOON);
    owner.post("/v1/delegations", request.clone()).await.refused(409, "DELEGATION_EXISTS");
    agency.via(&world.b).pay(&owner.wallet, &agency.wallet, "1").await.expect(201);

    let path = format!("/v1/delegations/{}", granted.text("id"));
    let revoked = owner.delete(&path).await.expect(200);
    revoked.has(json!({"status": "REVOKED", "deleted": true}));
    assert_time(&revoked["revokedAt"], NOON);
    let refused = agency.via(&world.b).pay(&owner.wallet, &agency.wallet, "1").await;
    refused.refused(404, "WALLET_NOT_FOUND");

    world.set_clock(&after(HOUR)).await;
    owner.post("/v1/delegations", request).await.expect(201);
    let again = owner.delete(&path).await.expect(200);
    assert_eq!(merged(again, json!({"usage": revoked["usage"]})), revoked);
    agency.via(&world.b).pay(&owner.wallet, &agency.wallet, "1").await.expect(201);
}

#[tokio::test]
async fn a_delegation_ends_at_its_expiry_without_the_sweep() {
    let (world, owner, _) = market().await;
    let (agency, id) =
        grantee(&world, &owner, json!({"expiresAt": "2031-03-10T14:00:00+01:00"})).await;
    world.set_clock(&after(HOUR - 1)).await;
    agency.get(&wallet_path(&owner, "")).await.expect(200);
    world.set_clock(&after(HOUR)).await;
    agency.get(&wallet_path(&owner, "")).await.refused(404, "WALLET_NOT_FOUND");
    let ended = owner.delete(&format!("/v1/delegations/{id}")).await.expect(200);
    ended.has(json!({"status": "EXPIRED", "revokedAt": null}));
    assert_time(&ended["expiresAt"], &after(HOUR));

    owner.grant(&agency, json!({"permissions": ["wallets:read"]})).await;
    world.a.sweep().await;
    agency.get(&wallet_path(&owner, "")).await.expect(200);
    assert_eq!(column(&owner.list("/v1/delegations").await, "status"), ["ACTIVE", "EXPIRED"]);
}

#[tokio::test]
async fn a_bad_grant_is_refused_by_name() {
    let (world, owner, agency) = market().await;
    let (weak, _) =
        owner.new_key(json!({"permissions": ["delegations:write", "wallets:read"]})).await;
    let base =
        json!({"walletId": owner.wallet, "granteeOrgId": agency.id, "permissions": ["read"]});
    let grant = async |caller: &Client, fields| {
        changes_nothing(&world, caller.post("/v1/delegations", merged(base.clone(), fields))).await
    };
    for (fields, named) in [
        (json!({"permissions": []}), "permissions"),
        (json!({"permissions": ["admin"]}), "permissions"),
        (json!({"permissions": ["delegations:write"]}), "permissions"),
        (json!({"permissions": null}), "permissions"),
        (json!({"walletId": null}), "walletId"),
        (json!({"granteeOrgId": null}), "OrgId"),
        (json!({"granteeOrgId": owner.id}), "OrgId"),
        (json!({"delegateOrgId": owner.id}), "OrgId"),
        (json!({"delegateApiKeyId": "del_1"}), "granteeOrgId"),
        (json!({"expiresAt": NOON}), "expiresAt"),
        (json!({"expiresAt": "2040-01-01T00:00:00"}), "expiresAt"),
        (json!({"expiresAt": "2040-01-01"}), "expiresAt"),
        (json!({"dailyLimit": "5"}), "dailyLimit"),
        (json!({"limits": {"daily": "5"}}), "daily"),
    ] {
        assert_names(grant(&owner, fields).await, INVALID, named);
    }
    grant(&owner, json!({"granteeOrgId": "nobody"})).await.refused(404, "NOT_FOUND");
    assert_eq!(grant(&weak, json!({"permissions": ["read", "send"]})).await.outcome(), DENIED);
    weak.post("/v1/delegations", merged(base, json!({"delegateOrgId": agency.id})))
        .await
        .expect(201);
}

#[tokio::test]
async fn the_list_shows_what_was_granted_or_on_request_what_was_received() {
    let (world, owner, _) = market().await;
    let (agency, first) = grantee(&world, &owner, json!({})).await;
    let second_wallet = owner.new_wallet().await;
    world.set_clock(&after(1)).await;
    let second =
        owner.grant(&agency, json!({"walletId": second_wallet, "permissions": ["read"]})).await;
    let back = agency.grant(&owner, json!({"permissions": ["read"]})).await;
    owner.delete(&format!("/v1/delegations/{first}")).await.expect(200);

    for (caller, query, ids) in [
        (&owner, String::new(), vec![&second, &first]),
        (&owner, format!("walletId={second_wallet}"), vec![&second]),
        (&owner, format!("walletId={}", agency.wallet), vec![]),
        (&owner, "walletId=wal_unknown".to_owned(), vec![]),
        (&owner, "role=grantee".to_owned(), vec![&back]),
        (&agency, "role=grantee".to_owned(), vec![&second, &first]),
        (&agency, format!("role=grantee&walletId={}", owner.wallet), vec![&first]),
    ] {
        let listed = caller.list(&format!("/v1/delegations?{query}")).await;
        assert_eq!(column(&listed, "id"), ids, "{query}");
    }
}

#[tokio::test]
async fn each_limit_on_a_delegation_binds_the_grantee_alone() {
    let (world, owner, seller) = market().await;
    for (limit, value, allowed, refused) in [
        ("maxPerPayment", json!("2.50"), Some("2.5"), "2.500001"),
        ("dailyAmount", json!("2.50"), Some("2.5"), "0.000001"),
        ("dailyCount", json!(1), Some("2.5"), "0.01"),
        ("monthlyAmount", json!("2.50"), Some("2"), "0.51"),
        ("totalAmount", json!("2.50"), Some("2"), "0.51"),
        ("allowedPayees", json!([]), None, "0.01"),
    ] {
        let (agency, _) = grantee(&world, &owner, json!({"limits": {limit: value}})).await;
        if let Some(amount) = allowed {
            agency.pay(&owner.wallet, &seller.wallet, amount).await.expect(201);
        }
        let reply = agency.pay(&owner.wallet, &seller.wallet, refused).await;
        reply.refused(403, "SPENDING_LIMIT_EXCEEDED")["details"].has(json!({"limit": limit}));
        let shown = agency.list("/v1/delegations?role=grantee").await.remove(0);
        shown["limits"].has(json!({limit: value}));
        assert_eq!(micros(shown["usage"].text("totalAmount")), allowed.map_or(0, micros));
        owner.pay(&owner.wallet, &seller.wallet, refused).await.expect(201);
    }
}

#[tokio::test]
async fn a_delegation_s_limits_bind_every_way_in_which_the_grantee_can_spend() {
    let (world, owner, seller) = market().await;
    let (agency, _) = grantee(&world, &owner, json!({"limits": {"dailyAmount": "4"}})).await;
    let from = json!({"from": owner.wallet, "amount": "5"});
    let invoice = agency.post(&format!("{}/pay", open_invoice(&seller).await), from).await;
    invoice.refused(403, "SPENDING_LIMIT_EXCEEDED");
    let quote = seller.quote(5 * DOLLAR).await;
    let payment =
        json!({"quote_token": quote, "payment_attempt_id": "a", "wallet_id": owner.wallet});
    agency.post("/v1/settle", payment).await.refused(403, "spending_limit_exceeded");
}
