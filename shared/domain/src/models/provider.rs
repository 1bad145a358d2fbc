//! A model provider: where an account's model calls go, with which key and at what prices.

use std::{collections::BTreeSet, fmt};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    id::{AccountId, KeyId, ModelProviderId},
    models::price::{Api, Prices},
};

pub const PROVIDERS_MAX: usize = 20;
pub const NAME_LENGTH_MAX: usize = 32;
/// KMS encrypts no more than this.
pub const KEY_LENGTH_MAX: usize = 4096;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ProviderName(String);

impl ProviderName {
    pub fn parse(text: &str) -> Option<Self> {
        let is_allowed = |byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-');
        ((1..=NAME_LENGTH_MAX).contains(&text.len()) && text.bytes().all(is_allowed))
            .then(|| Self(text.into()))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for ProviderName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// A provider's key in the clear. It has no `Debug`, `Display` or `Serialize`, so that it cannot be
/// logged or stored by mistake.
#[derive(Clone)]
pub struct ProviderKey(String);

impl ProviderKey {
    /// Only what a header can carry. The white space that is pasted along with a key is dropped.
    pub fn parse(text: &str) -> Option<Self> {
        let key = text.trim();
        ((1..=KEY_LENGTH_MAX).contains(&key.len()) && key.bytes().all(|it| it.is_ascii_graphic()))
            .then(|| Self(key.into()))
    }

    pub fn expose(&self) -> &str {
        &self.0
    }

    /// Empty where four characters would be most of the key.
    pub fn last4(&self) -> &str {
        if self.0.len() < 8 { "" } else { &self.0[self.0.len() - 4..] }
    }
}

/// Found by its account and name, so a call reads it along with the caller's key.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ModelProvider {
    /// Tells it from an earlier provider of the same name.
    pub id: ModelProviderId,
    pub account: AccountId,
    pub name: ProviderName,
    pub api: Api,
    /// With no slash at its end.
    pub base_url: String,
    /// It opens only for this account, name and base URL.
    pub sealed_key: String,
    pub key_last4: String,
    pub enabled: bool,
    /// The owner's own.
    pub prices: Prices,
    pub default_output_tokens: u64,
    /// Fields and kinds of tool that Purser does not know, and that the owner lets through.
    pub extra_fields: BTreeSet<String>,
    pub created_by: KeyId,
    pub created_at: Timestamp,
}

impl ModelProvider {
    /// Whether the shipped prices apply.
    pub fn is_makers_own(&self) -> bool {
        self.base_url == self.api.makers_base_url()
    }

    /// For a copy in the audit log, or one that is kept for repeats.
    pub fn without_key(&self) -> Self {
        Self { sealed_key: String::new(), ..self.clone() }
    }
}

/// The names of an account's providers. One condition keeps their limit, and no index lags behind it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ProviderNames {
    pub account: AccountId,
    pub names: BTreeSet<ProviderName>,
}
