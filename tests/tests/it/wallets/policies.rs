//! A wallet's policies, which bind everyone who spends from it.

use super::{DENIED, INVALID};
use crate::support::*;

#[tokio::test]
async fn each_rule_binds_the_owner_a_grantee_and_a_delegate_key() {
    let (world, other, seller) = market().await;
    for (field, value, rule, allowed, refused) in [
        ("maxTransactionAmount", json!("3"), "maxTransactionAmount", "3", "3.000001"),
        ("dailySpendingLimit", json!("3"), "dailySpendingLimit", "3", "0.000001"),
        ("dailyLimit", json!(3), "dailySpendingLimit", "2", "1.000001"),
        ("monthlyLimit", json!("3"), "monthlyLimit", "3", "0.000001"),
        ("approvedRecipients", json!([other.wallet]), "approvedRecipients", "1", "1"),
        ("allowedRecipients", json!([other.wallet]), "approvedRecipients", "1", "1"),
        ("blockedRecipients", json!([seller.wallet]), "blockedRecipients", "1", "1"),
    ] {
        let owner = world.account(100 * DOLLAR).await;
        let (agency, _) = grantee(&world, &owner, json!({})).await;
        let bot = owner.delegate(daily(50)).await;
        add_policy(&owner, &owner, json!({"maxTransactionAmount": "90"})).await;
        let policy = add_policy(&owner, &owner, json!({field: value})).await;
        bot.buy(&other, micros(allowed)).await.expect(200);

        for payer in [&owner, &agency] {
            let error = payer
                .pay(&owner.wallet, &seller.wallet, refused)
                .await
                .refused(403, "POLICY_DENIED");
            assert_eq!(
                error["details"],
                json!({"policyId": policy.rsplit('/').next(), "rule": rule})
            );
        }
        bot.buy(&seller, micros(refused)).await.refused(403, "policy_denied");
        let payee = json!({"payee_wallet_id": seller.wallet});
        bot.hold(micros(refused), payee).await.refused(403, "policy_denied");

        owner.patch(&policy, json!({"enabled": false})).await.expect(200);
        bot.buy(&seller, micros(refused)).await.expect(200);
    }
    add_policy(&other, &other, json!({"approvedRecipients": []})).await;
    other.pay(&other.wallet, &seller.wallet, "1").await.refused(403, "POLICY_DENIED");
}

#[tokio::test]
async fn a_limit_counts_all_that_left_in_its_window_whenever_it_was_made() {
    let (world, _, seller) = market().await;
    for (rule, same_window, next_window) in [
        ("dailyLimit", after(HOUR), after(12 * HOUR)),
        ("monthlyLimit", after(9 * DAY), after(22 * DAY)),
    ] {
        world.set_clock(NOON).await;
        let owner = world.account(100 * DOLLAR).await;
        let pay = async |amount| owner.pay(&owner.wallet, &seller.wallet, amount).await;

        pay("30").await.expect(201);
        world.set_clock(&same_window).await;
        let first = add_policy(&owner, &owner, json!({rule: "32"})).await;
        pay("2.01").await.refused(403, "POLICY_DENIED");
        pay("1").await.expect(201);

        owner.delete(&first).await.expect(204);
        pay("4").await.expect(201);
        let second = add_policy(&owner, &owner, json!({rule: "36"})).await;
        owner.patch(&second, json!({"enabled": false})).await.expect(200);
        pay("2").await.expect(201);
        owner.patch(&second, json!({"enabled": true, rule: "38"})).await.expect(200);
        pay("1.01").await.refused(403, "POLICY_DENIED");
        pay("1").await.expect(201);

        world.set_clock(&next_window).await;
        pay("38").await.expect(201);
        pay("0.01").await.refused(403, "POLICY_DENIED");
    }
}

