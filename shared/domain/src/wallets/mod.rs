//! Where money is kept, and how it enters and leaves Purser.

pub mod funding;
pub mod wallet;
