//! A backlog of authorizations on one wallet, all really signed. Every second one is submitted.

use anyhow::{Result, ensure};
use futures_util::future::try_join_all;

use crate::account::{Account, Delegate};
use crate::benchmarks::chain_wallet;
use crate::benchmarks::deployment::PRICE;
use crate::chain::Node;
use crate::client::Fields;
use crate::world::World;

const KEYS: usize = 10;

pub struct Authorizations {
    owner: Account,
    keys: Vec<Delegate>,
    count: usize,
}

impl Authorizations {
    pub async fn seed(world: &World, node: &Node, count: usize) -> Result<Self> {
        let (owner, mut keys) = (chain_wallet::open(&world.a, node).await, Vec::new());
        for _ in 0..KEYS {
            keys.push(chain_wallet::new_key(&owner).await);
        }
        try_join_all(keys.iter().map(|key| async move {
            for turn in 0..count / KEYS {
                let payment = chain_wallet::sign(key).await;
                let is_refused = turn % 2 == 0 && node.chain().submit(&payment["payload"]).is_err();
                ensure!(!is_refused, "the chain refused {payment}");
            }
            Ok(())
        }))
        .await?;
        Ok(Self { owner, keys, count })
    }

    /// How many are settled and how many lapsed, with which the keys' counters must agree.
    pub async fn count_resolved(&self) -> Result<(usize, usize)> {
        let all = self.owner.list("/v1/x402/payments?limit=100").await;
        let [settled, lapsed] = ["settled", "lapsed"]
            .map(|status| all.iter().filter(|it| it["status"] == status).count());
        ensure!(settled.max(lapsed) <= self.count / 2, "{settled} settled and {lapsed} lapsed");
        let mut counted = 0;
        for key in &self.keys {
            counted += key.me().await.whole("total_amount_used");
        }
        ensure!(
            counted == (self.count - lapsed) as u64 * PRICE,
            "{lapsed} lapsed, but {counted} is counted"
        );
        Ok((settled, lapsed))
    }
}
