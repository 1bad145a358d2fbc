//! Plans, agents and credit balances.

use super::market::*;

#[tokio::test]
async fn anyone_may_read_a_plan_its_agent_and_a_balance() {
    let market = Market::on_test_rail().await;
    let (public, owner) = (&market.b, address(&market.seller));
    assert!(market.plan.starts_with("plan_"));
    let plan = public.get(&format!("{PLANS}/{}", market.plan)).await.expect(200);
    assert_eq!((plan.text("id"), plan["registry"].text("owner")), (&*market.plan, &*owner));
    plan["metadata"]["main"].has(json!({"name": "Answers"}));
    plan["metadata"]["plan"]
        .has(json!({"fiatPaymentProvider": "stripe", "accessLimit": "credits"}));
    plan["registry"]["price"].has(json!({"isCrypto": false, "amounts": ["7000000"]}));
    plan["registry"]["credits"].has(json!({"amount": "10", "minAmount": "1", "maxAmount": "10"}));

    let secret = json!({"authType": "bearer", "token": "sellers-own-secret"});
    let request = with(agent_request(&market.plan), "/agentApiAttributes", secret);
    let created = market.seller.post(AGENTS, request).await.expect(201);
    let id = created["data"].text("agentId");
    assert!(created["success"] == true && id.bytes().all(|byte| byte.is_ascii_digit()));
    public.get(&format!("{AGENTS}/{id}")).await.expect(200).has(json!({
        "id": id,
        "metadata": {"main": {"name": "Oracle"}},
        "registry": {"owner": owner, "plans": [market.plan]},
    }));
    assert!(!json!(market.table().scan().await).to_string().contains("sellers-own-secret"));

    let shopper = market.shopper("stripe", json!({})).await;
    market.settle(&shopper.token, 3).await.expect(200);
    let shouted = address(&shopper.account).to_uppercase().replace('X', "x");
    let nobody = format!("0x{}", "0".repeat(40));
    for (holder, balance) in [(&shouted, "7"), (&nobody, "0")] {
        let read =
            public.get(&format!("{PLANS}/{}/balance/{holder}", market.plan)).await.expect(200);
        assert!(read.text("holderAddress").eq_ignore_ascii_case(holder));
        read.has(json!({
            "planId": market.plan,
            "planName": "Answers",
            "planType": "credits",
            "balance": balance,
            "isSubscriber": balance != "0",
            "creditsContract": nobody,
            "pricePerCredit": 0.7,
        }));
    }
}

#[tokio::test]
async fn what_is_unknown_or_not_the_callers_is_refused() {
    let market = Market::on_test_rail().await;
    let balance = format!("{PLANS}/plan_unknown/balance/{}", address(&market.seller));
    market.a.get(&balance).await.refused(404, "BCK.PROTOCOL.0003");
    market.a.get(&format!("{PLANS}/plan_unknown")).await.refused(404, "BCK.PROTOCOL.0003");
    market.a.get(&format!("{AGENTS}/12345")).await.refused(404, "BCK.PROTOCOL.0004");
    let stranger = market.account(0).await;
    stranger.post(AGENTS, agent_request("plan_unknown")).await.refused(404, "BCK.PROTOCOL.0003");
    stranger.post(AGENTS, agent_request(&market.plan)).await.refused(403, "BCK.PROTOCOL.0017");
    let elsewhere = stranger.get("/api/v1/organizations").await.expect(404);
    assert_eq!(elsewhere["code"], "BCK.HTTP.404");
}

#[tokio::test]
async fn only_fiat_credit_plans_within_the_price_range_are_registered() {
    let market = Market::on_test_rail().await;
    let (made, bad) = ((201, ""), (400, "BCK.HTTP.400"));
    for (pointer, value, expected) in [
        ("/priceConfig/amounts", json!(["990000"]), (400, "BCK.PROTOCOL.0047")),
        ("/priceConfig/amounts", json!(["400000", 600_000]), made),
        ("/priceConfig/amounts", json!(["999999990000"]), made),
        ("/priceConfig/amounts", json!(["1000000000000"]), (400, "BCK.PROTOCOL.0046")),
        ("/priceConfig/amounts", json!(["1005000"]), bad),
        ("/priceConfig/amounts", json!(["3000000", "-1000000"]), bad),
        ("/priceConfig/isCrypto", json!(true), bad),
        ("/priceConfig/currency", json!("GBP"), bad),
        ("/priceConfig/currency", json!(null), made),
        ("/accessLimit", json!("time"), bad),
        ("/isTrialPlan", json!(true), bad),
        ("/creditsConfig/durationSecs", json!("60"), bad),
        ("/creditsConfig/minAmount", json!("0"), bad),
        ("/creditsConfig/minAmount", json!(10), made),
        ("/creditsConfig/minAmount", json!("11"), bad),
        ("/creditsConfig/maxAmount", json!("11"), bad),
        ("/metadataAttributes/name", json!(null), bad),
        ("/fieldOfALaterSdk", json!(1), made),
    ] {
        let reply = market.seller.post(PLANS, with(plan_request(), pointer, value.clone())).await;
        assert_eq!(reply.outcome(), expected, "{pointer} = {value}: {reply}");
    }
}

#[tokio::test]
async fn a_plan_in_euros_is_paid_into_a_euro_wallet_that_is_opened_once() {
    let mut market = Market::on_test_rail().await;
    let in_euros = with(plan_request(), "/priceConfig/currency", json!("EUR"));
    new_plan(&market.seller, in_euros.clone()).await;
    market.plan = new_plan(&market.seller, in_euros).await;
    let shopper = market.shopper("braintree", json!({"currency": "eur"})).await;
    assert_eq!(result(&market.settle(&shopper.token, 1).await), "paid");

    let charges = market.a.get("/_local/charges").await.expect(200);
    assert!(charges[0].text("currency").eq_ignore_ascii_case("eur"), "{charges}");
    let wallets = market.seller.list("/v1/wallets").await;
    let euro_wallets: Vec<_> = wallets.iter().filter(|w| w["currency"] == "EUR").collect();
    let [wallet] = euro_wallets[..] else { panic!("not one euro wallet: {wallets:?}") };
    let mut seller = market.seller.clone();
    assert_eq!(seller.balance().await, 0);
    seller.wallet = wallet.text("id").to_owned();
    assert_eq!(seller.balance().await, 7 * DOLLAR);
}

#[tokio::test]
async fn a_price_cannot_be_split_among_receivers() {
    let market = Market::on_test_rail().await;
    let split = |receivers: [&str; 2]| {
        let plan = with(plan_request(), "/priceConfig/amounts", json!(["6000000", "1000000"]));
        with(
            plan,
            "/priceConfig/receivers",
            json!(receivers.map(|it| format!("0x{}", it.repeat(40)))),
        )
    };
    let with_agent = json!({"plan": split(["a", "b"]), "agent": agent_request(&market.plan)});
    for (path, body) in [(PLANS.into(), split(["a", "b"])), (format!("{AGENTS}/plans"), with_agent)]
    {
        let reply = changes_nothing(&market, market.seller.post(&path, body)).await;
        assert_names(reply, (400, "BCK.HTTP.400"), "receivers");
    }
    new_plan(&market.seller, split(["a", "A"])).await;
}
