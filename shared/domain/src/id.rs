//! Ids, one type for each kind of thing, so that one cannot be passed as another.

use std::fmt;

use serde::{Deserialize, Serialize};
use sha2::{Digest as _, Sha256};

const ID_LENGTH_MAX: usize = 64;

/// The SHA-256 of `parts` in hex. Lengths are hashed too, so the parts cannot run together.
pub fn fingerprint(parts: &[&str]) -> String {
    let mut hasher = Sha256::new();
    for part in parts {
        hasher.update((part.len() as u64).to_be_bytes());
        hasher.update(part);
    }
    hex::encode(hasher.finalize())
}

pub fn sha256_hex(text: &str) -> String {
    hex::encode(Sha256::digest(text))
}

pub trait Id: Sized + fmt::Display {
    const PREFIX: &'static str;

    /// `None` for text that could never be such an id, which keeps it out of the table's keys.
    fn parse(text: &str) -> Option<Self>;

    /// The same id for the same parts. With a random part, a new id that cannot be guessed.
    fn derive(parts: &[&str]) -> Self;
}

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident = $prefix:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
        pub struct $name(String);

        impl Id for $name {
            const PREFIX: &'static str = $prefix;

            fn parse(text: &str) -> Option<Self> {
                is_well_formed(text, $prefix).then(|| Self(text.to_owned()))
            }

            fn derive(parts: &[&str]) -> Self {
                Self(format!("{}{}", $prefix, &fingerprint(parts)[..24]))
            }
        }

        impl $name {
            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(&self.0)
            }
        }
    )*};
}

const CARD_GRANT_PREFIX: &str = "deleg-";

fn is_well_formed(text: &str, prefix: &str) -> bool {
    let has_prefix = text.starts_with(prefix)
        || (prefix == GrantId::PREFIX && text.starts_with(CARD_GRANT_PREFIX));
    has_prefix
        && (1..=ID_LENGTH_MAX).contains(&text.len())
        && text.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_' || b == b'-')
}

ids! {
    AccountId = "acct_";
    /// Decimal digits on the wire.
    AgentId = "";
    ApprovalId = "apr_";
    /// A caller's attempt id or idempotency key, hashed together with its scope.
    AttemptKey = "att_";
    AuthorizationId = "x402_";
    BurnId = "burn_";
    /// The provider's handle for the card.
    CardId = "";
    CascadeId = "csc_";
    ChargeId = "chg_";
    DeliveryId = "dlv_";
    EventId = "evt_";
    FundingId = "txn_";
    GrantId = "del_";
    HoldId = "hold_";
    InvoiceId = "ainv_";
    KeyId = "key_";
    MailId = "mail_";
    /// Of an account key, or of a delegate whose own secret acted.
    MakerId = "";
    ModelProviderId = "mprov_";
    PaymentId = "pay_";
    PlanId = "plan_";
    PolicyId = "pol_";
    QuoteId = "quo_";
    RefusalId = "rfs_";
    ReversalId = "rev_";
    WalletId = "wal_";
    WebhookId = "hook_";
}

impl GrantId {
    /// Card delegations have an id form of their own.
    pub fn for_card(uuid: impl fmt::Display) -> Self {
        Self(format!("{CARD_GRANT_PREFIX}{uuid}"))
    }
}

impl From<&KeyId> for MakerId {
    fn from(key: &KeyId) -> Self {
        Self(key.0.clone())
    }
}

impl From<&GrantId> for MakerId {
    fn from(delegate: &GrantId) -> Self {
        Self(delegate.0.clone())
    }
}

impl MakerId {
    pub fn account_key(&self) -> Option<KeyId> {
        KeyId::parse(&self.0)
    }

    pub fn delegate(&self) -> Option<GrantId> {
        GrantId::parse(&self.0)
    }
}

impl AgentId {
    pub fn from_number(number: u128) -> Self {
        Self(number.to_string())
    }
}

/// The SHA-256 of a key, a session or a link: all that is stored of it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct SecretHash(String);

impl SecretHash {
    pub fn of(secret: &str) -> Self {
        Self(sha256_hex(secret))
    }
}

/// An account's public name in the card dialect: `0x` and 40 hex digits, in lower case.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Address(String);

impl Address {
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.to_ascii_lowercase();
        let digits = text.strip_prefix("0x")?;
        (digits.len() == 40 && digits.bytes().all(|b| b.is_ascii_hexdigit())).then_some(Self(text))
    }

    pub fn from_bytes(bytes: [u8; 20]) -> Self {
        Self(format!("0x{}", hex::encode(bytes)))
    }
}

impl fmt::Display for SecretHash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_short_plain_text_with_the_right_prefix_is_an_id() {
        let long = format!("wal_{}", "a".repeat(100));
        for (text, is_id) in [
            ("wal_1f", true),
            ("del_1f", false),
            ("wal_a#1", false),
            ("wal_é", false),
            (&long, false),
        ] {
            assert_eq!(WalletId::parse(text).is_some(), is_id, "{text}");
        }
        assert!(GrantId::parse("deleg-8f14").is_some());
        assert!(CardId::parse("").is_none());
    }

    #[test]
    fn parts_do_not_run_together() {
        assert_ne!(AttemptKey::derive(&["ab", "c"]), AttemptKey::derive(&["a", "bc"]));
    }
}
