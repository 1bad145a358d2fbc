//! Every control binds an x402 payment as it binds any other.

use super::*;

#[tokio::test]
async fn each_limit_of_a_key_binds_the_keys_below_it_to_the_micro_unit() {
    let scene = Scene::start().await;
    for limit in
        ["max_amount_per_tx", "daily_amount_limit", "monthly_amount_limit", "total_amount_limit"]
    {
        let root = scene.key(json!({limit: "1001", "can_delegate": true})).await;
        let leaf = root.delegate(json!({"daily_tx_limit": 1})).await;
        over_limit(buy(&leaf, 1002).await, limit).has(json!({"delegate_id": root.id}));
        buy(&leaf, 1001).await.expect(201);
        assert_eq!((counted(&root).await, counted(&leaf).await), (1001, 1001));
    }
    let once = scene.key(json!({"daily_tx_limit": 1})).await;
    buy(&once, 1).await.expect(201);
    over_limit(buy(&once, 1).await, "daily_tx_limit");
    assert_clean(&scene.world).await;
}

#[tokio::test]
async fn a_grantee_and_its_keys_share_the_delegations_limit() {
    let scene = Scene::start().await;
    let Scene { world, owner, .. } = &scene;
    let (agency, delegation) = grantee(world, owner, json!({"limits": {"dailyAmount": "3"}})).await;
    let bot = agency.delegate(scene.on_wallet(daily(3))).await;
    let direct = |amount| agency.post(PAYMENTS, scene.on_wallet(order(SELLER, amount)));
    direct(2 * DOLLAR).await.expect(201).has(json!({"delegate_id": null}));
    buy(&bot, DOLLAR).await.expect(201);
    over_limit(buy(&bot, 1).await, "daily_amount_limit").has(json!({"delegate_id": delegation}));
    over_limit(direct(1).await, "daily_amount_limit");
    scene.finalize(LIFE).await;
    assert_eq!(scene.sweep().await, [0, 2, 0]);
    direct(3 * DOLLAR).await.expect(201);
    assert_clean(world).await;
}

#[tokio::test]
async fn payee_lists_take_addresses_in_any_case_but_not_with_a_wrong_checksum() {
    let scene = Scene::start().await;
    let owner = &scene.owner;
    let allowing = |payees| scene.on_wallet(merged(parent(5), json!({"allowed_payees": payees})));
    let root =
        owner.delegate(allowing(json!([SELLER.to_lowercase(), SELLER.to_uppercase()]))).await;
    root.me().await.has(json!({"allowed_payees": [SELLER]}));
    buy(&root, 1).await.expect(201);
    over_limit(root.post(PAYMENTS, order(OTHER, 1)).await, "allowed_payees");
    root.try_delegate(allowing(json!([OTHER]))).await.refused(400, "wider_than_parent");
    let mistyped = owner.try_delegate(allowing(json!([MISTYPED]))).await;
    assert_names(mistyped, (400, "invalid_request"), "checksum");

    let bot = scene.key(daily(5)).await;
    for (list, listed) in [("approvedRecipients", SELLER), ("blockedRecipients", OTHER)] {
        let policy = add_policy(owner, owner, json!({list: [listed.to_lowercase()]})).await;
        buy(&bot, 1).await.expect(201);
        bot.post(PAYMENTS, order(OTHER, 1)).await.refused(403, "policy_denied");
        let mistyped = owner.patch(&policy, json!({list: [MISTYPED]})).await;
        assert_names(mistyped, (400, "VALIDATION_ERROR"), "checksum");
        owner.delete(&policy).await.expect(204);
    }
    let (neighbour, _) = chain_owner(&scene.world).await;
    let by_id = json!({"name": "n", "blockedRecipients": [neighbour.wallet]});
    let refused = owner.post(&wallet_path(owner, "/policies"), by_id).await;
    assert_names(refused, (400, "VALIDATION_ERROR"), "list its address");
    assert_clean(&scene.world).await;
}

#[tokio::test]
async fn a_large_payment_is_signed_only_as_the_owner_approved_it() {
    let scene = Scene::start().await;
    let Scene { world, owner, .. } = &scene;
    let bot = scene.key(merged(daily(50), json!({"approval_above": usd(5)}))).await;
    let request = merged(order(SELLER, 6 * DOLLAR), json!({"description": "A big report"}));
    let id = approval_id(bot.post(PAYMENTS, request.clone()).await);
    owner.list("/v1/approvals").await[0].has(json!({
        "amount": usd(6), "pay_to": SELLER, "payee_wallet_id": null, "description": "A big report",
    }));
    assert!(world.mail_to(owner).await.iter().any(|mail| mail.text("text").contains(SELLER)));
    act(owner, &format!("/v1/approvals/{id}/approve")).await.expect(200);
    for other in [offer(OTHER, 6 * DOLLAR), offer(SELLER, 7 * DOLLAR)] {
        let swapped = merged(request.clone(), json!({"payment_required": demand([other])}));
        let reply = bot.post(PAYMENTS, swapped).await;
        assert!(matches!(reply.status, 403 | 409), "{reply}");
    }
    assert_eq!(counted(&bot).await, 0);
    scene.move_to(HOUR).await;
    assert_valid_before(&bot.post(PAYMENTS, request).await.expect(201), HOUR + LIFE);

    let request = order(SELLER, 6 * DOLLAR);
    let id = approval_id(bot.post(PAYMENTS, request.clone()).await);
    act(owner, &format!("/v1/approvals/{id}/deny")).await.expect(200);
    bot.post(PAYMENTS, request).await.refused(403, "approval_denied");
    assert_clean(world).await;
}

