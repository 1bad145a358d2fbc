//! The controls beyond one key and one limit.

mod approvals;
mod chains;
mod check;
mod events;
mod hold_endings;
mod holds;
mod model;
mod never_wider;
mod overruns;
mod random_trees;
mod time_zones;
mod true_costs;
mod windows;
