//! A key that is confined to wallets has only the card delegations that are linked to it.

use super::market::*;

#[tokio::test]
async fn a_confined_key_sees_and_uses_only_what_is_linked_to_it() {
    let market = Market::on_test_rail().await;
    let shopper = market.shopper("stripe", json!({})).await;
    let wallet = shopper.account.post("/v1/wallets", json!({"name": "empty"})).await.expect(201);
    let permissions = ["cards:pay", "delegations:read", "delegations:write"];
    let request =
        json!({"name": "confined", "permissions": permissions, "walletIds": [wallet["id"]]});
    let made = shopper.account.post("/v1/api-keys", request).await.expect(201);
    let key = market.a.with_key(made.text("nvmApiKey"));
    let ask = |config: Value| json!({"planId": market.plan, "delegationConfig": config});
    let intent = act(&shopper.account, SETUP_INTENT).await.expect(201);
    for (method, path, body) in [
        ("POST", CREATE, market.terms("stripe", json!({}))),
        ("POST", CREATE, market.terms("stripe", json!({"apiKeyId": made["id"]}))),
        ("POST", TOKEN, ask(json!({"spendingLimitCents": 900, "durationSecs": 60}))),
        ("POST", TOKEN, ask(json!({"delegationId": shopper.delegation}))),
        ("POST", VERIFY, market.claim(&shopper.token, 1)),
        ("POST", SETTLE, market.claim(&shopper.token, 1)),
        ("POST", SETUP_INTENT, Value::Null),
        ("POST", FINALIZE, intent),
        ("POST", CLIENT_TOKEN, Value::Null),
        ("POST", ENROLL_BRAINTREE, json!({"paymentMethodNonce": "fake-valid-1"})),
        ("POST", ENROLL_VISA, visa_card()),
        ("GET", CARDS, Value::Null),
        ("GET", &shopper.path(), Value::Null),
        ("GET", &format!("{}/transactions", shopper.path()), Value::Null),
        ("DELETE", &shopper.path(), Value::Null),
        ("DELETE", &format!("{CARDS}/{}", shopper.card), Value::Null),
    ] {
        key.call(method, path, body).await.refused(403, "BCK.AUTH.0003");
    }
    market.ask(&key, json!({})).await.refused(404, "PURSER.NO_ACTIVE_DELEGATION");

    let linked =
        market.delegation(&shopper.account, "stripe", json!({"apiKeyId": made["id"]})).await;
    for query in ["", "?accessible=true"] {
        let page = key.get(&format!("{DELEGATIONS}{query}")).await.expect(200);
        assert_eq!((page.items("delegations").len(), page.whole("totalResults")), (1, 1));
        assert_eq!(page["delegations"][0]["id"], linked);
    }
    let token = market.ask(&key, json!({})).await.expect(201);
    assert_eq!(result(&key.post(SETTLE, market.claim(token.text("accessToken"), 1)).await), "paid");
    key.get(&format!("{DELEGATIONS}/{linked}/transactions")).await.expect(200);
    key.delete(&format!("{DELEGATIONS}/{linked}")).await.expect(200);
}

/// An earlier release gave such a key tokens on any unlinked delegation.
#[tokio::test]
async fn a_token_that_a_confined_key_already_holds_pays_nothing_unlinked() {
    let market = Market::on_test_rail().await;
    let shopper = market.shopper("stripe", json!({})).await;
    let wallet = shopper.account.post("/v1/wallets", json!({"name": "empty"})).await.expect(201);
    let (key, _) =
        shopper.account.new_key(json!({"name": "early", "permissions": ["cards:pay"]})).await;
    let token = market.token(&key, &shopper.delegation, json!({})).await;
    let is_key = |item: &Value| item["name"]["S"] == "early" && item.get("permissions").is_some();
    let mut stored = market.table().scan().await.into_iter().find(is_key).unwrap();
    stored["wallets"] = json!({"L": [{"S": wallet["id"]}]});
    market.table().call("PutItem", json!({"Item": stored})).await;
    market.assert_refused(market.claim(&token, 1), "DELEGATION_INACTIVE", "confined").await;
}
