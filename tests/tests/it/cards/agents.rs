//! Registering an agent with its plan, changing it, and what removing a plan does to tokens.

use futures_util::future::join_all;

use super::market::*;

const BOTH: &str = "/api/v1/protocol/agents/plans";
const BAD: (u16, &str) = (400, "BCK.HTTP.400");

fn profile(name: &str) -> Value {
    json!({"metadataAttributes": {"name": name}, "agentApiAttributes": {"token": "own-secret"}})
}

fn pair(agent: &str, plan: &str) -> String {
    format!("{AGENTS}/{agent}/plan/{plan}")
}

async fn plans_of(market: &Market, agent: &str) -> Value {
    market.b.get(&format!("{AGENTS}/{agent}")).await.expect(200)["registry"]["plans"].take()
}

fn sold_by(claim: Value, agent: &str) -> Value {
    with(claim, "/paymentRequired/accepts/0/extra/agentId", json!(agent))
}

#[tokio::test]
async fn an_agent_and_its_plan_are_written_together_or_not_at_all() {
    let market = Market::on_test_rail().await;
    let in_euros = with(plan_request(), "/priceConfig/currency", json!("EUR"));
    let request = json!({"agent": profile("Oracle"), "plan": in_euros});
    let endpoints = json!([{"POST": RESOURCE}]);
    for (pointer, value, outcome, cause) in [
        ("/agent/metadataAttributes/name", json!(""), BAD, "agent: metadataAttributes.name"),
        ("/plan/metadataAttributes/name", json!(""), BAD, "plan: metadataAttributes.name"),
        ("/agent/agentApiAttributes/endpoints", endpoints, BAD, "endpoints is not enforced"),
        ("/plan/accessLimit", json!("time"), BAD, "accessLimit"),
        ("/plan/metadataAttributes/isTrialPlan", json!(true), BAD, "isTrialPlan"),
        ("/plan/priceConfig/amounts", json!(["990000"]), (400, "BCK.PROTOCOL.0047"), "price"),
    ] {
        let refused = market.seller.post(BOTH, with(request.clone(), pointer, value));
        assert_names(changes_nothing(&market, refused).await, outcome, cause);
    }

    let (made, log) = market.a.front.record(market.seller.post(BOTH, request)).await;
    assert_eq!(log.iter().filter(|logged| logged.call.is_write()).count(), 1);
    let made = made.expect(201)["data"].take();
    assert_eq!(plans_of(&market, made.text("agentId")).await, json!([made["planId"]]));
    market.b.get(&format!("{PLANS}/{}", made.text("planId"))).await.expect(200);
    assert!(!json!(market.table().scan().await).to_string().contains("own-secret"));
}

#[tokio::test]
async fn an_update_replaces_the_name_and_description_and_keeps_the_plans() {
    let market = Market::on_test_rail().await;
    let long = json!("é".repeat(2001));
    let request =
        with(agent_request(&market.plan), "/metadataAttributes/description", long.clone());
    let made = market.seller.post(AGENTS, request).await.expect(201);
    let path = format!("{AGENTS}/{}", made["data"].text("agentId"));
    let read = market.b.get(&path).await.expect(200);
    assert_eq!(read["metadata"]["main"]["description"], "é".repeat(2000));

    for (pointer, value, cause) in [
        ("/metadataAttributes/description", long, "description"),
        ("/agentApiAttributes/endpoints", json!([{"verb": "POST", "url": RESOURCE}]), "endpoints"),
    ] {
        let refused = market.seller.call("PUT", &path, with(profile("Sibyl"), pointer, value));
        assert_names(changes_nothing(&market, refused).await, BAD, cause);
    }
    let update = with(profile("Sibyl"), "/agentApiAttributes/endpoints", json!([]));
    market.seller.call("PUT", &path, update.clone()).await.expect(200);
    let updated = market.b.get(&path).await.expect(200);
    assert_eq!(updated, with(read, "/metadata/main", json!({"name": "Sibyl"})));
    market
        .seller
        .call("PUT", &format!("{AGENTS}/1"), update)
        .await
        .refused(404, "BCK.PROTOCOL.0004");
}

#[tokio::test]
async fn an_agent_takes_each_of_its_owners_plans_once_and_at_most_100() {
    let market = Market::on_test_rail().await;
    let (seller, agent) = (&market.seller, new_agent(&market.seller, &market.plan).await);
    let foreign = new_plan(&*market.account(0).await, plan_request()).await;
    for method in ["POST", "DELETE"] {
        for (path, status, code) in [
            (pair(&agent, &foreign), 403, "BCK.PROTOCOL.0017"),
            (pair(&agent, "plan_unknown"), 404, "BCK.PROTOCOL.0003"),
            (pair("1", &market.plan), 404, "BCK.PROTOCOL.0004"),
        ] {
            seller.call(method, &path, Value::Null).await.refused(status, code);
        }
    }
    changes_nothing(&market, act(seller, &pair(&agent, &market.plan))).await.expect(200);

    let more = join_all((0..4).map(|_| new_plan(seller, plan_request()))).await;
    let paths = Vec::from_iter(more.iter().map(|plan| pair(&agent, plan)));
    let added = join_all(paths.iter().map(|path| seller.insist("POST", path, Value::Null))).await;
    assert_outcomes(&added, &[((200, ""), 4)]);
    assert_eq!(plans_of(&market, &agent).await.as_array().unwrap().len(), 5);

    let full = with(agent_request(""), "/plans", json!(vec![&market.plan; 100]));
    let full = seller.post(AGENTS, full).await.expect(201);
    let full = full["data"].text("agentId");
    assert_names(act(seller, &pair(full, &more[0])).await, BAD, "at most 100");
    market.b.get(&format!("{AGENTS}/{full}/plans")).await.expect(200).has(json!({"total": 1}));
    seller.delete(&pair(full, &market.plan)).await.expect(200);
    assert_eq!(plans_of(&market, full).await, json!([]));
}

