//! What a node can be told to do wrong. None of it changes the chain.

use std::time::Duration;

/// The default is a faultless archive node.
#[derive(Clone, Copy, Debug, Default)]
pub struct NodeFaults {
    /// Added to every call.
    pub latency: Duration,
    pub outage: Option<NodeOutage>,
    /// It is on this other chain, where the token has seen no transfer.
    pub chain_id: Option<u64>,
    /// It has not seen this many of the latest blocks.
    pub blocks_behind: u64,
    /// The same, but only for `eth_call`, as when one URL has several nodes behind it.
    pub calls_behind: u64,
    /// It adds this to the time of every block.
    pub seconds_ahead: u64,
    /// `eth_call` answers `0x`, as at an address with no code.
    pub has_no_code: bool,
    /// It keeps the state of only this many blocks. A plain node keeps 128.
    pub state_blocks: Option<u64>,
    /// The most blocks whose logs it serves at once. 0 is no logs at all.
    pub log_blocks: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeOutage {
    /// Every connection breaks.
    Down,
    /// No call is answered at all.
    Silent,
    /// Every call is answered 429.
    Limiting,
    /// Every call gets a JSON-RPC error.
    Errors,
    /// Every call gets a null result.
    Empty,
    /// Every call gets a web page.
    Garbled,
}
