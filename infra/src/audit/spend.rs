//! Payments, holds, charges and authorizations as one thing: a spend that was allowed, and what it still counts.

use std::collections::BTreeMap;

use jiff::Timestamp;
use purser_domain::{
    calendar::{Day, Period, Window},
    cards::charge::{Charge, ChargeState},
    id::WalletId,
    money::{Amount, Total},
    rules::{limits::Measure, payee::Payee},
    spending::{
        authorization::{Authorization, AuthorizationStatus},
        hold::{Hold, HoldStatus, Overrun},
        terms::TermsSeen,
    },
};
use purser_store::{is_dropped_on, keys::Used};

use super::{books::Book, brief::BriefPayment, findings::Findings, sum::Sum};

pub struct Spend<'a> {
    pub id: &'a str,
    /// `None` for a card.
    pub payer: Option<&'a WalletId>,
    /// `None` when no money leaves a wallet.
    pub payee: Option<Payee>,
    pub attempt_id: Option<&'a str>,
    pub terms: &'a TermsSeen,
    /// When it was decided, which fixes the windows that it counts in.
    pub made_at: Timestamp,
    pub asked: Amount,
    /// `None` once all of it has been given back, its count included.
    pub counted: Option<Amount>,
    pub is_open: bool,
    pub part: Part,
    /// The provider and the model, if it is a call through the gateway.
    pub call: Option<(&'a str, &'a str)>,
}

/// A hold is decided on twice: when it is made, and when it is captured.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Whole,
    /// It asks for nothing, and only a stop can forbid it.
    Capture,
    /// It asks for all that is counted, and counts what is past the hold, but no second payment.
    Overrun,
}

impl<'a> Spend<'a> {
    /// The spends in a grant's book. A reversal goes back to grants, and not to a wallet's policies.
    pub fn all_in(book: &'a Book) -> impl Iterator<Item = Self> {
        let mut refunded =
            BTreeMap::from_iter(book.payments.iter().filter_map(|it| it.refunded.clone()));
        Self::before_reversals(book).map(move |mut spend| {
            if let (Some(counted), Some(left)) = (&mut spend.counted, refunded.get_mut(spend.id)) {
                (*counted, *left) = (counted.saturating_sub(*left), left.saturating_sub(*counted));
            }
            spend
        })
    }

    fn before_reversals(book: &'a Book) -> impl Iterator<Item = Self> {
        let payments =
            book.payments.iter().filter(|payment| payment.is_spend).map(Self::of_payment);
        let was_counted = |hold: &&Hold| hold.call.as_ref().is_none_or(|it| !it.is_placeholder);
        // Overruns come before their holds, since a reversal goes back to them first.
        payments
            .chain(book.holds.iter().filter_map(Self::of_overrun))
            .chain(book.holds.iter().filter(was_counted).map(Self::of_hold))
            .chain(book.holds.iter().filter_map(Self::of_capture))
            .chain(book.charges.iter().map(Self::of_charge))
            .chain(book.authorizations.iter().map(Self::of_authorization))
    }

    /// The spends from `wallet`, in its own book.
    pub fn all_from(wallet: &WalletId, book: &'a Book) -> impl Iterator<Item = Self> {
        Self::before_reversals(book).filter(move |spend| spend.payer == Some(wallet))
    }

    fn of_payment(payment: &'a BriefPayment) -> Self {
        Self {
            id: payment.id.as_str(),
            payer: payment.payer.as_ref().map(|payer| &payer.wallet),
            payee: Some(payment.payee.wallet.clone().into()),
            attempt_id: payment.attempt_id.as_deref(),
            terms: &payment.terms,
            made_at: payment.created_at,
            asked: payment.amount,
            counted: Some(payment.amount),
            is_open: false,
            part: Part::Whole,
            call: None,
        }
    }

    fn of_hold(hold: &'a Hold) -> Self {
        Self {
            id: hold.id.as_str(),
            payer: Some(&hold.payer.wallet),
            payee: hold.payee.as_ref().map(|payee| payee.wallet.clone().into()),
            attempt_id: Some(&hold.attempt_id),
            terms: &hold.reservation.terms,
            made_at: hold.reservation.made_at,
            asked: hold.reservation.amount,
            counted: match hold.status {
                HoldStatus::Held => Some(hold.reservation.amount),
                HoldStatus::Captured => hold.captured.map(|cost| {
                    cost.saturating_sub(hold.uncounted).saturating_sub(hold.overrun_amount())
                }),
                HoldStatus::Voided | HoldStatus::Expired => None,
            },
            is_open: hold.status == HoldStatus::Held,
            part: Part::Whole,
            call: hold.call.as_ref().and(hold.vendor.as_deref().zip(hold.model.as_deref())),
        }
    }

