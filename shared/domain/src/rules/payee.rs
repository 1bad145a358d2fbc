//! Whom a spend pays.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{chain::ChainAddress, id::WalletId};

/// Stored as one string, as a wallet's id always was.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Payee {
    Address(ChainAddress),
    Wallet(WalletId),
}

impl Payee {
    pub fn wallet(&self) -> Option<&WalletId> {
        if let Self::Wallet(wallet) = self { Some(wallet) } else { None }
    }

    pub fn address(&self) -> Option<ChainAddress> {
        if let Self::Address(address) = self { Some(*address) } else { None }
    }
}

impl From<WalletId> for Payee {
    fn from(wallet: WalletId) -> Self {
        Self::Wallet(wallet)
    }
}

impl From<ChainAddress> for Payee {
    fn from(address: ChainAddress) -> Self {
        Self::Address(address)
    }
}

impl fmt::Display for Payee {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Address(address) => address.fmt(f),
            Self::Wallet(wallet) => wallet.fmt(f),
        }
    }
}
