//! What a front can be told to do wrong.

use std::time::Duration;

/// The default is a faultless store. Shares run from 0 (never) to 1 (always).
#[derive(Clone, Copy, Debug, Default)]
pub struct Faults {
    /// How long a read takes in all, the store's own time included.
    pub read_latency: Duration,
    /// How long a write transaction takes in all. It holds its items for that long.
    pub write_latency: Duration,
    /// Cancel a transaction that meets a running write on any item.
    pub conflicts: bool,
    /// The share of its items on which a transactional read meets a write of somebody else's.
    pub busy_items: f64,
    /// The share of calls that are throttled, in each of the forms that the operation allows.
    pub throttled: f64,
    /// The share of writes that never reach the table.
    pub lost_requests: f64,
    /// The share of writes whose answer is lost after the table has acted.
    pub lost_replies: f64,
    /// The share of batch reads whose items are fetched at two different moments.
    pub torn_reads: f64,
    /// How long an index entry written through this front stays out of query results.
    pub index_lag: Duration,
    pub outage: Option<Outage>,
}

impl Faults {
    /// DynamoDB on a good day, as measured from Lambda.
    pub fn realistic() -> Self {
        Self {
            read_latency: Duration::from_millis(4),
            write_latency: Duration::from_millis(25),
            conflicts: true,
            ..Self::default()
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outage {
    /// Reads work, and every write is answered 500 without being applied.
    Writes,
    /// Every call is answered 503.
    Down,
    /// No call is answered at all.
    Silent,
}

/// One thing that the harness did to a call. Tests count these, to know that a fault took place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fault {
    Conflict,
    InProgress,
    Throttled,
    LostRequest,
    LostReply,
    TornRead,
    LaggedIndex,
    Outage,
    CutOff,
}
