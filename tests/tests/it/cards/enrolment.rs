//! Enrolling and listing cards, on the test rail and with the providers.

use purser_tests::providers::{Bank, Provider};

use super::market::*;

#[tokio::test]
async fn the_test_rail_enrols_with_all_three_providers() {
    let market = Market::on_test_rail().await;
    let (buyer, stranger) = (market.account(0).await, market.account(0).await);
    let intent = act(&buyer, SETUP_INTENT).await.expect(201);
    let proof = json!({"setupIntentId": intent.text("setupIntentId")});
    stranger.post(FINALIZE, proof.clone()).await.refused(403, "BCK.X402.0037");
    let stripe = buyer.post(FINALIZE, proof.clone()).await.expect(201);
    assert_eq!(buyer.post(FINALIZE, proof).await.expect(201), stripe);

    let client_token = act(&buyer, CLIENT_TOKEN).await.expect(201);
    let nonce = json!({"paymentMethodNonce": client_token.text("clientToken")});
    let braintree = buyer.post(ENROLL_BRAINTREE, nonce.clone()).await.expect(201);
    for refused in [nonce, json!({"paymentMethodNonce": "made-up"})] {
        buyer.post(ENROLL_BRAINTREE, refused).await.refused(400, "BCK.HTTP.400");
    }
    let visa = buyer.post(ENROLL_VISA, visa_card()).await.expect(201);
    visa.has(json!({"last4": "1111", "brand": "visa", "expMonth": 4, "expYear": 2040}));

    for (card, provider, prefix) in
        [(&stripe, "stripe", "pm_"), (&braintree, "braintree", ""), (&visa, "visa", "vat_")]
    {
        card.has(json!({"type": "card", "provider": provider, "status": "Active"}));
        card.has(json!({"alias": null, "allowedApiKeyIds": null}));
        assert!(card.text("id").starts_with(prefix) && card["expMonth"].is_u64(), "{card}");
        let listed = buyer.get(&format!("{CARDS}?provider={provider}")).await.expect(200);
        assert_eq!(listed, json!([card]));
    }
    assert_eq!(stranger.get(CARDS).await.expect(200), json!([]));
}

#[tokio::test]
async fn the_card_list_keeps_removed_cards_unless_asked_for_accessible_ones() {
    let market = Market::on_test_rail().await;
    let buyer = market.account(0).await;
    market.card(&buyer, "stripe").await;
    let removed = market.card(&buyer, "braintree").await;
    buyer.delete(&format!("{CARDS}/{removed}")).await.expect(200);
    for (query, expected) in [
        ("", vec!["Active", "Revoked"]),
        ("?accessible=true", vec!["Active"]),
        ("?provider=braintree&accessible=false", vec!["Revoked"]),
        ("?provider=erc4337", vec![]),
        ("?provider=vgs", vec![]),
    ] {
        let cards = buyer.get(&format!("{CARDS}{query}")).await.expect(200);
        let mut statuses: Vec<_> =
            cards.as_array().unwrap().iter().map(|c| c.text("status")).collect();
        statuses.sort();
        assert_eq!(statuses, expected, "{query}");
    }
    buyer.get(&format!("{CARDS}?provider=cash")).await.refused(400, "BCK.DELEGATION.0003");
    buyer.delete(&format!("{CARDS}/pm_unknown")).await.refused(404, "BCK.DELEGATION.0001");
}

