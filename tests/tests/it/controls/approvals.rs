//! Payments that wait for the wallet's owner.

use crate::support::*;

fn watched() -> Value {
    merged(parent(50), json!({"approval_above": usd(5)}))
}

async fn decide(caller: &Client, id: &str, verdict: &str) -> Reply {
    act(caller, &format!("/v1/approvals/{id}/{verdict}")).await
}

#[tokio::test]
async fn a_large_payment_waits_with_one_mail_and_goes_through_once_approved() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(watched()).await;
    bot.buy(&seller, 5 * DOLLAR).await.expect(200);
    over_limit(bot.buy(&seller, 46 * DOLLAR).await, "daily_amount_limit");
    let quote = seller.quote(6 * DOLLAR).await;
    let id = approval_id(bot.settle(&quote, "big").await);
    assert_eq!(approval_id(changes_nothing(&world, bot.settle(&quote, "big")).await), id);
    assert_eq!(world.mail_to(&owner).await.len(), 1);
    bot.me().await.has(json!({"daily_amount_used": usd(5)}));

    let pending = owner.list("/v1/approvals?status=pending").await.remove(0);
    pending.has(json!({
        "id": id, "delegate_id": bot.id, "wallet_id": owner.wallet, "amount": usd(6),
        "payee_wallet_id": seller.wallet, "payment_attempt_id": "big",
    }));
    assert_time(&pending["expires_at"], &after(DAY));
    decide(&owner, &id, "approve").await.expect(200).has(json!({"status": "approved"}));
    let paid = bot.settle(&quote, "big").await.expect(200);
    assert_eq!(bot.settle(&quote, "big").await.expect(200), paid);
    assert_eq!(column(&owner.list("/v1/approvals").await, "status"), ["used"]);
    assert_eq!(seller.balance().await, 11 * DOLLAR);
}

#[tokio::test]
async fn an_approval_covers_one_key_attempt_amount_and_payee() {
    let (world, owner, seller) = market().await;
    let other_seller = world.account(0).await;
    let (bot, sibling) = (owner.delegate(watched()).await, owner.delegate(watched()).await);
    let id = approval_id(bot.settle(&seller.quote(6 * DOLLAR).await, "big").await);
    decide(&owner, &id, "approve").await.expect(200);
    for (key, payee, dollars, attempt) in [
        (&sibling, &seller, 6, "big"),
        (&bot, &seller, 6, "other"),
        (&bot, &seller, 7, "big"),
        (&bot, &other_seller, 6, "big"),
    ] {
        let reply = key.settle(&payee.quote(dollars * DOLLAR).await, attempt).await;
        assert!(matches!(reply.status, 403 | 409), "{reply}");
    }
    // An owner can take longer than a quote lasts, so a new quote on the same terms is covered.
    bot.settle(&seller.quote(6 * DOLLAR).await, "big").await.expect(200);
    let again = bot
        .hold(6 * DOLLAR, json!({"payment_attempt_id": "big", "payee_wallet_id": seller.wallet}))
        .await;
    assert!(matches!(again.status, 403 | 409), "{again}");
}

#[tokio::test]
async fn an_approval_does_not_help_once_denied_lapsed_or_over_a_limit() {
    let (world, owner, _) = market().await;
    let root = owner.delegate(watched()).await;
    let leaf = root.delegate(daily(50)).await;
    let ask = async |attempt| leaf.hold(6 * DOLLAR, json!({"payment_attempt_id": attempt})).await;
    for (attempt, verdict) in [("denied", "deny"), ("in time", "approve"), ("late", "approve")] {
        decide(&owner, &approval_id(ask(attempt).await), verdict).await.expect(200);
    }
    let undecided = approval_id(ask("undecided").await);
    let denied = owner.list("/v1/approvals?status=denied").await.remove(0);
    decide(&owner, denied.text("id"), "approve").await.expect(409);
    ask("denied").await.refused(403, "approval_denied");

    owner.patch(&root.path, daily(5)).await.expect(200);
    over_limit(ask("in time").await, "daily_amount_limit");
    owner.patch(&root.path, daily(50)).await.expect(200);
    world.set_clock(&after(DAY - 1)).await;
    ask("in time").await.expect(201);
    world.set_clock(&after(DAY)).await;
    assert_eq!(owner.list("/v1/approvals?status=expired").await.len(), 2);
    decide(&owner, &undecided, "approve").await.expect(409);
    ask("late").await.refused(403, "approval_required");
}

#[tokio::test]
async fn a_grant_has_at_most_twenty_pending() {
    let (world, owner, _) = market().await;
    let bot = owner.delegate(watched()).await;
    let ask = async || bot.hold(6 * DOLLAR, json!({})).await;
    let mut ids = Vec::new();
    for _ in 0..20 {
        ids.push(approval_id(ask().await));
    }
    for verdict in ["deny", "approve"] {
        ask().await.refused(409, "too_many_approvals");
        decide(&owner, &ids.pop().unwrap(), verdict).await.expect(200);
        approval_id(ask().await);
    }
    world.set_clock(&after(DAY)).await;
    approval_id(ask().await);
}

