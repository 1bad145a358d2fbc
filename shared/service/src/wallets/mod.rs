//! Where money is kept.
//!
//! Owns ledger and chain wallets, their freeze and policies, and money that enters or leaves Purser. May call
//! `grants`, `accounts` and `platform`.

mod chain;
pub mod funding;
mod policies;
mod reconciliation;
mod wallet;

pub(crate) use self::chain::require_ledger;
pub use self::{
    reconciliation::Reconciliation,
    wallet::{SeenWallet, WalletPatch},
};
