//! The chain of one round, its node, and the sellers that submit signatures to it.

use std::cell::RefCell;

use jiff::Timestamp;
use serde_json::Value;
use tokio::sync::Mutex;

use crate::account::DOLLAR;
use crate::chain::Node;

pub const SELLER: &str = "0x29B4788A862ee674F3722067b187D1d974a9b9dD";
/// More than a round can spend, so that only the limits stand in the way.
pub const FUNDS: u64 = 10_000 * DOLLAR;
/// Few, so that authorizations end while clients run.
pub const FINALITY_BLOCKS: u64 = 10;

pub struct Network {
    pub node: Node,
    /// Taken to change the node's faults or the chain's finality.
    pub turn: Mutex<()>,
    /// Signatures that their sellers keep until these times.
    kept: RefCell<Vec<(Timestamp, Value)>>,
}

impl Network {
    pub async fn start(now: Timestamp) -> Self {
        let node = Node::start(now).await;
        node.chain().finality_blocks = FINALITY_BLOCKS;
        Self { node, turn: Mutex::default(), kept: RefCell::default() }
    }

    /// Whether the token took it.
    pub fn submit(&self, payload: &Value) -> bool {
        self.node.chain().submit(payload).is_ok()
    }

    pub fn submit_at(&self, time: Timestamp, payload: Value) {
        self.kept.borrow_mut().push((time, payload));
    }

    /// Mines up to `now`, and submits what was kept until then.
    pub fn advance(&self, now: Timestamp) {
        self.node.chain().mine_until(now);
        for (_, payload) in self.kept.borrow_mut().extract_if(.., |(time, _)| *time <= now) {
            self.submit(&payload);
        }
    }
}
