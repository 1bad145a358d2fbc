//! A hold reserves the most that some work can cost, until its real cost is known.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use crate::{
    accounts::account::AccountKey,
    calendar::{LocalTime, after, has_passed},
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
    /// Of the write that gave it its cost, or took an estimate back. Older formats kept none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ended_at: Option<Timestamp>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub replaced: Option<Estimate>,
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

/// What a hold was taken to cost until that was corrected.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Estimate {
    pub amount: Amount,
    pub uncounted: Amount,
    pub at: Timestamp,
}

/// Lists a hold's payment or overrun in the books of its own day, where that is later than the hold's.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LateEnding {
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
                ended_at: Some(now),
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

    /// When it was captured, as nearly as its record says.
    pub fn spent_at(&self) -> Timestamp {
        self.ended_at.unwrap_or(self.reservation.made_at)
    }

    pub fn has_paid(&self) -> bool {
        self.payee.is_some() && self.captured.is_some_and(|it| !it.is_zero())
    }

    fn if_late(&self, time: LocalTime) -> Option<Timestamp> {
        (time.day() != self.reservation.counted_at().day()).then_some(time.at)
    }

    fn ended_late_at(&self) -> Option<Timestamp> {
        let terms = self.captured_under.as_ref().unwrap_or(&self.reservation.terms);
        self.if_late(terms.local(self.ended_at?))
    }

    /// When it paid its payee, if that was on a later day than its own.
    pub fn paid_late_at(&self) -> Option<Timestamp> {
        self.ended_late_at().filter(|_| self.has_paid())
    }

    /// When it overran, and how much of that was counted, if that was on a later day than its own.
    pub fn late_overrun(&self) -> Option<(Timestamp, Amount)> {
        let counted = self.overrun.as_ref();
        let counted =
            counted.and_then(|it| Some((self.if_late(it.terms.local(it.at))?, it.amount)));
        let uncounted = self.ended_late_at().filter(|_| !self.uncounted.is_zero());
        counted.or(uncounted.map(|at| (at, Amount::ZERO)))
    }

    pub fn late_ending(&self) -> Option<LateEnding> {
        Some(LateEnding {
            at: self.paid_late_at().or(self.late_overrun().map(|(at, _)| at))?,
            hold: self.id.clone(),
            payer: self.payer.clone(),
            delegate: self.delegate().cloned(),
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
    pub fn ended(self, cost: Option<Amount>, now: Timestamp) -> Self {
        let (uncounted, at) = (self.uncounted, self.spent_at());
        let released = self.counted().saturating_sub(cost.unwrap_or_default());
        let left = self.overrun_amount().saturating_sub(released);
        Self {
            status: if cost.is_some() { HoldStatus::Captured } else { HoldStatus::Voided },
            captured: cost,
            estimated_at: None,
            ended_at: cost.or(self.captured).map(|_| now),
            replaced: self.captured.map(|amount| Estimate { amount, uncounted, at }),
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
