//! Money that enters or leaves Purser.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    id::{FundingId, WalletId},
    money::{Amount, digits},
    wallets::wallet::Party,
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Funding {
    /// Derived from the reference, so that each is recorded once.
    pub id: FundingId,
    pub wallet: Party,
    pub kind: FundingKind,
    pub amount: Amount,
    pub reference: Option<String>,
    /// As the request that made it saw the balance, for answering a repeat alike.
    #[serde(with = "digits")]
    pub balance_after: i128,
    pub created_at: Timestamp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FundingKind {
    Deposit,
    Payout,
    /// Play money, in test mode.
    Sandbox,
    /// Play USDC on the local stack's stand-in for a chain. It is no ledger money.
    StandIn,
}

/// What test funding has added to a wallet, apart from its opening balance.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SandboxTotal {
    pub wallet: WalletId,
    pub amount: Amount,
}
