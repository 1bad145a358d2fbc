//! A good request for each route of the card dialect.

use super::*;

pub async fn rows(world: &World, owner: &Account) -> Vec<Row> {
    let row = rows_of(owner);
    let make = async |path: &str, body: &Value| {
        owner.post(&format!("/api/v1{path}"), body.clone()).await.expect(201)
    };
    let card = world
        .a
        .post("/_local/cards", json!({"accountId": owner.id, "provider": "stripe"}))
        .await
        .expect(201);
    let cap = json!({
        "provider": "stripe", "providerPaymentMethodId": card["id"],
        "spendingLimitCents": 1000, "durationSecs": 3600, "currency": "usd",
    });
    let delegation = make("/delegation/create", &cap).await;
    let delegation = delegation.text("delegationId");
    let offer = json!({
        "metadataAttributes": {"name": "Plan"}, "accessLimit": "credits", "isTrialPlan": false,
        "priceConfig": {"amounts": ["1000000"], "receivers": [], "isCrypto": false, "currency": "USD"},
        "creditsConfig": {"amount": "10", "minAmount": "1", "maxAmount": "1", "durationSecs": "0"},
    });
    let plan = make("/protocol/plans", &offer).await;
    let plan = plan.text("planId");
    let listing = json!({"metadataAttributes": {"name": "Agent"}, "plans": [plan]});
    let agent = make("/protocol/agents", &listing).await;
    let agent = agent["data"].text("agentId");
    let profile = json!({"metadataAttributes": {"name": "Agent"}, "agentApiAttributes": {}});
    let both = json!({"agent": profile, "plan": offer});
    let access = json!({"planId": plan, "delegationConfig": {"delegationId": delegation}});
    let accepts = json!([{"scheme": "nvm:card-delegation", "network": "stripe", "planId": plan}]);
    let charge = json!({
        "x402AccessToken": make("/x402/permissions", &access).await["accessToken"],
        "paymentRequired": {"x402Version": 2, "resource": {"url": "/work"}, "accepts": accepts},
    });
    let intent = make("/delegation/setup-intent", &Value::Null).await;
    let visa =
        json!({"cardId": "c", "last4": "4242", "brand": "visa", "expMonth": 1, "expYear": 2040});
    let forbidden = [401, 403, 403];
    vec![
        row("POST /api/v1/delegation/setup-intent", MAKES_OWN),
        row("POST /api/v1/delegation/finalize-enrollment", forbidden)
            .with(json!({"setupIntentId": intent["setupIntentId"]})),
        row("POST /api/v1/delegation/braintree-client-token", MAKES_OWN),
        row("POST /api/v1/delegation/enroll-braintree", MAKES_OWN)
            .with(json!({"paymentMethodNonce": "fake-valid-nonce"})),
        row("POST /api/v1/delegation/enroll-visa", MAKES_OWN).with(visa),
        row("GET /api/v1/payment-methods", READS_OWN),
        row("POST /api/v1/delegation/create", OWNED).with(cap),
        row("GET /api/v1/delegation", READS_OWN),
        row("GET /api/v1/delegation/{}", OWNED).on(delegation),
        row("GET /api/v1/delegation/{}/transactions", OWNED).on(delegation),
        row("POST /api/v1/protocol/plans", MAKES_OWN).with(offer),
        row("GET /api/v1/protocol/plans/{}", PUBLIC).on(plan),
        row("GET /api/v1/protocol/plans/{}/balance/{}", PUBLIC)
            .on(plan)
            .on(&format!("0x{:040}", 1)),
        row("POST /api/v1/protocol/agents", forbidden).with(listing),
        row("GET /api/v1/protocol/agents/{}", PUBLIC).on(agent),
        row("POST /api/v1/protocol/agents/plans", MAKES_OWN).with(both),
        row("GET /api/v1/protocol/plans", READS_OWN),
        row("GET /api/v1/protocol/agents", READS_OWN),
        row("GET /api/v1/protocol/agents/{}/plans", PUBLIC).on(agent),
        row("PUT /api/v1/protocol/agents/{}", forbidden).on(agent).with(profile),
        row("DELETE /api/v1/protocol/agents/{}/plan/{}", forbidden).on(agent).on(plan),
        row("POST /api/v1/protocol/agents/{}/plan/{}", forbidden).on(agent).on(plan),
        row("POST /api/v1/x402/permissions", forbidden).with(access),
        row("POST /api/v1/x402/verify", forbidden).with(charge.clone()),
        row("POST /api/v1/x402/settle", forbidden).with(charge),
        row("GET /api/v1/x402/supported", PUBLIC),
        row("DELETE /api/v1/delegation/{}", OWNED).on(delegation),
        row("DELETE /api/v1/payment-methods/{}", OWNED).on(card.text("id")),
    ]
}
