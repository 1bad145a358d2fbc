//! The controls beyond one key and one limit.

mod approvals;
mod chains;
mod check;
mod events;
mod holds;
mod model;
mod never_wider;
mod random_trees;
