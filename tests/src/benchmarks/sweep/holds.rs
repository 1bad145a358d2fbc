//! A backlog of holds in one account, all with a payee.
//!
//! Each key makes one real hold, which is then split in the store into holds of one micro-unit. The
//! keys' holds fall due in turn, so a transaction finds few that share their counters.

use anyhow::{Context, Result, ensure};
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use crate::account::{Account, DOLLAR, Delegate, micros};
use crate::client::Fields;
use crate::harness::{ItemKey, TABLE};
use crate::world::World;

/// The most that `BatchWriteItem` takes.
const BATCH_ITEMS: usize = 25;
const DUE_SHARDS: usize = 4;

pub struct Holds {
    owner: Account,
    keys: Vec<Delegate>,
    count: u64,
}

/// The hold with that number, which falls due that many milliseconds after its model.
fn share_of(model: &Value, number: usize) -> Result<Value> {
    let (mut item, id) = (model.clone(), format!("hold_{number:024x}"));
    let expiry = model["expires_at"].text("S").parse::<Timestamp>()?
        + SignedDuration::from_millis(number.try_into()?);
    let (_, queue) = model["due_at"].text("N").split_once('.').context("a hold has no queue")?;
    item["due_at"]["N"] = format!("{}.{queue}", expiry.as_millisecond()).into();
    for (name, value) in [
        ("pk", format!("hold#{id}")),
        ("id", id),
        ("pos", format!("{:.20}{number:024x}", model["pos"].text("S"))),
        ("due", format!("hold#{}", number % DUE_SHARDS)),
        ("expires_at", expiry.to_string()),
    ] {
        item[name]["S"] = value.into();
    }
    item["reservation"]["M"]["amount"]["N"] = "1".into();
    Ok(item)
}

impl Holds {
    pub async fn seed(world: &World, key_count: usize, each: usize) -> Result<Self> {
        let (owner, seller) = (world.account(DOLLAR).await, world.account(0).await);
        let mut keys = Vec::new();
        for _ in 0..key_count {
            let key = owner.delegate(json!({"daily_tx_limit": each})).await;
            key.hold(each as u64, json!({"payee_wallet_id": seller.wallet})).await.expect(201);
            keys.push(key);
        }

        let (mut writes, mut models) = (Vec::new(), Vec::new());
        let put = |item| json!({"PutRequest": {"Item": item}});
        for mut item in world.table().scan().await {
            let key = ItemKey::of(&item);
            match key.pk.split('#').next() {
                Some("hold") => {
                    writes.push(json!({"DeleteRequest": {"Key": key.to_json()}}));
                    models.push(item);
                }
                Some("meter" | "day") => {
                    for (name, figure) in item.as_object_mut().into_iter().flatten() {
                        // A window's count ends in `#`.
                        if ["count", "holds"].contains(&name.as_str()) || name.ends_with('#') {
                            figure["N"] = each.to_string().into();
                        }
                    }
                    writes.push(put(item));
                }
                _ => {}
            }
        }
        let count = key_count * each;
        for (number, model) in models.iter().cycle().take(count).enumerate() {
            writes.push(put(share_of(model, number)?));
        }
        for batch in writes.chunks(BATCH_ITEMS) {
            world.table().call("BatchWriteItem", json!({"RequestItems": {TABLE: batch}})).await;
        }
        Ok(Self { owner, keys, count: count as u64 })
    }

    /// By the keys' counters, with which the wallet must agree.
    pub async fn count_ended(&self) -> Result<u64> {
        let mut open = 0;
        for key in &self.keys {
            let usage = key.me().await;
            let used = usage.whole("total_amount_used");
            ensure!(usage.whole("daily_tx_used") == used, "a key's counters differ: {usage}");
            open += used;
        }
        let path = format!("/v1/wallets/{}/balance", self.owner.wallet);
        let balance = self.owner.get(&path).await.expect(200);
        ensure!(micros(balance.text("pending")) == open, "{open} holds are open, but {balance}");
        Ok(self.count - open)
    }
}
