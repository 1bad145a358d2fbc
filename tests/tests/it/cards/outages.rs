//! When a provider will not take Purser's charges, sellers are told to wait before they serve.

use purser_tests::providers::{Bank, Mishap, Provider};
use purser_tests::world::Instance;

use super::market::*;

#[tokio::test]
async fn a_provider_that_turns_purser_away_stops_top_ups_from_verifying_for_a_minute() {
    let market = Market::with_providers().await;
    let mut now = 0;
    for provider in ["stripe", "braintree"] {
        let [in_credit, bystander, elsewhere] = [
            market.shopper(provider, json!({})).await,
            market.shopper(provider, json!({})).await,
            market.shopper("visa", json!({})).await,
        ];
        assert_eq!(result(&market.settle(&in_credit.token, 1).await), "paid");
        let pages = [401, 403, 429].map(Mishap::TurnedAway);
        for mishap in [Mishap::KeyRefused, Mishap::RateLimit].into_iter().chain(pages) {
            let (shopper, case) =
                (market.shopper(provider, json!({})).await, format!("{provider} {mishap:?}"));
            market.fake(provider).books().mishaps = [mishap].into();
            market.settle(&shopper.token, 1).await.refused(503, "BCK.HTTP.503");
            market.assert_charges(&shopper, paid(0), &case).await;
            market.move_to(now + MINUTE - 1).await;
            for (who, verdict) in
                [(&bystander, "retry"), (&in_credit, "valid"), (&elsewhere, "valid")]
            {
                assert_eq!(market.verdict(&who.token, 1).await, verdict, "{case}");
            }
            now += MINUTE;
            market.move_to(now).await;
            assert_eq!(market.verdict(&shopper.token, 1).await, "valid", "{case}");
        }
    }
}

#[tokio::test]
async fn a_card_whose_provider_has_lost_its_credentials_does_not_verify() {
    let market = Market::with_providers().await;
    let shopper = market.shopper("stripe", json!({})).await;
    let without = Instance::start(&market.harness, |_| {}).await.unwrap();
    without.set_clock(&after(0)).await;
    for path in [VERIFY, SETTLE] {
        let reply = market.seller.via(&without).post(path, market.claim(&shopper.token, 1)).await;
        reply.refused(503, "BCK.HTTP.503");
    }
    market.assert_charges(&shopper, paid(0), "nothing was reserved").await;
}

#[tokio::test]
async fn a_fault_in_the_merchants_set_up_is_an_outage_and_rests_no_card() {
    let market = Market::with_providers().await;
    let (fake, shopper) = (market.fake("braintree"), market.shopper("braintree", json!({})).await);
    let codes = ["2023", "2024", "2025", "2026", "2027", "2028", "2030", "APPLICATION_INCOMPLETE"];
    (fake.books().bank, fake.books().advice) = (Bank::Declines, Some("03"));
    for (minute, code) in (1..).zip(codes) {
        fake.books().decline_code = Some(code);
        market.settle(&shopper.token, 1).await.refused(503, "BCK.HTTP.503");
        assert_eq!(market.verdict(&shopper.token, 1).await, "retry", "{code}");
        let enrolled = market.try_enrol(&shopper.account, "braintree", Provider::enter_card).await;
        enrolled.refused(503, "BCK.HTTP.503");
        market.move_to(minute * MINUTE).await;
        assert_eq!(market.verdict(&shopper.token, 1).await, "valid", "{code}");
    }

    // The same, where only a look-up tells of it.
    fake.books().mishaps = [Mishap::LostReply].into();
    assert_eq!(result(&market.settle(&shopper.token, 1).await), "retry");
    market.sweep_at(HOUR).await;
    assert_eq!(market.verdict(&shopper.token, 1).await, "retry");
    market.sweep_at(HOUR + 2 * MINUTE).await;
    assert_eq!(market.verdict(&shopper.token, 1).await, "valid");
    market.assert_charges(&shopper, paid(0), "released").await;
    assert!(market.mail_to(&shopper.account).await.is_empty());
}
