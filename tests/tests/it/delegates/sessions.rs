//! Session tokens, and the forms in which a credential may arrive.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};

use crate::support::*;

async fn open_session(key: &Client) -> Client {
    let opened = act(key, "/v1/sessions").await.expect(201);
    assert_time(&opened["expires_at"], &after(HOUR));
    key.with_key(opened.text("token"))
}

#[tokio::test]
async fn a_session_acts_as_the_owner_on_any_instance_for_an_hour() {
    let (world, owner, seller) = market().await;
    let session = open_session(&owner).await.via(&world.b);
    session.delegate(daily(1)).await;
    session.buy(&seller, 50 * DOLLAR).await.expect(200).has(json!({"delegate_id": null}));
    act(&session, "/v1/sessions").await.refused(403, "forbidden");
    world.set_clock(&after(HOUR - 1)).await;
    session.get("/v1/delegates").await.expect(200);
    world.set_clock(&after(HOUR)).await;
    session.get("/v1/delegates").await.refused(401, "invalid_token");
}

#[tokio::test]
async fn a_session_holds_no_more_than_its_key_and_ends_with_it() {
    let (world, owner, _) = market().await;
    let second = owner.new_wallet().await;
    let terms = json!({"permissions": ["wallets:read"], "walletIds": [second]});
    let (key, key_id) = owner.new_key(terms).await;
    let session = open_session(&key).await.via(&world.b);
    session.get(&format!("/v1/wallets/{second}")).await.expect(200);
    session.get(&wallet_path(&owner, "")).await.refused(403, "PERMISSION_DENIED");
    session.get("/v1/delegates").await.refused(403, "forbidden");
    owner.delete(&format!("/v1/api-keys/{key_id}")).await.expect(204);
    session.get("/v1/delegates").await.refused(401, "invalid_token");
}

#[tokio::test]
async fn only_a_credential_that_purser_issued_is_accepted() {
    let (world, owner, seller) = market().await;
    let parts = |token: &str| token.split('.').map(str::to_owned).collect::<Vec<_>>();
    let (own, other) = (parts(&owner.session_token), parts(&seller.session_token));
    let unsigned = BASE64_URL_SAFE_NO_PAD.encode(r#"{"alg":"none","typ":"JWT"}"#);
    for token in [
        String::new(),
        "nonsense".to_owned(),
        format!("{}x", owner.key()),
        format!("{0},{0}", owner.key()),
        owner.key().replacen("psr_", "dk_", 1),
        format!("{}.{}.{}", own[0], own[1], other[2]),
        format!("{unsigned}.{}.", own[1]),
        owner.quote(1).await,
    ] {
        world.a.with_key(&token).get("/v1/delegates").await.refused(401, "invalid_token");
    }
    for token in [owner.key(), &owner.session_token, &owner.nvm_api_key] {
        let account = world.a.with_key(token).get("/v1/account").await.expect(200);
        account.has(json!({"id": owner.id, "mode": "test", "default_wallet_id": owner.wallet}));
    }
}
