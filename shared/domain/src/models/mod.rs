//! Calls to models: their providers, who may make them, what they cost, and the most that one can cost.

pub mod access;
pub mod bound;
mod list;
pub mod price;
pub mod provider;
pub mod usage;
