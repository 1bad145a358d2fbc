//! Who may call what, and what a live deployment offers.

use purser_tests::providers::Provider;

use super::market::*;

const PERMISSIONS: [&str; 4] =
    ["cards:pay", "delegations:read", "delegations:write", "payments:write"];

#[tokio::test]
async fn each_route_needs_a_key_with_exactly_its_permissions() {
    let market = Market::on_test_rail().await;
    let shopper = market.shopper("stripe", json!({})).await;
    let (buyer, seller) = (&shopper.account, &market.seller);
    let [pay, read, write, sell] = PERMISSIONS;
    let intent = act(buyer, SETUP_INTENT).await.expect(201);
    let terms = market.terms("stripe", json!({"providerPaymentMethodId": shopper.card}));
    let ask = |config: Value| json!({"planId": market.plan, "delegationConfig": config});
    let inline = json!({"cardId": shopper.card, "spendingLimitCents": 900, "durationSecs": 60});
    let nonce = json!({"paymentMethodNonce": "fake-valid-1"});
    let claim = market.claim(&shopper.token, 1);
    let (delegation, card) = (shopper.path(), format!("{CARDS}/{}", shopper.card));
    let transactions = format!("{delegation}/transactions");
    let table = [
        (buyer, "POST", SETUP_INTENT, Value::Null, vec![pay, write]),
        (buyer, "POST", FINALIZE, intent, vec![pay, write]),
        (buyer, "POST", CLIENT_TOKEN, Value::Null, vec![pay, write]),
        (buyer, "POST", ENROLL_BRAINTREE, nonce, vec![pay, write]),
        (buyer, "POST", ENROLL_VISA, visa_card(), vec![pay, write]),
        (buyer, "POST", CREATE, terms, vec![pay, write]),
        (buyer, "POST", TOKEN, ask(inline), vec![pay, write]),
        (buyer, "POST", TOKEN, ask(json!({"delegationId": shopper.delegation})), vec![pay]),
        (buyer, "POST", VERIFY, claim.clone(), vec![pay]),
        (buyer, "POST", SETTLE, claim.clone(), vec![pay]),
        (seller, "POST", VERIFY, claim.clone(), vec![sell]),
        (seller, "POST", SETTLE, claim, vec![sell]),
        (seller, "POST", PLANS, plan_request(), vec![sell]),
        (seller, "POST", AGENTS, agent_request(&market.plan), vec![sell]),
        (buyer, "GET", CARDS, Value::Null, vec![read]),
        (buyer, "GET", DELEGATIONS, Value::Null, vec![read]),
        (buyer, "GET", &delegation, Value::Null, vec![read]),
        (buyer, "GET", &transactions, Value::Null, vec![read]),
        (buyer, "DELETE", &delegation, Value::Null, vec![write]),
        (buyer, "DELETE", &card, Value::Null, vec![write]),
    ];
    let delegate = buyer.delegate(daily(1)).await;
    for (account, method, path, body, needed) in table {
        let call = async |caller: &Client| caller.call(method, path, body.clone()).await;
        call(&market.a).await.refused(401, "BCK.AUTH.0002");
        call(&market.a.with_key("purser:a.b.c")).await.refused(401, "BCK.AUTH.0002");
        call(&delegate).await.refused(403, "BCK.AUTH.0003");
        for lacking in &needed {
            let others: Vec<_> = PERMISSIONS.iter().filter(|name| *name != lacking).collect();
            let (key, _) = account.new_key(json!({"permissions": others})).await;
            call(&key).await.refused(403, "BCK.AUTH.0003");
        }
        let reply = call(&account.new_key(json!({"permissions": needed})).await.0).await;
        assert!(reply.is_success(), "with {needed:?}: {reply}");
    }
}

#[tokio::test]
async fn a_stranger_can_neither_see_nor_end_nor_settle() {
    let market = Market::on_test_rail().await;
    let shopper = market.shopper("stripe", json!({})).await;
    let stranger = market.account(0).await;
    let claim = market.claim(&shopper.token, 1);
    let unknown = (404, "BCK.DELEGATION.0002");
    for (method, path, body, (status, code)) in [
        ("GET", shopper.path(), Value::Null, unknown),
        ("GET", format!("{}/transactions", shopper.path()), Value::Null, unknown),
        ("DELETE", shopper.path(), Value::Null, unknown),
        ("DELETE", format!("{CARDS}/{}", shopper.card), Value::Null, (404, "BCK.DELEGATION.0001")),
        ("POST", VERIFY.into(), claim.clone(), (403, "BCK.AUTH.0003")),
        ("POST", SETTLE.into(), claim, (403, "BCK.AUTH.0003")),
    ] {
        let reply = stranger.call(method, &path, body).await;
        assert!(reply.body["message"].is_string(), "errors are flat: {reply}");
        reply.refused(status, code);
    }
    assert_eq!(shopper.delegation().await["status"], "Active");
    market.assert_charges(&shopper, paid(0), "a stranger asked").await;
}

