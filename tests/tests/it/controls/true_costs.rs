//! Holds that count what their work really cost: estimates, late overruns and `already_spent`.

use futures_util::future::join_all;
use purser_tests::harness::Faults;

use crate::audit::assert_clean;
use crate::books::assert_books_add_up;
use crate::support::*;

async fn capture_with(caller: &Client, hold: &Value, amount: u64, flag: &str) -> Reply {
    let request = json!({"amount": amount.to_string(), flag: true});
    caller.insist("POST", &hold_path(hold, "/capture"), request).await
}

async fn spent(caller: &Client, hold: &Value, amount: u64) -> Value {
    capture_with(caller, hold, amount, "already_spent").await.expect(200)
}

#[tokio::test]
async fn holds_from_earlier_days_cannot_pass_todays_limit() {
    let (world, owner, _) = market().await;
    let (bot, mut holds) = (owner.delegate(daily(10)).await, Vec::new());
    for day in 0..5 {
        world.set_clock(&after(day * DAY)).await;
        holds.push(bot.hold(1, json!({"expires_in_seconds": 7 * DAY})).await.expect(201));
    }
    capture_with(&bot, &holds[0], 9 * DOLLAR, "allow_overrun").await.expect(200);
    for hold in &holds[1..] {
        over_limit(
            capture_with(&bot, hold, 9 * DOLLAR, "allow_overrun").await,
            "daily_amount_limit",
        );
    }
    bot.me().await.has(json!({"daily_amount_used": usd(9), "daily_tx_used": 1}));
    assert_eq!(assert_books_add_up(&owner).await, 6);
    assert_clean(&world).await;
}

#[tokio::test]
async fn an_estimate_is_replaced_once_within_35_days() {
    let (world, owner, _) = market().await;
    let bot = owner.delegate(daily(20)).await;
    let mut holds = Vec::new();
    for _ in 0..5 {
        holds.push(bot.hold(4 * DOLLAR, json!({})).await.expect(201));
    }
    world.set_clock(&after(16 * MINUTE)).await;
    let seen = bot.get(&hold_path(&holds[0], "")).await.expect(200);
    seen.has(json!({"status": "captured", "captured_amount": usd(4), "estimated": true}));
    capture(&bot, &holds[0], DOLLAR).await.expect(200).has(json!({"estimated": false}));
    world.a.sweep().await.has(json!({"holds_released": 4}));
    bot.me().await.has(json!({"daily_amount_used": usd(17), "daily_tx_used": 5}));

    for _ in 0..2 {
        capture(&bot, &holds[1], DOLLAR).await.expect(200).has(json!({"estimated": false}));
        act(&bot, &hold_path(&holds[2], "/void"))
            .await
            .expect(200)
            .has(json!({"status": "voided"}));
    }
    capture(&bot, &holds[1], 2).await.refused(409, "hold_not_open");
    act(&bot, &hold_path(&holds[1], "/void")).await.refused(409, "hold_not_open");
    bot.me().await.has(json!({"daily_amount_used": usd(10), "daily_tx_used": 4}));

    world.set_clock(&after(35 * DAY + 14 * MINUTE)).await;
    capture_with(&bot, &holds[3], 5 * DOLLAR, "allow_overrun").await.expect(200);
    world.set_clock(&after(35 * DAY + 15 * MINUTE)).await;
    capture(&bot, &holds[4], DOLLAR).await.refused(409, "hold_not_open");
    bot.me().await.has(json!({"daily_amount_used": usd(1), "total_amount_used": usd(11)}));
    assert_clean(&world).await;
}

#[tokio::test]
async fn the_owner_or_a_parent_corrects_a_revoked_workers_hold() {
    let (world, owner, _) = market().await;
    let root = owner.delegate(parent(10)).await;
    let worker = root.delegate(daily(10)).await;
    let first = worker.hold(4 * DOLLAR, json!({})).await.expect(201);
    let second = worker.hold(4 * DOLLAR, json!({})).await.expect(201);
    root.delete(&worker.path).await.expect(200);
    capture(&root, &first, 300_000).await.expect(200);
    world.a.sweep().await;
    root.me().await.has(json!({"daily_amount_used": "4300000"}));
    capture_with(&owner, &second, 5 * DOLLAR, "allow_overrun")
        .await
        .refused(409, "delegate_not_active");
    capture(&owner, &second, 200_000).await.expect(200);
    root.me().await.has(json!({"daily_amount_used": "500000", "daily_tx_used": 2}));
    assert_clean(&world).await;
}

