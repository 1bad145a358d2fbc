//! Who is calling, and what they may do.
//!
//! Owns accounts, their keys and sessions, authorisation and the audit log. May call `platform`.

mod account;
pub mod api_keys;
pub mod auth;
mod email_change;
pub(crate) mod events;
mod makers;
pub mod sessions;
