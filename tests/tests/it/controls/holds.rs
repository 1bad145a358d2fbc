//! Holds: reserve first, then capture or void.

use crate::support::*;

fn to(payee: &Account) -> Value {
    json!({"payee_wallet_id": payee.wallet})
}

async fn void(caller: &Client, hold: &Value) -> Reply {
    act(caller, &hold_path(hold, "/void")).await
}

#[tokio::test]
async fn a_hold_sets_money_aside_and_its_capture_pays_part_and_releases_the_rest() {
    let (_world, owner, seller) = market().await;
    let bot = owner.delegate(daily(10)).await;
    let balance = async || owner.get(&wallet_path(&owner, "/balance")).await.expect(200);
    let hold = bot.hold(8 * DOLLAR, to(&seller)).await.expect(201);
    hold.has(json!({"status": "held", "amount": usd(8), "payee_wallet_id": seller.wallet}));
    assert_time(&hold["expires_at"], &after(15 * MINUTE));
    balance().await.has(json!({
        "walletId": owner.wallet, "currency": "USD",
        "balance": "100.00", "available": "92.00", "pending": "8.00",
    }));
    over_limit(bot.buy(&seller, 3 * DOLLAR).await, "daily_amount_limit");
    owner.pay(&owner.wallet, &seller.wallet, "92.01").await.refused(402, "INSUFFICIENT_FUNDS");

    capture(&bot, &hold, 8 * DOLLAR + 1).await.expect(400);
    let captured = capture(&bot, &hold, 3 * DOLLAR).await.expect(200);
    captured.has(json!({"status": "captured", "amount": usd(8), "captured_amount": usd(3)}));
    assert_eq!(bot.get(&hold_path(&hold, "")).await.expect(200), captured);
    balance().await.has(json!({"balance": "97.00", "available": "97.00", "pending": "0.00"}));
    bot.me()
        .await
        .has(json!({"daily_amount_used": usd(3), "total_amount_used": usd(3), "daily_tx_used": 1}));
    assert_eq!(seller.balance().await, 3 * DOLLAR);
}

#[tokio::test]
async fn a_hold_without_a_payee_is_a_pure_budget() {
    let (_world, seller, penniless) = market().await;
    let bot = penniless.delegate(daily(10)).await;
    bot.hold(1, to(&seller)).await.refused(400, "insufficient_balance");
    bot.hold(1, to(&penniless)).await.refused(400, "self_transfer_blocked");
    bot.hold(1, json!({"payee_wallet_id": "wal_unknown"})).await.refused(404, "wallet_not_found");
    add_policy(&penniless, &penniless, json!({"dailyLimit": "1"})).await;

    let hold = bot.hold(10 * DOLLAR, json!({})).await.expect(201);
    hold.has(json!({"payee_wallet_id": null}));
    over_limit(bot.hold(1, json!({})).await, "daily_amount_limit");
    capture(&bot, &hold, 4 * DOLLAR).await.expect(200);
    bot.me().await.has(json!({"daily_amount_used": usd(4)}));
    assert_eq!(penniless.balance().await, 0);
    assert!(penniless.list("/v1/payments").await.is_empty());

    let listed =
        penniless.delegate(merged(daily(5), json!({"allowed_payees": [seller.wallet]}))).await;
    over_limit(listed.hold(1, json!({})).await, "allowed_payees");
}

#[tokio::test]
async fn an_attempt_id_makes_one_hold() {
    let (_world, owner, seller) = market().await;
    let bot = owner.delegate(daily(5)).await;
    let attempt = json!({"payment_attempt_id": "a"});
    let first = bot.hold(5 * DOLLAR, attempt.clone()).await.expect(201);
    let repeat = bot.hold(5 * DOLLAR, attempt.clone()).await;
    assert_eq!((repeat.header("idempotent-replayed"), &repeat.body), (Some("true"), &first));
    bot.hold(DOLLAR, attempt.clone()).await.refused(409, "idempotency_conflict");
    bot.hold(5 * DOLLAR, merged(attempt, to(&seller))).await.refused(409, "idempotency_conflict");
}

#[tokio::test]
async fn a_hold_ends_once() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(10)).await;
    let open = async || bot.hold(2 * DOLLAR, to(&seller)).await.expect(201);
    let (captured, voided, expired) = (open().await, open().await, open().await);
    let capturing = capture(&bot, &captured, DOLLAR).await.expect(200);
    let voiding = void(&bot, &voided).await.expect(200);
    voiding.has(json!({"status": "voided"}));

    world.set_clock(&after(15 * MINUTE)).await;
    capture(&bot, &expired, DOLLAR).await.refused(409, "hold_not_open");
    bot.me().await.has(json!({"daily_amount_used": usd(3), "daily_tx_used": 2}));
    world.a.sweep().await;
    changes_nothing(&world, async {
        assert_eq!(capture(&bot, &captured, DOLLAR).await.expect(200), capturing);
        assert_eq!(void(&bot, &voided).await.expect(200), voiding);
        for hold in [&captured, &voided, &expired] {
            capture(&bot, hold, 2 * DOLLAR).await.refused(409, "hold_not_open");
        }
        for hold in [&captured, &expired] {
            void(&bot, hold).await.refused(409, "hold_not_open");
        }
    })
    .await;
    bot.me().await.has(json!({"daily_amount_used": usd(1), "daily_tx_used": 1}));
    let balance = owner.get(&wallet_path(&owner, "/balance")).await.expect(200);
    balance.has(json!({"available": "99.00", "pending": "0.00"}));
    for (hold, status) in [(captured, "captured"), (voided, "voided"), (expired, "expired")] {
        for caller in [&*bot, &*owner] {
            let listed = caller.list(&format!("/v1/holds?status={status}")).await;
            assert_eq!(column(&listed, "hold_id"), [hold.text("hold_id")]);
        }
    }
}

