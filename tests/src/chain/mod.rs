//! Base Sepolia with its USDC, behind a JSON-RPC node on loopback. It shares no code with Purser.
//!
//! The chain has a clock of its own, which moves only when it is told to. The node's URL holds a
//! key that every error quotes, so that a message passed on shows up as a leak.

mod blocks;
mod faults;
mod rpc;
mod token;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard};

use axum::Router;
use axum::routing::post;
use jiff::Timestamp;
use serde_json::{Value, json};

use crate::server::Server;
use crate::sync::locked;

pub use blocks::{Chain, FINALITY_BLOCKS};
pub use faults::{NodeFaults, NodeOutage};
pub use token::{NETWORK, Rejection, USDC};

/// Is part of the node's URL.
pub const NODE_KEY: &str = "Kx9neverShown";

struct Shared {
    chain: Mutex<Chain>,
    faults: Mutex<NodeFaults>,
    calls: Mutex<HashMap<String, usize>>,
}

/// A running node. It stops on drop.
pub struct Node {
    shared: Arc<Shared>,
    server: Server,
}

impl Node {
    /// A faultless node, whose latest block was made at `now`.
    pub async fn start(now: Timestamp) -> Self {
        let chain = Mutex::new(Chain::new(now));
        let shared = Arc::new(Shared { chain, faults: Mutex::default(), calls: Mutex::default() });
        let app = Router::new()
            .route(&format!("/{NODE_KEY}"), post(rpc::serve))
            .with_state(shared.clone());
        Self { shared, server: Server::start(app).await.expect("a free port") }
    }

    /// For `Options::rpc`.
    pub fn url(&self) -> String {
        format!("{}/{NODE_KEY}", self.server.url)
    }

    /// The chain itself, past every fault. Do not hold it across an `await`.
    pub fn chain(&self) -> MutexGuard<'_, Chain> {
        locked(&self.shared.chain)
    }

    /// Applies to the calls that arrive from now on.
    pub fn set(&self, faults: NodeFaults) {
        *locked(&self.shared.faults) = faults;
    }

    /// How often a method, such as `eth_call`, has been asked, answered or not.
    pub fn calls(&self, method: &str) -> usize {
        locked(&self.shared.calls).get(method).copied().unwrap_or_default()
    }
}

/// A seller's offer in x402's version 2, good for five minutes.
pub fn offer(pay_to: &str, amount: u64) -> Value {
    json!({
        "scheme": "exact",
        "network": NETWORK,
        "amount": amount.to_string(),
        "asset": USDC,
        "payTo": pay_to,
        "maxTimeoutSeconds": 300,
        "extra": {"name": "USDC", "version": "2"},
    })
}

/// A seller's demand in x402's version 2.
pub fn demand(offers: impl IntoIterator<Item = Value>) -> Value {
    let resource = json!({"url": "https://seller.example/report"});
    json!({"x402Version": 2, "resource": resource, "accepts": Vec::from_iter(offers)})
}
