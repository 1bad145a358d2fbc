//! What the rails charged equals what the delegations counted, whatever the store does.

use futures_util::future::join_all;
use purser_tests::harness::{Call, Fault, Faults, Moment, Outage};
use purser_tests::providers::{Bank, Mishap};

use super::market::*;

/// In a market with providers, Visa is on the test rail.
const RAILS: [&str; 3] = ["stripe", "braintree", "visa"];

/// Sends each claim until it has an answer, all at once and over both instances.
async fn race(market: &Market, claims: impl Iterator<Item = Value>) -> Vec<String> {
    let settles = claims.enumerate().map(async |(turn, claim)| {
        let seller = market.seller.via(market.instance(turn));
        result(&seller.insist("POST", SETTLE, claim).await).to_owned()
    });
    let mut results = join_all(settles).await;
    results.sort();
    results
}

fn claims(
    market: &Market,
    shopper: &Shopper,
    count: usize,
    credits: u64,
) -> impl Iterator<Item = Value> {
    let id = |turn| format!("{}-{turn}", shopper.delegation);
    (0..count).map(move |turn| market.claim_as(&id(turn), &shopper.token, credits))
}

#[tokio::test]
async fn racing_settles_that_one_top_up_covers_cause_one_charge() {
    let market = Market::with_providers().await;
    market.set_faults(Faults::realistic());
    for provider in RAILS {
        let shopper = market.shopper(provider, json!({"maxTransactions": 1})).await;
        assert_eq!(
            race(&market, claims(&market, &shopper, 10, 1)).await,
            ["paid"; 10],
            "{provider}"
        );
        market.assert_charges(&shopper, paid(1), provider).await;
        assert_eq!(market.credits(&shopper).await, 0);
    }
    assert!(market.count(Fault::Conflict) > 0);
}

#[tokio::test]
async fn twins_of_one_request_charge_and_burn_once() {
    let market = Market::with_providers().await;
    market.set_faults(Faults::realistic());
    for provider in RAILS {
        let shopper = market.shopper(provider, json!({})).await;
        let twins = std::iter::repeat_n(market.claim_as(provider, &shopper.token, 6), 6);
        assert_eq!(race(&market, twins).await, ["paid"; 6], "{provider}");
        market.assert_charges(&shopper, paid(1), provider).await;
        assert_eq!(market.credits(&shopper).await, CREDITS - 6);
    }
    assert_eq!(market.fake("braintree").books().sends, 1);
}

#[tokio::test]
async fn top_ups_of_several_plans_race_for_one_budget_and_fill_it_exactly() {
    let market = Market::on_test_rail().await;
    let shopper = market.shopper("stripe", json!({"spendingLimitCents": 3 * PRICE - 1})).await;
    let mut claims = Vec::new();
    for _ in 0..6 {
        let plan = json!(new_plan(&market.seller, plan_request()).await);
        let token =
            market.token(&shopper.account, &shopper.delegation, json!({"planId": plan})).await;
        let claim = market.claim_as(&plan.to_string(), &token, 1);
        claims.push(with(claim, "/paymentRequired/accepts/0/planId", plan));
    }
    market.set_faults(Faults::realistic());
    let results = race(&market, claims.into_iter()).await;
    assert_eq!(results, [&["BUDGET_EXCEEDED"; 4][..], &["paid"; 2]].concat());
    market.assert_charges(&shopper, paid(2), "room for two").await;
}

#[tokio::test]
async fn a_settle_whose_reservation_may_still_land_is_not_answered_as_refused() {
    let market = Market::on_test_rail().await;
    let shopper = market.shopper("stripe", json!({"maxTransactions": 1})).await;
    let (front, through_b) = (&market.b.front, market.seller.via(&market.b));
    let (_first, mut resend) = (front.hold_next_write(), front.hold_next_write());
    let late = through_b.post(SETTLE, market.claim_as("late", &shopper.token, CREDITS));
    let (reply, ()) = tokio::join!(late, async {
        resend.reached().await;
        assert_eq!(result(&market.settle(&shopper.token, CREDITS).await), "paid");
        resend.release();
    });
    assert_eq!(reply.status, 503, "{reply}");
}

#[tokio::test]
async fn racing_declines_leave_nothing_counted() {
    let market = Market::with_providers().await;
    market.set_faults(Faults::realistic());
    for provider in ["stripe", "braintree"] {
        let shopper = market.shopper(provider, json!({"maxTransactions": 1})).await;
        market.fake(provider).books().bank = Bank::Declines;
        let results = race(&market, claims(&market, &shopper, 5, 1)).await;
        assert_eq!(results, ["CARD_DECLINED"; 5], "{provider}");
        assert_eq!(market.fake(provider).books().payments.len(), 1, "{provider}");
        market.assert_charges(&shopper, paid(0), provider).await;
    }
}

