//! Creating, reading and ending card delegations.

use super::market::*;

fn ids(list: &Value) -> Vec<&str> {
    column(list.as_array().unwrap(), "delegationId")
}

#[tokio::test]
async fn a_delegation_has_one_shape_and_counts_charges_but_not_burns() {
    let market = Market::on_test_rail().await;
    let terms = json!({"maxTransactions": 5, "planId": market.plan, "merchantAccountId": "shop"});
    let shopper = market.shopper("stripe", terms).await;
    assert!(shopper.delegation.starts_with("deleg-"));
    let fresh = shopper.delegation().await;
    fresh.has(json!({
        "id": shopper.delegation,
        "delegationId": shopper.delegation,
        "provider": "stripe",
        "providerPaymentMethodId": shopper.card,
        "cardId": shopper.card,
        "status": "Active",
        "currency": "usd",
        "spendingLimitCents": "2100",
        "amountSpentCents": "0",
        "remainingBudgetCents": "2100",
        "transactionCount": 0,
        "maxTransactions": 5,
        "durationSecs": 7 * DAY,
        "planId": market.plan,
        "merchantAccountId": "shop",
        "apiKeyId": null,
        "lastUsedAt": null,
    }));
    assert_time(&fresh["createdAt"], &after(0));
    assert_time(&fresh["expiresAt"], &after(7 * DAY));

    market.move_to(HOUR).await;
    let receipt = market.settle(&shopper.token, 1).await.expect(200);
    assert_eq!(result(&market.settle(&shopper.token, 1).await), "paid");
    let used = shopper.delegation().await;
    used.has(json!({
        "amountSpentCents": "700",
        "spentCents": "700",
        "remainingBudgetCents": "1400",
        "transactionCount": 1,
    }));
    assert_time(&used["lastUsedAt"], &after(HOUR));
    assert_eq!(shopper.account.get(DELEGATIONS).await.expect(200)["delegations"], json!([used]));
    let [charge] = &shopper.transactions().await[..] else { panic!("not one transaction") };
    charge.has(json!({
        "delegationId": shopper.delegation,
        "providerTransactionId": receipt.text("orderTx"),
        "amountCents": "700",
        "currency": "usd",
        "status": "completed",
        "failureReason": null,
    }));
    assert_time(&charge["createdAt"], &after(HOUR));
}

#[tokio::test]
async fn revoked_outranks_expired_which_outranks_exhausted() {
    let market = Market::on_test_rail().await;
    let terms = json!({"maxTransactions": 1, "durationSecs": HOUR});
    let shopper = market.shopper("stripe", terms).await;
    market.settle(&shopper.token, 1).await.expect(200);
    market.move_to(HOUR - 1).await;
    assert_eq!(shopper.delegation().await["status"], "Exhausted");
    market.move_to(HOUR).await;
    assert_eq!(shopper.delegation().await["status"], "Expired");
    for _ in 0..2 {
        let revoked = shopper.account.delete(&shopper.path()).await;
        assert_eq!(revoked.expect(200), json!({"success": true}));
    }
    assert_eq!(shopper.delegation().await["status"], "Revoked");
}

