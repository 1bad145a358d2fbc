//! Which delegation a token is issued on, and every way that asking for one can fail.

use super::market::*;

const MULTIPLE: &str = "Multiple active delegations found. Pass a delegationId in \
    delegationConfig, or link a delegation to your API key.";
const NONE: &str =
    "No active delegation found (check remaining budget, expiry, status, and key restrictions)";
const OTHER_KEY: &str = "This delegation is linked to a different API key";

/// Makes a delegation from words: its link (`mine`, `theirs`, `free`), then its provider or its end.
async fn arrange(market: &Market, buyer: &Account, keys: [&str; 2], words: &str) -> String {
    let (link, kind) = words.split_once(' ').unwrap_or((words, "stripe"));
    let provider = if ["braintree", "visa"].contains(&kind) { kind } else { "stripe" };
    let card = market.card(buyer, provider).await;
    let ending = match kind {
        "expired" => json!({"durationSecs": MINUTE}),
        "spent" => json!({"spendingLimitCents": PRICE}),
        "used" => json!({"maxTransactions": 1}),
        _ => json!({}),
    };
    let key = ["mine", "theirs"].iter().position(|name| *name == link).map(|at| keys[at]);
    let terms = merged(json!({"providerPaymentMethodId": card, "apiKeyId": key}), ending);
    let id = market.delegation(buyer, provider, terms).await;
    match kind {
        "revoked" => drop(buyer.delete(&format!("{DELEGATIONS}/{id}")).await.expect(200)),
        "cardless" => drop(buyer.delete(&format!("{CARDS}/{card}")).await.expect(200)),
        "spent" | "used" => {
            let token = market.token(buyer, &id, json!({})).await;
            assert_eq!(result(&market.settle(&token, CREDITS).await), "paid");
        }
        _ => {}
    }
    id
}

fn chosen(reply: Reply) -> String {
    token_claims(reply.expect(201).text("accessToken")).text("jti").to_owned()
}

#[tokio::test]
async fn every_path_of_the_selection_ends_where_it_should() {
    type Expected = Result<usize, (u16, &'static str, Option<&'static str>)>;
    const SEVERAL: Expected = Err((400, "PURSER.MULTIPLE_DELEGATIONS", Some(MULTIPLE)));
    const NOTHING: Expected = Err((404, "PURSER.NO_ACTIVE_DELEGATION", Some(NONE)));
    let (automatic, first) = (None, Some(0));
    let table: [(&[&str], Option<usize>, Expected); _] = [
        (&["free", "mine", "free"], first, Ok(0)),
        (&["mine", "mine"], first, Ok(0)),
        (&["free visa"], first, Ok(0)),
        (&["theirs", "free"], first, Err((403, "BCK.X402.0029", Some(OTHER_KEY)))),
        (&["free revoked", "free"], first, Err((400, "BCK.X402.0020", None))),
        (&["free cardless"], first, Err((400, "BCK.X402.0020", None))),
        (&["free expired"], first, Err((400, "BCK.X402.0021", None))),
        (&["free spent"], first, Err((400, "BCK.X402.0022", None))),
        (&["mine used"], first, Err((400, "BCK.X402.0022", None))),
        (&["free", "free", "mine braintree", "theirs"], automatic, Ok(2)),
        (&["mine revoked", "mine expired", "mine spent", "mine"], automatic, Ok(3)),
        (&["mine", "mine braintree", "free"], automatic, SEVERAL),
        (&["mine used", "mine cardless", "mine visa", "free"], automatic, Ok(3)),
        (&["theirs", "free visa", "free expired", "free braintree"], automatic, Ok(3)),
        (&["free", "free braintree"], automatic, SEVERAL),
        (&["free spent", "free used", "free revoked", "free expired"], automatic, NOTHING),
        (&["theirs", "free visa"], automatic, NOTHING),
        (&[], automatic, NOTHING),
    ];
    let market = Market::on_test_rail().await;
    for (delegations, named, expected) in table {
        market.move_to(0).await;
        let buyer = market.account(0).await;
        let my_key = jwt_claims(&buyer.nvm_api_key).text("skId").to_owned();
        let (_, their_key) = buyer.new_key(json!({"permissions": ["cards:pay"]})).await;
        let mut ids = Vec::new();
        for words in delegations {
            ids.push(arrange(&market, &buyer, [&my_key, &their_key], words).await);
        }
        market.move_to(MINUTE).await;
        let config = json!({"delegationId": named.map(|at| &ids[at])});
        let reply = market.ask(&buyer.via(&market.b), config).await;
        match expected {
            Ok(at) => assert_eq!(chosen(reply), ids[at], "{delegations:?}"),
            Err((status, code, message)) => {
                assert_eq!(reply.outcome(), (status, code), "{delegations:?}: {reply}");
                assert!(message.is_none_or(|exact| reply.body["message"] == exact), "{reply}");
            }
        }
    }
}

