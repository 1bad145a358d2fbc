//! A wallet that several have frozen.

use super::*;
use crate::audit::assert_clean;

#[tokio::test]
async fn a_grantees_freeze_outlasts_anothers_unfreeze_but_not_the_owners() {
    let (world, owner, seller) = market().await;
    let (first, _) = grantee(&world, &owner, json!({})).await;
    let (second, _) = grantee(&world, &owner, json!({})).await;
    for (caller, verb, frozen_by) in [
        (&first, "/freeze", Some(&first)),
        (&second, "/freeze", Some(&first)),
        (&second, "/freeze", Some(&first)),
        (&first, "/unfreeze", Some(&second)),
        (&second, "/unfreeze", None),
        (&first, "/freeze", Some(&first)),
        (&second, "/freeze", Some(&first)),
        (&owner, "/unfreeze", None),
        (&first, "/freeze", Some(&first)),
        (&first, "/unfreeze", None),
    ] {
        let wallet = act(caller, &wallet_path(&owner, verb)).await.expect(200);
        wallet.has(json!({"frozenBy": frozen_by.map(|account| &account.id)}));
        assert_eq!(owner.buy(&seller, 1).await.is_success(), frozen_by.is_none());
    }
    assert_clean(&world).await;
}
