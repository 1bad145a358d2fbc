//! What owners look back on: activity, the audit log and reversals.

pub mod activity;
pub mod event;
pub mod reversal;
