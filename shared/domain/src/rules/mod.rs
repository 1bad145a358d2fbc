//! What bounds a spend, and the counters that keep those bounds.

pub mod lanes;
pub mod limits;
mod narrowing;
pub mod payee;
pub mod policy;
pub mod posting;
