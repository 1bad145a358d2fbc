//! Each limit on a delegate, on both sides of its boundary and of its window.

use crate::support::*;

#[tokio::test]
async fn a_payment_may_reach_a_limit_but_not_pass_it() {
    let (world, owner, seller) = market().await;
    for (limit, value, earlier, asked, allowed) in [
        ("max_amount_per_tx", json!("500"), &[][..], 500, true),
        ("max_amount_per_tx", json!("500"), &[], 501, false),
        ("max_amount_per_tx", json!("500"), &[500, 500], 500, true),
        ("max_amount_per_tx", json!("0"), &[], 1, false),
        ("daily_amount_limit", json!("500"), &[300], 200, true),
        ("daily_amount_limit", json!("500"), &[300], 201, false),
        ("daily_amount_limit", json!(500), &[], 501, false),
        ("daily_amount_limit", json!("0"), &[], 1, false),
        ("daily_tx_limit", json!(2), &[1], 900, true),
        ("daily_tx_limit", json!(2), &[1, 1], 1, false),
        ("daily_tx_limit", json!(0), &[], 1, false),
        ("monthly_amount_limit", json!("500"), &[300], 200, true),
        ("monthly_amount_limit", json!("500"), &[300], 201, false),
        ("total_amount_limit", json!("500"), &[300], 200, true),
        ("total_amount_limit", json!("500"), &[300], 201, false),
        ("allowed_payees", json!([seller.wallet]), &[], 1, true),
        ("allowed_payees", json!([owner.wallet]), &[], 1, false),
        ("allowed_payees", json!([]), &[], 1, false),
    ] {
        println!("{limit} of {value}, after {earlier:?}, asked for {asked}");
        let bot = owner.delegate(merged(daily(5), json!({limit: value}))).await;
        for amount in earlier {
            bot.buy(&seller, *amount).await.expect(200);
        }
        if allowed {
            bot.buy(&seller, asked).await.expect(200);
        } else {
            let reply = changes_nothing(&world, bot.buy(&seller, asked)).await;
            over_limit(reply, limit).has(json!({"delegate_id": bot.id}));
        }
    }
}

#[tokio::test]
async fn a_refusal_carries_the_numbers_that_would_pass() {
    let (_world, owner, seller) = market().await;
    let bot = owner.delegate(daily(10)).await;
    bot.buy(&seller, 7 * DOLLAR).await.expect(200);
    let details = over_limit(bot.buy(&seller, 4 * DOLLAR).await, "daily_amount_limit");
    details.has(json!({"allowed": usd(10), "used": usd(7), "requested": usd(4)}));
    assert_time(&details["resets_at"], "2031-03-11T00:00:00Z");
}

#[tokio::test]
async fn each_window_turns_over_at_midnight_utc() {
    let (world, owner, seller) = market().await;
    for (limit, value, last_moment, fresh_at) in [
        (
            "daily_amount_limit",
            json!("5"),
            "2031-03-10T23:59:59.999Z",
            Some("2031-03-11T00:00:00Z"),
        ),
        ("daily_tx_limit", json!(1), "2031-03-10T23:59:59.999Z", Some("2031-03-11T00:00:00Z")),
        ("monthly_amount_limit", json!("5"), "2031-03-31T23:59:59Z", Some("2031-04-01T00:00:00Z")),
        ("total_amount_limit", json!("5"), "2041-01-01T00:00:00Z", None),
    ] {
        world.set_clock(NOON).await;
        let bot = owner.delegate(json!({limit: value})).await;
        bot.buy(&seller, 5).await.expect(200);
        world.set_clock(last_moment).await;
        let details = over_limit(bot.buy(&seller, 1).await, limit);
        let Some(fresh_at) = fresh_at else {
            assert!(details["resets_at"].is_null(), "{details}");
            continue;
        };
        assert_time(&details["resets_at"], fresh_at);
        world.set_clock(fresh_at).await;
        bot.buy(&seller, 5).await.expect(200);
        over_limit(bot.buy(&seller, 1).await, limit);
    }
}

#[tokio::test]
async fn a_limit_added_later_knows_what_was_already_spent() {
    let (_world, owner, seller) = market().await;
    for (limit, value) in [
        ("daily_amount_limit", json!("10")),
        ("daily_tx_limit", json!(2)),
        ("monthly_amount_limit", json!("10")),
        ("total_amount_limit", json!("10")),
    ] {
        let bot = owner.delegate(json!({"max_amount_per_tx": "100"})).await;
        bot.buy(&seller, 9).await.expect(200);
        owner.patch(&bot.path, json!({limit: value})).await.expect(200);
        bot.buy(&seller, 1).await.expect(200);
        over_limit(bot.buy(&seller, 1).await, limit);
    }
}

#[tokio::test]
async fn an_instance_with_a_slow_clock_cannot_reopen_a_spent_month() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(json!({"monthly_amount_limit": "5"})).await;
    world.a.set_clock("2031-03-31T23:59:59Z").await;
    world.b.set_clock("2031-04-01T00:00:01Z").await;
    for instance in [&world.a, &world.b] {
        bot.via(instance).buy(&seller, 5).await.expect(200);
    }
    for instance in [&world.a, &world.b] {
        over_limit(bot.via(instance).buy(&seller, 1).await, "monthly_amount_limit");
    }
}

#[tokio::test]
async fn usage_is_shown_by_day_month_and_life() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(10)).await;
    for (now, amount) in [
        ("2031-03-30T08:00:00Z", 1),
        ("2031-04-01T08:00:00Z", 20),
        ("2031-04-02T08:00:00Z", 300),
        ("2031-04-02T09:00:00Z", 4000),
    ] {
        world.set_clock(now).await;
        bot.buy(&seller, amount).await.expect(200);
    }
    bot.me().await.has(json!({
        "daily_amount_used": "4300", "daily_tx_used": 2,
        "monthly_amount_used": "4320", "total_amount_used": "4321",
    }));
    let usage = async |query: &str| owner.get(&format!("{}/usage{query}", bot.path)).await;
    usage("?days=4").await.expect(200).has(json!({"data": [
        {"date": "2031-03-30", "amount": "1", "count": 1},
        {"date": "2031-03-31", "amount": "0", "count": 0},
        {"date": "2031-04-01", "amount": "20", "count": 1},
        {"date": "2031-04-02", "amount": "4300", "count": 2},
    ]}));
    assert_eq!(usage("").await.expect(200).items("data").len(), 30);
    for days in ["0", "-1", "many", "100000"] {
        assert_names(usage(&format!("?days={days}")).await, (400, "invalid_request"), "days");
    }
}