#[tokio::test]
async fn a_policy_is_shown_in_both_spellings_and_patched_field_by_field() {
    let (_world, owner, seller) = market().await;
    let policies = wallet_path(&owner, "/policies");
    let rules = json!({"name": "Cap", "dailyLimit": 5, "approvedRecipients": [seller.wallet]});
    let policy = owner.post(&policies, rules).await.expect(201);
    policy.has(json!({
        "walletId": owner.wallet, "name": "Cap", "enabled": true, "managedByOrgId": owner.id,
        "dailyLimit": "5.00", "dailySpendingLimit": "5.00",
        "approvedRecipients": [seller.wallet], "allowedRecipients": [seller.wallet],
        "maxTransactionAmount": null, "monthlyLimit": null, "blockedRecipients": null,
        "requireHumanApproval": false, "timeRestrictions": null,
    }));
    assert!(policy.text("id").starts_with("pol_"));
    let listed = owner.get(&policies).await.expect(200);
    assert_eq!(listed, json!({"data": [policy], "hasMore": false, "cursor": null}));

    let path = format!("{policies}/{}", policy.text("id"));
    let patched =
        owner.patch(&path, json!({"dailySpendingLimit": null, "monthlyLimit": "9"})).await;
    patched.expect(200).has(json!({
        "dailyLimit": null, "monthlyLimit": "9.00", "allowedRecipients": [seller.wallet],
    }));
    let misplaced = format!("{}/{}", wallet_path(&seller, "/policies"), policy.text("id"));
    seller.delete(&misplaced).await.refused(404, "POLICY_NOT_FOUND");
    owner.delete(&path).await.expect(204);
    owner.delete(&path).await.refused(404, "POLICY_NOT_FOUND");
    owner.patch(&path, json!({})).await.refused(404, "POLICY_NOT_FOUND");
}

#[tokio::test]
async fn a_rule_that_would_not_be_enforced_is_not_stored() {
    let (world, owner, seller) = market().await;
    let policies = wallet_path(&owner, "/policies");
    let policy =
        add_policy(&owner, &owner, json!({"dailyLimit": "5", "dailySpendingLimit": 5})).await;
    let too_many: Vec<_> = (0..101).map(|n| format!("{}{n}", seller.wallet)).collect();
    changes_nothing(&world, async {
        for (rules, outcome, named) in [
            (json!({"requireHumanApproval": true}), INVALID, "requireHumanApproval"),
            (json!({"timeRestrictions": {"days": [1]}}), INVALID, "timeRestrictions"),
            (json!({"weeklyLimit": "5"}), INVALID, "weeklyLimit"),
            (json!({"dailyLimit": "5", "dailySpendingLimit": "6"}), INVALID, "dailyLimit"),
            (
                json!({"approvedRecipients": [], "allowedRecipients": [seller.wallet]}),
                INVALID,
                "Recipients",
            ),
            (json!({"blockedRecipients": too_many}), INVALID, "blockedRecipients"),
            (json!({"name": ""}), INVALID, "name"),
            (json!({"monthlyLimit": "-5"}), (400, "INVALID_AMOUNT"), "monthlyLimit"),
        ] {
            let body = merged(json!({"name": "n"}), rules);
            assert_names(owner.post(&policies, body.clone()).await, outcome, named);
            assert_names(owner.patch(&policy, body).await, outcome, named);
        }
    })
    .await;
    for _ in 1..20 {
        add_policy(
            &owner,
            &owner,
            json!({"requireHumanApproval": false, "timeRestrictions": null}),
        )
        .await;
    }
    assert_names(owner.post(&policies, json!({"name": "n"})).await, INVALID, "20");
}

#[tokio::test]
async fn a_grantee_can_tighten_but_never_lift_the_owner_s_limits() {
    let (world, owner, seller) = market().await;
    let (agency, delegation) = grantee(&world, &owner, json!({})).await;
    let owners = add_policy(&owner, &owner, json!({"maxTransactionAmount": "5"})).await;
    let taken_over = add_policy(&agency, &owner, json!({"maxTransactionAmount": "50"})).await;
    let lift = json!({"enabled": false});

    assert_eq!(agency.patch(&owners, lift.clone()).await.outcome(), DENIED);
    agency.pay(&owner.wallet, &seller.wallet, "6").await.refused(403, "POLICY_DENIED");
    agency
        .patch(&taken_over, lift.clone())
        .await
        .expect(200)
        .has(json!({"managedByOrgId": agency.id}));
    let edited = owner.patch(&taken_over, json!({"enabled": true})).await.expect(200);
    edited.has(json!({"managedByOrgId": owner.id}));
    assert_eq!(agency.patch(&taken_over, lift).await.outcome(), DENIED);

    let left_behind = add_policy(&agency, &owner, json!({"maxTransactionAmount": "1"})).await;
    owner.delete(&format!("/v1/delegations/{delegation}")).await.expect(200);
    owner.pay(&owner.wallet, &seller.wallet, "2").await.refused(403, "POLICY_DENIED");
    owner.delete(&left_behind).await.expect(204);
    owner.pay(&owner.wallet, &seller.wallet, "2").await.expect(201);
}