#[tokio::test]
async fn only_the_wallet_s_owner_decides_on_a_grantee_s_payment() {
    let (world, owner, seller) = market().await;
    let (agency, _) = grantee(&world, &owner, json!({"limits": {"approvalAbove": "5"}})).await;
    let bot = agency.delegate(merged(parent(50), json!({"wallet_id": owner.wallet}))).await;
    let without_key = agency.pay(&owner.wallet, &seller.wallet, "6").await;
    assert_names(without_key, (400, "VALIDATION_ERROR"), "idempotencyKey");
    let pay = async |key| {
        let body = json!({"from": owner.wallet, "to": seller.wallet, "amount": "6", "idempotencyKey": key});
        agency.post("/v1/payments", body).await
    };
    for key in ["yes", "no"] {
        pay(key).await.refused(403, "APPROVAL_REQUIRED");
    }
    assert_eq!((world.mail_to(&owner).await.len(), world.mail_to(&agency).await.len()), (2, 0));
    assert!(agency.list("/v1/approvals").await.is_empty());
    let mut asked = owner.list("/v1/approvals").await;
    asked.sort_by_key(|approval| approval["payment_attempt_id"] != "yes");

    let key_with = async |fields| owner.new_key(fields).await.0;
    let both = ["delegations:write", "payments:write"];
    let outsiders = [
        &*agency,
        &bot,
        &seller,
        &key_with(json!({"permissions": [both[0]]})).await,
        &key_with(json!({"permissions": [both[1]]})).await,
        &key_with(json!({"permissions": both, "walletIds": [owner.new_wallet().await]})).await,
    ];
    for (approval, verdict) in asked.iter().zip(["approve", "deny"]) {
        for outsider in outsiders {
            let reply = decide(outsider, approval.text("id"), verdict).await;
            assert!(matches!(reply.status, 403 | 404), "{reply}");
        }
        decide(&key_with(json!({"permissions": both})).await, approval.text("id"), verdict)
            .await
            .expect(200);
    }
    pay("yes").await.expect(201);
    pay("no").await.refused(403, "APPROVAL_DENIED");
}

#[tokio::test]
async fn an_approver_decides_from_the_mails_link_and_can_take_nothing() {
    let (world, owner, seller) = market().await;
    let (approver, _) = owner.new_key(json!({"permissions": ["approvals:decide"]})).await;
    let bot = owner.delegate(merged(watched(), json!({"name": "Scout"}))).await;
    let id = approval_id(bot.buy(&seller, 6 * DOLLAR).await);
    let link = format!("{}/console#/approvals/{id}\n", world.a.base_url());
    assert!(world.mail_to(&owner).await[0].text("text").contains(&link));

    let names = json!({"delegate_name": "Scout", "amount": usd(6), "currency": "USD"});
    approver.list("/v1/approvals").await[0].has(names.clone());
    let read = approver.get(&format!("/v1/approvals/{id}")).await.expect(200);
    read.has(json!({"requestedByName": "Scout", "wouldRefuse": null}));
    decide(&approver, &id, "approve").await.expect(200);
    let log = owner.get(&format!("/v1/events?subject_id={id}")).await.expect(200);
    log["data"][0]["after"].has(names);
    assert!(log["account_names"][&owner.id].is_string(), "{log}");

    approver.pay(&owner.wallet, &seller.wallet, "1").await.expect(403);
    approver.try_delegate(daily(1)).await.expect(403);
    let another = json!({"name": "n", "permissions": ["approvals:decide"]});
    approver.post("/v1/api-keys", another.clone()).await.expect(403);
    approver.get(&bot.path).await.expect(403);
    let (maker, _) =
        owner.new_key(json!({"permissions": ["api_keys:write", "delegations:write"]})).await;
    maker.post("/v1/api-keys", another).await.expect(403);
}

#[tokio::test]
async fn the_key_that_asked_and_those_above_read_an_approval_but_not_the_owners_words() {
    let (_world, owner, _) = market().await;
    let team = owner.delegate(watched()).await;
    let (bot, sibling) = (team.delegate(parent(50)).await, team.delegate(daily(50)).await);
    let path = format!("/v1/approvals/{}", approval_id(bot.hold(6 * DOLLAR, json!({})).await));
    owner.post(&format!("{path}/reject"), json!({"reason": "Too dear"})).await.expect(200);
    for key in [&team, &bot] {
        key.get(&path).await.expect(200).has(json!({"status": "REJECTED", "reason": null}));
    }
    for key in [&sibling, &bot.delegate(daily(1)).await] {
        key.get(&path).await.expect(404);
    }
}

#[tokio::test]
async fn an_approval_says_when_its_payment_would_no_longer_fit() {
    let (_world, owner, seller) = market().await;
    let bot = owner.delegate(merged(daily(10), json!({"approval_above": usd(5)}))).await;
    approval_id(bot.buy(&seller, 6 * DOLLAR).await);
    let listed = async || owner.list("/v1/approvals").await.remove(0);
    bot.buy(&seller, 4 * DOLLAR).await.expect(200);
    listed().await.has(json!({"would_refuse": null, "max_amount": null}));
    bot.buy(&seller, 5 * DOLLAR).await.expect(200);
    listed().await.has(json!({"max_amount": usd(1)}));
    listed().await["would_refuse"].has(json!({"limit": "daily_amount_limit"}));
    act(&owner, &wallet_path(&owner, "/freeze")).await.expect(200);
    listed().await["would_refuse"].has(json!({"code": "wallet_frozen"}));
}

#[tokio::test]
async fn an_overruns_approval_ends_with_its_hold_and_frees_its_place() {
    let (world, owner, _) = market().await;
    let bot = owner.delegate(merged(daily(6), json!({"approval_above": usd(5)}))).await;
    for _ in 0..21 {
        let hold = bot.hold(5 * DOLLAR, json!({})).await.expect(201);
        let overrun = json!({"amount": usd(6), "allow_overrun": true});
        let id = approval_id(bot.post(&hold_path(&hold, "/capture"), overrun).await);
        let [pending] = &owner.list("/v1/approvals?status=pending").await[..] else {
            panic!("one")
        };
        pending.has(json!({"id": id, "would_refuse": null}));
        act(&bot, &hold_path(&hold, "/void")).await.expect(200);
        decide(&owner, &id, "approve").await.refused(409, "approval_not_pending");
    }
    crate::audit::assert_clean(&world).await;
}
