//! Who acts: accounts, their keys, and how card providers know them.

pub mod account;
pub mod permission;
pub mod provider;
