//! What an access token holds, and which tokens verify and settle turn away.

use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD, Engine};
use futures_util::future::join_all;
use purser_tests::harness::Faults;
use purser_tests::providers::Bank;

use super::market::*;

const OFFER: &str = "/paymentRequired/accepts/0";
const SPENT: &str = "BCK.X402.0059";

async fn single_use_token(market: &Market, shopper: &Shopper) -> String {
    let fields = json!({
        "accepted": {
            "scheme": "nvm:card-delegation",
            "network": "stripe",
            "planId": market.plan,
            "extra": {"httpVerb": "POST"},
        },
        "resource": {"url": RESOURCE},
        "tokenVersion": 3,
    });
    market.token(&shopper.account, &shopper.delegation, fields).await
}

#[tokio::test]
async fn the_sdks_crypto_default_gets_a_card_token_that_names_no_card() {
    let market = Market::on_test_rail().await;
    let shopper = market.shopper("braintree", json!({})).await;
    let agent = new_agent(&market.seller, &market.plan).await;
    let request = json!({
        "accepted": {
            "scheme": "nvm:erc4337",
            "network": "eip155:84532",
            "planId": market.plan,
            "extra": {"agentId": agent},
        },
        "planId": "plan_that_loses_to_accepted",
    });
    let reply = shopper.account.post(TOKEN, request).await.expect(201);
    assert!(is_hex(reply.text("permissionHash"), 64));
    let token = decoded(reply.text("accessToken"));
    token.has(json!({"x402Version": 2, "extensions": {}}));
    token["accepted"].has(json!({
        "scheme": "nvm:card-delegation",
        "network": "braintree",
        "planId": market.plan,
        "asset": market.plan,
        "amount": "1",
        "payTo": address(&market.seller),
        "maxTimeoutSeconds": 60,
        "extra": {"version": "1", "agentId": agent},
    }));
    let buyer = address(&shopper.account);
    assert_eq!(token["payload"]["authorization"], json!({"from": buyer, "sessionKeys": []}));

    let claims = jwt_claims(token["payload"].text("token"));
    claims.has(json!({
        "sub": buyer,
        "aud": "nvm:card-delegation",
        "jti": shopper.delegation,
        "iat": after_noon(0).as_second(),
        "exp": after_noon(7 * DAY).as_second(),
    }));
    claims["nvm"].has(json!({
        "delegationId": shopper.delegation,
        "provider": "braintree",
        "currency": "usd",
        "planId": market.plan,
        "agentId": agent,
        "keyId": jwt_claims(&shopper.account.nvm_api_key)["skId"],
    }));
    assert_eq!(claims["nvm"].whole("spendingLimitCents"), 3 * PRICE);
    assert!(claims["iss"].is_string() && !format!("{token}{claims}").contains(&shopper.card));
    market.assert_charges(&shopper, paid(0), "a token reserves nothing").await;
}