#[tokio::test]
async fn a_token_request_is_refused_with_the_code_of_its_fault_and_creates_nothing() {
    let market = Market::on_test_rail().await;
    let Shopper { account: buyer, card, delegation, .. } =
        market.shopper("stripe", json!({})).await;
    let visa = market.card(&buyer, "visa").await;
    let other_plan = new_plan(&market.seller, plan_request()).await;
    let other_agent = new_agent(&market.seller, &other_plan).await;
    let bound = market.delegation(&buyer, "stripe", json!({"planId": other_plan})).await;
    let euros = market.delegation(&buyer, "stripe", json!({"currency": "eur"})).await;
    let stranger = market.shopper("stripe", json!({})).await;
    let (_, key) = stranger.account.new_key(json!({"permissions": ["cards:pay"]})).await;
    let foreign = market.delegation(&stranger.account, "stripe", json!({"apiKeyId": key})).await;
    stranger.account.delete(&format!("{DELEGATIONS}/{foreign}")).await.expect(200);

    let config = |config: Value| json!({"delegationConfig": config});
    let named = |id: &str| config(json!({"delegationId": id}));
    let inline =
        |more| config(merged(json!({"spendingLimitCents": 900, "durationSecs": 60}), more));
    let offer = |scheme: &str, network: &str| json!({"accepted": {"scheme": scheme, "network": network, "planId": market.plan}});
    let visa_offer = merged(offer("nvm:card-delegation", "visa"), config(json!({})));
    let unknown_agent = merged(inline(json!({})), json!({"agentId": "12345"}));
    for (fields, status, code) in [
        (named("deleg-00000000-0000-4000-8000-000000000000"), 404, "BCK.DELEGATION.0002"),
        (named("not an id"), 404, "BCK.DELEGATION.0002"),
        (named(&foreign), 403, "BCK.AUTH.0003"),
        (visa_offer, 400, "BCK.VISA.0014"),
        (inline(json!({"cardId": visa})), 400, "BCK.VISA.0014"),
        (named(&bound), 400, "BCK.X402.0014"),
        (named(&euros), 400, "BCK.X402.0014"),
        (inline(json!({"currency": "eur"})), 400, "BCK.X402.0014"),
        (inline(json!({"planId": other_plan})), 400, "BCK.X402.0014"),
        (inline(json!({"dailyLimitCents": 1})), 400, "BCK.HTTP.400"),
        (json!({"planId": null}), 400, "BCK.X402.0030"),
        (config(json!({"spendingLimitCents": 900})), 400, "BCK.X402.0030"),
        (config(json!({"durationSecs": 60})), 400, "BCK.X402.0030"),
        (config(json!({"providerPaymentMethodId": card})), 400, "BCK.X402.0030"),
        (offer("exact", "stripe"), 400, "BCK.X402.0034"),
        (json!({"planId": "plan_unknown"}), 404, "BCK.X402.0002"),
        (unknown_agent, 404, "BCK.X402.0001"),
        (json!({"agentId": other_agent}), 400, "BCK.X402.0003"),
        (json!({"tokenVersion": 4}), 400, "BCK.HTTP.400"),
    ] {
        let request = merged(merged(json!({"planId": market.plan}), named(&delegation)), fields);
        let reply = buyer.post(TOKEN, request.clone()).await;
        assert_eq!(reply.outcome(), (status, code), "{request}: {reply}");
    }
    assert_eq!(buyer.get(DELEGATIONS).await.expect(200)["totalResults"], 3);
}

#[tokio::test]
async fn a_plan_binding_does_not_narrow_the_candidates() {
    let market = Market::on_test_rail().await;
    let shopper = market.shopper("stripe", json!({})).await;
    let other_plan = new_plan(&market.seller, plan_request()).await;
    market.delegation(&shopper.account, "stripe", json!({"planId": other_plan})).await;
    market.ask(&shopper.account, Value::Null).await.refused(400, "PURSER.MULTIPLE_DELEGATIONS");
    shopper.revoke().await;
    market.ask(&shopper.account, Value::Null).await.refused(400, "BCK.X402.0014");
}

