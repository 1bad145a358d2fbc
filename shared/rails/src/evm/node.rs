//! What Purser asks of a chain.

use std::collections::BTreeMap;

use async_trait::async_trait;
use purser_domain::{
    chain::{Block, ChainAddress, Word},
    money::Total,
    spending::authorization::{Authorization, Transfer},
};

/// Why a node told Purser nothing. It never holds the node's URL or its prose.
#[derive(Clone, Debug, thiserror::Error)]
#[error("the node gave no usable answer: {0}")]
pub struct Unknown(pub String);

#[async_trait]
pub trait Node: Send + Sync {
    /// Fails if the node is on another chain.
    async fn check_chain(&self) -> Result<(), Unknown>;

    async fn finalized(&self) -> Result<Block, Unknown>;

    async fn latest(&self) -> Result<Block, Unknown>;

    /// Whether the transfer's nonce is used or cancelled in the very block `at`.
    async fn is_used(&self, transfer: &Transfer, at: &Block) -> Result<bool, Unknown>;

    /// By nonce, the transactions that used them, as far as they can be found up to `until`.
    async fn transactions(&self, used: &[&Authorization], until: &Block) -> BTreeMap<Word, Word>;

    /// The address's USDC now.
    async fn balance(&self, address: ChainAddress) -> Result<Total, Unknown>;
}
