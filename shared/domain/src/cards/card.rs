//! An enrolled card, and the test rail's side of its charges.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{accounts::provider::Customer, cards::resting::Declines, id::CardId, money::Currency};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Card {
    pub id: CardId,
    pub customer: Customer,
    pub brand: String,
    pub last4: String,
    pub exp_month: u8,
    pub exp_year: u16,
    pub removed: bool,
    /// The provider's vault no longer has it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub forgotten: bool,
    /// When the provider is next asked to forget it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub forget_at: Option<Timestamp>,
    pub created_at: Timestamp,
    #[serde(default, skip_serializing_if = "Declines::is_blank")]
    pub declines: Declines,
    /// Its enrolments have left markers, which tell a new one from a repeat.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub enrolments_claimed: bool,
}

impl Card {
    pub fn is_to_be_forgotten(&self) -> bool {
        self.removed && !self.forgotten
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
