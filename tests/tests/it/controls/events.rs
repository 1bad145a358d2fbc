//! The audit log.

use crate::support::*;

/// The subject's event types, oldest first.
async fn history(owner: &Account, subject: &str) -> Vec<String> {
    let events = owner.list(&format!("/v1/events?limit=2&subject_id={subject}")).await;
    assert!(events.iter().all(|event| event["subject_id"] == subject));
    column(&events, "type").into_iter().rev().map(str::to_owned).collect()
}

#[tokio::test]
async fn every_change_to_a_delegate_is_logged_once_with_its_actor_and_both_states() {
    let (world, owner, seller) = market().await;
    let permissions = ["delegations:write", "payments:write"];
    let (admin, admin_id) = owner.new_key(json!({"permissions": permissions})).await;
    let bot = owner.delegate(daily(5)).await;
    world.set_clock(&after(1)).await;
    admin.patch(&bot.path, daily(7)).await.expect(200);
    let newest = owner.list("/v1/events").await.remove(0);
    newest
        .has(json!({"subject_id": bot.id, "actor": {"account_id": owner.id, "key_id": admin_id}}));
    newest["before"].has(daily(5));
    newest["after"].has(daily(7));
    assert_time(&newest["at"], &after(1));

    rotate(&owner, &bot, json!({})).await;
    act(&world.a, &reveal_link(&world, &owner, &bot).await).await.expect(200);
    for _ in 0..2 {
        owner.delete(&bot.path).await.expect(200);
    }
    let expected = ["created", "updated", "rotated", "reveal_requested", "revealed", "revoked"];
    assert_eq!(history(&owner, &bot.id).await, expected.map(|what| format!("delegate.{what}")));
    assert!(history(&seller, &bot.id).await.is_empty());
}

#[tokio::test]
async fn keys_delegations_policies_freezes_and_approvals_are_logged_for_the_owner() {
    let (world, owner, seller) = market().await;
    let (_, key) = owner.new_key(json!({"permissions": ["wallets:read"]})).await;
    owner.delete(&format!("/v1/api-keys/{key}")).await.expect(204);
    let (agency, delegation) = grantee(&world, &owner, json!({})).await;
    let policy = add_policy(&agency, &owner, json!({"dailyLimit": "50"})).await;
    agency.patch(&policy, json!({"dailyLimit": "40"})).await.expect(200);
    owner.delete(&policy).await.expect(204);
    act(&agency, &wallet_path(&owner, "/freeze")).await.expect(200);
    assert_eq!(owner.list("/v1/events").await[0]["actor"]["account_id"], agency.id);
    act(&owner, &wallet_path(&owner, "/unfreeze")).await.expect(200);
    let watched = json!({"approval_above": "0", "daily_tx_limit": 9, "wallet_id": owner.wallet});
    let bot = agency.delegate(watched).await;
    let quote = seller.quote(1).await;
    let (used, denied) =
        (approval_id(bot.settle(&quote, "a").await), approval_id(bot.buy(&seller, 1).await));
    act(&owner, &format!("/v1/approvals/{used}/approve")).await.expect(200);
    act(&owner, &format!("/v1/approvals/{denied}/deny")).await.expect(200);
    bot.settle(&quote, "a").await.expect(200);
    owner.delete(&format!("/v1/delegations/{delegation}")).await.expect(200);

    for (subject, types) in [
        (&*key, "api_key.created api_key.revoked"),
        (&delegation, "delegation.created delegation.revoked"),
        (policy.rsplit('/').next().unwrap(), "policy.created policy.updated policy.deleted"),
        (&owner.wallet, "wallet.frozen wallet.unfrozen"),
        (&bot.id, "delegate.created"),
        (&used, "approval.requested approval.approved approval.used"),
        (&denied, "approval.requested approval.denied"),
    ] {
        assert_eq!(history(&owner, subject).await.join(" "), types);
    }
}

#[tokio::test]
async fn a_change_and_its_event_are_made_together_or_not_at_all() {
    let (world, owner, _) = market().await;
    for calls in 0.. {
        let bot = owner.delegate(daily(5)).await;
        world.b.front.cut_off_after(calls);
        let answered = owner.via(&world.b).patch(&bot.path, daily(1)).await.is_success();
        let changed = bot.me().await["daily_amount_limit"] == usd(1);
        assert_eq!(history(&owner, &bot.id).await.len(), 1 + usize::from(changed), "{calls} calls");
        if answered {
            break;
        }
        assert!(calls < 20, "a patch never finishes");
    }
}
