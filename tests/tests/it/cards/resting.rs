//! A declined card rests, so that sellers do not go on serving it and its bank is left alone.

use purser_tests::providers::{Bank, Mishap, Provider, Standing};

use super::market::*;

const DECLINED: &str = "CARD_DECLINED";
const WITHOUT_END: &str = "9999-01-01T00:00:00Z";

async fn resting_until(shopper: &Shopper) -> Option<jiff::Timestamp> {
    let cards = shopper.account.get(CARDS).await.expect(200);
    let card = cards.as_array().unwrap().iter().find(|card| card["id"] == shopper.card).unwrap();
    card.get("restingUntil").expect("restingUntil").as_str().map(|time| time.parse().unwrap())
}

/// A token for a new plan, on a new delegation of the same card.
async fn another_token(market: &Market, shopper: &Shopper) -> String {
    let plan = new_plan(&market.seller, plan_request()).await;
    let delegation = market.delegation(&shopper.account, "stripe", json!({})).await;
    market.token(&shopper.account, &delegation, json!({"planId": plan})).await
}

async fn settle(market: &Market, token: &str) -> String {
    result(&market.seller.post(SETTLE, generic_claim(token, CREDITS)).await).into()
}

#[tokio::test]
async fn a_declined_card_rests_for_every_delegation_while_its_credits_still_burn() {
    let market = Market::with_providers().await;
    let (shopper, stripe) = (market.shopper("stripe", json!({})).await, market.fake("stripe"));
    assert_eq!(result(&market.settle(&shopper.token, 1).await), "paid");
    stripe.books().bank = Bank::Declines;
    assert_eq!(settle(&market, &shopper.token).await, DECLINED);
    for token in [&shopper.token, &another_token(&market, &shopper).await] {
        market.assert_refused(generic_claim(token, CREDITS), DECLINED, "resting").await;
    }
    assert_eq!(market.verdict(&shopper.token, CREDITS - 1).await, "valid");
    assert_eq!(result(&market.settle(&shopper.token, CREDITS - 1).await), "paid");
    assert_eq!(market.verdict(&shopper.token, 0).await, DECLINED);
    assert_eq!(stripe.books().sends, 2);
}

#[tokio::test]
async fn rests_double_up_to_eight_tries_in_thirty_days_and_a_success_ends_the_streak() {
    let market = Market::with_providers().await;
    let shopper = market.shopper("stripe", json!({"durationSecs": 90 * DAY})).await;
    let stripe = market.fake("stripe");
    stripe.books().bank = Bank::Declines;
    for (tries, next_hour) in (1..).zip([1, 3, 7, 15, 31, 63, 127, 720]) {
        assert_eq!(settle(&market, &shopper.token).await, DECLINED);
        assert_eq!(resting_until(&shopper).await, Some(after_noon(next_hour * HOUR)));
        market.move_to(next_hour * HOUR - 1).await;
        market.assert_refused(market.claim(&shopper.token, 1), DECLINED, "a second early").await;
        assert_eq!(stripe.books().sends, tries);
        market.move_to(next_hour * HOUR).await;
        assert_eq!(resting_until(&shopper).await, None);
    }
    for (bank, expected) in [(Bank::Approves, "paid"), (Bank::Declines, DECLINED)] {
        stripe.books().bank = bank;
        assert_eq!(settle(&market, &shopper.token).await, expected);
    }
    assert_eq!(resting_until(&shopper).await, Some(after_noon(721 * HOUR)));
}

#[tokio::test]
async fn a_decline_decides_the_rest_and_what_the_buyer_is_told() {
    let market = Market::with_providers().await;
    let generic = "card_declined: generic_decline";
    let cases = [
        ("stripe", "stolen_card", None, true, generic),
        ("stripe", "lost_card", Some("do_not_try_again"), true, generic),
        ("stripe", "fraudulent", None, true, generic),
        ("stripe", "merchant_blacklist", None, true, generic),
        ("stripe", "invalid_account", None, true, "invalid_account"),
        ("stripe", "do_not_honor", Some("do_not_try_again"), true, "do_not_honor"),
        ("stripe", "do_not_honor", Some("try_again_later"), false, "do_not_honor"),
        ("stripe", "transaction_not_allowed", None, true, "transaction_not_allowed"),
        ("stripe", "authentication_required", None, true, "authentication_required"),
        ("stripe", "highest_risk_level", None, true, generic),
        ("braintree", "2015", None, true, "2015"),
        ("stripe", "forgotten", None, true, "resource_missing"),
        ("braintree", "2013", None, true, generic),
        ("braintree", "FRAUD", None, true, generic),
        ("braintree", "RISK_THRESHOLD", None, false, generic),
        ("braintree", "EXCESSIVE_RETRY", None, true, "EXCESSIVE_RETRY"),
        ("braintree", "2000", Some("03"), true, "2000"),
        ("braintree", "2001", None, false, "2001"),
        ("braintree", "forgotten", None, true, "NOT_FOUND"),
    ];
    let mut told = Vec::new();
    for (provider, code, advice, lasts, shown) in cases {
        market.fake(provider).books().bank = Bank::Approves;
        let shopper = market.shopper(provider, json!({})).await;
        {
            let mut books = market.fake(provider).books();
            (books.bank, books.decline_code, books.advice) = (Bank::Declines, Some(code), advice);
            books.forgotten.extend((code == "forgotten").then(|| shopper.card.clone()));
        }
        assert_eq!(settle(&market, &shopper.token).await, DECLINED, "{code}");
        let listed = &shopper.transactions().await[0];
        assert!(listed.text("failureReason").contains(shown), "{listed}");
        let until = if lasts { WITHOUT_END.parse().unwrap() } else { after_noon(HOUR) };
        assert_eq!(resting_until(&shopper).await, Some(until), "{code}");
        told.push((shopper, shown));
    }
    market.sweep_at(2 * MINUTE).await;
    for (shopper, shown) in told {
        let mail = market.mail_to(&shopper.account).await;
        assert!(mail.len() == 1 && mail[0].text("text").contains(shown), "{shown}: {mail:?}");
    }
}

