//! Accounts, and the credentials that act for them.

use std::{collections::BTreeSet, fmt, str::FromStr};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    accounts::permission::{Permission, Permissions},
    calendar::has_passed,
    id::{AccountId, Address, Id, KeyId, SecretHash, WalletId},
};

/// Test funding and the test card rail exist only in `Test`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Mode {
    Test,
    Live,
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Test { "test" } else { "live" })
    }
}

impl FromStr for Mode {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mode = [Self::Test, Self::Live]
            .into_iter()
            .find(|mode| mode.to_string().eq_ignore_ascii_case(text));
        mode.ok_or_else(|| format!("the mode is `test` or `live`, not `{text}`"))
    }
}

/// What the dialects call an account, an organisation and a user.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Account {
    pub id: AccountId,
    pub name: String,
    pub email: String,
    pub address: Address,
    /// In dollars. Used wherever a request names no wallet.
    pub first_wallet: WalletId,
    /// Opened by the account's first card plan in euros.
    pub euro_wallet: Option<WalletId>,
    pub created_at: Timestamp,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AccountKey {
    pub id: KeyId,
    pub hash: SecretHash,
    pub account: AccountId,
    pub name: String,
    pub prefix: String,
    pub permissions: Permissions,
    /// `None` reaches every wallet that the account does.
    pub wallets: Option<BTreeSet<WalletId>>,
    pub created_at: Timestamp,
    pub revoked_at: Option<Timestamp>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expires_at: Option<Timestamp>,
    /// `None` for one that the operator issued.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub created_by: Option<KeyId>,
    /// How far what it made was stopped when it was revoked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cascade: Option<Extent>,
}

impl AccountKey {
    pub fn holds(&self, permission: Permission) -> bool {
        permission.is_held_in(&self.permissions)
    }

    pub fn has_expired(&self, now: Timestamp) -> bool {
        self.expires_at.is_some_and(|expiry| has_passed(expiry, now))
    }

    pub fn is_active(&self, now: Timestamp) -> bool {
        self.revoked_at.is_none() && !self.has_expired(now)
    }

    pub fn reaches(&self, wallet: &WalletId) -> bool {
        self.wallets.as_ref().is_none_or(|wallets| wallets.contains(wallet))
    }

    /// Whether this key reaches every wallet that a key confined to `wallets` does.
    pub fn covers(&self, wallets: Option<&BTreeSet<WalletId>>) -> bool {
        self.wallets
            .as_ref()
            .is_none_or(|own| wallets.is_some_and(|wallets| wallets.is_subset(own)))
    }
}

/// Keys are stored under their hash, so that authentication is one read. This finds one by its id.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct KeyPointer {
    pub id: KeyId,
    pub hash: SecretHash,
}

/// Finds an account by its address in the card dialect.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AddressPointer {
    pub address: Address,
    pub account: AccountId,
}

/// Holds no rights of its own: each use reads the key behind it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Session {
    pub hash: SecretHash,
    pub key: SecretHash,
    pub expires_at: Timestamp,
}

/// Who did something. The sweep and the operator have neither field.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Actor {
    pub account: Option<AccountId>,
    /// An account key's id, or a delegate's.
    pub key: Option<String>,
}

impl Actor {
    pub fn account_key(&self) -> Option<KeyId> {
        KeyId::parse(self.key.as_deref()?)
    }
}

/// How far the withdrawal of a secret goes, in rising order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Extent {
    /// Grants are paused and webhooks turned off, so that their owner can bring them back.
    Pause,
    End,
}

impl Extent {
    /// What a request's `cascade` asks for.
    pub fn asked(cascade: Option<bool>) -> Option<Self> {
        cascade.map_or(Some(Self::Pause), |ends| ends.then_some(Self::End))
    }
}
