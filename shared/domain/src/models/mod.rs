//! Calls to models: what they cost, and the most that one can cost.

pub mod bound;
mod list;
pub mod price;
pub mod usage;
