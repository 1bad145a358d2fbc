//! A hold reserves the most that some work can cost, until its real cost is known.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    accounts::account::AccountKey,
    calendar::has_passed,
    id::{GrantId, HoldId, WalletId},
    money::{Amount, Currency},
    spending::{ledger::Reservation, payment::Spender, terms::TermsSeen},
    wallets::wallet::Party,
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Hold {
    pub id: HoldId,
    pub payer: Party,
    /// Without one the hold only counts against limits: the money is paid elsewhere.
    pub payee: Option<Party>,
    pub currency: Currency,
    pub spender: Spender,
    pub attempt_id: String,
    pub description: Option<String>,
    pub reservation: Reservation,
    pub status: HoldStatus,
    pub captured: Option<Amount>,
    /// How much of its payment has been given back.
    #[serde(default, skip_serializing_if = "Amount::is_zero")]
    pub reversed: Amount,
    pub expires_at: Timestamp,
    #[serde(default)]
    pub on_expiry: OnExpiry,
    /// The terms that allowed its capture, for the audit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub captured_under: Option<TermsSeen>,
    /// Its capture was allowed to pass what it held.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub overran: bool,
}

/// What becomes of a hold that nobody ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum OnExpiry {
    #[default]
    Release,
    /// All of it stays counted. Only for a hold without a payee, so that no money moves unasked.
    Capture,
}

impl OnExpiry {
    pub const ALL: [Self; 2] = [Self::Release, Self::Capture];

    pub fn name(self) -> &'static str {
        match self {
            Self::Release => "release",
            Self::Capture => "capture",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum HoldStatus {
    Held,
    Captured,
    Voided,
    Expired,
}

impl HoldStatus {
    pub const ALL: [Self; 4] = [Self::Held, Self::Captured, Self::Voided, Self::Expired];

    pub fn name(self) -> &'static str {
        match self {
            Self::Held => "held",
            Self::Captured => "captured",
            Self::Voided => "voided",
            Self::Expired => "expired",
        }
    }
}

impl Hold {
    /// The wallet whose money it sets aside. Without a payee it sets none aside.
    pub fn drawn_on(&self) -> Option<&WalletId> {
        self.payee.as_ref().map(|_| &self.payer.wallet)
    }

    /// An expired hold reads as ended at once, though it counts in full until the sweep ends it.
    pub fn status_at(&self, now: Timestamp) -> HoldStatus {
        match (self.is_overdue(now), self.on_expiry) {
            (true, OnExpiry::Release) => HoldStatus::Expired,
            (true, OnExpiry::Capture) => HoldStatus::Captured,
            (false, _) => self.status,
        }
    }

    pub fn is_overdue(&self, now: Timestamp) -> bool {
        self.status == HoldStatus::Held && has_passed(self.expires_at, now)
    }

    pub fn as_it_stands(self, now: Timestamp) -> Self {
        if self.is_overdue(now) { self.abandoned(HoldStatus::Expired) } else { self }
    }

    /// Ended as `on_expiry` says, with the status `released` if that is to give it back.
    pub fn abandoned(self, released: HoldStatus) -> Self {
        match self.on_expiry {
            OnExpiry::Release => Self { status: released, ..self },
            OnExpiry::Capture => Self {
                status: HoldStatus::Captured,
                captured: Some(self.reservation.amount),
                ..self
            },
        }
    }

    /// For a caller to whom it is only made out. An empty attempt id is no id.
    pub fn as_payee_sees_it(self) -> Self {
        Self {
            spender: self.spender.anonymous(),
            attempt_id: String::new(),
            description: None,
            ..self
        }
    }

    /// A grantee keeps sight of its holds when its delegation has ended.
    pub fn is_on_side_of(&self, key: &AccountKey) -> bool {
        [&self.payer.account, &self.spender.account].contains(&&key.account)
            && key.reaches(&self.payer.wallet)
    }

    pub fn is_made_out_to(&self, key: &AccountKey) -> bool {
        self.payee.as_ref().is_some_and(|it| it.account == key.account && key.reaches(&it.wallet))
    }

    pub fn is_readable_by(&self, key: &AccountKey) -> bool {
        self.is_on_side_of(key) || self.is_made_out_to(key)
    }

    pub fn delegate(&self) -> Option<&GrantId> {
        self.spender.delegate(&self.reservation.terms)
    }
}
