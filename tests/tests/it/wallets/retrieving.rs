//! One policy or one key is shown to those who would find it in its list, and to no one else.

use super::DENIED;
use crate::support::*;

#[tokio::test]
async fn a_policy_is_read_on_its_own_wallet_with_the_permission() {
    let (world, owner, _) = market().await;
    let path = add_policy(&owner, &owner, json!({"dailyLimit": "9"})).await;
    let listed = owner.list(&wallet_path(&owner, "/policies")).await.remove(0);
    let (reader, _) = grantee(&world, &owner, json!({"permissions": ["policies:read"]})).await;
    assert_eq!(reader.get(&path).await.expect(200), listed);

    let other = owner.new_wallet().await;
    let (payer, _) = grantee(&world, &owner, json!({"permissions": ["payments:write"]})).await;
    let (writer, _) = owner.new_key(json!({"permissions": ["policies:write"]})).await;
    let (confined, _) = owner.new_key(merged(everything(), json!({"walletIds": [other]}))).await;
    for caller in [&*payer, &writer, &confined] {
        assert_eq!(caller.get(&path).await.outcome(), DENIED);
    }
    confined.get(&path.replace(&owner.wallet, &other)).await.refused(404, "POLICY_NOT_FOUND");
}

#[tokio::test]
async fn a_key_is_read_without_its_secret_by_keys_that_reach_as_far() {
    let (_world, owner, _) = market().await;
    let wallet = json!({"permissions": ["api_keys:read"], "walletIds": [owner.wallet]});
    let (confined, narrow) = owner.new_key(wallet).await;
    let (writer, wide) = owner.new_key(json!({"permissions": ["api_keys:write"]})).await;
    let [narrow, wide] = [narrow, wide].map(|id| format!("/v1/api-keys/{id}"));

    let own = confined.get(&narrow).await;
    assert!(!own.text.contains(confined.key()), "{own}");
    assert_eq!([own.expect(200)], confined.list("/v1/api-keys").await[..]);
    confined.get(&wide).await.refused(404, "NOT_FOUND");
    assert_eq!(writer.get(&narrow).await.outcome(), DENIED);
    owner.delete(&wide).await.expect(204);
    owner.get(&wide).await.expect(200).has(json!({"status": "REVOKED"}));
}
