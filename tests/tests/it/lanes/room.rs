//! A widened counter's room, against everything else that moves or reads it.

use std::cell::Cell;

use purser_tests::harness::{Fault, Faults};

use super::*;

#[tokio::test]
async fn a_warm_payment_is_two_round_trips_and_so_is_a_refusal_which_writes_nothing() {
    let (world, _, seller, bot) = wide_market(daily(10)).await;
    let calls = async |amount, status| {
        let quote = seller.quote(amount).await;
        let (reply, log) = world.a.front.record(bot.settle(&quote, &unique("attempt"))).await;
        reply.expect(status);
        (log.len(), writes(&log))
    };
    calls(1, 200).await;
    calls(1, 200).await;
    assert_eq!(calls(1, 200).await, (2, 1));
    calls(10 * DOLLAR - 3, 200).await;
    assert_eq!(calls(1, 403).await.1, 0);
    assert_eq!(calls(1, 403).await, (2, 0));
}

#[tokio::test]
async fn a_spend_on_its_way_loses_the_room_that_another_has_recalled() {
    let (world, _, seller, bot) = wide_market(daily(2)).await;
    let mut gate =
        world.b.front.gate(Moment::Request, |call| call.is_write() && names(call, "payment#"));
    let through_b = bot.via(&world.b);
    let (late, ()) = tokio::join!(through_b.buy(&seller, DOLLAR), async {
        gate.reached().await;
        bot.buy(&seller, 2 * DOLLAR).await.expect(200);
        gate.release();
    });
    over_limit(late, "daily_amount_limit").has(json!({"used": usd(2)}));
    assert_clean(&world).await;
}

#[tokio::test]
async fn a_recall_that_is_cut_off_at_any_step_is_finished_by_the_next_spend() {
    for calls in 1.. {
        let (world, owner, seller, bot) = wide_market(daily(100)).await;
        bot.buy(&seller, DOLLAR).await.expect(200);
        let quote = seller.quote(99 * DOLLAR).await;
        world.b.front.cut_off_after(calls);
        let first = bot.via(&world.b).settle(&quote, "attempt").await;
        assert!(matches!(first.status, 200 | 500 | 503), "{first}");
        bot.settle(&quote, "attempt").await.expect(200);
        assert_eq!((owner.balance().await, seller.balance().await), (0, 100 * DOLLAR));
        assert_clean(&world).await;
        if first.is_success() {
            return assert!(calls > 8, "it took only {calls} calls, and so recalled nothing");
        }
    }
}

#[tokio::test]
async fn what_is_given_back_over_a_lowered_limit_is_no_room() {
    let (world, owner, seller, bot) = wide_market(daily(10)).await;
    let hold = bot.hold(4 * DOLLAR, json!({})).await.expect(201);
    bot.buy(&seller, 6 * DOLLAR).await.expect(200);
    owner.patch(&bot.path, daily(5)).await.expect(200);
    over_limit(bot.buy(&seller, 1).await, "daily_amount_limit");
    act(&bot, &hold_path(&hold, "/void")).await.expect(200);
    over_limit(bot.buy(&seller, 1).await, "daily_amount_limit").has(json!({"used": usd(6)}));
    assert_clean(&world).await;
}

#[tokio::test]
async fn holds_reversals_and_the_sweep_give_room_back_to_its_own_day() {
    let limits = merged(daily(10), json!({"monthly_amount_limit": usd(15), "daily_tx_limit": 9}));
    let (world, owner, seller, bot) = wide_market(limits).await;
    // A reversal gives nothing back to a policy.
    add_policy(&owner, &owner, json!({"dailyLimit": "11"})).await;
    let (elsewhere, payee) = (bot.via(&world.b), json!({"payee_wallet_id": seller.wallet}));
    let lasting = merged(payee.clone(), json!({"expires_in_seconds": 2 * DAY}));
    let overrun = bot.hold(DOLLAR, lasting).await.expect(201);
    let partly = bot.hold(3 * DOLLAR, payee.clone()).await.expect(201);
    bot.hold(2 * DOLLAR, payee).await.expect(201);
    let paid = bot.buy(&seller, 4 * DOLLAR).await.expect(200);
    capture(&elsewhere, &partly, DOLLAR).await.expect(200);
    let payments = seller.list("/v1/payments").await;
    let sale = payments.iter().find(|it| it["amount"] == "4.00").unwrap_or(&paid);
    let reverse = format!("/v1/payments/{}/reverse", sale.text("id"));
    assert!(seller.via(&world.b).post(&reverse, json!({"amount": "1"})).await.is_success());

    world.set_clock(&after(DAY)).await;
    world.b.sweep().await;
    let path = hold_path(&overrun, "/capture");
    let whole = |micros: u64| json!({"amount": micros.to_string(), "allow_overrun": true});
    over_limit(elsewhere.post(&path, whole(6 * DOLLAR + 1)).await, "daily_amount_limit");
    elsewhere.post(&path, whole(6 * DOLLAR)).await.expect(200);
    over_limit(bot.buy(&seller, 5 * DOLLAR + 1).await, "monthly_amount_limit");
    bot.buy(&seller, 5 * DOLLAR).await.expect(200);
    let days = owner.get(&format!("{}/usage?days=2", bot.path)).await.expect(200);
    assert_eq!(column(days.items("data"), "amount"), [usd(10), usd(5)]);
    // The seller's lanes were only ever credited, and it can spend the sum at once.
    seller.pay(&seller.wallet, &owner.wallet, "15.000001").await.expect(402);
    seller.pay(&seller.wallet, &owner.wallet, "15").await.expect(201);
    assert_clean(&world).await;
}

#[tokio::test]
async fn a_payment_that_is_too_large_is_refused_while_small_ones_keep_a_lane_busy() {
    let (world, _, seller, bot) = wide_market(daily(10)).await;
    bot.buy(&seller, 5 * DOLLAR).await.expect(200);
    bot.buy(&seller, 1).await.expect(200);
    let quote = seller.quote(5 * DOLLAR).await;
    // One transaction that stays in its lane is enough to cancel every transactional read.
    world.a.front.set(Faults {
        write_latency: std::time::Duration::from_millis(1_900),
        ..Faults::realistic()
    });
    world.b.front.set(Faults { conflicts: true, ..Faults::default() });
    let is_over = Cell::new(false);
    let small = async {
        while !is_over.get() {
            bot.buy(&seller, 1).await;
        }
    };
    let large = async {
        for _ in 0..200 {
            let (reply, log) =
                world.b.front.record(bot.via(&world.b).settle(&quote, "large")).await;
            over_limit(reply, "daily_amount_limit");
            assert_eq!(writes(&log), 0);
            if world.b.front.count(Fault::Conflict) > 0 {
                // It was not tried again until the lanes stood still.
                assert!(log.len() <= 6, "{} calls", log.len());
                break;
            }
        }
        is_over.set(true);
    };
    tokio::join!(small, large);
    assert!(world.b.front.count(Fault::Conflict) > 0);
}
