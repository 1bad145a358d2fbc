//! Paging through a long list.

use std::collections::BTreeSet;

use crate::support::*;

const WALLETS: usize = 25;
const GRANTEES: usize = 40;

/// The store calls, and the items read, for the first page of ten.
async fn page_cost(world: &World, owner: &Account, filter: &str) -> (usize, usize) {
    let path = format!("/v1/delegations?limit=10{filter}");
    let (page, log) = world.a.front.record(owner.get(&path)).await;
    assert_eq!(page.expect(200).items("data").len(), 10);
    (log.len(), log.iter().map(|call| call.items_read).sum())
}

#[tokio::test]
async fn a_thousand_delegations_are_each_listed_once_at_a_steady_cost() {
    let (world, owner, _) = market().await;
    let mut grantees = Vec::new();
    for _ in 0..GRANTEES {
        grantees.push(world.account(0).await);
    }
    let grant_to_all = async |wallet: &str| {
        let mut ids = BTreeSet::new();
        for grantee in &grantees {
            ids.insert(
                owner.grant(grantee, json!({"walletId": wallet, "permissions": ["read"]})).await,
            );
        }
        ids
    };
    // The filtered wallet's are the oldest, so a filter that walked the whole list would show.
    let oldest = grant_to_all(&owner.wallet).await;
    let filter = format!("&walletId={}", owner.wallet);
    let costs =
        async || [page_cost(&world, &owner, "").await, page_cost(&world, &owner, &filter).await];
    let costs_when_small = costs().await;
    world.set_clock(&after(1)).await;
    let mut all = oldest.clone();
    for _ in 1..WALLETS {
        all.extend(grant_to_all(&owner.new_wallet().await).await);
    }

    assert_eq!(all.len(), 1000);
    for (query, expected) in [("limit=100".to_owned(), all), (format!("limit=7{filter}"), oldest)] {
        let listed = owner.list(&format!("/v1/delegations?{query}")).await;
        let mut ids = column(&listed, "id");
        ids.sort_unstable();
        assert!(ids.iter().eq(&expected), "{query}: {} of {}", ids.len(), expected.len());
    }
    for (large, small) in costs().await.into_iter().zip(costs_when_small) {
        assert!(large.0 <= small.0 && large.1 <= small.1, "{small:?} grew to {large:?}");
    }
    for list in ["/v1/delegations", "/v1/wallets"] {
        assert_eq!(owner.get(list).await.expect(200).items("data").len(), 20, "the default limit");
    }
    let exact = owner.get(&format!("/v1/delegations?limit={GRANTEES}{filter}")).await.expect(200);
    exact.has(json!({"hasMore": false, "cursor": null}));
}