#[tokio::test]
async fn an_inline_create_makes_one_delegation_and_says_that_it_is_deprecated() {
    let market = Market::on_test_rail().await;
    let buyer = market.account(0).await;
    market.card(&buyer, "visa").await;
    let card = market.card(&buyer, "braintree").await;
    let config = json!({"spendingLimitCents": 900, "durationSecs": 60, "maxTransactions": 2});
    let inline = market.ask(&buyer, config.clone()).await;
    assert!(inline.header("deprecation").is_some(), "{inline}");
    let id = chosen(inline);
    buyer.get(&format!("{DELEGATIONS}/{id}")).await.expect(200).has(json!({
        "provider": "braintree",
        "providerPaymentMethodId": card,
        "currency": "usd",
        "spendingLimitCents": "900",
        "maxTransactions": 2,
    }));

    let automatic = market.ask(&buyer, json!({})).await;
    assert_eq!(automatic.header("deprecation"), None);
    assert_eq!(chosen(automatic), id);
    market.card(&buyer, "stripe").await;
    market.ask(&buyer, config).await.refused(400, "BCK.DELEGATION.0004");
}

#[tokio::test]
async fn selection_reads_no_index_and_no_more_for_dead_delegations() {
    let market = Market::on_test_rail().await;
    let Shopper { account: buyer, delegation, .. } = market.shopper("stripe", json!({})).await;
    let cost = async || {
        let (reply, calls) = market.a.front.record(market.ask(&buyer, json!({}))).await;
        assert_eq!(chosen(reply), delegation);
        assert!(calls.iter().all(|logged| logged.call.index().is_none()), "an index may lag");
        (calls.len(), calls.iter().map(|logged| logged.items_read).sum::<usize>())
    };
    cost().await;
    let alone = cost().await;

    for words in ["free revoked", "free expired", "free spent", "free used", "free cardless"] {
        for _ in 0..3 {
            arrange(&market, &buyer, ["", ""], words).await;
        }
    }
    market.move_to(MINUTE).await;
    assert_eq!(cost().await, alone, "(calls, items read), with no sweep to help");
}

#[tokio::test]
async fn a_delegation_that_a_declined_charge_had_filled_is_a_candidate_again() {
    let market = Market::on_test_rail().await;
    let shopper = market.test_shopper("stripe", "decline", json!({"maxTransactions": 1})).await;
    assert_eq!(result(&market.settle(&shopper.token, 1).await), "CARD_DECLINED");
    assert_eq!(chosen(market.ask(&shopper.account, json!({})).await), shopper.delegation);
}

#[tokio::test]
async fn what_a_config_states_holds_of_the_chosen_delegation_or_is_refused_by_name() {
    let market = Market::on_test_rail().await;
    let shopper = market.shopper("stripe", json!({})).await;
    let named = |more| merged(json!({"delegationId": shopper.delegation}), more);
    for (config, field) in [
        (named(json!({"spendingLimitCents": 3 * PRICE - 1})), "spendingLimitCents"),
        (named(json!({"durationSecs": 60})), "durationSecs"),
        (named(json!({"maxTransactions": 1})), "maxTransactions"),
        (named(json!({"cardId": "pm_other"})), "cardId"),
        (named(json!({"apiKeyId": "key_other"})), "apiKeyId"),
        (named(json!({"spending_limit_cents": 1})), "spending_limit_cents"),
        (json!({"delegation_id": "deleg-other"}), "delegation_id"),
        (json!({"currency": "eur"}), "currency"),
        (json!({"provider": "braintree"}), "provider"),
        (json!({"planId": "plan_other"}), "planId"),
    ] {
        let refusal = market.ask(&shopper.account, config).await.refused(400, "BCK.HTTP.400");
        assert!(refusal.text("message").contains(field), "{refusal}");
    }
    let true_of_it = json!({
        "spendingLimitCents": 3 * PRICE, "durationSecs": 7 * DAY, "currency": "usd",
        "providerPaymentMethodId": shopper.card, "planId": market.plan, "note": "unknown",
    });
    assert_eq!(chosen(market.ask(&shopper.account, named(true_of_it)).await), shopper.delegation);
}
