//! The records that lead to a grant: from its key, from its grantee, and from a reveal link.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    calendar::Zone,
    id::{AccountId, GrantId, SecretHash, WalletId},
};

/// Finds a delegate by its key. Whether the key still works is for the grant to say.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DelegateKey {
    pub hash: SecretHash,
    pub lineage: Vec<GrantId>,
    pub wallet: WalletId,
    /// The wallet's, which says what day's counters a spend will need.
    #[serde(default, skip_serializing_if = "Zone::is_utc")]
    pub zone: Zone,
    /// Set once the key is superseded.
    pub expires_at: Option<Timestamp>,
}

/// Names the latest delegation of a wallet to an organisation, so that at most one is active.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ActiveDelegation {
    pub wallet: WalletId,
    pub grantee: AccountId,
    pub grant: GrantId,
}

/// A one-time link to the key that a delegate had when the link was made.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RevealLink {
    pub hash: SecretHash,
    pub grant: GrantId,
    pub key: SecretHash,
    pub expires_at: Timestamp,
    pub used: bool,
}
