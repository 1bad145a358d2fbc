//! Where money is kept.
//!
//! Owns wallets, their freeze and policies, and money that enters or leaves Purser. May call
//! `accounts` and `platform`.

pub mod funding;
mod policies;
mod wallet;

pub use self::wallet::{SeenWallet, WalletPatch};