#[tokio::test]
async fn only_a_new_enrolment_ends_a_rest_without_end() {
    let market = Market::with_providers().await;
    let (buyer, stripe) = (market.account(0).await, market.fake("stripe"));
    let begun = act(&buyer, SETUP_INTENT).await.expect(201);
    let first = json!({"setupIntentId": stripe.enter_card(begun.text("clientSecret"))});
    let card = buyer.post(FINALIZE, first.clone()).await.expect(201).text("id").to_owned();
    let shopper = market.shopper_with(buyer, "stripe", card.clone(), json!({})).await;
    stripe.books().bank = Bank::Declines;
    stripe.books().decline_code = Some("stolen_card");
    stripe.books().known_card = Some(card);
    for day in [1, 2] {
        assert_eq!(settle(&market, &shopper.token).await, DECLINED);
        market.move_to(day * DAY).await;
        shopper.account.post(FINALIZE, first.clone()).await.expect(201);
        assert_eq!(market.verdict(&shopper.token, 1).await, DECLINED);
        let again = market.try_enrol(&shopper.account, "stripe", Provider::enter_card).await;
        again.expect(201).has(json!({"id": shopper.card, "restingUntil": null}));
        assert_eq!(market.verdict(&shopper.token, 1).await, "valid");
    }
}

#[tokio::test]
async fn one_trial_is_out_at_a_time_across_plans_and_delegations() {
    let market = Market::with_providers().await;
    let (shopper, stripe) = (market.shopper("stripe", json!({})).await, market.fake("stripe"));
    let other = another_token(&market, &shopper).await;
    stripe.books().bank = Bank::Declines;
    assert_eq!(settle(&market, &shopper.token).await, DECLINED);
    market.move_to(HOUR).await;
    stripe.books().bank = Bank::TakesItsTime;
    assert_eq!(settle(&market, &shopper.token).await, "retry");
    assert_eq!(market.verdict(&other, 1).await, "retry");
    assert_eq!(settle(&market, &other).await, "retry");
    stripe.books().conclude(Standing::Declined);
    assert_eq!(settle(&market, &other).await, DECLINED);
    assert_eq!(stripe.books().payments.len(), 2);
}

#[tokio::test]
async fn an_earlier_charge_is_not_resent_to_a_resting_card_and_its_success_ends_no_rest() {
    let market = Market::with_providers().await;
    let (shopper, stripe) = (market.shopper("stripe", json!({})).await, market.fake("stripe"));
    stripe.books().mishaps = [Mishap::LostReply].into();
    assert_eq!(settle(&market, &shopper.token).await, "retry");
    stripe.books().bank = Bank::Declines;
    let other = another_token(&market, &shopper).await;
    assert_eq!(settle(&market, &other).await, DECLINED);
    market.sweep_at(6 * MINUTE).await;
    market.assert_charges(&shopper, paid(1), "looked up").await;
    assert_eq!(stripe.books().sends, 2);
    assert_eq!(market.verdict(&other, 1).await, DECLINED);
}

#[tokio::test]
async fn a_card_whose_charges_keep_failing_rests_too() {
    let market = Market::with_providers().await;
    for provider in ["stripe", "braintree"] {
        let shopper = market.shopper(provider, json!({})).await;
        market.fake(provider).books().mishaps = [Mishap::Invalid; 2].into();
        for verdict in ["valid", DECLINED] {
            assert_eq!(settle(&market, &shopper.token).await, "PAYMENT_FAILED");
            assert_eq!(market.verdict(&shopper.token, 1).await, verdict, "{provider}");
        }
    }
    let rejected = market.shopper("braintree", json!({})).await;
    market.fake("braintree").books().bank = Bank::WantsCardholder;
    assert_eq!(settle(&market, &rejected.token).await, "PAYMENT_FAILED");
    assert_eq!(market.verdict(&rejected.token, 1).await, DECLINED);
}

#[tokio::test]
async fn the_audit_finds_a_charge_that_was_reserved_during_a_rest() {
    let market = Market::on_test_rail().await;
    let shopper = market.test_shopper("stripe", "decline", json!({})).await;
    for now in [0, HOUR] {
        market.move_to(now).await;
        assert_eq!(settle(&market, &shopper.token).await, DECLINED);
    }
    let audit = async || purser::audit::run_local(market.store_url()).await.unwrap().discrepancies;
    assert_eq!(audit().await, [""; 0]);

    let is_first = |item: &Value| item.get("rest").is_some() && item.get("declines_seen").is_none();
    let original = market.table().scan().await.into_iter().find(is_first).unwrap();
    let longer = with(original.clone(), "/rest/M/until/S", json!(after(2 * HOUR)));
    market.table().call("PutItem", json!({"Item": longer})).await;
    let found = audit().await;
    market.table().call("PutItem", json!({"Item": original})).await;
    assert!(found.len() == 1 && found[0].contains("while the card rested"), "{found:?}");
}
