//! A seller's verify reserves its credits, so that no more is served than can be paid.

use futures_util::future::join_all;
use purser_tests::harness::Faults;
use purser_tests::providers::{Bank, Mishap};

use super::market::*;
use crate::audit::{assert_clean, damage::put};

const BUSY: (u16, &str) = (429, "BCK.HTTP.429");

/// A cap that buys the plan's ten credits once.
fn one_top_up() -> Value {
    json!({"spendingLimitCents": 2 * PRICE - 1})
}

async fn verify(market: &Market, token: &str, credits: u64) -> Reply {
    market.seller.post(VERIFY, market.claim(token, credits)).await
}

/// Gives the request's id.
async fn reserve(market: &Market, token: &str, credits: u64) -> String {
    verify(market, token, credits).await.expect(200).text("agentRequestId").to_owned()
}

async fn assert_busy(market: &Market, token: &str, credits: u64) {
    assert_names(verify(market, token, credits).await, BUSY, "reserved");
}

async fn settle_as(market: &Market, id: &str, token: &str, credits: u64) {
    let claim = market.claim_as(id, token, credits);
    assert_eq!(result(&market.seller.insist("POST", SETTLE, claim).await), "paid");
}

#[tokio::test]
async fn of_thirty_parallel_requests_only_those_are_served_that_can_be_paid() {
    let market = &Market::on_test_rail().await;
    for (terms, served) in [(one_top_up(), 2), (json!({"maxTransactions": 2}), 4)] {
        let shopper = &market.shopper("stripe", terms).await;
        market.set_faults(Faults { torn_reads: 0.3, ..Faults::realistic() });
        let replies = join_all((0..30).map(|turn| async move {
            let claim = market.claim(&shopper.token, 5);
            market.seller.via(market.instance(turn)).post(VERIFY, claim).await
        }))
        .await;
        market.set_faults(Faults::default());
        assert_outcomes(&replies, &[((200, ""), served), (BUSY, 30 - served)]);
        market.assert_charges(shopper, paid(0), "a verify charges nothing").await;
        for reply in replies.iter().filter(|reply| reply.is_success()) {
            settle_as(market, reply.body.text("agentRequestId"), &shopper.token, 5).await;
        }
        assert_eq!(verify(market, &shopper.token, 5).await.expect(200)["isValid"], false);
    }
    assert_clean(market).await;
}

#[tokio::test]
async fn no_more_is_verified_than_a_provider_could_be_charged_for_in_time() {
    let market = Market::with_providers().await;
    let shopper = market.shopper("stripe", json!({"spendingLimitCents": 15 * PRICE})).await;
    let mut served = Vec::new();
    for _ in 0..3 {
        served.push(reserve(&market, &shopper.token, 10).await);
    }
    assert_busy(&market, &shopper.token, 10).await;
    settle_as(&market, &served[0], &shopper.token, 10).await;
    reserve(&market, &shopper.token, 10).await;
}

#[tokio::test]
async fn a_reservation_lasts_two_minutes_or_until_its_settle() {
    let market = Market::on_test_rail().await;
    let token = &market.shopper("stripe", one_top_up()).await.token;
    reserve(&market, token, 6).await;
    market.move_to(2 * MINUTE - 1).await;
    assert_busy(&market, token, 5).await;
    market.move_to(2 * MINUTE).await;
    let id = reserve(&market, token, 10).await;
    assert_busy(&market, token, 1).await;
    settle_as(&market, &id, token, 0).await;
    let id = reserve(&market, token, 10).await;
    settle_as(&market, &id, token, 3).await;
    reserve(&market, token, 7).await;
    assert_busy(&market, token, 2).await;
    assert_eq!(market.verdict(token, 8).await, "BUDGET_EXCEEDED");
    assert_eq!(credits_item(&market).await.to_string().matches("expires_at").count(), 1);
}

#[tokio::test]
async fn settles_that_name_no_verify_each_use_up_the_oldest_reservation_of_their_token() {
    let market = Market::on_test_rail().await;
    let shopper = market.shopper("stripe", one_top_up()).await;
    let token = &shopper.token;
    for (second, credits) in [(0, 4), (1, 3), (2, 3)] {
        market.move_to(second).await;
        reserve(&market, token, credits).await;
    }
    let other = market.token(&shopper.account, &shopper.delegation, json!({})).await;
    assert_eq!(result(&market.settle(&other, 0).await), "paid");
    assert_busy(&market, token, 1).await;
    settle_as(&market, "the-sellers-own-id", token, 0).await;
    assert_eq!(verify(&market, token, 1).await.expect(200)["isValid"], true);
    assert_busy(&market, token, 5).await;
    for settled in join_all([(); 2].map(|()| market.settle(token, 1))).await {
        assert_eq!(result(&settled), "paid");
    }
    reserve(&market, token, 8).await;
}

