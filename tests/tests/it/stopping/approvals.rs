//! Denials that last, and approvals that end with their key.

use super::*;
use crate::audit::assert_clean;

fn asking() -> Value {
    merged(parent(50), json!({"approval_above": "1"}))
}

#[tokio::test]
async fn a_denial_stands_for_as_long_as_the_attempt_id_whatever_the_threshold_becomes() {
    let (world, owner, _) = market().await;
    let bot = owner.delegate(asking()).await;
    let ask = async || bot.hold(DOLLAR, json!({"payment_attempt_id": "a"})).await;
    act(&owner, &format!("/v1/approvals/{}/deny", approval_id(ask().await))).await.expect(200);
    world.set_clock(&after(30 * DAY - 1)).await;
    changes_nothing(&world, ask()).await.refused(403, "approval_denied");
    owner.patch(&bot.path, json!({"approval_above": null})).await.expect(200);
    ask().await.refused(403, "approval_denied");
    world.set_clock(&after(30 * DAY)).await;
    ask().await.expect(201);
}

#[tokio::test]
async fn a_tree_has_at_most_200_approvals_pending() {
    let (world, owner, _) = market().await;
    let root = owner.delegate(asking()).await;
    let mut keys = vec![root.clone()];
    for _ in 0..9 {
        keys.push(root.delegate(daily(1)).await);
    }
    let mut last = String::new();
    for key in &keys {
        for _ in 0..20 {
            last = approval_id(key.hold(2, json!({})).await);
        }
    }
    let newcomer = root.delegate(daily(1)).await;
    newcomer.hold(2, json!({})).await.refused(409, "too_many_approvals");
    act(&owner, &format!("/v1/approvals/{last}/deny")).await.expect(200);
    approval_id(newcomer.hold(2, json!({})).await);
    newcomer.hold(2, json!({})).await.refused(409, "too_many_approvals");
    root.delete(&keys[1].path).await.expect(200);
    approval_id(newcomer.hold(2, json!({})).await);
    assert_clean(&world).await;
}

#[tokio::test]
async fn approvals_expire_when_their_chain_ends() {
    let (world, owner, _) = market().await;
    for by_revocation in [true, false] {
        let root = owner.delegate(merged(asking(), json!({"expires_at": after(HOUR)}))).await;
        let child = root.delegate(daily(1)).await;
        let ids = [
            approval_id(root.hold(2, json!({})).await),
            approval_id(child.hold(2, json!({})).await),
        ];
        if by_revocation {
            owner.delete(&root.path).await.expect(200);
        } else {
            world.set_clock(&after(HOUR)).await;
        }
        assert!(owner.list("/v1/approvals?status=pending").await.is_empty());
        for id in &ids {
            act(&owner, &format!("/v1/approvals/{id}/approve"))
                .await
                .refused(409, "approval_not_pending");
        }
        world.a.sweep().await.has(json!({"approvals_expired": 2}));
        let events = owner.list(&format!("/v1/events?subject_id={}", ids[1])).await;
        assert_eq!(column(&events, "type"), ["approval.expired", "approval.requested"]);
    }
    assert_clean(&world).await;
}
