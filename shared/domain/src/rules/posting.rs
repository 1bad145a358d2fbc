//! Postings: the one way in which a counter changes, and the one comparison that bounds it.

use std::fmt;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    calendar::{Day, LocalTime, Period},
    id::{GrantId, PolicyId, WalletId},
    rules::{
        limits::{Limit, Measure},
        policy::Rule,
    },
};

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

/// A grant's or a wallet's counter, as one reading of its terms describes it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Counter {
    pub id: CounterId,
    pub version: u64,
    /// It is kept with the terms, so whoever changes them knows which lanes to fence: a spend that
    /// knows of more lanes has read the change too.
    pub lanes: usize,
}

/// A number that a counter keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Figure {
    Used(Period, Measure),
    /// The part of what is used that model calls under way have reserved, on one day or in all. It is
    /// kept beside what is used, so that one read shows both.
    InFlight(Option<Day>, Measure),
    /// The same for open holds and pending card charges. It bounds nothing, and tells alerts what is not yet spent.
    Held(Option<Day>, Measure),
    /// What may yet be given back.
    Reserved,
    /// A wallet's available money with its sign turned, so that the balance is a limit of zero.
    Overdraft,
}

impl Figure {
    /// The figure that says how much of this one is in flight. It may say too much of an hour, and
    /// just after any window's end, which only makes a refusal wait.
    pub fn in_flight(self) -> Option<Self> {
        let Self::Used(period, measure) = self else { return None };
        Some(Self::InFlight(period.only_day(), measure))
    }
}

/// Its name in a counter's shares.
impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Used(Period::LIFE, measure) => f.write_str(measure.name()),
            Self::Used(period, measure) => write!(f, "{} {period}", measure.name()),
            Self::InFlight(_, measure) => write!(f, "{} in flight", measure.name()),
            Self::Held(_, measure) => write!(f, "{} held", measure.name()),
            Self::Reserved => f.write_str("reserved"),
            Self::Overdraft => f.write_str("overdraft"),
        }
    }
}

/// The most that a figure may reach, and who set it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bound {
    pub max: i128,
    pub set_by: SetBy,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SetBy {
    Grant { grant: GrantId, limit: Limit, resets_at: Option<Timestamp> },
    Policy { policy: PolicyId, rule: Rule },
    Balance,
}

/// A signed change to one figure.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Posting {
    pub counter: CounterId,
    pub figure: Figure,
    pub delta: i64,
    pub bound: Option<Bound>,
}

impl Posting {
    pub fn max(&self) -> i128 {
        self.bound.as_ref().map_or(i128::MAX, |bound| bound.max)
    }

    /// The most that the figure may hold beforehand, if it is to stay within `cap`. The store's
    /// conditions state this range, so two spends that both fit do not fail each other.
    pub fn ceiling(&self, cap: i128) -> i128 {
        cap.saturating_sub(self.delta.into())
    }

    /// The one comparison. `cap` is the bound, or one lane's share of it.
    pub fn fits(&self, used: i128, cap: i128) -> bool {
        used <= self.ceiling(cap)
    }
}

/// All that one move of money does to counters.
#[derive(Clone, Debug)]
pub struct Postings {
    /// When the spend was made, which fixes the windows that it counts in.
    pub spent_at: LocalTime,
    pub all: Vec<Posting>,
    /// The terms that allowed it, nearest first. It cannot commit once a change of them is fenced.
    /// Giving back needs nobody's leave, and has none.
    pub fences: Vec<Counter>,
}

impl Postings {
    pub fn on<'a>(&'a self, counter: &'a CounterId) -> impl Iterator<Item = &'a Posting> {
        self.all.iter().filter(move |posting| posting.counter == *counter)
    }

    pub fn demand_on(&self, counter: &Counter) -> Demand {
        let bounded = self.on(&counter.id).filter(|posting| posting.bound.is_some());
        Demand { counter: counter.clone(), postings: bounded.cloned().collect() }
    }

    pub fn demands(&self) -> impl Iterator<Item = Demand> {
        self.fences.iter().map(|counter| self.demand_on(counter))
    }
}

/// The bounded postings on one counter, which must all find room in one of its lanes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Demand {
    pub counter: Counter,
    pub postings: Vec<Posting>,
}

/// A bounded posting, and what its figure was read to hold over all lanes.
#[derive(Clone, Debug)]
pub struct Reading {
    pub posting: Posting,
    pub used: i128,
    /// The part of `used` that calls in flight have reserved.
    pub in_flight: i128,
}

impl Reading {
    /// As it would read if no call were in flight.
    pub fn settled(&self) -> Self {
        let in_flight = self.in_flight.min(self.used).max(0);
        Self { posting: self.posting.clone(), used: self.used - in_flight, in_flight: 0 }
    }

    pub fn fits(&self) -> bool {
        self.posting.fits(self.used, self.posting.max())
    }

    /// Below zero once a limit has been lowered past what is used.
    pub fn room(&self) -> i128 {
        self.posting.max().saturating_sub(self.used)
    }
}
