//! Capturing more than is held.

use futures_util::future::join_all;
use purser_tests::harness::Faults;

use crate::audit::assert_clean;
use crate::support::*;

async fn overrun(caller: &Client, hold: &Value, amount: u64) -> Reply {
    let request = json!({"amount": amount.to_string(), "allow_overrun": true});
    caller.insist("POST", &hold_path(hold, "/capture"), request).await
}

#[tokio::test]
async fn an_overrun_must_fit_every_amount_limit_and_a_refused_one_leaves_the_hold() {
    let (world, _, seller) = market().await;
    for (limits, policy, refusal) in [
        (daily(6), json!({}), "spending_limit_exceeded"),
        (
            json!({"max_amount_per_tx": usd(6), "daily_tx_limit": 1}),
            json!({}),
            "spending_limit_exceeded",
        ),
        (json!({"total_amount_limit": usd(6)}), json!({}), "spending_limit_exceeded"),
        (daily(50), json!({"dailyLimit": "6"}), "policy_denied"),
        (daily(50), json!({"maxTransactionAmount": "6"}), "policy_denied"),
        (daily(50), json!({}), "insufficient_balance"),
    ] {
        let owner =
            world.account(if refusal == "insufficient_balance" { 6 } else { 7 } * DOLLAR).await;
        let root = owner.delegate(merged(limits, json!({"can_delegate": true}))).await;
        let bot = root.delegate(json!({"monthly_amount_limit": usd(50)})).await;
        let hold =
            bot.hold(5 * DOLLAR, json!({"payee_wallet_id": seller.wallet})).await.expect(201);
        add_policy(&owner, &owner, policy).await;
        changes_nothing(&world, async {
            assert_eq!(overrun(&bot, &hold, 6 * DOLLAR + 1).await.outcome().1, refusal);
            overrun(&seller, &hold, 6 * DOLLAR).await.refused(403, "forbidden");
            assert_names(
                capture(&bot, &hold, 6 * DOLLAR).await,
                (400, "invalid_request"),
                "allow_overrun",
            );
        })
        .await;
        let before = seller.balance().await;
        for _ in 0..2 {
            overrun(&bot, &hold, 6 * DOLLAR)
                .await
                .expect(200)
                .has(json!({"amount": usd(5), "captured_amount": usd(6)}));
        }
        root.me().await.has(json!({"daily_amount_used": usd(6), "daily_tx_used": 1}));
        assert_eq!(seller.balance().await, before + 6 * DOLLAR);
    }
    assert_clean(&world).await;
}

#[tokio::test]
async fn an_overrun_counts_in_the_windows_of_its_capture_and_goes_back_first() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(merged(daily(6), json!({"monthly_amount_limit": usd(6)}))).await;
    add_policy(&owner, &owner, json!({"dailyLimit": "6"})).await;
    world.set_clock("2031-03-31T23:59:00Z").await;
    let hold = bot.hold(5 * DOLLAR, json!({"payee_wallet_id": seller.wallet})).await.expect(201);
    world.set_clock("2031-04-01T00:01:00Z").await;
    bot.buy(&seller, 3 * DOLLAR).await.expect(200);
    over_limit(overrun(&bot, &hold, 9 * DOLLAR).await, "daily_amount_limit")
        .has(json!({"used": usd(3), "requested": usd(4)}));
    overrun(&bot, &hold, 8 * DOLLAR).await.expect(200);
    let sales = seller.list("/v1/activity?kind=hold").await;
    let reversal = format!("/v1/payments/{}/reverse", sales[0].text("payment_id"));
    for days in [[5, 6], [5, 4], [4, 3]] {
        let usage = owner.get(&format!("{}/usage?days=2", bot.path)).await.expect(200);
        assert_eq!(column(usage.items("data"), "amount"), days.map(usd));
        crate::books::assert_books_add_up(&owner).await;
        seller.post(&reversal, json!({"amount": "2"})).await.expect(200);
    }
    assert_clean(&world).await;
}

#[tokio::test]
async fn an_overrun_above_the_threshold_waits_for_an_approval_of_the_whole() {
    let (world, owner, _) = market().await;
    let bot = owner.delegate(merged(daily(50), json!({"approval_above": usd(5)}))).await;
    let hold = bot.hold(5 * DOLLAR, json!({"payment_attempt_id": "call"})).await.expect(201);
    let id = approval_id(overrun(&bot, &hold, 6 * DOLLAR).await);
    let approved = act(&owner, &format!("/v1/approvals/{id}/approve")).await.expect(200);
    approved.has(json!({"amount": usd(6), "payment_attempt_id": "call"}));
    assert_ne!(approval_id(overrun(&bot, &hold, 7 * DOLLAR).await), id);
    overrun(&bot, &hold, 6 * DOLLAR).await.expect(200);
    assert_eq!(world.mail_to(&owner).await.len(), 2);
    assert_clean(&world).await;
}

#[tokio::test]
async fn racing_overruns_fill_a_limit_exactly() {
    let (world, owner, _) = market().await;
    let bot = owner.delegate(daily(13)).await;
    let mut holds = Vec::new();
    for _ in 0..10 {
        holds.push(bot.hold(DOLLAR, json!({})).await.expect(201));
    }
    world.set_faults(Faults { torn_reads: 0.3, ..Faults::realistic() });
    let twins = holds.iter().flat_map(|hold| [hold, hold]).enumerate();
    let replies =
        join_all(twins.map(async |(turn, hold)| {
            overrun(&bot.via(world.instance(turn)), hold, 2 * DOLLAR).await
        }))
        .await;
    assert_outcomes(&replies, &[((200, ""), 6), ((403, "spending_limit_exceeded"), 14)]);
    bot.me().await.has(json!({"daily_amount_used": usd(13)}));
    assert_clean(&world).await;
}
