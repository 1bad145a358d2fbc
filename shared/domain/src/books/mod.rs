//! What owners look back on: activity, reports, the audit log and reversals.

pub mod activity;
pub mod entry;
pub mod event;
pub mod reversal;
pub mod sum;
pub mod watermark;
