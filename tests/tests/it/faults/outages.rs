//! When the store cannot be asked nothing is allowed, and the answer says what a retry can learn.

use std::time::Duration;

use futures_util::future::join_all;
use purser_tests::harness::{Call, Fault, Faults, Moment, Outage};

use super::{Order, race};
use crate::support::*;

/// Makes a purchase and a wallet payment under the faults, and then again without them.
async fn pay_during(faults: Faults, statuses: &[u16]) {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(1)).await;
    let orders =
        [Order::purchase(&bot, &seller, DOLLAR).await, Order::payment(&owner, &owner, &seller)];
    world.b.front.set(faults);
    let replies = join_all(orders.iter().map(|order| order.send(&world.b))).await;
    for (reply, in_dialect) in replies.iter().zip([str::to_lowercase, str::to_uppercase]) {
        assert!(statuses.contains(&reply.status), "{faults:?}: {reply}");
        assert_eq!(
            reply.outcome().1,
            in_dialect(if reply.status == 429 { "busy" } else { "unavailable" })
        );
        assert!(reply.status != 429 || reply.header("retry-after").is_some());
        assert!(!reply.text.contains("harness"), "the cause is for the log: {reply}");
    }
    assert_eq!(seller.balance().await, 0, "{faults:?}");

    world.b.front.set(Faults::default());
    assert_outcomes(&race(&world, &orders).await, &[((200, ""), 1), ((201, ""), 1)]);
    assert_eq!((owner.balance().await, seller.balance().await), (98 * DOLLAR, 2 * DOLLAR));
}

#[tokio::test]
async fn an_outage_pays_nothing_and_leaves_the_whole_budget() {
    let outage = |outage| Faults { outage: Some(outage), ..Faults::default() };
    tokio::join!(
        pay_during(outage(Outage::Writes), &[503]),
        pay_during(outage(Outage::Down), &[503]),
        pay_during(outage(Outage::Silent), &[503]),
        pay_during(Faults { throttled: 1.0, ..Faults::default() }, &[429, 503]),
    );
}

#[tokio::test]
async fn an_outcome_that_stays_unknown_is_503_and_a_retry_learns_it() {
    let (world, owner, seller) = market().await;
    let order = Order::purchase(&*owner.delegate(daily(1)).await, &seller, DOLLAR).await;
    // The write is applied and its reply lost. Every call after it is throttled.
    world.b.front.set(Faults { lost_replies: 1.0, ..Faults::default() });
    let mut gate = world.b.front.gate(Moment::Reply, Call::is_write);
    let (reply, ()) = tokio::join!(order.send(&world.b), async {
        gate.reached().await;
        world.b.front.set(Faults { throttled: 1.0, ..Faults::default() });
        gate.release();
    });
    reply.refused(503, "unavailable");
    assert_eq!(order.send(&world.a).await.header("idempotent-replayed"), Some("true"));
    assert_eq!(seller.balance().await, DOLLAR);
}

#[tokio::test]
async fn contention_that_outlasts_the_retries_is_429_and_spends_nothing() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(5)).await;
    let [slow, blocked] = &Order::purchases(2, &[&bot], &seller).await[..] else { unreachable!() };
    // `a`'s transaction keeps the key's counters for longer than anyone retries.
    world.a.front.set(Faults { write_latency: Duration::from_secs(600), ..Faults::realistic() });
    world.b.front.set(Faults::realistic());
    let mut gate = world.a.front.gate(Moment::Request, Call::is_write);
    let (_, reply) = tokio::join!(slow.send(&world.a), async {
        gate.reached().await;
        gate.release();
        blocked.send(&world.b).await
    });
    assert!(reply.header("retry-after").is_some() && world.count(Fault::Conflict) > 1, "{reply}");
    reply.refused(429, "busy");
    bot.me().await.has(json!({"daily_tx_used": 0}));
}

#[tokio::test]
async fn a_key_left_unprocessed_by_a_batch_read_is_never_taken_for_missing() {
    let (world, owner, seller) = market().await;
    let keys = chain(&owner, 2).await;
    keys[1].buy(&seller, 10 * DOLLAR).await.expect(200);
    let orders = Order::purchases(20, &[&keys[1]], &seller).await;
    world.set_faults(Faults { throttled: 0.4, ..Faults::default() });
    assert_outcomes(&race(&world, &orders).await, &[((403, "spending_limit_exceeded"), 20)]);
    assert!(world.count(Fault::Throttled) > 0);
}

#[tokio::test]
async fn no_decision_and_no_read_by_id_waits_for_an_index() {
    let (world, _, seller) = market().await;
    world.set_faults(Faults { index_lag: Duration::from_secs(600), ..Faults::default() });
    let owner = world.account(100 * DOLLAR).await;
    let (agency, _) = grantee(&world, &owner, json!({})).await;
    let again =
        json!({"walletId": owner.wallet, "granteeOrgId": agency.id, "permissions": ["read"]});
    owner.post("/v1/delegations", again).await.refused(409, "DELEGATION_EXISTS");
    let bot = agency.delegate(merged(daily(9), json!({"wallet_id": owner.wallet}))).await;
    bot.buy(&seller, DOLLAR).await.expect(200);
    let payment = agency.pay(&owner.wallet, &seller.wallet, "1").await.expect(201);
    seller.get(&format!("/v1/payments/{}", payment.text("id"))).await.expect(200);
    add_policy(&owner, &owner, json!({"dailyLimit": "2"})).await;
    bot.buy(&seller, 1).await.refused(403, "policy_denied");
    owner.delete(&bot.path).await.expect(200);
}
