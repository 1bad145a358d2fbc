//! What the benchmarks and the simulation change in a store. A deployment has the defaults.

use purser_domain::rules::lanes::LANES_MAX;

#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// Lengthens every pause and time-out, for a modelled store that is as many times slower.
    pub slowdown: u32,
    /// How often one request must meet others on a counter before it widens it. A chance overlap or
    /// two must not, since it never narrows.
    pub meetings_to_widen: u32,
    pub widest: usize,
}

impl Default for Tuning {
    fn default() -> Self {
        Self { slowdown: 1, meetings_to_widen: 4, widest: LANES_MAX }
    }
}
