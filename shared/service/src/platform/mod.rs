//! What every subject stands on: one try at the store, errors, the clock, secrets, mail, paging,
//! and the way to the chain.
//!
//! It knows no use case, and calls no other module.

pub(crate) mod aws;
pub(crate) mod cached;
pub(crate) mod chain;
pub(crate) mod clock;
pub(crate) mod error;
mod https;
pub(crate) mod keyring;
pub(crate) mod locks;
pub mod mail;
pub mod names;
pub mod paging;
pub(crate) mod random;
pub(crate) mod repeats;
pub(crate) mod settings;
pub(crate) mod work;