#[tokio::test]
async fn a_create_is_refused_with_the_code_of_its_fault() {
    let market = Market::on_test_rail().await;
    let (buyer, stranger) = (market.account(0).await, market.account(0).await);
    let stripe_card = market.card(&buyer, "stripe").await;
    for provider in ["braintree", "braintree", "visa"] {
        market.card(&buyer, provider).await;
    }
    let removed = market.card(&buyer, "stripe").await;
    buyer.delete(&format!("{CARDS}/{removed}")).await.expect(200);
    let foreign_card = market.card(&stranger, "stripe").await;
    let foreign_key = jwt_claims(&stranger.nvm_api_key)["skId"].clone();
    let (_, revoked_key) = buyer.new_key(json!({"permissions": ["cards:pay"]})).await;
    assert!(buyer.delete(&format!("/v1/api-keys/{revoked_key}")).await.is_success());
    let session = json!({"apiKeyId": buyer.session_token});
    let assurance = json!({"assuranceData": {"passkey": "signed once"}});
    market.delegation(&buyer, "visa", assurance.clone()).await;

    let card = |id: &str| json!({"providerPaymentMethodId": id});
    for (provider, fields, status, code) in [
        ("stripe", json!({"provider": null}), 400, "BCK.DELEGATION.0004"),
        ("stripe", json!({"currency": null}), 400, "BCK.DELEGATION.0004"),
        ("braintree", json!({}), 400, "BCK.DELEGATION.0004"),
        ("erc4337", json!({}), 400, "BCK.X402.0034"),
        ("stripe", json!({"currency": "usdc"}), 400, "BCK.X402.0034"),
        ("stripe", card("pm_unknown"), 404, "BCK.DELEGATION.0001"),
        ("stripe", card(&removed), 404, "BCK.DELEGATION.0001"),
        ("stripe", card(&foreign_card), 404, "BCK.DELEGATION.0001"),
        ("braintree", card(&stripe_card), 400, "BCK.DELEGATION.0007"),
        ("visa", json!({"consumerPrompt": null}), 400, "BCK.VISA.0014"),
        ("visa", json!({"assuranceData": null}), 400, "BCK.VISA.0014"),
        ("visa", json!({"planId": null}), 400, "BCK.VISA.0015"),
        ("visa", assurance, 502, "BCK.VISA.0003"),
        ("visa", json!({"consumerPrompt": "é".repeat(501)}), 400, "BCK.HTTP.400"),
        ("visa", json!({"assuranceData": ["a".repeat(64 * 1024)]}), 400, "BCK.HTTP.400"),
        ("stripe", json!({"planId": "plan_unknown"}), 404, "BCK.X402.0002"),
        ("stripe", json!({"apiKeyId": foreign_key}), 404, "BCK.X402.0040"),
        ("stripe", json!({"apiKeyId": revoked_key}), 409, "BCK.X402.0041"),
        ("stripe", session, 409, "BCK.X402.0041"),
        ("stripe", json!({"spendingLimitCents": null}), 400, "BCK.HTTP.400"),
        ("stripe", json!({"spendingLimitCents": 0}), 400, "BCK.HTTP.400"),
        ("stripe", json!({"spendingLimitCents": -1}), 400, "BCK.HTTP.400"),
        ("stripe", json!({"spendingLimitCents": 7.5}), 400, "BCK.HTTP.400"),
        ("stripe", json!({"spendingLimitCents": 100_000_001}), 400, "BCK.HTTP.400"),
        ("stripe", json!({"durationSecs": 0}), 400, "BCK.HTTP.400"),
        ("stripe", json!({"durationSecs": 3_700 * DAY}), 400, "BCK.HTTP.400"),
        ("stripe", json!({"durationSecs": u64::MAX}), 400, "BCK.HTTP.400"),
        ("stripe", json!({"maxTransactions": 0}), 400, "BCK.HTTP.400"),
    ] {
        let reply = buyer.post(CREATE, market.terms(provider, fields.clone())).await;
        assert_eq!(
            reply.outcome(),
            (status, code),
            "{provider} {:.80}: {reply}",
            fields.to_string()
        );
    }
    let misspelt = buyer.post(CREATE, market.terms("stripe", json!({"maxTransaction": 1}))).await;
    assert!(misspelt.refused(400, "BCK.HTTP.400").text("message").contains("maxTransaction"));
    assert_eq!(buyer.get(DELEGATIONS).await.expect(200)["totalResults"], 1);

    let utmost = json!({
        "spendingLimitCents": 100_000_000,
        "durationSecs": 3_650 * DAY,
        "consumerPrompt": "é".repeat(500),
    });
    market.delegation(&buyer, "visa", utmost).await;
}

#[tokio::test]
async fn racing_creates_use_assurance_data_once() {
    let market = Market::on_test_rail().await;
    let buyer = market.account(0).await;
    market.card(&buyer, "visa").await;
    let terms = market.terms("visa", json!({}));
    let race = (0..6).map(async |turn| {
        buyer.via(market.instance(turn)).insist("POST", CREATE, terms.clone()).await.status
    });
    let mut statuses = futures_util::future::join_all(race).await;
    statuses.sort();
    assert_eq!(statuses, [201, 502, 502, 502, 502, 502]);
}

