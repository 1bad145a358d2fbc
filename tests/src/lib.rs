//! What the black-box tests, the simulation and the benchmarks share.

pub mod account;
pub mod benchmarks;
pub mod calendar;
pub mod cards;
pub mod chain;
pub mod client;
pub mod costs;
pub mod fleet;
pub mod harness;
pub mod limits;
pub mod model_provider;
pub mod providers;
pub mod server;
pub mod simulation;
mod sync;
pub mod world;
