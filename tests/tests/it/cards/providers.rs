//! Charges at Stripe and Braintree: each answer they give, and each way an answer goes missing.

use futures_util::future::join_all;
use purser_tests::providers::{Bank, Mishap, Payment, Standing};

use super::market::*;

const BOTH: [&str; 2] = ["stripe", "braintree"];
/// The sweep leaves a charge to its own request for five minutes.
const SWEEP_DUE: i64 = 5 * MINUTE + 1;

/// One request of one new shopper, which can be sent again.
struct Sale<'a> {
    market: &'a Market,
    provider: &'a str,
    shopper: Shopper,
    sends_before: usize,
}

impl<'a> Sale<'a> {
    async fn begin(market: &'a Market, provider: &'a str, mishaps: &[Mishap]) -> Self {
        market.fake(provider).books().bank = Bank::Approves;
        let shopper = market.shopper(provider, json!({})).await;
        let mut books = market.fake(provider).books();
        books.mishaps = mishaps.iter().copied().collect();
        Self { market, provider, shopper, sends_before: books.sends }
    }

    async fn settles_as(&self, expected: &str, charges: Charges, case: &str) {
        let Self { market, provider, shopper, .. } = self;
        let claim = market.claim_as(&shopper.delegation, &shopper.token, 1);
        let case = format!("{provider}: {case}");
        assert_eq!(result(&market.seller.post(SETTLE, claim).await), expected, "{case}");
        market.assert_charges(shopper, charges, &case).await;
        let credits = charges.completed as u64 * (CREDITS - 1);
        assert_eq!(market.credits(shopper).await, credits, "{case}");
    }

    async fn swept_at(&self, seconds: i64, charges: Charges) {
        self.market.sweep_at(seconds).await;
        let case = format!("{} swept at {seconds} s", self.provider);
        self.market.assert_charges(&self.shopper, charges, &case).await;
    }

    fn sends(&self) -> usize {
        self.market.fake(self.provider).books().sends - self.sends_before
    }
}

#[tokio::test]
async fn a_receipt_names_the_providers_charge_and_the_test_rail_sees_none() {
    let market = Market::with_providers().await;
    for provider in BOTH {
        let shopper = market.shopper(provider, json!({"merchantAccountId": "elsewhere"})).await;
        let receipt = market.settle(&shopper.token, 1).await.expect(200);
        let payment = market.fake(provider).books().payments[0].clone();
        receipt.has(json!({"success": true, "network": provider, "orderTx": payment.id}));
        assert_eq!((payment.cents, &*payment.currency), (PRICE, "usd"));
        assert!(!market.fake(provider).books().heard.concat().contains("elsewhere"));
    }
    assert_eq!(market.a.get("/_local/charges").await.expect(200), json!([]));
}

#[tokio::test]
async fn seven_dollars_whose_reply_times_out_stay_counted_and_are_charged_once() {
    // Side by side, since each waits out the real time-out.
    let cases = BOTH.into_iter().flat_map(|provider| [(provider, "retry"), (provider, "sweep")]);
    join_all(cases.map(async |(provider, learnt_by)| {
        let market = Market::with_providers().await;
        let sale = Sale::begin(&market, provider, &[Mishap::SilentReply]).await;
        sale.settles_as("retry", in_doubt(1), "timed out").await;
        assert_eq!(market.seller.balance().await, 0);
        if learnt_by == "sweep" {
            sale.swept_at(4 * MINUTE, in_doubt(1)).await;
            sale.swept_at(SWEEP_DUE, paid(1)).await;
        }
        sale.settles_as("paid", paid(1), learnt_by).await;
        assert_eq!(market.seller.balance().await, 7 * DOLLAR);
        assert_eq!(sale.sends(), if provider == "stripe" { 2 } else { 1 }, "{provider}");
    }))
    .await;
}

