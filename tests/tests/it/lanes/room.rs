//! A widened counter's room, against everything else that moves or reads it.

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
    over_limit(elsewhere.post(&path, whole(11 * DOLLAR + 1)).await, "daily_amount_limit");
    elsewhere.post(&path, whole(6 * DOLLAR)).await.expect(200);
    over_limit(bot.buy(&seller, 5 * DOLLAR + 1).await, "daily_amount_limit");
    bot.buy(&seller, 5 * DOLLAR).await.expect(200);
    let days = owner.get(&format!("{}/usage?days=2", bot.path)).await.expect(200);
    assert_eq!(column(days.items("data"), "amount"), [usd(5), usd(10)]);
    // The seller's lanes were only ever credited, and it can spend the sum at once.
    seller.pay(&seller.wallet, &owner.wallet, "15.000001").await.expect(402);
    seller.pay(&seller.wallet, &owner.wallet, "15").await.expect(201);
    assert_clean(&world).await;
}

#[tokio::test]
async fn lanes_that_never_stand_still_refuse_only_what_has_not_come_back_meanwhile() {
    let (world, owner, seller, bot) = wide_market(daily(100)).await;
    world.table().widen(&owner.wallet, 64).await;
    add_policy(&owner, &owner, json!({"dailyLimit": "5"})).await;
    bot.buy(&seller, 4 * DOLLAR).await.expect(200);
    let hold = bot.hold(DOLLAR, json!({"payee_wallet_id": seller.wallet})).await.expect(201);
    let through_b = bot.via(&world.b);
    for voids in [false, true] {
        let mut gate =
            world.b.front.gate(Moment::Request, |call| call.is_transaction() && !call.is_write());
        let mut met = world
            .b
            .front
            .gate(Moment::Reply, |call| call.is_transaction() && call.items.len() > 64);
        let (quote, attempt) = (seller.quote(DOLLAR).await, unique("attempt"));
        let settling = world.b.front.record(through_b.settle(&quote, &attempt));
        let ((reply, log), ()) = tokio::join!(settling, async {
            gate.reached().await;
            // A credit is no room under a policy, and a void is.
            seller.pay(&seller.wallet, &owner.wallet, "2").await.expect(201);
            if voids {
                act(&bot, &hold_path(&hold, "/void")).await.expect(200);
            }
            world.b.front.set(Faults { busy_items: 1.0, ..Faults::default() });
            gate.release();
            met.reached().await;
            world.b.front.set(Faults::default());
            met.release();
        });
        reply.expect(if voids { 200 } else { 403 });
        let confirmations =
            log.iter().filter(|it| it.call.is_transaction() && it.call.items.len() > 64);
        assert!(voids || (writes(&log), confirmations.count()) == (0, 1));
    }
    assert_eq!(world.count(Fault::Conflict), 2);
}

#[tokio::test]
async fn one_sweep_ends_a_transactions_worth_of_holds_in_one_lane() {
    let (world, _, seller, bot) = wide_market(daily(10)).await;
    for _ in 0..80 {
        bot.hold(1, json!({"payee_wallet_id": seller.wallet})).await.expect(201);
    }
    world.set_clock(&after(6 * HOUR)).await;
    let (_, log) = world.a.front.record(world.a.sweep()).await;
    bot.me().await.has(json!({"daily_amount_used": "0"}));
    // DynamoDB also limits a condition's operators, which the embedded store does not.
    let sent = log.iter().filter_map(|logged| logged.call.request["TransactItems"].as_array());
    let conditions = sent.flatten().filter_map(|it| it["Update"]["ConditionExpression"].as_str());
    assert!(conditions.map(str::len).max().is_some_and(|longest| longest < 200));
    assert_clean(&world).await;
}

#[tokio::test]
async fn new_terms_are_shared_out_although_some_lane_is_always_being_written() {
    let (world, owner, seller, bot) = wide_market(daily(10)).await;
    owner.patch(&bot.path, daily(9)).await.expect(200);
    world.table().widen(&bot.id, 64).await;
    world.a.front.set(Faults { busy_items: 0.2, ..Faults::default() });
    bot.buy(&seller, DOLLAR).await.expect(200);
    assert!(world.count(Fault::Conflict) > 0);
}