#[tokio::test]
async fn lost_requests_and_replies_of_store_and_provider_never_pass_a_limit() {
    let market = Market::with_providers().await;
    let mut shoppers = Vec::new();
    for provider in RAILS {
        shoppers.push(market.shopper(provider, json!({})).await);
    }
    for provider in ["stripe", "braintree"] {
        market.fake(provider).books().mishaps = [Mishap::LostReply, Mishap::ErrorAfter].into();
    }
    market.set_faults(Faults {
        lost_replies: 0.25,
        lost_requests: 0.1,
        throttled: 0.05,
        torn_reads: 0.3,
        ..Faults::realistic()
    });
    let races =
        shoppers.iter().map(|shopper| race(&market, claims(&market, shopper, 8, CREDITS / 2)));
    let results = join_all(races).await;
    market.set_faults(Faults::default());

    for ((provider, shopper), results) in RAILS.into_iter().zip(&shoppers).zip(results) {
        assert_eq!(results, [&["BUDGET_EXCEEDED"; 2][..], &["paid"; 6]].concat(), "{provider}");
        market.assert_charges(shopper, paid(3), provider).await;
        assert_eq!(market.credits(shopper).await, 0, "{provider}");
    }
    assert_eq!(market.seller.balance().await, 3 * 3 * 7 * DOLLAR);
    assert!(market.count(Fault::LostReply) > 0);
}

/// Cuts a settle off from the store after each number of calls in turn, and recovers on the other
/// instance.
async fn crash_at_every_step(provider: &str, bank: Bank, by_sweep: bool) {
    let market = Market::with_providers().await;
    let (answer, charges) = if bank == Bank::Approves { ("paid", 1) } else { ("CARD_DECLINED", 0) };
    let set_bank = |bank| RAILS[..2].iter().for_each(|name| market.fake(name).books().bank = bank);
    let (mut left_pending, mut now) = (false, 0);
    for step in 0..30 {
        let case = format!("{provider} {bank:?}, cut off after {step} calls");
        set_bank(Bank::Approves);
        let shopper = market.shopper(provider, json!({})).await;
        set_bank(bank);
        let claim = market.claim_as(&case, &shopper.token, 1);
        market.a.front.cut_off_after(step);
        let first = market.seller.post(SETTLE, claim.clone()).await;
        market.a.front.reconnect();
        let listed = shopper.transactions().await;
        let is_pending = listed.iter().any(|charge| charge["status"] == "pending");
        left_pending |= is_pending;
        let counted = shopper.delegation().await.whole("amountSpentCents");
        let taken = market.charged(&shopper.card).await.len();
        assert!(taken as u64 * PRICE <= counted, "{case}");

        now += if by_sweep { 6 * MINUTE } else { MINUTE };
        market.move_to(now).await;
        if by_sweep && is_pending {
            market.b.sweep().await;
            market.assert_charges(&shopper, paid(taken), &case).await;
        }
        let second = market.seller.via(&market.b).post(SETTLE, claim).await;
        assert_eq!(result(&second), answer, "{case}");
        market.assert_charges(&shopper, paid(charges), &case).await;
        assert_eq!(market.credits(&shopper).await, charges as u64 * (CREDITS - 1), "{case}");
        if first.status == 200 {
            assert_eq!(result(&first), answer, "{case}");
            assert!(left_pending, "no crash fell between the reservation and its end");
            assert_eq!(market.seller.balance().await, ((step + 1) * charges) as u64 * 7 * DOLLAR);
            return;
        }
        assert!(first.status >= 500, "{case}: {first}");
    }
    panic!("{provider}: no settle was ever finished");
}

#[tokio::test]
async fn a_retry_finishes_a_settle_that_crashed_at_any_step() {
    for provider in ["stripe", "braintree"] {
        crash_at_every_step(provider, Bank::Approves, false).await;
    }
    crash_at_every_step("stripe", Bank::Declines, false).await;
}

#[tokio::test]
async fn the_sweep_finishes_a_settle_that_crashed_at_any_step() {
    // The test rail keeps its books in the store, so Visa also crashes just before its send.
    for provider in RAILS {
        crash_at_every_step(provider, Bank::Approves, true).await;
    }
    crash_at_every_step("braintree", Bank::Declines, true).await;
}

