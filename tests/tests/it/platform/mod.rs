//! What belongs to no one dialect: the route table, the sweep, modes, secrets and the local stack.

mod aws;
mod costs;
mod deployment;
mod extremes;
mod isolation;
pub mod log;
mod routes;
mod secrets;
mod sweep;
