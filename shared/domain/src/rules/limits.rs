//! The bounds that a grant may carry, and what has been used of them.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    calendar::Window,
    money::{Amount, Total},
    patch::{Patch, patch},
    rules::payee::Payee,
};

/// The most entries in any list of payees, recipients or reachable wallets.
pub const WALLET_LIST_MAX: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Measure {
    Amount,
    Count,
}

impl Measure {
    pub const ALL: [Self; 2] = [Self::Amount, Self::Count];

    pub fn name(self) -> &'static str {
        match self {
            Self::Amount => "amount",
            Self::Count => "count",
        }
    }
}

/// A limit that is a number. It is stored under the name that it displays.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum Limit {
    PerPayment,
    Over(Window, Measure),
}

impl Limit {
    pub const DAILY_AMOUNT: Self = Self::Over(Window::Day, Measure::Amount);
    pub const TOTAL_AMOUNT: Self = Self::Over(Window::Life, Measure::Amount);
    pub const TOTAL_COUNT: Self = Self::Over(Window::Life, Measure::Count);

    /// In the order in which they are checked.
    pub fn all() -> impl Iterator<Item = Self> {
        let counted = Self::counted().map(|(window, measure)| Self::Over(window, measure));
        [Self::PerPayment].into_iter().chain(counted)
    }

    /// A grant's counter keeps a figure for each of these, limited or not.
    pub fn counted() -> impl Iterator<Item = (Window, Measure)> {
        Window::ALL.iter().flat_map(|window| Measure::ALL.map(|measure| (*window, measure)))
    }

    pub fn is_count(self) -> bool {
        matches!(self, Self::Over(_, Measure::Count))
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::PerPayment => f.write_str("per_payment"),
            Self::Over(window, measure) => write!(f, "{}_{}", window.name(), measure.name()),
        }
    }
}

impl From<Limit> for String {
    fn from(limit: Limit) -> Self {
        limit.to_string()
    }
}

impl TryFrom<String> for Limit {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        Self::all().find(|limit| limit.to_string() == name).ok_or(format!("no limit is {name}"))
    }
}

/// The most that each limit allows, in micro-units or payments. `None` removes a limit.
pub type MaximaPatch = BTreeMap<Limit, Option<u64>>;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "MaximaPatch")]
pub struct Maxima(BTreeMap<Limit, u64>);

impl From<MaximaPatch> for Maxima {
    fn from(all: MaximaPatch) -> Self {
        Self(all.into_iter().filter_map(|(limit, max)| Some((limit, max?))).collect())
    }
}

/// Any way in which one grant can be narrower than another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Term {
    Limit(Limit),
    Payees,
    ApprovalAbove,
    Expiry,
    CanDelegate,
    Models,
}

/// `None` does not bind. Zero, and an empty list, allow nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Limits {
    pub per_payment: Option<Amount>,
    /// The limits over a window.
    #[serde(flatten)]
    pub maxima: Maxima,
    pub payees: Option<BTreeSet<Payee>>,
    pub approval_above: Option<Amount>,
}

impl Limits {
    pub fn get(&self, limit: Limit) -> Option<Total> {
        match limit {
            Limit::PerPayment => self.per_payment.map(Total::from),
            Limit::Over(..) => self.maxima.0.get(&limit).copied().map(Total::from),
        }
    }

    pub fn with(mut self, limit: Limit, max: Option<u64>) -> Self {
        match (limit, max) {
            (Limit::PerPayment, _) => self.per_payment = max.map(|it| Amount::clamped(it.into())),
            (_, Some(max)) => _ = self.maxima.0.insert(limit, max),
            (_, None) => _ = self.maxima.0.remove(&limit),
        }
        self
    }

    /// The numeric limits that are set.
    pub fn iter(&self) -> impl Iterator<Item = (Limit, Total)> {
        Limit::all().filter_map(|limit| Some((limit, self.get(limit)?)))
    }

