//! What the audit log and a seller's records leave out.

use std::collections::BTreeSet;

use super::*;

#[tokio::test]
async fn the_audit_log_shows_a_key_only_what_it_may_read() {
    let (_world, owner, _) = market().await;
    owner.delegate(daily(1)).await;
    add_policy(&owner, &owner, json!({"dailyLimit": "7"})).await;
    act(&owner, &wallet_path(&owner, "/freeze")).await.expect(200);
    for (also, expected) in [
        ("delegations:read", "delegate.created"),
        ("api_keys:read", "api_key.created delegate.created"),
        ("policies:read", "delegate.created policy.created"),
        ("wallets:read", "delegate.created wallet.frozen"),
    ] {
        let (reader, _) = owner.new_key(permitting(&["delegations:read", also])).await;
        let events = reader.list("/v1/events").await;
        assert_eq!(BTreeSet::from_iter(column(&events, "type")), expected.split(' ').collect());
    }
}

#[tokio::test]
async fn a_seller_is_not_told_who_spent_or_under_which_attempt_id() {
    let (_world, owner, seller) = market().await;
    let bot = owner.delegate(daily(10)).await;
    let key_id = owner.get("/v1/account").await.expect(200)["key_id"].take();
    for (buyer, field, name) in [(&*bot, "delegate_id", json!(bot.id)), (&*owner, "key_id", key_id)]
    {
        let paid = buyer.buy(&seller, 1).await.expect(200);
        let settlement = format!("/v1/settlements/{}", paid.text("settlement_id"));
        let open =
            async || buyer.hold(1, json!({"payee_wallet_id": seller.wallet})).await.expect(201);
        let (captured, voided) = (open().await, open().await);
        for path in [&settlement, &hold_path(&captured, "")] {
            owner.get(path).await.expect(200).has(json!({field: name}));
        }
        for seen in [
            seller.get(&settlement).await.expect(200),
            seller.list("/v1/settlements").await.remove(0),
            act(&seller, &format!("{settlement}/redeem")).await.expect(200),
            seller.get(&hold_path(&captured, "")).await.expect(200),
            seller.list("/v1/holds").await.remove(0),
            capture(&seller, &captured, 1).await.expect(200),
            act(&seller, &hold_path(&voided, "/void")).await.expect(200),
        ] {
            seen.has(json!({"delegate_id": null, "key_id": null, "payment_attempt_id": null}));
        }
        seller.list("/v1/payments").await[0].has(json!({"keyId": null}));
    }
}
