//! Mail is stored with the change that causes it, and sent after that has committed.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::id::{AccountId, GrantId, MailId};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Mail {
    pub id: MailId,
    /// Whose address it goes to when it is sent. Without one it goes to `to`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub account: Option<AccountId>,
    /// The account's address when the mail was stored, and then the one it was sent to.
    pub to: String,
    pub subject: String,
    /// Encrypted, since it may hold a link to a key. Once sent, only the local outbox keeps it.
    pub sealed_text: Option<String>,
    /// In its place, for a mail from the operator's command, which has no root secret.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub plain_text: Option<String>,
    /// `None` once it has been sent, or given up.
    pub retry_at: Option<Timestamp>,
    pub created_at: Timestamp,
    /// After this it is no use to anyone.
    pub expires_at: Timestamp,
}

/// Counts an account's mail, so that no key can flood its owner or spoil the sender's reputation.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MailQuota {
    pub account: AccountId,
    /// The root of a chain that asks for approvals, or a card delegation that is declined, so that
    /// one silences no other. `None` for reveal links.
    pub cause: Option<GrantId>,
    pub sent: u32,
    pub resets_at: Timestamp,
}
