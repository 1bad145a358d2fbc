//! Rights to spend.
//!
//! Owns what all grants share, delegate keys, wallet delegations and the check of payee lists.
//! May call `accounts` and `platform`.

pub mod delegates;
pub mod delegations;
mod pausing;
mod payees;
mod reveal;
pub(crate) mod rotation;
mod terms;

pub use self::{rotation::Rotation, terms::GrantView};