#[tokio::test]
async fn holds_without_a_payee_share_the_budget() {
    let scene = Scene::start().await;
    let bot = scene.key(daily(5)).await;
    let hold = bot.hold(3 * DOLLAR, json!({})).await.expect(201);
    over_limit(buy(&bot, 2 * DOLLAR + 1).await, "daily_amount_limit");
    capture(&bot, &hold, DOLLAR).await.expect(200);
    buy(&bot, 4 * DOLLAR).await.expect(201);
    over_limit(bot.hold(1, json!({})).await, "daily_amount_limit");
    assert_eq!(scene.owner.balance().await, FUNDS);
    assert_clean(&scene.world).await;
}

#[tokio::test]
async fn no_signature_outlives_a_grant_in_its_chain() {
    let scene = Scene::start().await;
    let Scene { world, owner, .. } = &scene;
    let (agency, _) = grantee(world, owner, json!({"expiresAt": after(200)})).await;
    let root = agency.delegate(scene.on_wallet(parent(5))).await;
    let leaf = root.delegate(daily(5)).await;
    assert_valid_before(&buy(&leaf, 1).await.expect(201), 200);
    agency.patch(&root.path, json!({"expires_at": "2031-03-10T12:01:40.900Z"})).await.expect(200);
    scene.move_to(93).await;
    assert_valid_before(&buy(&leaf, 1).await.expect(201), 100);
    scene.move_to(94).await;
    assert_names(changes_nothing(world, buy(&leaf, 1)).await, (400, "invalid_request"), "expires");
    assert_clean(world).await;
}

#[tokio::test]
async fn a_check_with_pay_to_foretells_the_payment() {
    let scene = Scene::start().await;
    let payees = json!({"allowed_payees": [SELLER, NOBODY, USDC]});
    let (bot, rich) = (scene.key(merged(daily(5), payees)).await, scene.key(daily(500)).await);
    let brief = scene.key(merged(daily(5), json!({"expires_at": after(6)}))).await;
    let on_ledger = scene.owner.delegate(daily(5)).await;
    let check = async |key: &Delegate, pay_to: &str, amount: u64| {
        let question = json!({"amount": amount.to_string(), "pay_to": pay_to});
        changes_nothing(&scene.world, key.post("/v1/settle/check", question)).await
    };
    for (key, pay_to, amount, most) in [
        (&bot, SELLER, 5 * DOLLAR + 1, 5),
        (&bot, OTHER, 1, 0),
        (&rich, SELLER, FUNDS + 1, 100),
        (&rich, &scene.address, 1, 0),
        (&on_ledger, SELLER, 1, 0),
        (&brief, SELLER, 1, 0),
    ] {
        let refusal = key.post(PAYMENTS, order(pay_to, amount)).await;
        let answer = check(key, pay_to, amount).await.expect(200);
        answer.has(json!({"allowed": false, "refusal": refusal.error(), "max_amount": usd(most)}));
    }
    check(&bot, SELLER, 5 * DOLLAR).await.expect(200).has(json!({"allowed": true}));
    assert_names(check(&bot, MISTYPED, 1).await, (400, "invalid_request"), "checksum");
    for lost in [NOBODY, USDC] {
        check(&bot, lost, 1).await.expect(200).has(json!({"allowed": false, "max_amount": "0"}));
    }
}

#[tokio::test]
async fn a_low_balance_refuses_but_no_limit_rests_on_the_node() {
    let scene = Scene::start().await;
    let bot = scene.key(daily(300)).await;
    changes_nothing(&scene.world, buy(&bot, FUNDS + 1)).await.refused(400, "insufficient_balance");
    for kind in [NodeOutage::Down, NodeOutage::Silent] {
        scene.node.set(outage(kind));
        let payment = buy(&bot, FUNDS + 1).await.expect(201);
        assert_eq!(scene.submit(&payment), Err(Rejection::Balance));
    }
    over_limit(buy(&bot, FUNDS).await, "daily_amount_limit");
}

#[tokio::test]
async fn the_chains_balance_bounds_a_key_and_its_refusal_is_listed() {
    let scene = Scene::start().await;
    let bot = scene.key(daily(500)).await;
    scene.owner.get(&bot.path).await.expect(200)["spendable"]
        .has(json!({"amount": FUNDS.to_string()}));
    buy(&bot, FUNDS + 1).await.expect(400);
    scene.owner.list("/v1/refusals").await[0].has(json!({
        "kind": "x402", "code": "insufficient_balance", "counterparty": {"id": SELLER, "name": null},
    }));
}
