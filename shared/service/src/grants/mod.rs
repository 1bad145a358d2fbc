//! Rights to spend.
//!
//! Owns what all grants share, delegate keys, wallet delegations and the check of payee lists.
//! May call `accounts` and `platform`.

pub mod delegates;
pub mod delegations;
pub mod listing;
mod pausing;
mod payees;
mod reveal;
pub(crate) mod rotation;
pub mod standing;
mod terms;

pub use self::{rotation::Rotation, terms::GrantView};
