//! A funded chain wallet, and purchases from it.

use serde_json::{Value, json};

use super::deployment::{BALANCE, PRICE};
use crate::account::{Account, Delegate, unique};
use crate::chain::{NETWORK, Node, demand, offer};
use crate::client::{Client, Fields};

const SELLER: &str = "0x29B4788A862ee674F3722067b187D1d974a9b9dD";

/// A new account whose `wallet` is a chain wallet.
pub async fn open(instance: &Client, node: &Node) -> Account {
    let mut owner = Account::open(instance, 0).await;
    let wallet =
        owner.post("/v1/wallets", json!({"name": "agents", "network": NETWORK})).await.expect(201);
    node.chain().fund(wallet.text("address"), BALANCE);
    wallet.text("id").clone_into(&mut owner.wallet);
    owner
}

pub async fn new_key(owner: &Account) -> Delegate {
    owner
        .delegate(json!({"wallet_id": owner.wallet, "daily_amount_limit": BALANCE.to_string()}))
        .await
}

pub async fn sign(key: &Delegate) -> Value {
    let asked = demand([offer(SELLER, PRICE)]);
    let order = json!({"payment_required": asked, "payment_attempt_id": unique("attempt")});
    key.insist("POST", "/v1/x402/payments", order).await.expect(201)
}
