//! Rights to spend.
//!
//! Owns what all grants share, delegate keys and wallet delegations. May call `accounts` and
//! `platform`.

pub mod delegates;
pub mod delegations;
mod reveal;
mod terms;

pub use self::terms::GrantView;