#[tokio::test]
async fn the_sdks_key_is_an_account_key_whose_claims_are_not_trusted() {
    let market = Market::on_test_rail().await;
    let shopper = market.shopper("stripe", json!({})).await;
    let request = json!({"name": "agent", "permissions": ["cards:pay", "delegations:read"]});
    let made = shopper.account.post("/v1/api-keys", request).await.expect(201);
    let key = made.text("nvmApiKey");
    assert_eq!((key.split(':').next(), key.matches(':').count()), (Some("purser"), 1));
    let claims = jwt_claims(key);
    claims.has(json!({"skId": made["id"], "sub": address(&shopper.account)}));
    assert!(is_hex(claims.text("sub"), 40) && !claims.text("o11y").is_empty());

    let linked = json!({"apiKeyId": jwt_claims(&shopper.account.nvm_api_key)["skId"]});
    let delegation = market.delegation(&shopper.account, "stripe", linked.clone()).await;
    let posing = with_claims(key, &with(claims, "/skId", linked["apiKeyId"].clone()));
    let posed = market.ask(&market.a.with_key(&posing), json!({"delegationId": delegation})).await;
    assert!(matches!(posed.status, 401 | 403), "{posed}");

    let agent = market.a.with_key(key);
    let token = market.token(&agent, &shopper.delegation, json!({})).await;
    assert_eq!(result(&market.settle(&token, 1).await), "paid");
    assert!(
        shopper.account.delete(&format!("/v1/api-keys/{}", made.text("id"))).await.is_success()
    );
    agent.get(DELEGATIONS).await.refused(401, "BCK.AUTH.0002");
    market.assert_refused(market.claim(&token, 1), "DELEGATION_INACTIVE", "key revoked").await;
    assert_eq!(result(&market.settle(&shopper.token, 1).await), "paid");
}

#[tokio::test]
async fn a_session_pays_as_the_key_behind_it() {
    let market = Market::on_test_rail().await;
    let shopper = market.shopper("stripe", json!({})).await;
    let session = market.a.with_key(&shopper.account.session_token);
    let token = market.token(&session, &shopper.delegation, json!({})).await;
    assert_eq!(result(&market.settle(&token, 1).await), "paid");

    let key_behind = token_claims(&token)["nvm"]["keyId"].clone();
    assert_eq!(key_behind, jwt_claims(&shopper.account.nvm_api_key)["skId"]);
}

async fn networks(instance: &Client) -> Vec<String> {
    let supported = instance.get(SUPPORTED).await.expect(200);
    supported.has(json!({"extensions": [], "signers": {}}));
    let kinds = supported.items("kinds").iter();
    let kinds =
        kinds.inspect(|k| k.has(json!({"x402Version": 2, "scheme": "nvm:card-delegation"})));
    kinds.map(|kind| kind.text("network").to_owned()).collect()
}

#[tokio::test]
async fn a_live_deployment_has_only_the_providers_that_it_has_credentials_for() {
    let market = Market::on_test_rail().await;
    assert_eq!(networks(&market.a).await, ["stripe", "braintree", "visa"]);

    let stripe = Provider::stripe(after_noon(0), true).await;
    let world = World::start_with(0, |options| {
        options.live = true;
        options.card_credentials = Some(json!({"stripe": stripe.credentials()}).to_string());
    });
    let world = world.await;
    let live = &world.a;
    assert_eq!(networks(live).await, ["stripe"]);
    let buyer = world.account(0).await;
    act(&buyer, SETUP_INTENT).await.expect(201);
    let refusal = buyer.post(ENROLL_VISA, visa_card()).await.refused(400, "BCK.X402.0034");
    assert!(refusal.text("message").to_lowercase().contains("visa"), "{refusal}");
    act(&buyer, CLIENT_TOKEN).await.refused(400, "BCK.X402.0034");
    let nonce = json!({"paymentMethodNonce": "fake-valid-1"});
    buyer.post(ENROLL_BRAINTREE, nonce).await.refused(400, "BCK.X402.0034");
    let test_card = json!({"accountId": buyer.id, "provider": "stripe"});
    assert!(!live.post("/_local/cards", test_card).await.is_success());
}
