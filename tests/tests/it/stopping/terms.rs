//! Terms that would not bind are refused, and a delegation's can be changed in place.

use super::*;
use crate::chain::chain_owner;

#[tokio::test]
async fn a_key_always_has_a_limit_on_an_amount_or_a_count() {
    let (world, owner, seller) = market().await;
    let team = owner.delegate(merged(parent(5), json!({"approval_above": usd(1)}))).await;
    changes_nothing(&world, async {
        for reply in [
            owner.try_delegate(json!({"approval_above": usd(1)})).await,
            owner.try_delegate(json!({"allowed_payees": [seller.wallet]})).await,
            team.try_delegate(json!({"approval_above": usd(1)})).await,
            owner.patch(&team.path, json!({"daily_amount_limit": null})).await,
        ] {
            assert_names(reply, (400, "invalid_request"), "at least one limit");
        }
    })
    .await;
    let swap = json!({"daily_amount_limit": null, "daily_tx_limit": 1});
    owner.patch(&team.path, swap).await.expect(200);

    // One that was stored without any still pays, and can be narrowed but not widened.
    let key = purser_tests::harness::key(&format!("grant#{}", team.id));
    let names = json!({"#limits": "limits"});
    let request = json!({"Key": key, "UpdateExpression": "REMOVE #limits.daily_count", "ExpressionAttributeNames": names});
    world.table().call("UpdateItem", request).await;
    team.buy(&seller, 1).await.expect(200);
    owner.patch(&team.path, json!({"approval_above": "1"})).await.expect(200);
    owner.patch(&team.path, json!({"approval_above": null})).await.expect(400);
}

#[tokio::test]
async fn an_entry_of_a_payee_list_that_could_never_match_is_refused_by_name() {
    let (world, owner, seller) = market().await;
    let plan =
        purser_tests::cards::new_plan(&seller, purser_tests::cards::plan_offer(700, 10)).await;
    let plan = seller.get(&format!("/api/v1/protocol/plans/{plan}")).await.expect(200);
    let (on_chain, address) = chain_owner(&world).await;
    let bot = owner.delegate(daily(5)).await;
    let (agency, delegation) = grantee(&world, &owner, json!({})).await;
    let (delegation, policies) =
        (format!("/v1/delegations/{delegation}"), wallet_path(&owner, "/policies"));
    let policy = add_policy(&owner, &owner, json!({})).await;
    let mistyped = format!("{}x", seller.wallet);
    for entry in [&mistyped, &on_chain.wallet, plan["registry"].text("owner")] {
        let list = json!([seller.wallet, entry]);
        let grant = json!({
            "walletId": owner.wallet, "granteeOrgId": seller.id, "permissions": ["send"],
            "limits": {"allowedPayees": list},
        });
        changes_nothing(&world, async {
            for reply in [
                owner.try_delegate(merged(daily(1), json!({"allowed_payees": list}))).await,
                owner.patch(&bot.path, json!({"allowed_payees": list})).await,
                owner.post("/v1/delegations", grant).await,
                owner.patch(&delegation, json!({"limits": {"allowedPayees": list}})).await,
                agency.post(&policies, json!({"name": "n", "blockedRecipients": list})).await,
                owner.patch(&policy, json!({"approvedRecipients": list})).await,
            ] {
                let is_named = reply.text.to_lowercase().contains(entry);
                assert!(reply.status == 400 && is_named, "{entry}: {reply}");
            }
        })
        .await;
    }
    owner.patch(&policy, json!({"blockedRecipients": [seller.wallet, address]})).await.expect(200);
}

