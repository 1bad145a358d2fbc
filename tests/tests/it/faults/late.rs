//! A send that got no answer may still reach the table, long after the service gave up on it.

use purser_tests::harness::{Call, Faults, Front, Gate, Moment};

use super::Order;
use crate::support::*;

/// Lets a held write go, and waits until the table has acted on it.
async fn land(front: &Front, held: Gate) {
    let mut landed = front.gate(Moment::Reply, Call::is_write);
    held.release();
    landed.reached().await;
}

/// Holds the order's first write until its resend has been cancelled and found not to have landed.
/// It is then let go at once if `lands_early`, and otherwise after the order has been answered.
async fn send_late(world: &World, order: &Order, lands_early: bool) -> Reply {
    let front = &world.b.front;
    let (first, mut resend) = (front.hold_next_write(), front.hold_next_write());
    let (reply, still_held) = tokio::join!(order.send(&world.b), async {
        resend.reached().await;
        // Only a cancellation makes the service look for its own records.
        let mut looking = front.gate(Moment::Request, Call::is_batch_read);
        let mut looked = front.gate(Moment::Reply, Call::is_batch_read);
        front.set(Faults { throttled: 1.0, ..Faults::default() });
        resend.release();
        looking.reached().await;
        front.set(Faults::default());
        looking.release();
        looked.reached().await;
        if lands_early {
            land(front, first).await;
            return None;
        }
        Some(first)
    });
    if let Some(first) = still_held {
        land(front, first).await;
    }
    reply
}

#[tokio::test]
async fn a_late_send_makes_no_second_account_key() {
    for lands_early in [true, false] {
        let (world, owner, _) = market().await;
        let request = json!({"name": "Bot", "permissions": ["wallets:read"]});
        let order = Order::new(&owner, "POST", "/v1/api-keys", request);
        let made = send_late(&world, &order, lands_early).await.expect(201);
        let keys = owner.list("/v1/api-keys").await;
        assert_eq!(keys.len(), 2, "lands early: {lands_early}");
        assert!(column(&keys, "id").contains(&made.text("id")));
    }
}

#[tokio::test]
async fn a_late_send_of_the_last_dollar_is_paid_once_and_answered_as_paid() {
    for lands_early in [true, false] {
        let (world, _, seller) = market().await;
        let owner = world.account(DOLLAR).await;
        let keyless = json!({"from": owner.wallet, "to": seller.wallet, "amount": 1});
        let order = Order::new(&owner, "POST", "/v1/payments", keyless);
        send_late(&world, &order, lands_early).await.expect(201);
        assert_eq!((owner.balance().await, seller.balance().await), (0, DOLLAR));
    }
}

#[tokio::test]
async fn a_payment_that_may_still_land_is_not_answered_as_refused() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(5)).await;
    let order = Order::purchase(&bot, &seller, 4 * DOLLAR).await;
    let front = &world.b.front;
    let (first, mut resend) = (front.hold_next_write(), front.hold_next_write());
    let (reply, hold) = tokio::join!(order.send(&world.b), async {
        resend.reached().await;
        let hold = bot.hold(3 * DOLLAR, json!({})).await.expect(201);
        resend.release();
        hold
    });
    reply.refused(503, "unavailable");

    act(&bot, &hold_path(&hold, "/void")).await.expect(200);
    land(front, first).await;
    assert_eq!(seller.balance().await, 4 * DOLLAR);
    assert_eq!(order.send(&world.a).await.header("idempotent-replayed"), Some("true"));
}
