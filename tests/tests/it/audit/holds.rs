//! Captures, overruns, and holds that are kept on expiry.

use super::*;

fn version(number: u64) -> String {
    format!("\"version\":{}", damage::number(number))
}

#[tokio::test]
async fn a_capture_that_its_own_terms_forbade_is_named() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(10)).await;
    let hold = bot.hold(DOLLAR, json!({"payee_wallet_id": seller.wallet})).await.expect(201);
    act(&owner, &wallet_path(&owner, "/freeze")).await.expect(200);
    act(&owner, &wallet_path(&owner, "/unfreeze")).await.expect(200);
    // Amounts that are lowered after a hold do not bind its capture.
    add_policy(&owner, &owner, json!({"dailyLimit": "0.01", "maxTransactionAmount": "0.01"})).await;
    let lowered = json!({"daily_amount_limit": "1", "max_amount_per_tx": "1", "daily_tx_limit": 0});
    owner.patch(&bot.path, lowered).await.expect(200);
    capture(&seller, &hold, DOLLAR).await.expect(200);

    let id = hold.text("hold_id");
    let (patched, policy): (&[&str], &[&str]) =
        (&["event#", &bot.id, &version(2)], &["event#", "policy.created"]);
    let blocked = json!({"L": [string(&seller.wallet)]});
    #[rustfmt::skip]
    assert_named(&world, &[
        (Set(patched, "subject.grant.status", string("revoked")), &[id, "version 2 was revoked"]),
        (Set(patched, "subject.grant.limits.payees", json!({"L": []})), &[id, "version 2 does not allow"]),
        (Set(policy, "subject.policy.policy.rules.blocked", blocked), &[id, "does not allow in version 3"]),
        (Set(&["hold#"], "captured_under.wallet_version", number(1)), &[id, "1, which is frozen"]),
    ]).await;
}

#[tokio::test]
async fn an_overrun_that_did_not_fit_or_is_miscounted_is_named() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(10)).await;
    let hold = bot.hold(5 * DOLLAR, json!({"payee_wallet_id": seller.wallet})).await.expect(201);
    add_policy(&owner, &owner, json!({"dailyLimit": "6", "maxTransactionAmount": "6"})).await;
    // An overrun is no second payment, so no limit on counts binds it.
    let exact = json!({"max_amount_per_tx": usd(6), "daily_tx_limit": 0});
    owner.patch(&bot.path, merged(daily(6), exact)).await.expect(200);
    let overrun = json!({"amount": usd(6), "allow_overrun": true});
    bot.post(&hold_path(&hold, "/capture"), overrun).await.expect(200);

    let id = hold.text("hold_id");
    let (patched, policy): (&[&str], &[&str]) =
        (&["event#", &bot.id, &version(2)], &["event#", "policy.created"]);
    let limit = |name| format!("subject.grant.limits.{name}");
    let rule = |name| format!("subject.policy.policy.rules.{name}");
    #[rustfmt::skip]
    assert_named(&world, &[
        (Add(patched, &limit("daily_amount"), -1), &[&bot.id, "had reached 6.00", "5.999999"]),
        (Add(patched, &limit("per_payment"), -1), &[id, "is for 6.00", "5.999999"]),
        (Set(patched, &limit("approval_above"), number(usd(5))), &[id, "6.00 needed approval"]),
        (Add(policy, &rule("daily"), -1), &[&owner.wallet, "6.00 had left", "5.999999"]),
        (Add(policy, &rule("per_payment"), -1), &[id, "is for 6.00", "5.999999"]),
        (Add(&["meter#", &bot.id], "amount", -1_000_000), &["amount is 5.00", "give 6.00"]),
        (Add(&["meter#", &bot.id], "count", 1), &["count is 2", "give 1"]),
        (Set(&["hold#"], "overrun.amount", number(1)), &["6.00 of", id, "held 5.00"]),
        (Set(&["hold#"], "captured", number(1)), &[id, "more than it cost"]),
    ]).await;
}

#[tokio::test]
async fn a_hold_that_was_to_be_kept_on_expiry_has_no_payee_and_is_not_released() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(10)).await;
    let mut holds = Vec::new();
    for fields in
        [json!({"on_expiry": "release"}), json!({"payee_wallet_id": seller.wallet}), json!({})]
    {
        holds.push(bot.hold(DOLLAR, fields).await.expect(201));
    }
    world.set_clock(&after(HOUR)).await;
    world.a.sweep().await;

    let ids = column(&holds, "hold_id");
    let keeping = || string("capture");
    #[rustfmt::skip]
    assert_named(&world, &[
        (Set(&["hold#", ids[0]], "on_expiry", keeping()), &[ids[0], "but was released"]),
        (Set(&["hold#", ids[1]], "on_expiry", keeping()), &[ids[1], "but has a payee"]),
        (Add(&["meter#", &bot.id], "amount", -1_000_000), &["amount is 0.00", "give 1.00"]),
    ]).await;
}
