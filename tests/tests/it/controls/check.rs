//! Asking whether a payment would pass, without making it.

use crate::support::*;

async fn check(world: &World, key: &Client, request: Value) -> Value {
    changes_nothing(world, key.post("/v1/settle/check", request)).await.expect(200)
}

#[tokio::test]
async fn the_largest_amount_is_what_the_tightest_bound_leaves() {
    let (world, owner, seller) = market().await;
    for (root_limits, largest) in [
        (json!({"max_amount_per_tx": usd(3)}), 3),
        (daily(5), 4),
        (json!({"monthly_amount_limit": usd(6)}), 5),
        (json!({"total_amount_limit": usd(7)}), 6),
        (json!({"daily_tx_limit": 1}), 0),
        (json!({"max_amount_per_tx": usd(500)}), 94),
    ] {
        let root = owner.delegate(merged(root_limits, json!({"can_delegate": true}))).await;
        let leaf =
            root.delegate(json!({"allowed_payees": [seller.wallet], "daily_tx_limit": 1})).await;
        root.buy(&seller, DOLLAR).await.expect(200);

        let quote = seller.quote(largest * DOLLAR + 1).await;
        let answer = check(&world, &leaf, json!({"quote_token": quote})).await;
        let refusal = leaf.settle(&quote, "a").await;
        answer
            .has(json!({"allowed": false, "refusal": refusal.error(), "max_amount": usd(largest)}));
        if largest > 0 {
            let fitting = json!({"amount": usd(largest), "payee_wallet_id": seller.wallet});
            check(&world, &leaf, fitting).await.has(json!({"allowed": true, "refusal": null}));
        }
    }
}

#[tokio::test]
async fn asking_starts_no_approval_and_foresees_other_refusals() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(merged(daily(50), json!({"approval_above": usd(5)}))).await;
    let refusal = async |request| check(&world, &bot, request).await["refusal"]["code"].clone();
    assert_eq!(refusal(json!({"amount": usd(6)})).await, "approval_required");
    let quote = seller.quote(1).await;
    owner.settle(&quote, "a").await.expect(200);
    assert_eq!(refusal(json!({"quote_token": quote})).await, "quote_already_paid");
    act(&owner, &wallet_path(&owner, "/freeze")).await.expect(200);
    assert_eq!(refusal(json!({"amount": "1"})).await, "wallet_frozen");
    for request in [json!({}), json!({"amount": "1", "quote_token": quote})] {
        bot.post("/v1/settle/check", request).await.refused(400, "invalid_request");
    }
}

#[tokio::test]
async fn the_balance_is_left_out_for_a_grantee_that_may_not_read_it() {
    let (world, owner, _) = market().await;
    for (permissions, largest) in [(json!(["send", "read"]), 100), (json!(["send"]), 500)] {
        let (agency, _) = grantee(&world, &owner, json!({"permissions": permissions})).await;
        let bot = agency.delegate(merged(daily(500), json!({"wallet_id": owner.wallet}))).await;
        check(&world, &bot, json!({"amount": "1"})).await.has(json!({"max_amount": usd(largest)}));
    }
}

#[tokio::test]
async fn nothing_can_be_paid_to_a_payee_that_is_forbidden() {
    let (world, owner, seller) = market().await;
    let blocked = world.account(0).await;
    add_policy(&owner, &owner, json!({"blockedRecipients": [blocked.wallet]})).await;
    let (open, listed) = (
        owner.delegate(daily(5)).await,
        owner.delegate(merged(daily(5), json!({"allowed_payees": [blocked.wallet]}))).await,
    );
    for (key, mut request) in [
        (&listed, json!({"payee_wallet_id": seller.wallet})),
        (&listed, json!({"quote_token": seller.quote(1).await})),
        (&listed, json!({})),
        (&open, json!({"payee_wallet_id": blocked.wallet})),
        (&open, json!({"payee_wallet_id": owner.wallet})),
        (&open, json!({"payee_wallet_id": "wal_unknown"})),
    ] {
        if request.get("quote_token").is_none() {
            request["amount"] = json!("1");
        }
        check(&world, key, request).await.has(json!({"allowed": false, "max_amount": "0"}));
    }
}

#[tokio::test]
async fn without_a_payee_the_answer_is_that_of_a_hold_without_one() {
    let (world, _, penniless) = market().await;
    add_policy(&penniless, &penniless, json!({"approvedRecipients": []})).await;
    let bot = penniless.delegate(daily(5)).await;
    for (amount, allowed) in [(5 * DOLLAR + 1, false), (5 * DOLLAR, true)] {
        let answer = check(&world, &bot, json!({"amount": amount})).await;
        answer.has(json!({"allowed": allowed, "max_amount": usd(5)}));
        assert_eq!(bot.hold(amount, json!({})).await.is_success(), allowed);
    }
}

#[tokio::test]
async fn any_payee_asks_about_one_that_every_list_allows() {
    let (world, owner, seller) = market().await;
    let blocked = world.account(0).await;
    add_policy(&owner, &owner, json!({"blockedRecipients": [blocked.wallet]})).await;
    for (payees, largest) in [
        (json!([blocked.wallet, seller.wallet]), 100),
        (json!([blocked.wallet]), 0),
        (json!(null), 100),
    ] {
        let bot = owner.delegate(merged(daily(500), json!({"allowed_payees": payees}))).await;
        let answer = check(&world, &bot, json!({"amount": "1", "any_payee": true})).await;
        answer.has(json!({"allowed": largest > 0, "max_amount": usd(largest)}));
        let both = json!({"amount": "1", "any_payee": true, "payee_wallet_id": seller.wallet});
        bot.post("/v1/settle/check", both).await.refused(400, "invalid_request");
    }
}