#[tokio::test]
async fn a_settle_that_read_the_old_terms_commits_nothing_after_the_end_is_answered() {
    let market = Market::on_test_rail().await;
    for (ends_card, credits) in [(false, 1), (false, CREDITS), (true, 1), (true, CREDITS)] {
        let case = format!("card removed: {ends_card}, credits: {credits}");
        let shopper = market.shopper("stripe", json!({})).await;
        assert_eq!(result(&market.settle(&shopper.token, 1).await), "paid");
        let path = if ends_card { format!("{CARDS}/{}", shopper.card) } else { shopper.path() };
        let mut gate = market.a.front.gate(Moment::Request, Call::is_write);
        let end = async {
            gate.reached().await;
            shopper.account.via(&market.b).delete(&path).await.expect(200);
            gate.release();
        };
        let settle =
            market.seller.insist("POST", SETTLE, market.claim_as(&case, &shopper.token, credits));
        let (settled, ()) = tokio::join!(settle, end);
        assert_eq!(result(&settled), "DELEGATION_INACTIVE", "{case}");
        market.assert_charges(&shopper, paid(1), &case).await;
        assert_eq!(market.credits(&shopper).await, CREDITS - 1, "{case}");
    }
}

#[tokio::test]
async fn a_delegation_being_made_does_not_outlive_the_removal_of_its_card() {
    let market = Market::on_test_rail().await;
    let buyer = market.account(0).await;
    let card = market.card(&buyer, "stripe").await;
    let mut gate = market.a.front.gate(Moment::Request, Call::is_write);
    let remove = async {
        gate.reached().await;
        buyer.via(&market.b).delete(&format!("{CARDS}/{card}")).await.expect(200);
        gate.release();
    };
    let (created, ()) =
        tokio::join!(buyer.insist("POST", CREATE, market.terms("stripe", json!({}))), remove);
    created.refused(404, "BCK.DELEGATION.0001");
}

#[tokio::test]
async fn a_repeat_finishes_a_card_removal_that_crashed_at_any_step() {
    let market = Market::on_test_rail().await;
    for step in 0..30 {
        let shopper = market.shopper("stripe", json!({})).await;
        let card = format!("{CARDS}/{}", shopper.card);
        market.a.front.cut_off_after(step);
        let first = shopper.account.delete(&card).await;
        market.a.front.reconnect();
        if !first.is_success() {
            shopper.account.delete(&card).await.expect(200);
        }
        let case = format!("cut off after {step} calls");
        market.assert_refused(market.claim(&shopper.token, 1), "DELEGATION_INACTIVE", &case).await;
        let events = shopper.account.list("/v1/events").await;
        let revocations = events.iter().filter(|event| event["type"] == "card_delegation.revoked");
        assert_eq!(revocations.count(), 1, "{case}");
        if first.is_success() {
            return;
        }
    }
    panic!("no removal was ever finished");
}

#[tokio::test]
async fn an_outage_is_not_worded_as_a_refusal_and_charges_nothing() {
    let market = Market::with_providers().await;
    let shopper = market.shopper("stripe", json!({})).await;
    market.a.front.set(Faults { outage: Some(Outage::Down), ..Faults::default() });
    market.b.front.set(Faults { outage: Some(Outage::Writes), ..Faults::default() });
    let calls = [(VERIFY, &market.a), (SETTLE, &market.a), (SETTLE, &market.b)];
    join_all(calls.map(async |(path, instance)| {
        let reply = market.seller.via(instance).post(path, market.claim(&shopper.token, 1)).await;
        reply.refused(503, "BCK.HTTP.503");
    }))
    .await;
    market.set_faults(Faults::default());
    market.assert_charges(&shopper, paid(0), "after the outage").await;
}

#[tokio::test]
async fn a_settle_with_no_id_that_crashed_at_any_step_burns_nothing() {
    let market = Market::with_providers().await;
    for step in 0..30 {
        let shopper = market.shopper("stripe", json!({})).await;
        market.a.front.cut_off_after(step);
        let first = market.settle(&shopper.token, 3).await;
        market.a.front.reconnect();
        if first.status != 200 {
            market.move_to((step as i64 + 1) * MINUTE).await;
            assert_eq!(result(&market.settle(&shopper.token, 3).await), "paid");
        }
        assert_eq!(market.credits(&shopper).await, CREDITS - 3, "cut off after {step} calls");
        if first.status == 200 {
            return;
        }
    }
    panic!("no settle was ever finished");
}
