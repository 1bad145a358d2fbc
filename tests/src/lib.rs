//! What the black-box tests, the simulation and the benchmarks share.

pub mod account;
pub mod benchmarks;
pub mod client;
pub mod harness;
pub mod providers;
pub mod simulation;
pub mod world;
