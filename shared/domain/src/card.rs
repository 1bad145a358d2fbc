//! Cards, what a grant on one adds to its terms, and the charges made to them.

use std::fmt;

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use crate::{
    calendar::{after, has_passed},
    grant::Grant,
    id::{AccountId, BurnId, CardId, ChargeId, GrantId, KeyId, PlanId},
    ledger::Reservation,
    money::Currency,
    plan::{Holding, Plan},
    wallet::Party,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Provider {
    Stripe,
    Braintree,
    Visa,
}

impl Provider {
    pub const ALL: [Self; 3] = [Self::Stripe, Self::Braintree, Self::Visa];

    pub fn parse(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|provider| provider.name().eq_ignore_ascii_case(name))
    }

    /// The cardholder must agree to each delegation, so none is ever made or chosen unasked.
    pub fn needs_consent(self) -> bool {
        self == Self::Visa
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Stripe => "stripe",
            Self::Braintree => "braintree",
            Self::Visa => "visa",
        }
    }
}

impl fmt::Display for Provider {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// An account as a provider knows it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Customer {
    pub account: AccountId,
    pub provider: Provider,
    pub on_test_rail: bool,
    pub handle: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Card {
    pub id: CardId,
    pub customer: Customer,
    pub brand: String,
    pub last4: String,
    pub exp_month: u8,
    pub exp_year: u16,
    pub removed: bool,
    pub created_at: Timestamp,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CardTerms {
    pub card: CardId,
    pub provider: Provider,
    pub currency: Currency,
    /// The only plan that it may pay for.
    pub plan: Option<PlanId>,
    /// Echoed. It never routes money.
    pub merchant_account: Option<String>,
    /// What the cardholder agreed to, for Visa.
    pub consumer_prompt: Option<String>,
}

impl CardTerms {
    pub fn may_pay_for(&self, plan: &Plan) -> bool {
        self.currency == plan.offer.currency
            && self.plan.as_ref().is_none_or(|bound| *bound == plan.id)
    }
}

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

/// Something that works once: a token's nonce, or Visa's assurance data.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Claim {
    /// A hash of the thing.
    pub id: String,
    /// The settle that used a nonce.
    pub burn: Option<BurnId>,
    pub expires_at: Option<Timestamp>,
}

/// One purchase of a plan's credits. It counts against its delegation from before it is sent.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Charge {
    pub id: ChargeId,
    pub grant: GrantId,
    pub card: CardId,
    pub customer: Customer,
    pub currency: Currency,
    pub reservation: Reservation,
    pub seller: Party,
    pub holding: Holding,
    pub credits: u64,
    /// The settle that needed the credits, and is finished with the charge.
    pub burn: BurnId,
    pub state: ChargeState,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ChargeState {
    Pending {
        /// How many sends may have reached the provider.
        sends: u32,
        /// Until then a request is waiting for the provider, and others wait for that request.
        busy_until: Timestamp,
    },
    Paid {
        reference: String,
    },
    Failed {
        reference: Option<String>,
        reason: String,
        declined: bool,
    },
}

impl ChargeState {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Pending { .. } => "pending",
            Self::Paid { .. } => "completed",
            Self::Failed { .. } => "failed",
        }
    }
}

impl Charge {
    pub fn is_pending(&self) -> bool {
        matches!(self.state, ChargeState::Pending { .. })
    }

    /// Whether a request is still waiting for the provider's answer.
    pub fn is_busy(&self, now: Timestamp) -> bool {
        matches!(self.state, ChargeState::Pending { busy_until, .. } if !has_passed(busy_until, now))
    }

    /// When the sweep takes over a charge whose outcome is still unknown.
    pub fn overdue_at(&self) -> Option<Timestamp> {
        self.is_pending().then(|| after(self.reservation.made_at, SignedDuration::from_mins(5)))
    }
}

/// What the test rail does with a card's charges.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Behaviour {
    #[default]
    Approve,
    Decline,
    /// Each charge is made, and its first reply is lost.
    LoseReply,
}

/// The test rail's own books: its side of a charge.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TestCharge {
    pub id: String,
    pub card: String,
    pub cents: u64,
    pub currency: Currency,
    pub paid: bool,
    pub created_at: Timestamp,
}