    fn of_capture(hold: &'a Hold) -> Option<Self> {
        let (terms, part) = (hold.captured_under.as_ref()?, Part::Capture);
        Some(Self { terms, asked: Amount::ZERO, counted: None, part, ..Self::of_hold(hold) })
    }

    fn of_overrun(hold: &'a Hold) -> Option<Self> {
        let Overrun { amount, at, terms } = hold.overrun.as_ref()?;
        // Only the windows bound what a call turned out to cost.
        let asked = if hold.call.is_some() { Amount::ZERO } else { hold.counted() };
        let counted = Some(*amount);
        Some(Self {
            terms,
            made_at: *at,
            asked,
            counted,
            part: Part::Overrun,
            ..Self::of_hold(hold)
        })
    }

    /// A call under way runs to its end, and is counted at its cost.
    pub fn outlives_stops(&self) -> bool {
        self.part == Part::Overrun && self.call.is_some()
    }

    pub fn is_bound_by(&self, measure: Measure) -> bool {
        self.part == Part::Whole || (self.part == Part::Overrun && measure == Measure::Amount)
    }

    fn of_charge(charge: &'a Charge) -> Self {
        let failed = matches!(charge.state, ChargeState::Failed { .. });
        Self {
            id: charge.id.as_str(),
            payer: None,
            payee: None,
            attempt_id: None,
            terms: &charge.reservation.terms,
            made_at: charge.reservation.made_at,
            asked: charge.reservation.amount,
            counted: (!failed).then_some(charge.reservation.amount),
            is_open: charge.is_pending(),
            part: Part::Whole,
            call: None,
        }
    }

    /// It sets nothing aside, so it is never open.
    fn of_authorization(it: &'a Authorization) -> Self {
        Self {
            id: it.id.as_str(),
            payer: Some(&it.payer.wallet),
            payee: Some(it.transfer.to.into()),
            attempt_id: Some(&it.attempt_id),
            terms: &it.reservation.terms,
            made_at: it.reservation.made_at,
            asked: it.transfer.value,
            counted: (it.status() != AuthorizationStatus::Lapsed).then_some(it.transfer.value),
            is_open: false,
            part: Part::Whole,
            call: None,
        }
    }

    pub fn period(&self, window: Window) -> Option<Period> {
        self.terms.local(self.made_at).period(window)
    }
}

/// The spends under each version of some terms, oldest version first.
pub fn by_version<'a>(
    spends: impl Iterator<Item = Spend<'a>>,
    version_of: impl Fn(&TermsSeen) -> u64,
) -> BTreeMap<u64, Vec<Spend<'a>>> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    spends.for_each(|spend| groups.entry(version_of(spend.terms)).or_default().push(spend));
    groups
}

/// What some spends count in each window.
#[derive(Default)]
pub struct Tally {
    used: BTreeMap<(Period, Measure), Total>,
    /// Of the latest spend, whatever became of it.
    last_day: Option<Day>,
}

impl Tally {
    pub fn add(&mut self, spend: &Spend<'_>) {
        self.last_day = self.last_day.max(spend.period(Window::Day).map(|it| it.first_day));
        let Some(amount) = spend.counted else { return };
        for period in Window::ALL.iter().filter_map(|window| spend.period(*window)) {
            *self.used.entry((period, Measure::Amount)).or_default() += amount.total();
            *self.used.entry((period, Measure::Count)).or_default() +=
                Total::from(spend.part == Part::Whole);
        }
    }

    pub fn used(&self, period: Period, measure: Measure) -> Total {
        self.used.get(&(period, measure)).copied().unwrap_or(0)
    }

    /// Whether a spend may have dropped `period` from a meter or a pocket.
    pub fn may_have_dropped(&self, period: Period) -> bool {
        self.last_day.is_some_and(|day| is_dropped_on(day, period))
    }

    /// Compares each figure that `is_kept` with its sum over the lanes that hold it.
    pub fn compare<'a>(
        &self,
        stored: impl Iterator<Item = &'a Used>,
        is_kept: impl Fn(Period, Measure) -> bool,
        name: impl Fn(Period, Measure) -> String,
        findings: &mut Findings<'_>,
    ) {
        let mut sums = BTreeMap::from_iter(self.used.keys().map(|figure| (*figure, 0_i128)));
        for (period, measure, part) in stored {
            let sum = sums.entry((*period, *measure)).or_default();
            *sum = sum.saturating_add(*part);
        }
        for ((period, measure), sum) in sums.into_iter().filter(|(it, _)| is_kept(it.0, it.1)) {
            let (name, used) = (name(period, measure), self.used(period, measure));
            match measure {
                Measure::Amount => findings.compare(name, Sum::of_lanes([sum]), Sum::of(used)),
                Measure::Count => findings.compare(name, sum, used.cast_signed()),
            }
        }
    }
}
