//! Everything that counts against a limit.
//!
//! Owns the commit path, [`spend`], and what goes through it: quotes, transfers, invoices, holds,
//! x402 payments and approvals; and refusals, reversals, and the books that show all of them.
//! May call `wallets`, `grants`, `accounts` and `platform`.

pub mod activity;
pub mod approvals;
pub mod holds;
pub mod invoices;
pub mod payments;
pub mod quotes;
pub mod refusals;
pub mod reports;
mod reservation;
pub mod reversals;
pub mod settlements;
pub mod spend;
pub(crate) mod trees;
pub mod x402;
