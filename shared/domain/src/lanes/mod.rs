//! Lanes: how one counter is spread over several items, so that its spends need not meet.
//!
//! Each lane holds what was really counted in it, so a counter's figure is the sum over its lanes.
//! A lane's own figure can be below zero, since an amount may be given back in another lane than it
//! was taken in. What keeps the sum within a limit is the [`Shares`].

mod shares;
#[cfg(test)]
mod tests;

use std::fmt;

use serde::{Deserialize, Serialize};

pub use self::shares::{Lane, Move, Shares};
use crate::{
    calendar::{Day, Period},
    grant::{Grant, Status},
    id::{GrantId, WalletId},
    limits::Limit,
    money::Amount,
    wallet::{POCKETS, Wallet, WalletSummary},
};

/// One transaction can name them all. Part of the table's format.
pub const LANES_MAX: usize = 64;
/// A widened grant's extra meter. What is done under the grant without counting passes its fence
/// here, where it meets no spend.
pub const PASSING_LANE: usize = LANES_MAX;
const WIDENING_FACTOR: usize = 4;

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CounterId {
    Grant(GrantId),
    Wallet(WalletId),
}

impl fmt::Display for CounterId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Grant(id) => id.fmt(f),
            Self::Wallet(id) => id.fmt(f),
        }
    }
}

/// It is kept in the terms, so whoever changes them knows which lanes to fence: a spend that knows
/// of more lanes has read the change too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Layout {
    /// One lane, which has all the room.
    Single,
    /// A wallet of format 1. Each pocket may spend what it holds, and the first has all of a policy's room.
    Pockets,
    /// As many lanes, which have the room that the [`Shares`] give them.
    Wide(usize),
}

impl Layout {
    pub(crate) fn of(lanes: Option<usize>, unstated: Self) -> Self {
        match lanes {
            None => unstated,
            Some(0 | 1) => Self::Single,
            Some(width) => Self::Wide(width.min(LANES_MAX)),
        }
    }

    pub fn width(self) -> usize {
        match self {
            Self::Single => 1,
            Self::Pockets => POCKETS,
            Self::Wide(width) => width,
        }
    }

    pub fn is_wide(self) -> bool {
        matches!(self, Self::Wide(_))
    }

    /// The next width, if it is below `widest`. It never narrows.
    pub fn widened(self, widest: usize) -> Option<usize> {
        let next = (self.width() * WIDENING_FACTOR).min(widest).min(LANES_MAX);
        (next > self.width()).then_some(next)
    }
}

/// A grant's or a wallet's counter, as one reading of its terms describes it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Counter {
    pub id: CounterId,
    pub version: u64,
    pub layout: Layout,
}

impl Counter {
    pub fn of_grant(grant: &Grant) -> Self {
        let layout = Layout::of(grant.lanes, Layout::Single);
        Self { id: CounterId::Grant(grant.id.clone()), version: grant.version, layout }
    }

    pub fn of_wallet(wallet: &Wallet) -> Self {
        let id = CounterId::Wallet(wallet.id.clone());
        Self { id, version: wallet.version, layout: wallet.layout() }
    }

    /// The lanes that a change of terms must fence.
    pub fn fenced_lanes(&self) -> impl Iterator<Item = usize> + use<> {
        let has_passing_lane = self.layout.is_wide() && matches!(self.id, CounterId::Grant(_));
        (0..self.layout.width()).chain(has_passing_lane.then_some(PASSING_LANE))
    }
}

/// A card's charges wait for each other anyway, and an ended grant's lanes are all fenced.
pub fn grant_may_widen(grant: &Grant) -> bool {
    grant.wallet().is_some() && grant.status == Status::Active
}

/// A frozen wallet's lanes are all fenced, and stay so.
pub fn wallet_may_widen(wallet: &Wallet) -> bool {
    wallet.frozen_by.is_none()
}

/// A figure that a spend raises and something bounds. `None` is a lifetime.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Figure {
    Amount(Option<Period>),
    Count(Option<Period>),
    /// The available money with its sign turned, so that the balance is a limit of zero.
    Overdraft,
}

impl Figure {
    pub fn bounded_by(limit: Limit, window: Option<Period>) -> Self {
        if limit.is_count() { Self::Count(window) } else { Self::Amount(window) }
    }
}

/// Its name in the [`Shares`].
impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, window) = match self {
            Self::Amount(window) => ("amount", window),
            Self::Count(window) => ("count", window),
            Self::Overdraft => ("overdraft", &None),
        };
        f.write_str(name)?;
        window.iter().try_for_each(|window| write!(f, " {window}"))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Need {
    pub figure: Figure,
    /// The most that the sum over the lanes may reach.
    pub allowed: i128,
    pub cost: i128,
}

/// The room that one transaction needs in one counter. Giving back needs none.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Claim {
    pub counter: Counter,
    pub needs: Vec<Need>,
}

/// What a spend adds to the counters that it touches.
#[derive(Clone, Copy, Debug)]
pub struct Take {
    pub amount: Amount,
    pub day: Day,
    /// An overrun is no new payment.
    pub is_counted: bool,
}

impl Claim {
    pub fn on_grant(grant: &Grant, take: Option<Take>) -> Self {
        let mut needs = Vec::new();
        if let Some(Take { amount, day, is_counted }) = take {
            let binds = |(limit, _): &(Limit, _)| {
                *limit != Limit::PerPayment && (is_counted || !limit.is_count())
            };
            needs.extend(grant.limits.iter().filter(binds).map(|(limit, allowed)| Need {
                figure: Figure::bounded_by(limit, limit.period(day)),
                allowed: allowed.cast_signed(),
                cost: limit.cost(amount).cast_signed(),
            }));
        }
        Self { counter: Counter::of_grant(grant), needs }
    }

    /// For a credit, which needs no room.
    pub fn on_payee(wallet: &WalletSummary) -> Self {
        let (id, layout) =
            (CounterId::Wallet(wallet.id.clone()), Layout::of(wallet.lanes, Layout::Pockets));
        Self { counter: Counter { id, version: wallet.version, layout }, needs: Vec::new() }
    }

    /// `debit` leaves the balance, and `outflow` counts against the policies.
    pub fn on_wallet(wallet: &Wallet, debit: Option<Amount>, outflow: Option<Take>) -> Self {
        let mut needs = Vec::new();
        if let Some(Take { amount, day, .. }) = outflow {
            needs.extend(Period::around(day).into_iter().filter_map(|period| {
                let allowed = wallet.outflow_limit(period)?.signed().into();
                let figure = Figure::Amount(Some(period));
                Some(Need { figure, allowed, cost: amount.signed().into() })
            }));
        }
        // The chain keeps a chain wallet from being overdrawn.
        needs.extend(debit.filter(|_| wallet.chain.is_none()).map(|amount| Need {
            figure: Figure::Overdraft,
            allowed: 0,
            cost: amount.signed().into(),
        }));
        Self { counter: Counter::of_wallet(wallet), needs }
    }
}

/// What a lane has been raised to. A write passes only if it read at least as new a pair.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Fence {
    /// Of the terms.
    pub version: u64,
    /// Of the [`Shares`]. Zero until the counter is widened.
    pub round: u64,
}