#[tokio::test]
async fn a_removed_plan_pays_at_that_agent_no_more_and_its_buyers_keep_their_credits() {
    let market = Market::on_test_rail().await;
    let seller = &market.seller;
    let (agent, other) =
        (new_agent(seller, &market.plan).await, new_agent(seller, &market.plan).await);
    let shopper = market.shopper("stripe", json!({})).await;
    let named =
        market.token(&shopper.account, &shopper.delegation, json!({"agentId": agent})).await;
    let first = market.claim_as("first", &named, 3);
    let receipt = seller.post(SETTLE, first.clone()).await.expect(200);

    seller.delete(&pair(&agent, &market.plan)).await.expect(200);
    changes_nothing(&market, async {
        seller.delete(&pair(&agent, &market.plan)).await.expect(200);
        for (claim, case) in [
            (market.claim(&named, 1), "the token names the agent"),
            (market.claim(&named, CREDITS), "it would need a charge"),
            (generic_claim(&named, 1), "the generic form"),
            (sold_by(market.claim(&shopper.token, 1), &agent), "only the offer names the agent"),
        ] {
            market.assert_refused(claim, "INVALID_PAYLOAD", case).await;
        }
        assert_eq!(seller.post(SETTLE, first).await.expect(200), receipt);
        let again = json!({"planId": market.plan, "agentId": agent});
        shopper.account.post(TOKEN, again).await.refused(400, "BCK.X402.0003");
    })
    .await;
    crate::audit::assert_clean(&market).await;

    for elsewhere in [&other, "1", "no agent of Purser's"] {
        let claim = sold_by(market.claim(&shopper.token, 1), elsewhere);
        assert_eq!(result(&seller.post(SETTLE, claim).await), "paid", "{elsewhere}");
    }
    act(seller, &pair(&agent, &market.plan)).await.expect(200);
    assert_eq!(result(&market.settle(&named, 1).await), "paid");
    assert_eq!(market.credits(&shopper).await, 3);
    market.assert_charges(&shopper, paid(1), "one top-up").await;
}

#[tokio::test]
async fn a_key_needs_the_permission_and_every_wallet_that_the_agent_is_paid_into() {
    let market = Market::on_test_rail().await;
    let (seller, dollars) = (&market.seller, &market.plan);
    let euros = new_plan(seller, with(plan_request(), "/priceConfig/currency", json!("EUR"))).await;
    let (own, mixed) = (new_agent(seller, dollars).await, new_agent(seller, dollars).await);
    act(seller, &pair(&mixed, &euros)).await.expect(200);
    let confined_to = async |wallet: &str| {
        seller.new_key(json!({"permissions": ["payments:receive"], "walletIds": [wallet]})).await.0
    };
    let (till, apart) =
        (confined_to(&seller.wallet).await, confined_to(&seller.new_wallet().await).await);
    let (reader, _) = seller.new_key(json!({"permissions": ["payments:read", "cards:pay"]})).await;
    let both = json!({"agent": profile("n"), "plan": plan_request()});

    for (key, agent) in [(&reader, &own), (&apart, &own), (&till, &mixed)] {
        for (method, path) in [
            ("PUT", format!("{AGENTS}/{agent}")),
            ("POST", pair(agent, dollars)),
            ("DELETE", pair(agent, dollars)),
        ] {
            key.call(method, &path, profile("n")).await.refused(403, "BCK.AUTH.0003");
        }
    }
    for refused in [
        act(&till, &pair(&own, &euros)).await,
        apart.post(BOTH, both.clone()).await,
        reader.post(BOTH, both.clone()).await,
        reader.get(PLANS).await,
        reader.get(AGENTS).await,
    ] {
        refused.refused(403, "BCK.AUTH.0003");
    }
    for (path, field, id) in [(PLANS, "plans", dollars), (AGENTS, "agents", &own)] {
        let page = till.get(path).await.expect(200);
        assert_eq!((column(page.items(field), "id"), page.whole("total")), (vec![&**id], 1));
        apart.get(path).await.expect(200).has(json!({field: [], "total": 0}));
    }

    till.delete(&pair(&own, dollars)).await.expect(200);
    let renaming = apart.call("PUT", &format!("{AGENTS}/{own}"), profile("n")).await;
    renaming.refused(403, "BCK.AUTH.0003");
    act(&till, &pair(&own, dollars)).await.expect(200);
    till.post(BOTH, both).await.expect(201);
}