#[tokio::test]
async fn what_was_already_spent_is_counted_as_far_as_every_bound_allows() {
    let (world, owner, _) = market().await;
    for (bounds, counted) in [
        (daily(50), 12),
        (json!({"hourly_amount_limit": usd(10), "total_amount_limit": usd(7)}), 7),
        (merged(daily(50), json!({"max_amount_per_tx": usd(3)})), 3),
        (merged(daily(50), json!({"approval_above": usd(2)})), 2),
        (json!({"daily_tx_limit": 1}), 12),
    ] {
        let root = owner.delegate(merged(bounds, json!({"can_delegate": true}))).await;
        let bot = root.delegate(json!({"monthly_amount_limit": usd(50)})).await;
        let hold = bot.hold(DOLLAR, json!({})).await.expect(201);
        for _ in 0..2 {
            let captured = spent(&bot, &hold, 12 * DOLLAR).await;
            captured
                .has(json!({"captured_amount": usd(12), "uncounted_amount": usd(12 - counted)}));
        }
        root.me().await.has(json!({"daily_amount_used": usd(counted)}));
        let rows = bot.list("/v1/activity").await;
        rows[0].has(json!({"amount": usd(12), "budget_used": usd(counted)}));
    }
    assert_clean(&world).await;
}

#[tokio::test]
async fn under_a_pause_or_a_freeze_the_cost_is_recorded_and_the_difference_uncounted() {
    let (world, owner, _) = market().await;
    let bot = owner.delegate(daily(50)).await;
    let frozen = wallet_path(&owner, "");
    for (path, stop, go) in [(&bot.path, "pause", "resume"), (&frozen, "freeze", "unfreeze")] {
        let hold = bot.hold(DOLLAR, json!({})).await.expect(201);
        act(&owner, &format!("{path}/{stop}")).await.expect(200);
        capture_with(&bot, &hold, 3 * DOLLAR, "allow_overrun").await.expect(403);
        spent(&bot, &hold, 3 * DOLLAR).await.has(json!({"uncounted_amount": usd(2)}));
        act(&owner, &format!("{path}/{go}")).await.expect(200);
    }
    bot.me().await.has(json!({"daily_amount_used": usd(2)}));
    assert_clean(&world).await;
}

#[tokio::test]
async fn a_key_that_has_since_been_given_a_payee_list_counts_nothing_more() {
    let (world, owner, _) = market().await;
    let bot = owner.delegate(daily(10)).await;
    let hold = bot.hold(DOLLAR, json!({"payment_attempt_id": "a"})).await.expect(201);
    let other = json!({"payment_attempt_id": "a", "on_expiry": "release"});
    bot.hold(DOLLAR, other).await.refused(409, "idempotency_conflict");
    owner.patch(&bot.path, json!({"allowed_payees": []})).await.expect(200);
    spent(&bot, &hold, 10 * DOLLAR).await.has(json!({"uncounted_amount": usd(9)}));
    assert_clean(&world).await;
}

#[tokio::test]
async fn racing_costs_fill_a_limit_exactly_on_one_lane_or_many() {
    for lanes in [1, 16] {
        let (world, owner, _) = market().await;
        let (bot, mut holds) = (owner.delegate(daily(13)).await, Vec::new());
        if lanes > 1 {
            world.table().widen(&bot.id, lanes).await;
        }
        for _ in 0..6 {
            holds.push(bot.hold(DOLLAR, json!({})).await.expect(201));
        }
        world.set_faults(Faults { torn_reads: 0.3, ..Faults::realistic() });
        let twins = holds.iter().flat_map(|hold| [hold, hold]).enumerate();
        let report =
            async |(turn, hold)| spent(&bot.via(world.instance(turn)), hold, 3 * DOLLAR).await;
        let replies = join_all(twins.map(report)).await;
        world.set_faults(Faults::default());
        let uncounted = column(&replies, "uncounted_amount").into_iter().step_by(2);
        assert_eq!(uncounted.map(|it| it.parse::<u64>().unwrap()).sum::<u64>(), 5 * DOLLAR);
        bot.me().await.has(json!({"daily_amount_used": usd(13)}));
        assert_clean(&world).await;
    }
}

#[tokio::test]
async fn a_vendor_a_model_and_already_spent_are_for_a_hold_without_a_payee() {
    let (_world, owner, seller) = market().await;
    let bot = owner.delegate(daily(5)).await;
    let named = json!({"vendor": "Acme <AI>", "model": "é".repeat(100)});
    bot.hold(1, named.clone()).await.expect(201).has(named.clone());
    owner.list("/v1/activity?kind=hold").await[0].has(named);
    let payee = json!({"payee_wallet_id": seller.wallet});
    for (fields, cause) in [
        (json!({"model": "m".repeat(101)}), "model"),
        (merged(payee.clone(), json!({"vendor": "v"})), "vendor"),
    ] {
        assert_names(bot.hold(1, fields).await, (400, "invalid_request"), cause);
    }
    let hold = bot.hold(1, payee).await.expect(201);
    let reply = capture_with(&bot, &hold, 2, "already_spent").await;
    assert_names(reply, (400, "invalid_request"), "already_spent");
}
