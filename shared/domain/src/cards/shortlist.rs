//! The lists in which an account's live card delegations are found without an index.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    grants::grant::Grant,
    id::{AccountId, CardId, GrantId, KeyId},
};

/// A short list of an account's live card delegations, which can be read consistently.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Shortlist {
    /// What selection may choose for this key, or for any key.
    Selectable(Option<KeyId>),
    /// What removing this card must revoke.
    OnCard(CardId),
}

impl Shortlist {
    pub fn is_for_selection(&self) -> bool {
        matches!(self, Self::Selectable(_))
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Shortlisted {
    pub account: AccountId,
    pub list: Shortlist,
    pub grant: GrantId,
    /// Lists are in this order, so that a reader can skip the expired.
    pub expires_at: Timestamp,
}

impl Shortlisted {
    /// A card delegation's entries.
    pub fn entries_of(grant: &Grant) -> Vec<Self> {
        let Some((terms, expires_at)) = grant.card().zip(grant.expires_at) else {
            return Vec::new();
        };
        let selectable = (!terms.provider.needs_consent())
            .then(|| Shortlist::Selectable(grant.linked_key().cloned()));
        let lists = selectable.into_iter().chain([Shortlist::OnCard(terms.card.clone())]);
        lists
            .map(|list| Self {
                account: grant.owner.clone(),
                list,
                grant: grant.id.clone(),
                expires_at,
            })
            .collect()
    }
}
