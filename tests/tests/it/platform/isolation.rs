//! What one key does stays apart from what another is given.

use futures_util::future::join_all;

use crate::support::*;

#[tokio::test]
async fn an_attempt_on_one_wallet_is_not_replayed_for_another() {
    let (_world, owner, seller) = market().await;
    let other = owner.new_wallet().await;
    let permissions = json!({"permissions": ["payments:write"], "walletIds": [other]});
    let (confined, _) = owner.new_key(permissions).await;
    let hold = json!({"amount": usd(5), "payment_attempt_id": "hold"});
    let settle = json!({"quote_token": seller.quote(DOLLAR).await, "payment_attempt_id": "settle"});
    for (path, body) in [("/v1/holds", hold), ("/v1/settle", settle)] {
        assert!(owner.post(path, body.clone()).await.is_success(), "{path}");
        let elsewhere = confined.post(path, merged(body, json!({"wallet_id": other}))).await;
        elsewhere.refused(409, "idempotency_conflict");
    }
}

#[tokio::test]
async fn a_key_confined_to_a_payee_s_wallet_does_not_list_its_own_account_s_holds() {
    let (_world, owner, seller) = market().await;
    seller.grant(&owner, json!({"permissions": ["invoices:read"]})).await;
    let permissions = json!({"permissions": ["payments:read"], "walletIds": [seller.wallet]});
    let (confined, _) = owner.new_key(permissions).await;
    owner.hold(DOLLAR, json!({"payee_wallet_id": seller.wallet})).await.expect(201);
    assert_eq!(seller.list("/v1/holds").await.len(), 1);
    assert_eq!(confined.list("/v1/holds").await, Vec::<Value>::new());
}

#[tokio::test]
async fn a_chain_that_floods_the_owner_with_mail_silences_only_itself() {
    let (world, owner, _) = market().await;
    let asks_always = merged(parent(10), json!({"approval_above": "0"}));
    let (noisy, quiet) =
        (owner.delegate(asks_always.clone()).await, owner.delegate(asks_always).await);
    for _ in 0..6 {
        let child = noisy.delegate(daily(10)).await;
        for _ in 0..17 {
            approval_id(child.hold(DOLLAR, json!({})).await);
        }
    }
    assert_eq!(world.mail_to(&owner).await.len(), 100);

    approval_id(quiet.hold(DOLLAR, json!({})).await);
    act(&owner, &format!("{}/key/reveal", quiet.path)).await.expect(202);
    assert_eq!(world.mail_to(&owner).await.len(), 102);
}

#[tokio::test]
async fn a_key_confined_to_many_wallets_lists_the_payments_of_each() {
    let (_world, owner, _) = market().await;
    let wallets = join_all((0..10).map(|_| owner.new_wallet())).await;
    for wallet in &wallets {
        owner.pay(&owner.wallet, wallet, "1").await.expect(201);
    }
    let (confined, _) =
        owner.new_key(json!({"permissions": ["payments:read"], "walletIds": wallets[1..]})).await;
    let mut listed = confined.list("/v1/payments").await;
    listed.reverse();
    assert_eq!(column(&listed, "to"), wallets[1..]);
}
