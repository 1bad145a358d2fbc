//! What a payment and a refusal cost in store calls and write units.

use purser_tests::costs::dearest_payments;
use purser_tests::harness::{Call, Logged, Moment};

use super::Order;
use crate::support::*;

const READ_UNITS_MAX: usize = 8;
/// Its terms, a meter and a day counter.
const READ_UNITS_PER_ANCESTOR: usize = 3;
const WRITE_UNITS_MAX: usize = 18;
/// A meter and a day counter, at two units each.
const WRITE_UNITS_PER_ANCESTOR: usize = 4;

async fn calls_for(world: &World, order: &Order) -> (Reply, Vec<Logged>) {
    let (reply, log) = world.a.front.record(order.send(&world.a)).await;
    for read in log.iter().map(|logged| &logged.call).filter(|call| !call.is_transaction()) {
        let text = read.request.to_string();
        assert!(read.index().is_none() && text.contains(r#""ConsistentRead":true"#), "{text}");
    }
    (reply, log)
}

fn operations(log: &[Logged]) -> Vec<&str> {
    log.iter().map(|logged| logged.call.operation.as_str()).collect()
}

#[tokio::test]
async fn a_warm_payment_is_one_read_and_one_write_at_any_depth() {
    let (world, owner, seller) = market().await;
    for (ancestors, key) in chain(&owner, 4).await.iter().enumerate() {
        key.buy(&seller, DOLLAR).await.expect(200);
        let (reply, log) = calls_for(&world, &Order::purchase(key, &seller, DOLLAR).await).await;
        reply.expect(200);
        assert_eq!(
            operations(&log),
            ["BatchGetItem", "TransactWriteItems"],
            "{ancestors} ancestors"
        );
        assert!(log[0].call.items.len() <= READ_UNITS_MAX + ancestors * READ_UNITS_PER_ANCESTOR);
        let units = log[1].write_units;
        assert!(
            units <= WRITE_UNITS_MAX + ancestors * WRITE_UNITS_PER_ANCESTOR,
            "{units} with {ancestors} ancestors"
        );
    }
}

#[tokio::test]
async fn a_payment_under_every_limit_costs_no_more_after_hours_days_and_weeks_of_use() {
    for (when, bill) in dearest_payments().await {
        let is_cheap = bill.read_units <= 10 && bill.write_units <= WRITE_UNITS_MAX;
        assert!(bill.round_trips == 2 && is_cheap, "{when}: {bill}");
    }
}

#[tokio::test]
async fn a_cold_payment_reads_the_key_while_it_waits_for_the_secret() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(1)).await;
    let order = Order::purchase(&bot, &seller, DOLLAR).await;
    let reads = |kind: &'static str| {
        move |call: &Call| call.items.iter().any(|item| item.pk.starts_with(kind))
    };
    let front = &world.b.front;
    let gates =
        ["local-secret#", "delegate-key#"].map(|kind| front.gate(Moment::Request, reads(kind)));
    let (reply, ()) = tokio::join!(order.send(&world.b), async move {
        let [mut secret, mut key] = gates;
        tokio::join!(secret.reached(), key.reached());
    });
    reply.expect(200);
}

#[tokio::test]
async fn a_repeated_refusal_or_a_replay_is_at_most_two_reads_and_no_write() {
    let (world, owner, seller) = market().await;
    for (limits, dollars, status) in [
        (json!({"max_amount_per_tx": usd(1)}), 2, 403),
        (daily(2), 2, 403),
        (json!({"daily_tx_limit": 1}), 1, 403),
        (daily(500), 200, 400),
    ] {
        let bot = owner.delegate(limits).await;
        let paid = Order::purchase(&bot, &seller, DOLLAR).await;
        paid.send(&world.a).await.expect(200);
        let refused = Order::purchase(&bot, &seller, dollars * DOLLAR).await;
        refused.send(&world.a).await.expect(status);
        for (order, status) in [(&refused, status), (&paid, 200)] {
            let (reply, log) = calls_for(&world, order).await;
            reply.expect(status);
            assert!(
                log.len() <= 2 && !log.iter().any(|logged| logged.call.is_write()),
                "{:?}",
                operations(&log)
            );
        }
    }
}