#[tokio::test]
async fn what_is_released_goes_back_to_the_day_and_month_of_the_hold() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(json!({"monthly_amount_limit": usd(10)})).await;
    add_policy(&owner, &owner, json!({"dailyLimit": "10"})).await;
    world.set_clock("2031-03-31T23:59:00Z").await;
    let hold = bot.hold(10 * DOLLAR, to(&seller)).await.expect(201);
    owner.pay(&owner.wallet, &seller.wallet, "1").await.refused(403, "POLICY_DENIED");
    world.set_clock("2031-04-01T00:01:00Z").await;
    bot.buy(&seller, 10 * DOLLAR).await.expect(200);
    capture(&bot, &hold, DOLLAR).await.expect(200);

    bot.me().await.has(json!({"monthly_amount_used": usd(10), "total_amount_used": usd(11)}));
    let usage = owner.get(&format!("{}/usage?days=2", bot.path)).await.expect(200);
    assert_eq!(column(usage.items("data"), "amount"), [usd(1), usd(10)]);
    owner.pay(&owner.wallet, &seller.wallet, "1").await.refused(403, "POLICY_DENIED");
}

#[tokio::test]
async fn a_void_gives_back_to_a_policy_whether_it_was_made_before_the_hold_or_after() {
    let (world, _, seller) = market().await;
    for policy_first in [true, false] {
        let owner = world.account(100 * DOLLAR).await;
        let limit = async || add_policy(&owner, &owner, json!({"dailyLimit": "30"})).await;
        if policy_first {
            limit().await;
        }
        let bot = owner.delegate(daily(50)).await;
        let hold = bot.hold(30 * DOLLAR, to(&seller)).await.expect(201);
        limit().await;
        bot.buy(&seller, 1).await.refused(403, "policy_denied");
        void(&bot, &hold).await.expect(200);
        bot.buy(&seller, 30 * DOLLAR).await.expect(200);
        bot.buy(&seller, 1).await.refused(403, "policy_denied");
    }
}

#[tokio::test]
async fn the_maker_the_owner_and_the_payee_may_end_a_hold() {
    let (world, owner, seller) = market().await;
    let (bot, sibling) = (owner.delegate(daily(10)).await, owner.delegate(daily(10)).await);
    let read_only = json!({"permissions": ["payments:read"]});
    let (owners_reader, _) = owner.new_key(read_only.clone()).await;
    let (sellers_reader, _) = seller.new_key(read_only).await;
    let stranger = world.account(0).await;
    for (who, caller, status) in [
        ("the maker", &*bot, 200),
        ("the owner", &owner, 200),
        ("the payee", &seller, 200),
        ("the owner's reader", &owners_reader, 403),
        ("the payee's reader", &sellers_reader, 403),
        ("another delegate", &sibling, 404),
        ("a stranger", &stranger, 404),
    ] {
        let open = async || bot.hold(2, to(&seller)).await.expect(201);
        assert_eq!(capture(caller, &open().await, 1).await.status, status, "{who} captures");
        assert_eq!(void(caller, &open().await).await.status, status, "{who} voids");
    }
    assert!(sibling.list("/v1/holds").await.is_empty());
}

#[tokio::test]
async fn a_capture_is_stopped_by_a_revocation_or_a_freeze_but_not_by_a_lower_limit() {
    let (_world, owner, seller) = market().await;
    let keys = chain(&owner, 2).await;
    let open = async || keys[1].hold(DOLLAR, to(&seller)).await.expect(201);
    let (first, second) = (open().await, open().await);
    act(&owner, &wallet_path(&owner, "/freeze")).await.expect(200);
    capture(&seller, &first, DOLLAR).await.refused(403, "wallet_frozen");
    act(&owner, &wallet_path(&owner, "/unfreeze")).await.expect(200);
    owner
        .patch(&keys[0].path, json!({"daily_amount_limit": "0", "max_amount_per_tx": "0"}))
        .await
        .expect(200);
    capture(&seller, &first, DOLLAR).await.expect(200);

    owner.delete(&keys[0].path).await.expect(200);
    let late = capture(&seller, &second, DOLLAR).await;
    assert!(matches!(late.status, 403 | 409), "{late}");
    void(&owner, &second).await.expect(200);
    assert_eq!((owner.balance().await, seller.balance().await), (99 * DOLLAR, DOLLAR));
}

#[tokio::test]
async fn a_former_grantee_reads_the_holds_that_it_lists_but_cannot_end_them() {
    let (world, owner, _) = market().await;
    let (partner, delegation) =
        grantee(&world, &owner, json!({"permissions": ["payments:write"]})).await;
    let hold = partner.hold(DOLLAR, json!({"wallet_id": owner.wallet})).await.expect(201);
    assert!(owner.delete(&format!("/v1/delegations/{delegation}")).await.is_success());

    assert_eq!(column(&partner.list("/v1/holds").await, "hold_id"), [hold.text("hold_id")]);
    assert_eq!(partner.get(&hold_path(&hold, "")).await.expect(200), hold);
    act(&partner, &hold_path(&hold, "/void")).await.expect(404);
}