#[tokio::test]
async fn a_delegation_is_changed_with_its_usage_and_its_keys() {
    let (world, _, seller) = market().await;
    let owner = world.account(1_000 * DOLLAR).await;
    let limits = json!({"limits": {"monthlyAmount": "300", "dailyCount": 9}});
    let (agency, id) = grantee(&world, &owner, limits).await;
    let path = format!("/v1/delegations/{id}");
    let bot = agency.delegate(json!({"daily_tx_limit": 9, "wallet_id": owner.wallet})).await;
    bot.buy(&seller, 285 * DOLLAR).await.expect(200);

    let raised = owner.patch(&path, json!({"limits": {"monthlyAmount": "500"}})).await.expect(200);
    raised["limits"].has(json!({"monthlyAmount": "500.00", "dailyCount": 9}));
    raised["usage"].has(json!({"monthlyAmount": "285.00"}));
    over_limit(bot.buy(&seller, 216 * DOLLAR).await, "monthly_amount_limit");
    bot.buy(&seller, 200 * DOLLAR).await.expect(200);
    let name =
        async |account: &Account| account.get("/v1/account").await.expect(200)["name"].take();
    agency.get(&path).await.expect(200).has(json!({
        "ownerName": name(&owner).await, "granteeName": name(&agency).await,
        "walletName": "Main wallet",
    }));
    seller.get(&path).await.refused(404, "NOT_FOUND");
    agency.patch(&path, json!({"limits": {"monthlyAmount": null}})).await.refused(404, "NOT_FOUND");
    owner.get(&format!("/v1/delegations/{}", bot.id)).await.refused(404, "NOT_FOUND");
    for (change, cause) in [
        (json!({"limits": null}), "limits"),
        (json!({"limits": {"monthly": "1"}}), "monthly"),
        (json!({"granteeOrgId": seller.id}), "granteeOrgId"),
        (json!({"permissions": []}), "permissions"),
        (json!({"expiresAt": NOON}), "expiresAt"),
    ] {
        assert_names(owner.patch(&path, change).await, (400, "VALIDATION_ERROR"), cause);
    }
    let (clerk, _) = owner.new_key(permitting(&["delegations:write", "wallets:read"])).await;
    clerk.patch(&path, json!({"permissions": ["read"]})).await.refused(403, "PERMISSION_DENIED");

    owner.delete(&path).await.expect(200);
    owner.patch(&path, json!({"expiresAt": null})).await.refused(409, "INVALID_STATE");
    let events = owner.list(&format!("/v1/events?subject_id={id}")).await;
    assert_eq!(events[1]["type"], "delegation.updated");
    assert_clean(&world).await;
}

#[tokio::test]
async fn a_delegation_that_loses_the_right_to_pay_stops_its_keys_and_their_holds() {
    let (world, owner, seller) = market().await;
    let (agency, id) = grantee(&world, &owner, json!({})).await;
    let bot = agency.delegate(merged(daily(5), json!({"wallet_id": owner.wallet}))).await;
    let (quote, order) = (seller.quote(1).await, bot.hold(1, paying(&seller)).await.expect(201));
    let work = bot.hold(1, json!({})).await.expect(201);
    bot.settle(&quote, "first").await.expect(200);
    let narrower = json!({"permissions": ["read"]});
    owner.patch(&format!("/v1/delegations/{id}"), narrower).await.expect(200);
    for reply in [bot.buy(&seller, 1).await, capture(&seller, &order, 1).await] {
        assert_names(reply, (403, "forbidden"), "payments:write");
    }
    bot.settle(&quote, "first").await.expect(200);
    capture(&bot, &work, 1).await.expect(200);
    assert_clean(&world).await;
}

#[tokio::test]
async fn a_key_holds_only_the_permissions_that_it_was_given() {
    let (_world, owner, _) = market().await;
    let (key, _) = owner.new_key(permitting(&[&DELEGABLE[..], &KEY_ONLY].concat())).await;
    key.get("/v1/webhooks").await.refused(403, "PERMISSION_DENIED");
    let stronger = merged(permitting(&["webhooks:write"]), json!({"name": "n"}));
    key.post("/v1/api-keys", stronger).await.refused(403, "PERMISSION_DENIED");
}
