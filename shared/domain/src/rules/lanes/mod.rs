//! Lanes: how one counter is spread over several items, so that its spends need not meet.
//!
//! Each lane holds what was really counted in it, so a counter's figure is the sum over its lanes.
//! A lane's own figure can be below zero, since an amount may be given back in another lane than it
//! was taken in. What keeps the sum within a limit is the [`Shares`].

mod shares;
#[cfg(test)]
mod tests;

pub use self::shares::{Fence, Lane, Move, Shares};
use crate::rules::posting::{Counter, CounterId};

/// One transaction can name them all. Part of the table's format.
pub const LANES_MAX: usize = 64;
/// A widened grant's extra meter. What is done under the grant without counting passes its fence
/// here, where it meets no spend.
pub const PASSING_LANE: usize = LANES_MAX;
const WIDENING_FACTOR: usize = 4;

impl Counter {
    pub fn width(&self) -> usize {
        self.lanes.clamp(1, LANES_MAX)
    }

    pub fn is_wide(&self) -> bool {
        self.lanes > 1
    }

    /// The next width, if it is below `widest`. It never narrows.
    pub fn widened(&self, widest: usize) -> Option<usize> {
        let next = (self.width() * WIDENING_FACTOR).min(widest).min(LANES_MAX);
        (next > self.width()).then_some(next)
    }

    /// The lanes that a change of terms must fence.
    pub fn fenced_lanes(&self) -> impl Iterator<Item = usize> + use<> {
        let has_passing_lane = self.is_wide() && matches!(self.id, CounterId::Grant(_));
        (0..self.width()).chain(has_passing_lane.then_some(PASSING_LANE))
    }
}
