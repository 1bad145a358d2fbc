//! A hold reserves the most that some work can cost, until its real cost is known.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use crate::{
    accounts::account::AccountKey,
    calendar::{after, has_passed},
    id::{GrantId, HoldId, WalletId},
    models::usage::Tokens,
    money::{Amount, Currency},
    rules::posting::Postings,
    spending::{ledger::Reservation, payment::Spender, terms::TermsSeen},
    wallets::wallet::Party,
};

const ESTIMATE_OPEN_FOR: SignedDuration = SignedDuration::from_hours(35 * 24);
/// The longest that Lambda lets the gateway run.
pub const CALL_TIME_MAX: Duration = Duration::from_mins(15);
/// Longer, so that a call expires only once its function is dead.
pub const CALL_LIFE: SignedDuration = SignedDuration::from_mins(16);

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
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub vendor: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub model: Option<String>,
    /// If it is a model call through the gateway. `vendor` is then the provider's name.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub call: Option<Call>,
    pub reservation: Reservation,
    pub status: HoldStatus,
    /// The whole cost, with `overrun` and `uncounted`.
    pub captured: Option<Amount>,
    /// Since when `captured` has been an estimate.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub estimated_at: Option<Timestamp>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub overrun: Option<Overrun>,
    /// What was already spent, and no limit had room for.
    #[serde(default, skip_serializing_if = "Amount::is_zero")]
    pub uncounted: Amount,
    /// How much of its payment has been given back.
    #[serde(default, skip_serializing_if = "Amount::is_zero")]
    pub reversed: Amount,
    pub expires_at: Timestamp,
    #[serde(default)]
    pub on_expiry: OnExpiry,
    /// The terms that allowed it to pay its payee, for the audit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub captured_under: Option<TermsSeen>,
}

/// What the provider said of a model call.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Call {
    pub tokens: Option<Tokens>,
    /// The provider's request id.
    pub reference: Option<String>,
    /// It only keeps out a reservation whose commit was in doubt, and was never counted.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_placeholder: bool,
}

/// What a capture counted beyond its hold. It is a spend of its own, in the windows of the capture.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Overrun {
    pub amount: Amount,
    pub at: Timestamp,
    pub terms: TermsSeen,
}

/// Lists an overrun in the books of its own day, where that is later than its hold's.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LateOverrun {
    pub hold: HoldId,
    pub payer: Party,
    pub delegate: Option<GrantId>,
    pub at: Timestamp,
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
        if self.is_overdue(now) { self.abandoned(HoldStatus::Expired, now) } else { self }
    }

    /// Ended as `on_expiry` says, with the status `released` if that is to give it back.
    pub fn abandoned(self, released: HoldStatus, now: Timestamp) -> Self {
        match self.on_expiry {
            OnExpiry::Release => Self { status: released, ..self },
            OnExpiry::Capture => Self {
                status: HoldStatus::Captured,
                captured: Some(self.reservation.amount),
                estimated_at: Some(now.min(self.expires_at)),
                ..self
            },
        }
    }

    /// Whether it can be captured or voided: it is open, or an estimate that may still be replaced.
    pub fn can_end(&self, now: Timestamp) -> bool {
        let Self { status, estimated_at, .. } = self.clone().as_it_stands(now);
        status == HoldStatus::Held
            || estimated_at.is_some_and(|at| !has_passed(after(at, ESTIMATE_OPEN_FOR), now))
    }

    /// What it counts against limits, before any reversal.
    pub fn counted(&self) -> Amount {
        let held = (self.status == HoldStatus::Held).then_some(self.reservation.amount);
        self.captured.or(held).unwrap_or_default().saturating_sub(self.uncounted)
    }

    pub fn overrun_amount(&self) -> Amount {
        self.overrun.as_ref().map_or(Amount::ZERO, |overrun| overrun.amount)
    }

    /// What is left of it after the reversals, since an overrun goes back first.
    pub fn unreversed_overrun(&self) -> Amount {
        self.overrun_amount().saturating_sub(self.reversed)
    }

    pub fn late_overrun(&self) -> Option<LateOverrun> {
        let Overrun { at, terms, .. } = self.overrun.as_ref()?;
        (terms.local(*at).day() != self.reservation.counted_at().day()).then(|| LateOverrun {
            hold: self.id.clone(),
            payer: self.payer.clone(),
            delegate: self.delegate().cloned(),
            at: *at,
        })
    }

    /// Gives `amount` of what it captured, and `count` payments, back to where they were counted.
    pub fn refunds(&self, amount: Amount, count: i64) -> Vec<Postings> {
        let first = amount.min(self.unreversed_overrun());
        let Reservation { terms, made_at, .. } = &self.reservation;
        let overrun = self.overrun.iter().map(|it| Postings::refund(&it.terms, it.at, first, 0));
        overrun
            .chain([Postings::refund(terms, *made_at, amount.saturating_sub(first), count)])
            .collect()
    }

    /// Ended at `cost`, which is no more than it counts. `None` voids it.
    pub fn ended(self, cost: Option<Amount>) -> Self {
        let released = self.counted().saturating_sub(cost.unwrap_or_default());
        let left = self.overrun_amount().saturating_sub(released);
        Self {
            status: if cost.is_some() { HoldStatus::Captured } else { HoldStatus::Voided },
            captured: cost,
            estimated_at: None,
            overrun: self.overrun.map(|overrun| Overrun { amount: left, ..overrun }),
            uncounted: Amount::ZERO,
            ..self
        }
    }

    /// With its true cost, of which the part that it does not count is `uncounted`.
    pub fn costing(self, cost: Amount) -> Self {
        Self { uncounted: cost.saturating_sub(self.counted()), captured: Some(cost), ..self }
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
