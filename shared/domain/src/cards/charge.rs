//! A charge to a card, from its reservation to its outcome.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use crate::{
    accounts::provider::Customer,
    calendar::{after, has_passed},
    cards::{plan::Holding, resting::Rest},
    id::{BurnId, CardId, ChargeId, GrantId},
    money::{Amount, Currency},
    spending::ledger::Reservation,
    wallets::wallet::Party,
};

/// By then a charge that was made shows in the provider's lists, however they lag.
const LISTED_WITHIN: SignedDuration = SignedDuration::from_hours(6);

/// Something that works once: a token's nonce, an enrolment, or Visa's assurance data. With only an
/// expiry, it marks a provider's outage.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Marker {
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
    /// The version of its card's declines that allowed it, if the card has had any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub declines_seen: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rest: Option<Rest>,
    /// It failed for a cause in the operator's account, which is no refusal of the card.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub turned_away: bool,
    /// How much of its payment has been given back.
    #[serde(default, skip_serializing_if = "Amount::is_zero")]
    pub reversed: Amount,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ChargeState {
    Pending {
        /// How many sends may have reached the provider.
        sends: u32,
        /// Until then a request is waiting for the provider, and others wait for that request.
        busy_until: Timestamp,
        /// When last asked, the provider showed no such charge, though it had had time to list it.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        is_missing: bool,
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

    /// From then on, a provider that does not list it has very likely not made it.
    pub fn listed_by(&self) -> Timestamp {
        after(self.reservation.made_at, LISTED_WITHIN)
    }

    /// Whether the operator may rule that it failed.
    pub fn is_missing(&self) -> bool {
        matches!(self.state, ChargeState::Pending { is_missing: true, .. })
    }

    pub fn status_name(&self) -> &'static str {
        if self.reversed == self.reservation.amount { "reversed" } else { self.state.name() }
    }

    /// The credits that go with a further refund. Parts round down, and together make the whole.
    pub fn credits_bought_by(&self, refund: Amount) -> u64 {
        let price = self.reservation.amount.total().max(1);
        let share = |part| u128::from(self.credits) * part / price;
        let before = self.reversed.total();
        (share(before + refund.total()) - share(before)).try_into().unwrap_or(self.credits)
    }

    /// When the sweep takes over a charge whose outcome is still unknown.
    pub fn overdue_at(&self) -> Option<Timestamp> {
        self.is_pending().then(|| after(self.reservation.made_at, SignedDuration::from_mins(5)))
    }
}
