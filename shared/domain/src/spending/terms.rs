//! What a spend is, and the terms that it is decided under.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    calendar::{LocalTime, Zone},
    grants::grant::Grant,
    id::GrantId,
    money::Amount,
    rules::payee::Payee,
    wallets::wallet::Wallet,
};

#[derive(Clone, Debug)]
pub struct Spend {
    pub amount: Amount,
    /// Without one no wallet money moves, so neither the balance nor the policies apply.
    pub payee: Option<Payee>,
}

/// Everything that binds a spender. It holds no figure from a counter.
#[derive(Clone, Debug)]
pub struct Terms {
    /// Root first. Empty for a wallet's owner.
    pub chain: Vec<Grant>,
    /// `None` for a card.
    pub wallet: Option<Wallet>,
}

impl Terms {
    pub fn of_card(delegation: &Grant) -> Self {
        Self { chain: vec![delegation.clone()], wallet: None }
    }

    /// A card has none of its own, and goes by UTC.
    pub fn zone(&self) -> Zone {
        self.wallet.as_ref().map(|wallet| wallet.zone.clone()).unwrap_or_default()
    }

    pub fn seen(&self, now: Timestamp) -> TermsSeen {
        TermsSeen {
            utc_offset: self.zone().at(now).offset,
            grants: self.chain.iter().map(|grant| (grant.id.clone(), grant.version)).collect(),
            wallet_version: self.wallet.as_ref().map_or(0, |wallet| wallet.version),
        }
    }
}

/// The versions that a spend was decided under, kept with it for the audit.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TermsSeen {
    /// The chain, root first, with each grant's version.
    pub grants: Vec<(GrantId, u64)>,
    pub wallet_version: u64,
    /// See [`LocalTime::offset`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub utc_offset: Option<i32>,
}

impl TermsSeen {
    /// `at` is when they were seen.
    pub fn local(&self, at: Timestamp) -> LocalTime {
        LocalTime { at, offset: self.utc_offset }
    }

    pub fn lineage(&self) -> Vec<GrantId> {
        self.grants.iter().map(|(id, _)| id.clone()).collect()
    }
}
