//! Reading and rejecting one approval, in this dialect's form.

use super::{DENIED, INVALID};
use crate::support::*;

async fn asking_bot(owner: &Account) -> Delegate {
    owner.delegate(merged(daily(50), json!({"approval_above": "0"}))).await
}

async fn ask(bot: &Delegate, attempt: &str) -> Reply {
    bot.hold(6 * DOLLAR, json!({"payment_attempt_id": attempt})).await
}

async fn asked(bot: &Delegate, attempt: &str) -> String {
    format!("/v1/approvals/{}", approval_id(ask(bot, attempt).await))
}

#[tokio::test]
async fn a_rejection_is_a_denial_whose_first_reason_only_the_owner_sees() {
    let (world, owner, _) = market().await;
    let bot = asking_bot(&owner).await;
    let path = asked(&bot, "a").await;
    let reject =
        async |reason: &str| owner.post(&format!("{path}/reject"), json!({"reason": reason})).await;
    assert_names(reject(&"x".repeat(501)).await, INVALID, "reason");
    owner.get(&path).await.expect(200).has(json!({
        "status": "PENDING", "amount": "6.00", "walletId": owner.wallet, "requestedBy": bot.id,
        "idempotencyKey": "a", "reason": null,
    }));

    let rejected = reject("Too dear").await.expect(200);
    rejected.has(json!({"status": "REJECTED", "reason": "Too dear"}));
    assert_eq!(changes_nothing(&world, reject("Other")).await.expect(200), rejected);
    assert_eq!(owner.get(&path).await.expect(200), rejected);
    let event = owner.list("/v1/events").await.remove(0);
    event["before"].has(json!({"status": "pending", "reason": null}));
    event["after"].has(json!({"status": "denied", "reason": "Too dear"}));
    let refusal = ask(&bot, "a").await;
    assert!(!refusal.text.contains("Too dear"), "{refusal}");
    refusal.refused(403, "approval_denied");
    act(&owner, &format!("{path}/approve")).await.expect(409);
    crate::audit::assert_clean(&world).await;
}

#[tokio::test]
async fn an_approval_reads_as_it_stands_and_only_a_pending_one_can_be_rejected() {
    let (_world, owner, _) = market().await;
    let bot = asking_bot(&owner).await;
    let stands = async |path: &str, status: &str| {
        owner.get(path).await.expect(200).has(json!({"status": status}));
        act(&owner, &format!("{path}/reject")).await.refused(409, "APPROVAL_NOT_PENDING");
    };
    let (granted, left) = (asked(&bot, "a").await, asked(&bot, "b").await);
    act(&owner, &format!("{granted}/approve")).await.expect(200);
    stands(&granted, "APPROVED").await;
    ask(&bot, "a").await.expect(201);
    stands(&granted, "USED").await;
    owner.delete(&bot.path).await.expect(200);
    stands(&left, "EXPIRED").await;
}

#[tokio::test]
async fn only_the_owners_keys_with_the_permissions_and_the_wallet_read_or_reject() {
    let (world, owner, _) = market().await;
    let path = asked(&asking_bot(&owner).await, "a").await;
    let key = async |fields| owner.new_key(fields).await.0;
    let confined =
        key(merged(everything(), json!({"walletIds": [owner.new_wallet().await]}))).await;
    let payer = key(json!({"permissions": ["payments:write"]})).await;
    let manager = key(json!({"permissions": ["delegations:read", "delegations:write"]})).await;
    let (agency, _) = grantee(&world, &owner, json!({})).await;
    let unknown = (404, "NOT_FOUND");
    for (caller, reading, rejecting) in [
        (&confined, DENIED, DENIED),
        (&payer, DENIED, DENIED),
        (&manager, (200, ""), DENIED),
        (&*agency, unknown, unknown),
    ] {
        assert_eq!(caller.get(&path).await.outcome(), reading);
        assert_eq!(act(caller, &format!("{path}/reject")).await.outcome(), rejecting);
    }
}
