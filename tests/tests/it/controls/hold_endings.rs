//! Holds that their maker does not end: expiry, a chain that ends, and a payee that is forbidden.

use purser_tests::harness::{Call, Moment};

use crate::audit::assert_clean;
use crate::support::*;

fn for_a_week(fields: Value) -> Value {
    merged(json!({"expires_in_seconds": 7 * DAY}), fields)
}

#[tokio::test]
async fn a_payee_that_is_forbidden_later_cannot_capture() {
    let (world, _, seller) = market().await;
    for (on_key, rule) in [
        (false, json!({"blockedRecipients": [seller.wallet]})),
        (false, json!({"approvedRecipients": []})),
        (true, json!({"allowed_payees": []})),
    ] {
        let owner = world.account(DOLLAR).await;
        let keys = chain(&owner, 2).await;
        let hold =
            keys[1].hold(DOLLAR, json!({"payee_wallet_id": seller.wallet})).await.expect(201);
        let budget_only = keys[1].hold(DOLLAR, json!({})).await.expect(201);
        if on_key {
            owner.patch(&keys[0].path, rule).await.expect(200);
        } else {
            add_policy(&owner, &owner, rule).await;
        }
        for caller in [&*seller, &keys[1]] {
            let code = if on_key { "spending_limit_exceeded" } else { "policy_denied" };
            capture(caller, &hold, DOLLAR).await.refused(403, code);
        }
        capture(&keys[1], &budget_only, DOLLAR).await.expect(200);
    }
    assert_eq!(seller.balance().await, 0);
}

#[tokio::test]
async fn a_hold_may_keep_its_cost_counted_when_it_expires() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(10)).await;
    let keeping = json!({"on_expiry": "capture", "payment_attempt_id": "a"});
    let with_payee = merged(keeping.clone(), json!({"payee_wallet_id": seller.wallet}));
    for fields in [with_payee, json!({"on_expiry": "keep"})] {
        assert_names(bot.hold(1, fields).await, (400, "invalid_request"), "on_expiry");
    }
    let hold = bot.hold(3 * DOLLAR, keeping).await.expect(201);
    hold.has(json!({"on_expiry": "capture"}));
    bot.hold(3 * DOLLAR, json!({"payment_attempt_id": "a"}))
        .await
        .refused(409, "idempotency_conflict");
    act(&owner, &wallet_path(&owner, "/freeze")).await.expect(200);
    world.set_clock(&after(15 * MINUTE)).await;
    for _ in 0..2 {
        let seen = bot.get(&hold_path(&hold, "")).await.expect(200);
        seen.has(json!({"status": "captured", "captured_amount": usd(3)}));

        bot.me().await.has(json!({"daily_amount_used": usd(3), "daily_tx_used": 1}));
        world.a.sweep().await;
    }
    assert_clean(&world).await;
}

#[tokio::test]
async fn an_ancestor_lists_reads_and_voids_a_hold_but_does_not_pay_its_payee() {
    let (_world, owner, seller) = market().await;
    let keys = chain(&owner, 3).await;
    let uncle = keys[0].delegate(parent(1)).await;
    uncle.delegate(daily(1)).await;
    for ancestor in &keys[..2] {
        let hold = keys[2]
            .hold(10 * DOLLAR, for_a_week(json!({"payee_wallet_id": seller.wallet})))
            .await
            .expect(201);
        assert_eq!(ancestor.list("/v1/holds?status=held").await, std::slice::from_ref(&hold));
        assert_eq!(ancestor.get(&hold_path(&hold, "")).await.expect(200), hold);
        capture(ancestor, &hold, 1).await.refused(403, "forbidden");
        act(&uncle, &hold_path(&hold, "/void")).await.expect(404);
        act(ancestor, &hold_path(&hold, "/void")).await.expect(200);
    }
    assert!(uncle.list("/v1/holds").await.is_empty());
}

#[tokio::test]
async fn the_next_sweep_ends_the_holds_of_a_chain_that_has_ended() {
    let (world, owner, seller) = market().await;
    let root = owner.delegate(parent(10)).await;
    let living = root.hold(1, for_a_week(json!({}))).await.expect(201);
    for (by_revocation, kept) in [(true, 1), (false, 2)] {
        let middle = root.delegate(merged(parent(10), json!({"expires_at": after(HOUR)}))).await;
        let worker = middle.delegate(daily(10)).await;
        let paying = worker
            .hold(7 * DOLLAR, for_a_week(json!({"payee_wallet_id": seller.wallet})))
            .await
            .expect(201);
        let keeping =
            worker.hold(DOLLAR, for_a_week(json!({"on_expiry": "capture"}))).await.expect(201);
        if by_revocation {
            root.delete(&middle.path).await.expect(200);
        } else {
            world.set_clock(&after(HOUR)).await;
        }
        world.a.sweep().await.has(json!({"holds_released": 2}));
        for (hold, status) in [(&paying, "expired"), (&keeping, "captured"), (&living, "held")] {
            root.get(&hold_path(hold, "")).await.expect(200).has(json!({"status": status}));
        }
        root.me().await.has(json!({"daily_amount_used": (kept * DOLLAR + 1).to_string()}));
        changes_nothing(&world, world.a.sweep()).await;
    }
    assert_clean(&world).await;
}

#[tokio::test]
async fn a_backlog_of_holds_ends_in_batches_and_delays_no_other_account() {
    let (world, flooder, seller) = market().await;
    let bot = flooder.delegate(daily(1)).await;
    for turn in 0..130 {
        let payee = (turn % 2 == 0).then_some(&seller.wallet);
        bot.hold(1, json!({"payee_wallet_id": payee, "on_expiry": "release"})).await.expect(201);
    }
    world.set_clock(&after(1)).await;
    let other = seller.hold(1, json!({})).await.expect(201);
    world.set_clock(&after(HOUR)).await;

    let touches =
        |id: String| move |call: &Call| call.is_write() && call.request.to_string().contains(&id);
    let front = &world.a.front;
    let backlog = front.gate(Moment::Request, touches(bot.id.clone()));
    let mut ended = front.gate(Moment::Reply, touches(other.text("hold_id").to_owned()));
    let ((report, log), ()) = tokio::join!(front.record(world.a.sweep()), async {
        ended.reached().await;
        ended.release();
        backlog.release();
    });
    report.has(json!({"holds_released": 131, "failures": 0}));
    assert!(log.iter().filter(|logged| logged.call.is_write()).count() < 20);
    bot.me().await.has(json!({"daily_amount_used": "0", "daily_tx_used": 0}));
    assert_clean(&world).await;
}