#[tokio::test]
async fn a_definite_no_releases_the_charge_and_keeps_the_providers_code() {
    let market = Market::with_providers().await;
    for (provider, bank, expected, code) in [
        ("stripe", Bank::Declines, "CARD_DECLINED", "card_declined: insufficient_funds"),
        ("stripe", Bank::WantsCardholder, "CARD_DECLINED", "authentication_required"),
        ("stripe", Bank::AwaitsCardholder, "CARD_DECLINED", "authentication_required"),
        ("braintree", Bank::Declines, "CARD_DECLINED", "PROCESSOR_DECLINED: 2001"),
        ("braintree", Bank::WantsCardholder, "PAYMENT_FAILED", "THREE_D_SECURE"),
    ] {
        let sale = Sale::begin(&market, provider, &[]).await;
        market.fake(provider).books().bank = bank;
        sale.settles_as(expected, paid(0), code).await;
        let failed = &sale.shopper.transactions().await[0];
        assert!(
            failed["status"] == "failed" && failed.text("failureReason").contains(code),
            "{failed}"
        );
        assert_eq!(sale.sends(), 1, "a decline is not tried again");
    }
    let left_open = |payment: &Payment| payment.standing == Standing::AwaitingCardholder;
    assert!(!market.fake("stripe").books().payments.iter().any(left_open));
    assert_eq!(market.seller.balance().await, 0);
}

#[tokio::test]
async fn a_first_send_that_is_turned_away_is_released() {
    let market = Market::with_providers().await;
    for provider in BOTH {
        for (mishap, answer) in [
            (Mishap::RateLimit, "retry"),
            (Mishap::KeyRefused, "retry"),
            (Mishap::Invalid, "PAYMENT_FAILED"),
        ] {
            let sale = Sale::begin(&market, provider, &[mishap]).await;
            sale.settles_as(answer, paid(0), &format!("{mishap:?}")).await;
            sale.settles_as("paid", paid(1), &format!("after {mishap:?}")).await;
        }
    }
}

#[tokio::test]
async fn a_retry_learns_of_a_charge_whose_answer_was_spoilt() {
    let market = Market::with_providers().await;
    for (provider, mishap, known_at_once) in [
        ("stripe", Mishap::LostReply, false),
        ("stripe", Mishap::GarbledReply, false),
        ("stripe", Mishap::ErrorAfter, true),
        ("stripe", Mishap::Doubled, true),
        ("braintree", Mishap::LostReply, false),
        ("braintree", Mishap::GarbledReply, false),
        ("braintree", Mishap::ErrorAfter, false),
        ("braintree", Mishap::Doubled, true),
    ] {
        let (sale, case) = (Sale::begin(&market, provider, &[mishap]).await, format!("{mishap:?}"));
        if !known_at_once {
            sale.settles_as("retry", in_doubt(1), &case).await;
        }
        sale.settles_as("paid", paid(1), &case).await;
    }
}

#[tokio::test]
async fn a_charge_that_never_arrived_is_resent_to_stripe_and_never_to_braintree() {
    let market = Market::with_providers().await;
    for mishap in [Mishap::LostRequest, Mishap::ErrorBefore, Mishap::Redirect] {
        let case = format!("{mishap:?}");
        market.move_to(0).await;
        let stripe = Sale::begin(&market, "stripe", &[mishap]).await;
        stripe.settles_as("retry", in_doubt(0), &case).await;
        stripe.settles_as("paid", paid(1), &case).await;

        let braintree = Sale::begin(&market, "braintree", &[mishap]).await;
        for _ in 0..2 {
            braintree.settles_as("retry", in_doubt(0), &case).await;
        }
        braintree.swept_at(DAY, in_doubt(0)).await;
        assert_eq!(braintree.sends(), 1, "{case}");
    }
}

#[tokio::test]
async fn a_resend_that_stripe_turns_away_leaves_the_first_send_in_doubt() {
    let market = Market::with_providers().await;
    let mishaps = [
        Mishap::LostReply,
        Mishap::RateLimit,
        Mishap::KeyRefused,
        Mishap::KeyInUse,
        Mishap::Invalid,
    ];
    let sale = Sale::begin(&market, "stripe", &mishaps).await;
    market.fake("stripe").books().lagging = true;
    for mishap in mishaps {
        sale.settles_as("retry", in_doubt(1), &format!("{mishap:?}")).await;
    }
    sale.settles_as("paid", paid(1), "answered at last").await;
}