    pub fn allows_payee(&self, payee: Option<&Payee>) -> bool {
        self.payees.as_ref().is_none_or(|payees| payee.is_some_and(|payee| payees.contains(payee)))
    }

    /// Unlike [`Limits::wider_than`], a bound that is gone counts: nothing else stands in for it.
    pub fn allows_more_than(&self, before: &Self) -> bool {
        self.wider_than(before).is_some()
            || before.iter().any(|(limit, _)| self.get(limit).is_none())
            || self.payees.is_none() && before.payees.is_some()
            || self.approval_above.is_none() && before.approval_above.is_some()
    }

    /// Whether an amount or a count is limited. A threshold or a payee list caps nothing.
    pub fn has_cap(&self) -> bool {
        self.iter().next().is_some()
    }

    /// The first bound set here that `outer` sets more narrowly. One left unset is not wider:
    /// `outer` still binds it.
    pub fn wider_than(&self, outer: &Self) -> Option<Term> {
        let wider =
            |(limit, own): &(Limit, Total)| outer.get(*limit).is_some_and(|outer| *own > outer);
        if let Some((limit, _)) = self.iter().find(wider) {
            return Some(Term::Limit(limit));
        }
        if self.payees.iter().flatten().any(|payee| !outer.allows_payee(Some(payee))) {
            return Some(Term::Payees);
        }
        let thresholds = self.approval_above.zip(outer.approval_above);
        thresholds.filter(|(own, outer)| own > outer).map(|_| Term::ApprovalAbove)
    }
}

#[derive(Clone, Debug, Default)]
pub struct LimitsPatch {
    pub maxima: MaximaPatch,
    pub payees: Patch<BTreeSet<Payee>>,
    pub approval_above: Patch<Amount>,
}

impl LimitsPatch {
    pub fn apply(&self, limits: &mut Limits) {
        for (limit, max) in &self.maxima {
            *limits = std::mem::take(limits).with(*limit, *max);
        }
        patch(&mut limits.payees, &self.payees);
        patch(&mut limits.approval_above, &self.approval_above);
    }

    /// Only the limits that this patch sets.
    pub fn to_limits(&self) -> Limits {
        let mut limits = Limits::default();
        self.apply(&mut limits);
        limits
    }
}

/// What a grant and all below it have spent or reserved, as seen at one time.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    by_limit: BTreeMap<Limit, Total>,
    /// The part of the total amount that is reserved, and may yet be given back.
    pub reserved: Total,
    /// The part of that which model calls under way have reserved.
    pub in_flight: Total,
    pub last_used_at: Option<Timestamp>,
}

impl Usage {
    pub fn of(&self, limit: Limit) -> Total {
        self.by_limit.get(&limit).copied().unwrap_or(0)
    }

    pub fn set(&mut self, limit: Limit, used: Total) {
        self.by_limit.insert(limit, used);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{daily, dollars, wallet_id};

    #[test]
    fn only_a_bound_that_is_set_can_be_wider() {
        let none = Limits::default;
        let payees =
            |names: &[&str]| Some(names.iter().map(|name| wallet_id(name).into()).collect());
        let parent =
            Limits { payees: payees(&["a", "b"]), approval_above: Some(dollars(2)), ..daily(10) };
        for (case, child, expected) in [
            ("nothing set", none(), None),
            ("equal", parent.clone(), None),
            ("a limit the parent lacks", none().with(Limit::TOTAL_COUNT, Some(9)), None),
            ("fewer payees", Limits { payees: payees(&["a"]), ..none() }, None),
            ("more a day", daily(11), Some(Term::Limit(Limit::DAILY_AMOUNT))),
            ("another payee", Limits { payees: payees(&["a", "c"]), ..none() }, Some(Term::Payees)),
            (
                "asks later",
                Limits { approval_above: Some(dollars(3)), ..none() },
                Some(Term::ApprovalAbove),
            ),
        ] {
            assert_eq!(child.wider_than(&parent), expected, "{case}");
        }
    }
}
