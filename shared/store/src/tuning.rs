//! What the tests, the benchmarks and the simulation change in a store. A deployment has the defaults.

use std::time::Duration;

use purser_domain::{rules::lanes::LANES_MAX, spending::hold::CALL_TIME_MAX};

#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// Lengthens every pause and time-out, for a modelled store that is as many times slower.
    pub slowdown: u32,
    /// How often one request must meet others on a counter before it widens it. A chance overlap or
    /// two must not, since it never narrows.
    pub meetings_to_widen: u32,
    pub widest: usize,
    /// How long a model call waits for those in flight, and goes on trying to count itself.
    pub call_wait: Duration,
    /// The longest that a model call may take in all.
    pub call_time: Duration,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            slowdown: 1,
            meetings_to_widen: 4,
            widest: LANES_MAX,
            call_wait: Duration::from_secs(20),
            call_time: CALL_TIME_MAX,
        }
    }
}