#[tokio::test]
async fn an_open_payment_stays_counted_until_the_bank_has_answered() {
    let market = Market::with_providers().await;
    for provider in BOTH {
        for (ending, charges) in [(Standing::Paid, 1), (Standing::Declined, 0)] {
            market.move_to(0).await;
            let sale = Sale::begin(&market, provider, &[]).await;
            market.fake(provider).books().bank = Bank::TakesItsTime;
            sale.settles_as("retry", in_doubt(0), "open").await;
            sale.swept_at(SWEEP_DUE, in_doubt(0)).await;
            market.fake(provider).books().conclude(ending);
            sale.swept_at(3 * HOUR, paid(charges)).await;
        }
    }
}

#[tokio::test]
async fn an_empty_look_up_proves_nothing_and_a_day_later_nothing_is_resent() {
    let market = Market::with_providers().await;
    for provider in BOTH {
        market.move_to(0).await;
        let sale = Sale::begin(&market, provider, &[Mishap::LostReply]).await;
        sale.settles_as("retry", in_doubt(1), "reply lost").await;
        market.fake(provider).books().lagging = true;
        sale.swept_at(25 * HOUR, in_doubt(1)).await;
        sale.settles_as("retry", in_doubt(1), "not found yet").await;
        market.fake(provider).books().lagging = false;
        sale.swept_at(30 * HOUR, paid(1)).await;
        assert_eq!(sale.sends(), 1, "{provider}");
    }
}

#[tokio::test]
async fn after_a_revocation_a_charge_in_doubt_is_looked_up_and_never_sent() {
    let market = Market::with_providers().await;
    for (mishap, taken, finally) in
        [(Mishap::LostReply, 1, paid(1)), (Mishap::LostRequest, 0, in_doubt(0))]
    {
        market.move_to(0).await;
        let sale = Sale::begin(&market, "stripe", &[mishap]).await;
        sale.settles_as("retry", in_doubt(taken), "before the revocation").await;
        sale.shopper.revoke().await;
        // Later payments of the same customer push this one off the list's first page.
        let Shopper { account, .. } = &sale.shopper;
        let card = market.card(account, "stripe").await;
        let terms = json!({"providerPaymentMethodId": card});
        let delegation = market.delegation(account, "stripe", terms).await;
        for _ in 0..2 {
            let plan = json!(new_plan(&market.seller, plan_request()).await);
            let token = market.token(account, &delegation, json!({"planId": plan})).await;
            assert_eq!(result(&market.seller.post(SETTLE, generic_claim(&token, 1)).await), "paid");
        }
        let sends = sale.sends();
        sale.swept_at(SWEEP_DUE, finally).await;
        assert_eq!(sale.sends(), sends, "{mishap:?}");
    }
}

#[tokio::test]
async fn a_charge_in_doubt_holds_back_other_requests_top_ups() {
    let market = Market::with_providers().await;
    let sale = Sale::begin(&market, "braintree", &[Mishap::LostReply]).await;
    market.fake("braintree").books().lagging = true;
    sale.settles_as("retry", in_doubt(1), "reply lost").await;
    for path in [VERIFY, SETTLE] {
        let other_request = market.claim(&sale.shopper.token, 1);
        market.seller.post(path, other_request).await.refused(503, "BCK.HTTP.503");
    }
    market.fake("braintree").books().lagging = false;
    sale.swept_at(SWEEP_DUE, paid(1)).await;
    assert_eq!(result(&market.settle(&sale.shopper.token, 1).await), "paid");
    assert_eq!((sale.sends(), market.credits(&sale.shopper).await), (1, CREDITS - 2));
}

#[tokio::test]
async fn a_currency_with_no_merchant_account_is_refused_before_anything_is_sent() {
    let mut market = Market::with_providers().await;
    let in_euros = with(plan_request(), "/priceConfig/currency", json!("EUR"));
    market.plan = new_plan(&market.seller, in_euros).await;
    let shopper = market.shopper("braintree", json!({"currency": "eur"})).await;
    assert_eq!(result(&market.settle(&shopper.token, 1).await), "PAYMENT_FAILED");
    assert_eq!(market.verdict(&shopper.token, 1).await, "retry");
    market.assert_charges(&shopper, paid(0), "no account for euros").await;
    assert_eq!(market.fake("braintree").books().sends, 0);
}
