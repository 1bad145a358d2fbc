//! Card delegations: a buyer caps what may be charged to a card, and sellers settle against it.
//!
//! Owns cards, card delegations, plans, credits, tokens and charges. May call `spending`,
//! `wallets`, `grants`, `accounts` and `platform`.
//!
//! A card delegation is a grant like any other, decided by the same function and counted on the
//! same meter. But a card cannot join a transaction, so [`charging`] reserves first, calls the
//! provider, and then commits or releases.

mod agents;
pub mod catalogue;
mod charging;
mod declines;
pub mod delegations;
pub mod enrolment;
mod outages;
mod plans;
pub(crate) mod providers;
mod refunds;
mod removal;
mod reserving;
mod resting;
pub mod sale;
pub mod settling;
pub mod stated;
mod stuck;
mod test_rail;
pub mod tokens;

pub use crate::platform::error::CardError;