#[tokio::test]
async fn polls_and_the_buyers_own_calls_neither_reserve_nor_release() {
    let market = Market::on_test_rail().await;
    let Shopper { account, token, .. } = &market.shopper("stripe", one_top_up()).await;
    let poll = changes_nothing(&market, async {
        let own = account.post(VERIFY, market.claim(token, 10)).await.expect(200);
        assert_eq!(own["isValid"], true);
        reserve(&market, token, 0).await;
        reserve(&market, token, 1).await
    })
    .await;
    reserve(&market, token, 10).await;
    settle_as(&market, &poll, token, 0).await;
    assert_eq!(result(&account.post(SETTLE, market.claim(token, 0)).await), "paid");
    assert_names(account.post(SETTLE, market.claim(token, 1)).await, BUSY, "reserved");
    assert_busy(&market, token, 2).await;
}

#[tokio::test]
async fn a_seller_blocks_no_other_plan_and_no_other_buyer() {
    let market = Market::on_test_rail().await;
    let shopper = market.shopper("stripe", one_top_up()).await;
    reserve(&market, &shopper.token, 10).await;
    reserve(&market, &market.shopper("stripe", one_top_up()).await.token, 10).await;
    let plan = json!({"planId": new_plan(&market.seller, plan_request()).await});
    let elsewhere = market.token(&shopper.account, &shopper.delegation, plan).await;
    assert_eq!(market.verdict(&elsewhere, 10).await, "valid");
}

#[tokio::test]
async fn a_richer_delegation_cannot_take_the_credits_that_a_spent_one_has_reserved() {
    let market = Market::on_test_rail().await;
    let spent = market.shopper("stripe", one_top_up()).await;
    assert_eq!(result(&market.settle(&spent.token, 5).await), "paid");
    let richer = market.delegation(&spent.account, "stripe", json!({})).await;
    let richer = &market.token(&spent.account, &richer, json!({})).await;

    // Each reads before the other has written.
    let mut gate = market.a.front.hold_next_write();
    let (late, ()) = tokio::join!(verify(&market, richer, 5), async {
        gate.reached().await;
        assert_eq!(market.verdict(&spent.token, 5).await, "valid");
        drop(gate);
    });
    assert_names(late, BUSY, "reserved");
    spent.revoke().await;
    reserve(&market, richer, 5).await;
}

#[tokio::test]
async fn a_single_use_token_is_reserved_for_one_request_at_a_time() {
    let market = Market::on_test_rail().await;
    let Shopper { account, delegation, .. } = &market.shopper("stripe", json!({})).await;
    let token = &market.token(account, delegation, json!({"tokenVersion": 3})).await;
    let replies = join_all([(); 6].map(|()| verify(&market, token, 2))).await;
    assert_outcomes(&replies, &[((200, ""), 1), (BUSY, 5)]);
}

#[tokio::test]
async fn nothing_is_reserved_out_of_a_top_up_that_cannot_be_made_now() {
    let market = Market::with_providers().await;
    for (bank, mishap, status) in [
        (Bank::Declines, None, 429),
        (Bank::TakesItsTime, None, 503),
        (Bank::Approves, Some(Mishap::KeyRefused), 503),
    ] {
        market.fake("stripe").books().bank = Bank::Approves;
        let token = &market.shopper("stripe", json!({})).await.token;
        assert_eq!(result(&market.settle(token, 4).await), "paid");
        market.fake("stripe").books().bank = bank;
        market.fake("stripe").books().mishaps.extend(mishap);
        assert_ne!(result(&market.settle(token, 10).await), "paid");
        reserve(&market, token, 4).await;
        verify(&market, token, 4).await.expect(status);
    }
}

async fn credits_item(market: &Market) -> Value {
    let is_credits = |item: &Value| item["pk"].text("S").starts_with("credits#");
    market.table().scan().await.into_iter().find(is_credits).expect("the buyer's credits")
}

#[tokio::test]
async fn the_audit_finds_a_reservation_that_outlived_its_settle() {
    let market = Market::on_test_rail().await;
    let token = &market.shopper("stripe", json!({})).await.token;
    let id = reserve(&market, token, 5).await;
    let before = credits_item(&market).await;
    settle_as(&market, &id, token, 5).await;
    put(&market, &merged(before, credits_item(&market).await)).await;
    let found = purser::audit::run_local(market.store_url()).await.unwrap().discrepancies;
    assert!(found.len() == 1 && found[0].contains("still reserves"), "{found:?}");
}
