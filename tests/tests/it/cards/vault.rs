//! A card that Purser will not charge does not stay in the provider's vault.

use purser_tests::providers::{Mishap, Provider};

use super::market::*;

async fn remove(shopper: &Shopper) {
    shopper.account.delete(&format!("{CARDS}/{}", shopper.card)).await.expect(200);
}

#[tokio::test]
async fn a_removed_card_leaves_the_vault_and_its_charge_in_doubt_is_still_found() {
    let market = Market::with_providers().await;
    for provider in ["stripe", "braintree"] {
        market.move_to(0).await;
        let (shopper, fake) = (market.shopper(provider, json!({})).await, market.fake(provider));
        fake.books().mishaps = [Mishap::LostReply].into();
        assert_eq!(result(&market.settle(&shopper.token, 1).await), "retry");
        remove(&shopper).await;
        assert!(fake.books().forgotten.contains(&shopper.card), "{provider}");
        market.sweep_at(HOUR).await;
        market.assert_charges(&shopper, paid(1), provider).await;

        let heard = fake.books().heard.len();
        remove(&shopper).await;
        market.sweep_at(DAY).await;
        assert_eq!(fake.books().heard.len(), heard, "{provider}");
    }
}

#[tokio::test]
async fn the_sweep_finishes_a_removal_that_the_provider_did_not_hear() {
    let market = Market::with_providers().await;
    for provider in ["stripe", "braintree"] {
        market.move_to(0).await;
        let fake = market.fake(provider);
        let kept = market.shopper(provider, json!({})).await;
        let gone_already = market.shopper(provider, json!({})).await;
        fake.books().forgotten.insert(gone_already.card.clone());
        fake.books().key_revoked = true;
        for shopper in [&kept, &gone_already] {
            remove(shopper).await;
            assert_eq!(market.verdict(&shopper.token, 1).await, "DELEGATION_INACTIVE");
        }
        fake.books().key_revoked = false;
        market.move_to(HOUR).await;
        assert_eq!(market.b.sweep().await["cards_forgotten"], 2, "{provider}");
        assert!(fake.books().forgotten.contains(&kept.card), "{provider}");
    }
}

#[tokio::test]
async fn what_braintree_has_vaulted_and_is_no_card_is_taken_out_again() {
    let market = Market::with_providers().await;
    let buyer = market.account(0).await;
    market.try_enrol(&buyer, "braintree", Provider::enter_bank_account).await.expect(400);
    assert_eq!(market.fake("braintree").books().forgotten.len(), 1);
}
