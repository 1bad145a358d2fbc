//! Model calls.
//!
//! Owns model providers and their keys. May call `spending` and all below it.

mod keys;
pub mod providers;

pub(crate) use self::keys::OpenedKeys;
