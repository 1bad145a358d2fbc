//! Account keys: a key never makes a stronger one.

use super::{DENIED, INVALID};
use crate::support::*;

#[tokio::test]
async fn a_key_shows_its_secret_once_and_fails_as_soon_as_it_is_revoked() {
    let (world, owner, seller) = market().await;
    world.set_clock(&after(1)).await;
    let request = json!({"name": "CI", "permissions": ["wallets:read"], "environment": "SANDBOX"});
    let created = owner.post("/v1/api-keys", request.clone()).await.expect(201);
    let secret = created.text("secret");
    assert!(secret.starts_with("psr_test_") && created.text("id").starts_with("key_"));
    let forms = [secret, created.text("nvmApiKey")].map(|form| world.b.with_key(form));
    for key in &forms {
        key.get("/v1/wallets").await.expect(200);
    }

    let path = format!("/v1/api-keys/{}", created.text("id"));
    seller.delete(&path).await.refused(404, "NOT_FOUND");
    for _ in 0..2 {
        owner.delete(&path).await.expect(204);
    }
    for key in &forms {
        key.get("/v1/wallets").await.refused(401, "API_KEY_REVOKED");
    }
    world.a.with_key("psr_test_unknown").get("/v1/wallets").await.refused(401, "UNAUTHORIZED");
    let listed = owner.list("/v1/api-keys").await.remove(0);
    listed.has(request);
    listed.has(json!({"status": "REVOKED", "keyPrefix": secret[..12], "walletIds": null}));
    assert!(listed.get("secret").is_none() && listed.get("nvmApiKey").is_none());
}

#[tokio::test]
async fn a_key_cannot_make_a_stronger_key() {
    let (world, owner, seller) = market().await;
    let second = owner.new_wallet().await;
    let held = json!({"permissions": ["api_keys:write", "wallets:read"], "walletIds": [second]});
    let (maker, _) = owner.new_key(held).await;
    let make = async |caller: &Client, fields| {
        let base = json!({"name": "n", "permissions": ["wallets:read"]});
        caller.post("/v1/api-keys", merged(base, fields)).await
    };
    for (caller, fields, outcome) in [
        (&maker, json!({"permissions": ["wallets:read", "wallets:write"]}), DENIED),
        (&maker, json!({"permissions": ["api_keys:read"]}), DENIED),
        (&maker, json!({"walletIds": [second, owner.wallet]}), DENIED),
        (&owner, json!({"permissions": []}), INVALID),
        (&owner, json!({"permissions": ["root"]}), INVALID),
        (&owner, json!({"walletIds": []}), INVALID),
        (&owner, json!({"walletId": second}), INVALID),
        (&owner, json!({"walletIds": [seller.wallet]}), (404, "WALLET_NOT_FOUND")),
        (&owner, json!({"environment": "PRODUCTION"}), (403, "ENVIRONMENT_MISMATCH")),
    ] {
        let reply = changes_nothing(&world, make(caller, fields.clone())).await;
        assert_eq!(reply.outcome(), outcome, "{fields}");
    }
    for fields in [json!({}), json!({"walletIds": null})] {
        make(&maker, fields).await.expect(201).has(json!({"walletIds": [second]}));
    }
    seller.grant(&owner, json!({"permissions": ["wallets:read"]})).await;
    make(&owner, json!({"walletIds": [seller.wallet]})).await.expect(201);
}

#[tokio::test]
async fn a_confined_key_revokes_only_keys_confined_to_its_wallets() {
    let (_world, owner, _) = market().await;
    let second = owner.new_wallet().await;
    let key_on = async |wallets: Value| {
        owner.new_key(json!({"permissions": ["api_keys:write"], "walletIds": wallets})).await
    };
    let (confined, _) = key_on(json!([second])).await;
    for (wallets, status) in
        [(json!(null), 404), (json!([second, owner.wallet]), 404), (json!([second]), 204)]
    {
        let (_, id) = key_on(wallets).await;
        confined.delete(&format!("/v1/api-keys/{id}")).await.expect(status);
    }
}

#[tokio::test]
async fn what_a_key_made_stays_in_force_when_it_is_revoked_with_no_cascade() {
    let (_world, owner, agency) = market().await;
    let permissions = ["api_keys:write", "delegations:write", "wallets:read"];
    let (maker, maker_id) = owner.new_key(json!({"permissions": permissions})).await;
    let made =
        maker.post("/v1/api-keys", json!({"name": "n", "permissions": ["wallets:read"]})).await;
    let grant =
        json!({"walletId": owner.wallet, "granteeOrgId": agency.id, "permissions": ["read"]});
    maker.post("/v1/delegations", grant).await.expect(201);
    owner.delete(&format!("/v1/api-keys/{maker_id}?cascade=false")).await.expect(204);
    for caller in [&owner.with_key(made.body.text("secret")), &*agency] {
        caller.get(&wallet_path(&owner, "")).await.expect(200);
    }
}
