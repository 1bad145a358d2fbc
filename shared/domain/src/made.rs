//! What each account key has made, so that all of it can be ended with the key.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::id::{GrantId, HoldId, KeyId, WebhookId};

/// Written with the thing itself, and read consistently: no index lag can hide it from a cascade.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Made {
    pub key: KeyId,
    pub creation: Creation,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Creation {
    Hold {
        id: HoldId,
        expires_at: Timestamp,
    },
    /// Also a delegate whose secret the key obtained by rotating it.
    Grant(GrantId),
    Key(KeyId),
    /// Also one that the key changed.
    Webhook(WebhookId),
}

/// A key that the cascade from `root` has reached, and whose creations it has not yet all ended.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cascade {
    pub root: KeyId,
    pub key: KeyId,
    /// The last that it has ended.
    pub after: Option<Creation>,
}