#[tokio::test]
async fn stripe_enrols_only_the_callers_confirmed_card() {
    let market = Market::with_providers().await;
    let (buyer, stranger) = (market.account(0).await, market.account(0).await);
    let intent = act(&buyer, SETUP_INTENT).await.expect(201);
    let proof = json!({"setupIntentId": intent.text("setupIntentId")});
    buyer.post(FINALIZE, proof.clone()).await.refused(409, "BCK.X402.0038");
    market.fake("stripe").enter_card(intent.text("clientSecret"));
    stranger.post(FINALIZE, proof.clone()).await.refused(403, "BCK.X402.0037");
    let not_a_card = market.try_enrol(&stranger, "stripe", Provider::enter_bank_account).await;
    not_a_card.refused(422, "BCK.X402.0039");
    stranger.post(FINALIZE, proof.clone()).await.refused(403, "BCK.X402.0037");
    for id in ["seti_unknown", "seti_1/../../customers"] {
        buyer.post(FINALIZE, json!({"setupIntentId": id})).await.refused(403, "BCK.X402.0037");
    }

    let card = buyer.post(FINALIZE, proof.clone()).await.expect(201);
    card.has(json!({"brand": "visa", "last4": "4242", "expMonth": 4, "expYear": 2040}));
    assert_eq!(buyer.post(FINALIZE, proof.clone()).await.expect(201), card);
    assert_eq!(stranger.get(CARDS).await.expect(200), json!([]));

    buyer.delete(&format!("{CARDS}/{}", card.text("id"))).await.expect(200);
    buyer.post(FINALIZE, proof).await;
    let active = buyer.get(&format!("{CARDS}?accessible=true")).await.expect(200);
    assert_eq!(active, json!([]), "an old setup intent must not bring a removed card back");
}

#[tokio::test]
async fn braintree_enrols_only_a_verified_card_and_uses_a_nonce_once() {
    let market = Market::with_providers().await;
    let (buyer, braintree) = (market.account(0).await, market.fake("braintree"));
    let client_token = act(&buyer, CLIENT_TOKEN).await.expect(201);
    let nonce =
        json!({"paymentMethodNonce": braintree.enter_card(client_token.text("clientToken"))});
    let card = buyer.post(ENROLL_BRAINTREE, nonce.clone()).await.expect(201);
    card.has(json!({"brand": "visa", "last4": "4242", "expMonth": 4, "expYear": 2040}));

    buyer.post(ENROLL_BRAINTREE, nonce).await.refused(400, "BCK.HTTP.400");
    let not_a_card = market.try_enrol(&buyer, "braintree", Provider::enter_bank_account).await;
    not_a_card.refused(400, "BCK.HTTP.400");
    braintree.books().bank = Bank::Declines;
    market.try_enrol(&buyer, "braintree", Provider::enter_card).await.refused(400, "BCK.HTTP.400");
    assert_eq!(buyer.get(CARDS).await.expect(200), json!([card]));
}

#[tokio::test]
async fn a_card_number_is_never_stored_passed_on_or_echoed() {
    const NUMBER: &str = "4242424242424242";
    let market = Market::with_providers().await;
    let buyer = market.shopper("stripe", json!({})).await.account;
    market.card(&buyer, "braintree").await;
    let raw_card = json!({"number": NUMBER, "cvc": "123", "expMonth": 4, "expYear": 2040});
    for (path, request) in [
        (SETUP_INTENT, raw_card.clone()),
        (FINALIZE, raw_card.clone()),
        (FINALIZE, json!({"setupIntentId": NUMBER})),
        (ENROLL_BRAINTREE, raw_card.clone()),
        (ENROLL_BRAINTREE, json!({"paymentMethodNonce": NUMBER})),
        (ENROLL_VISA, raw_card),
        (ENROLL_VISA, merged(visa_card(), json!({"cardId": NUMBER}))),
        (ENROLL_VISA, merged(visa_card(), json!({"last4": NUMBER}))),
        (ENROLL_VISA, merged(visa_card(), json!({"brand": NUMBER}))),
        (CREATE, market.terms("stripe", json!({"providerPaymentMethodId": NUMBER}))),
        (CREATE, market.terms("stripe", json!({"cardNumber": NUMBER}))),
    ] {
        let reply = buyer.post(path, request.clone()).await;
        assert!((400..500).contains(&reply.status), "{request}: {reply}");
        assert!(!reply.text.contains(NUMBER), "{reply}");
    }
    assert!(!json!(market.table().scan().await).to_string().contains(NUMBER));
    for provider in ["stripe", "braintree"] {
        assert!(!market.fake(provider).books().heard.concat().contains(NUMBER), "{provider}");
    }
}