#[tokio::test]
async fn the_list_pages_newest_first_filters_by_key_and_is_bare_for_the_python_sdk() {
    let market = Market::on_test_rail().await;
    let buyer = market.account(0).await;
    market.card(&buyer, "stripe").await;
    let (agent, key) = buyer.new_key(json!({"permissions": ["delegations:read"]})).await;
    let mut made = Vec::new();
    for (second, key) in [None, Some(&key), None, None].into_iter().enumerate() {
        market.move_to(second as i64).await;
        made.push(market.delegation(&buyer, "stripe", json!({"apiKeyId": key})).await);
    }
    buyer.delete(&format!("{DELEGATIONS}/{}", made[2])).await.expect(200);

    for (caller, query, total, expected) in [
        (&*buyer, "", 4, vec![3, 2, 1, 0]),
        (&*buyer, "?offset=3&page=2", 4, vec![0]),
        (&*buyer, "?offset=3&page=3", 4, vec![]),
        (&*buyer, "?accessible=true", 2, vec![3, 0]),
        (&agent, "?accessible=true&offset=2", 3, vec![3, 1]),
    ] {
        let page = caller.get(&format!("{DELEGATIONS}{query}")).await.expect(200);
        let expected: Vec<_> = expected.into_iter().map(|at: usize| made[at].as_str()).collect();
        assert_eq!((ids(&page["delegations"]), &page["totalResults"]), (expected, &json!(total)));
    }
    buyer.get(DELEGATIONS).await.expect(200).has(json!({"page": 1, "offset": 100}));
    buyer.get(&format!("{DELEGATIONS}?page=0")).await.refused(400, "BCK.HTTP.400");

    for (user_agent, header, bare) in [
        ("python-requests/2.32.3", "Nevermined-Version", true),
        ("python-requests/2.32.3", "X-Current-Org-Id", false),
        ("node", "Nevermined-Version", false),
    ] {
        let request = buyer.request("GET", DELEGATIONS).header("User-Agent", user_agent);
        let list = Reply::to(request.header(header, "1.1")).await.expect(200);
        assert_eq!(list.is_array(), bare, "{user_agent} with {header}");
        assert_eq!(ids(if bare { &list } else { &list["delegations"] }).len(), 4);
    }
}

#[tokio::test]
async fn removing_a_card_revokes_its_delegations_and_no_others() {
    let market = Market::on_test_rail().await;
    let first = market.shopper("stripe", json!({})).await;
    let again =
        async |card| market.shopper_with(first.account.clone(), "stripe", card, json!({})).await;
    let second = again(first.card.clone()).await;
    let bystander = again(market.card(&first.account, "stripe").await).await;
    for _ in 0..2 {
        let removed = first.account.delete(&format!("{CARDS}/{}", first.card)).await;
        assert_eq!(removed.expect(200), json!({"success": true}));
    }
    for shopper in [&first, &second] {
        assert_eq!(shopper.delegation().await["status"], "Revoked");
        let claim = market.claim(&shopper.token, 1);
        market.assert_refused(claim, "DELEGATION_INACTIVE", "the card is gone").await;
        market.assert_charges(shopper, paid(0), "the card is gone").await;
    }
    assert_eq!(result(&market.settle(&bystander.token, 1).await), "paid");
}

#[tokio::test]
async fn the_audit_log_tells_of_each_delegation_made_revoked_and_expired() {
    let market = Market::on_test_rail().await;
    let revoked = market.shopper("stripe", json!({})).await;
    let buyer = &revoked.account;
    let expired = market.delegation(buyer, "stripe", json!({"durationSecs": HOUR})).await;
    let card = market.card(buyer, "braintree").await;
    let cardless = market.delegation(buyer, "braintree", json!({})).await;
    market.move_to(1).await;
    revoked.revoke().await;
    revoked.revoke().await;
    buyer.delete(&format!("{CARDS}/{card}")).await.expect(200);
    market.sweep_at(HOUR).await;
    market.sweep_at(HOUR + MINUTE).await;

    let events = buyer.list("/v1/events").await;
    let by_buyer =
        json!({"account_id": buyer.id, "key_id": jwt_claims(&buyer.nvm_api_key)["skId"]});
    let by_sweep = json!({"account_id": null, "key_id": null});
    for (id, ending, actor) in [
        (&revoked.delegation, "card_delegation.revoked", &by_buyer),
        (&cardless, "card_delegation.revoked", &by_buyer),
        (&expired, "card_delegation.expired", &by_sweep),
    ] {
        let about = events.iter().filter(|event| event.to_string().contains(id));
        let told: Vec<_> = about.map(|event| (event.text("type"), &event["actor"])).collect();
        assert_eq!(told, [(ending, actor), ("card_delegation.created", &by_buyer)]);
    }
}
