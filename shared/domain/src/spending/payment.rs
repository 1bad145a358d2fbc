//! Records of money that moved, and of the attempts that moved it.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use crate::{
    id::{
        AccountId, AttemptKey, ChargeId, GrantId, HoldId, Id, InvoiceId, KeyId, PaymentId, QuoteId,
    },
    money::{Amount, Currency},
    spending::terms::TermsSeen,
    wallets::wallet::Party,
};

/// The same record, whichever dialect made it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Payment {
    /// Derived from what it pays, where that can be paid only once.
    pub id: PaymentId,
    /// `None` for a card.
    pub payer: Option<Party>,
    pub payee: Party,
    pub amount: Amount,
    pub currency: Currency,
    pub purpose: Purpose,
    pub spender: Spender,
    pub terms: TermsSeen,
    pub attempt_id: Option<String>,
    /// What the buyer says it is for. The seller never sees it.
    pub note: Option<String>,
    /// How much of it has been given back.
    #[serde(default, skip_serializing_if = "Amount::is_zero")]
    pub reversed: Amount,
    pub created_at: Timestamp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PaymentStatus {
    Completed,
    /// All of it has been given back.
    Reversed,
}

impl PaymentStatus {
    pub const ALL: [Self; 2] = [Self::Completed, Self::Reversed];

    pub fn name(self) -> &'static str {
        match self {
            Self::Completed => "completed",
            Self::Reversed => "reversed",
        }
    }
}

/// Who spent, and by what right.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Spender {
    pub account: AccountId,
    /// The grants in the chain are in [`TermsSeen`]. This says that the first is a delegation,
    pub delegated: bool,
    /// and this that the last is a delegate key.
    pub by_key: bool,
    /// The account key that spent. `None` for a delegate key, or if it is not known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub key: Option<KeyId>,
}

impl Spender {
    /// Leaves out which key spent, which is the paying side's business.
    pub fn anonymous(self) -> Self {
        Self { delegated: false, by_key: false, key: None, ..self }
    }

    pub fn delegation<'a>(&self, terms: &'a TermsSeen) -> Option<&'a GrantId> {
        terms.grants.first().filter(|_| self.delegated).map(|(id, _)| id)
    }

    pub fn delegate<'a>(&self, terms: &'a TermsSeen) -> Option<&'a GrantId> {
        terms.grants.last().filter(|_| self.by_key).map(|(id, _)| id)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Purpose {
    Transfer { description: Option<String> },
    Invoice(InvoiceId),
    Quote(Settlement),
    Capture(HoldId),
    Card(ChargeId),
}

/// What a paid quote adds to its payment.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Settlement {
    pub quote: QuoteId,
    /// The currency as the seller spelt it: `USDC` or `USD`.
    pub unit: String,
    /// The text of a JSON object.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scope: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub service: Option<String>,
    /// The quote's, which both sides see.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    pub redeem_by: Timestamp,
    pub redeemed: bool,
}

impl Payment {
    /// For a caller who only received it.
    pub fn as_payee_sees_it(self) -> Self {
        Self { spender: self.spender.anonymous(), attempt_id: None, note: None, ..self }
    }

    pub fn description(&self) -> Option<&str> {
        let shared = match &self.purpose {
            Purpose::Transfer { description } | Purpose::Quote(Settlement { description, .. }) => {
                description.as_deref()
            }
            Purpose::Invoice(_) | Purpose::Capture(_) | Purpose::Card(_) => None,
        };
        self.note.as_deref().or(shared)
    }

    pub fn unreversed(&self) -> Amount {
        self.amount.saturating_sub(self.reversed)
    }

    /// A settlement has words of its own until it is reversed.
    pub fn status_name(&self) -> &'static str {
        match (self.status(), self.settlement()) {
            (PaymentStatus::Completed, Some(Settlement { redeemed: true, .. })) => "redeemed",
            (PaymentStatus::Completed, Some(_)) => "settled",
            (status, _) => status.name(),
        }
    }

    pub fn status(&self) -> PaymentStatus {
        if self.unreversed().is_zero() { PaymentStatus::Reversed } else { PaymentStatus::Completed }
    }

    pub fn settlement(&self) -> Option<&Settlement> {
        if let Purpose::Quote(settlement) = &self.purpose { Some(settlement) } else { None }
    }

    pub fn delegate(&self) -> Option<&GrantId> {
        self.spender.delegate(&self.terms)
    }
}

impl PaymentId {
    /// The id of the one payment for a quote, an invoice, a hold or a charge.
    pub fn paying(thing: &impl Id) -> Self {
        Self::derive(&["payment", &thing.to_string()])
    }
}

/// A seller's offer. It lives in its signed token: nothing is stored until it is paid.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Quote {
    pub id: QuoteId,
    pub seller: Party,
    pub amount: Amount,
    pub unit: String,
    pub scope: Option<String>,
    pub service: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    pub redeem_window_seconds: u32,
    pub expires_at: Timestamp,
}

/// How long an attempt id or an idempotency key is remembered.
pub const ATTEMPT_LIFE: SignedDuration = SignedDuration::from_hours(30 * 24);

/// Lets a retry learn what its first try did.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Attempt {
    pub key: AttemptKey,
    /// A hash of what was asked, to tell a retry from another request under the same id.
    pub fingerprint: String,
    /// The id of the record that a spend made, or else the whole result, encrypted if it holds a secret.
    pub result: String,
    pub expires_at: Timestamp,
}