#[tokio::test]
async fn a_forged_altered_or_expired_token_gets_its_reason_and_charges_nothing() {
    let market = Market::on_test_rail().await;
    let shopper = market.shopper("stripe", json!({"durationSecs": HOUR})).await;
    let victim = market.shopper("stripe", json!({})).await;
    let elsewhere = Market::on_test_rail().await.shopper("stripe", json!({})).await;
    let payload = decoded(&shopper.token);
    let jwt = payload["payload"].text("token");
    let carrying = |jwt: &str| encoded(&with(payload.clone(), "/payload/token", json!(jwt)));
    let altered =
        |pointer, value| carrying(&with_claims(jwt, &with(jwt_claims(jwt), pointer, value)));
    let no_algorithm = BASE64_URL_SAFE_NO_PAD.encode(r#"{"alg":"none"}"#);
    let unsigned = format!("{no_algorithm}.{}.", jwt.split('.').nth(1).unwrap());
    for (case, token, reason) in [
        ("not base64", "?!".to_owned(), "INVALID_PAYLOAD"),
        ("not JSON", BASE64_STANDARD.encode("hello"), "INVALID_PAYLOAD"),
        ("no JWT", encoded(&json!({"x402Version": 2})), "INVALID_PAYLOAD"),
        ("unsigned", carrying(&unsigned), "INVALID_TOKEN"),
        ("another's delegation", altered("/jti", json!(victim.delegation)), "INVALID_TOKEN"),
        ("a later expiry", altered("/exp", json!(i32::MAX)), "INVALID_TOKEN"),
        ("signed by another deployment", elsewhere.token, "INVALID_TOKEN"),
        ("signed for another purpose", carrying(&market.seller.quote(1).await), "INVALID_TOKEN"),
    ] {
        market.assert_refused(market.claim(&token, 1), reason, case).await;
    }

    market.move_to(HOUR - 1).await;
    let in_time = market.seller.post(VERIFY, market.claim(&shopper.token, 1)).await;
    assert_eq!(in_time.expect(200)["isValid"], true);
    market.move_to(HOUR).await;
    market.assert_refused(market.claim(&shopper.token, 1), "EXPIRED_TOKEN", "expired").await;
    assert_eq!(market.a.get("/_local/charges").await.expect(200), json!([]));
}

#[tokio::test]
async fn only_the_jwt_is_trusted_however_the_token_is_wrapped() {
    let market = Market::on_test_rail().await;
    let shopper = market.shopper("stripe", json!({})).await;
    let victim = market.shopper("stripe", json!({})).await;
    let from = json!(address(&victim.account));
    let payload = with(decoded(&shopper.token), "/payload/authorization/from", from);
    let payload = with(payload, "/extensions/note", json!("???>>>???>>>~~~"));
    let rewrapped = BASE64_URL_SAFE_NO_PAD.encode(format!("{payload:#}"));
    assert!(rewrapped.contains(['-', '_']));

    let receipt =
        market.seller.post(SETTLE, market.claim_as("once", &rewrapped, 1)).await.expect(200);
    receipt.has(json!({"success": true, "payer": address(&shopper.account)}));
    let repeat = market.seller.post(SETTLE, market.claim_as("once", &shopper.token, 1)).await;
    assert_eq!(repeat.expect(200), receipt);
    market.assert_charges(&victim, paid(0), "named outside the JWT").await;
}

#[tokio::test]
async fn the_offer_must_name_the_tokens_plan_and_no_other_agent() {
    let market = Market::on_test_rail().await;
    let shopper = market.shopper("braintree", json!({})).await;
    let other_plan = json!(new_plan(&market.seller, plan_request()).await);
    let agent = new_agent(&market.seller, &market.plan).await;
    let token =
        market.token(&shopper.account, &shopper.delegation, json!({"agentId": agent})).await;
    let offering = |token: &str, field: &str, value| {
        with(market.claim(token, 1), &format!("{OFFER}/{field}"), value)
    };
    let relabelled = encoded(&with(decoded(&token), "/accepted/planId", other_plan.clone()));
    for (case, claim) in [
        ("another plan", offering(&token, "planId", other_plan.clone())),
        ("another plan, also outside the JWT", offering(&relabelled, "planId", other_plan)),
        ("another agent", offering(&token, "extra/agentId", json!("12345"))),
    ] {
        market.assert_refused(claim, "INVALID_PAYLOAD", case).await;
    }
    market.assert_charges(&shopper, paid(0), "no offer matched").await;
    for claim in [
        offering(&token, "extra/agentId", json!(agent)),
        offering(&token, "scheme", json!("nvm:erc4337")),
        offering(&shopper.token, "extra/agentId", json!("12345")),
    ] {
        assert_eq!(result(&market.seller.post(SETTLE, claim).await), "paid");
    }
}

#[tokio::test]
async fn a_version_3_token_is_bound_to_its_url_and_verb_and_spent_by_its_first_settle() {
    let market = Market::on_test_rail().await;
    let shopper = market.shopper("stripe", json!({})).await;
    let token = single_use_token(&market, &shopper).await;
    let nonce = decoded(&token)["payload"]["authorization"].text("nonce").to_owned();
    assert!(is_hex(&nonce, 64));
    assert_eq!(decoded(&token)["resource"]["url"], RESOURCE);
    token_claims(&token)["nvm"]
        .has(json!({"nonce": nonce, "resourceUrl": RESOURCE, "httpVerb": "POST"}));

    let at = |url: &str| with(market.claim(&token, 1), "/paymentRequired/resource/url", json!(url));
    let by_get = with(market.claim(&token, 1), &format!("{OFFER}/extra/httpVerb"), json!("GET"));
    for (case, claim) in [
        ("another path", at("https://seller.example/other")),
        ("another origin", at("https://seller.example:8443/ask")),
        ("a relative URL", at("/ask")),
        ("another verb", by_get),
    ] {
        market.assert_refused(claim, "INVALID_PAYLOAD", case).await;
    }

    let first = with(at(&format!("{RESOURCE}?q=1")), "/agentRequestId", json!("first"));
    assert_eq!(market.seller.post(VERIFY, first.clone()).await.expect(200)["isValid"], true);
    let receipt = market.seller.post(SETTLE, first.clone()).await.expect(200);
    assert_eq!(receipt["success"], true);
    assert_eq!(market.seller.post(SETTLE, first).await.expect(200), receipt);

    let without_nonce = with(decoded(&token), "/payload/authorization/nonce", Value::Null);
    for spent in [token.clone(), encoded(&without_nonce)] {
        market.settle(&spent, 1).await.refused(402, SPENT);
    }
    let verified = market.seller.post(VERIFY, market.claim(&token, 1)).await;
    assert!(verified.text.contains(SPENT) && verified.body["isValid"] != true, "{verified}");
    assert_eq!(result(&market.seller.post(SETTLE, generic_claim(&token, 1)).await), SPENT);
    assert_eq!(market.credits(&shopper).await, CREDITS - 1);
}

#[tokio::test]
async fn racing_settles_spend_a_version_3_token_once_with_or_without_a_charge() {
    let market = Market::on_test_rail().await;
    let shopper = market.shopper("stripe", json!({})).await;
    market.set_faults(Faults::realistic());
    for round in 1..=2 {
        let token = single_use_token(&market, &shopper).await;
        let race = (0..6).map(async |turn| {
            let claim = market.claim_as(&format!("{round}-{turn}"), &token, 1);
            market.seller.via(market.instance(turn)).insist("POST", SETTLE, claim).await.status
        });
        let mut statuses = join_all(race).await;
        statuses.sort();
        assert_eq!(statuses, [200, 402, 402, 402, 402, 402]);
        assert_eq!(market.credits(&shopper).await, CREDITS - round);
    }
    market.assert_charges(&shopper, paid(1), "one top-up covers both").await;
}

#[tokio::test]
async fn a_declined_charge_does_not_spend_a_version_3_token() {
    let market = Market::with_providers().await;
    let shopper = market.shopper("stripe", json!({})).await;
    let token = single_use_token(&market, &shopper).await;
    for (now, bank, expected) in
        [(0, Bank::Declines, "CARD_DECLINED"), (HOUR, Bank::Approves, "paid")]
    {
        market.move_to(now).await;
        market.fake("stripe").books().bank = bank;
        let settled = market.seller.post(SETTLE, market.claim_as("same", &token, 1)).await;
        assert_eq!(result(&settled), expected);
    }
    market.assert_charges(&shopper, paid(1), "declined, then approved").await;
}
