//! What each secret has made, so that all of it can be stopped when the secret is withdrawn.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    grants::grant::Grant,
    id::{GrantId, HoldId, KeyId, MakerId, ModelProviderId, WebhookId},
    models::provider::ProviderName,
    spending::hold::Hold,
};

/// Written with the thing itself, and read consistently: no index lag can hide it from a cascade.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Made {
    pub key: MakerId,
    pub creation: Creation,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Creation {
    /// Only while it is open.
    Hold {
        id: HoldId,
        expires_at: Timestamp,
    },
    /// Also a delegate whose secret the maker obtained by rotating it.
    Grant(GrantId),
    /// A grant that it only widened or resumed.
    Widened(GrantId),
    Key(KeyId),
    /// Also one that the key changed.
    Webhook(WebhookId),
    /// Likewise.
    ModelProvider {
        id: ModelProviderId,
        name: ProviderName,
    },
}

/// The order in which creations are stopped: first what can make more, then what can spend.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Phase {
    Keys,
    /// And webhooks and model providers.
    Grants,
    Holds,
}

impl Phase {
    pub fn next(self) -> Option<Self> {
        match self {
            Self::Keys => Some(Self::Grants),
            Self::Grants => Some(Self::Holds),
            Self::Holds => None,
        }
    }
}

impl Creation {
    pub fn phase(&self) -> Phase {
        match self {
            Self::Key(_) => Phase::Keys,
            Self::Grant(_) | Self::Widened(_) | Self::Webhook(_) | Self::ModelProvider { .. } => {
                Phase::Grants
            }
            Self::Hold { .. } => Phase::Holds,
        }
    }

    pub fn grant(&self) -> Option<&GrantId> {
        if let Self::Grant(id) | Self::Widened(id) = self { Some(id) } else { None }
    }
}

impl Made {
    /// With no account key behind it, the delegate above it made it.
    pub fn of_grant(grant: &Grant) -> Option<Self> {
        let key =
            grant.created_by.as_ref().map(Into::into).or(grant.ancestors.last().map(Into::into))?;
        Some(Self { key, creation: Creation::Grant(grant.id.clone()) })
    }

    /// `None` for a delegate's hold, which ends with its chain.
    pub fn of_hold(hold: &Hold) -> Option<Self> {
        let creation = Creation::Hold { id: hold.id.clone(), expires_at: hold.expires_at };
        Some(Self { key: hold.spender.key.as_ref()?.into(), creation })
    }
}
