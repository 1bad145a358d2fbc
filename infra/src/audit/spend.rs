//! Payments, holds, charges and authorizations as one thing: a spend that was allowed, and what it still counts.

use std::collections::BTreeMap;

use jiff::Timestamp;
use purser_domain::{
    calendar::{Day, Period},
    cards::charge::{Charge, ChargeState},
    id::WalletId,
    money::{Amount, Total},
    rules::payee::Payee,
    spending::{
        authorization::{Authorization, AuthorizationStatus},
        hold::{Hold, HoldStatus},
        terms::TermsSeen,
    },
};

use super::{books::Book, brief::BriefPayment};

pub struct Spend<'a> {
    pub id: &'a str,
    /// `None` for a card.
    pub payer: Option<&'a WalletId>,
    /// `None` when no money leaves a wallet.
    pub payee: Option<Payee>,
    pub attempt_id: Option<&'a str>,
    pub terms: &'a TermsSeen,
    /// When it was decided, which fixes the day and month that it counts in.
    pub made_at: Timestamp,
    pub asked: Amount,
    /// `None` once all of it has been given back, its count included.
    pub counted: Option<Amount>,
    pub is_open: bool,
    pub part: Part,
}

/// A hold is decided on twice: when it is made, and when it is captured.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Whole,
    /// It asks for nothing, and only a stop can forbid it.
    Capture,
    /// It asks for all that is captured, and counts what is past the hold, but no second payment.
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
        payments
            .chain(book.holds.iter().map(Self::of_hold))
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
                HoldStatus::Captured if hold.overran => Some(hold.reservation.amount),
                HoldStatus::Captured => hold.captured,
                HoldStatus::Voided | HoldStatus::Expired => None,
            },
            is_open: hold.status == HoldStatus::Held,
            part: Part::Whole,
        }
    }

    fn of_capture(hold: &'a Hold) -> Option<Self> {
        let (terms, captured) = hold.captured_under.as_ref().zip(hold.captured)?;
        let extra = captured.total().saturating_sub(hold.reservation.amount.total());
        let (part, asked, counted) = if hold.overran {
            (Part::Overrun, captured, Some(Amount::clamped(extra)))
        } else {
            (Part::Capture, Amount::ZERO, None)
        };
        Some(Self { terms, asked, counted, is_open: false, part, ..Self::of_hold(hold) })
    }

    /// Whether it had to fit a limit on counts, or else one on amounts.
    pub fn is_bound_by(&self, is_count: bool) -> bool {
        self.part == Part::Whole || (self.part == Part::Overrun && !is_count)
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
        }
    }

    pub fn day(&self) -> Day {
        Day::of(self.made_at)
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

#[derive(Clone, Copy, Default)]
pub struct Used {
    pub amount: Total,
    pub count: Total,
}

/// What some spends count in each day, in each month, and (under `None`) in all.
#[derive(Default)]
pub struct Tally(BTreeMap<Option<Period>, Used>);

impl Tally {
    pub fn add(&mut self, spend: &Spend<'_>) {
        let Some(amount) = spend.counted else { return };
        let [day, month] = Period::around(spend.day());
        for window in [Some(day), Some(month), None] {
            let used = self.0.entry(window).or_default();
            used.amount += amount.total();
            used.count += Total::from(spend.part == Part::Whole);
        }
    }

    pub fn used_in(&self, window: Option<Period>) -> Used {
        self.0.get(&window).copied().unwrap_or_default()
    }

    pub fn periods(&self) -> impl Iterator<Item = Period> {
        self.0.keys().flatten().copied()
    }
}
