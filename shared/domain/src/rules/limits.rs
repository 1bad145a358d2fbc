//! The bounds that a grant may carry, and what has been used of them.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    calendar::{Day, Period},
    money::{Amount, Total},
    patch::{Patch, patch},
    rules::payee::Payee,
};

/// The most entries in any list of payees, recipients or reachable wallets.
pub const WALLET_LIST_MAX: usize = 100;

/// A limit that is a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Limit {
    PerPayment,
    DailyAmount,
    DailyCount,
    MonthlyAmount,
    TotalAmount,
    TotalCount,
}

impl Limit {
    /// In the order in which they are checked.
    pub const ALL: [Self; 6] = [
        Self::PerPayment,
        Self::DailyAmount,
        Self::DailyCount,
        Self::MonthlyAmount,
        Self::TotalAmount,
        Self::TotalCount,
    ];

    /// All but the cap on one payment. A grant's counter keeps a figure for each, set or not.
    pub fn counted() -> impl Iterator<Item = Self> {
        Self::ALL.into_iter().filter(|limit| *limit != Self::PerPayment)
    }

    pub fn is_count(self) -> bool {
        matches!(self, Self::DailyCount | Self::TotalCount)
    }

    /// The window that it counts over on `day`, if it ever starts afresh.
    pub fn period(self, day: Day) -> Option<Period> {
        match self {
            Self::DailyAmount | Self::DailyCount => Some(Period::Day(day)),
            Self::MonthlyAmount => Some(Period::month_of(day)),
            Self::PerPayment | Self::TotalAmount | Self::TotalCount => None,
        }
    }

    pub fn resets_at(self, now: Timestamp) -> Option<Timestamp> {
        self.period(Day::of(now)).map(Period::end)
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
}

/// `None` does not bind. Zero, and an empty list, allow nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Limits {
    pub per_payment: Option<Amount>,
    pub daily_amount: Option<Amount>,
    pub daily_count: Option<u64>,
    pub monthly_amount: Option<Amount>,
    pub total_amount: Option<Amount>,
    pub total_count: Option<u64>,
    pub payees: Option<BTreeSet<Payee>>,
    pub approval_above: Option<Amount>,
}

impl Limits {
    pub fn get(&self, limit: Limit) -> Option<Total> {
        match limit {
            Limit::PerPayment => self.per_payment.map(Total::from),
            Limit::DailyAmount => self.daily_amount.map(Total::from),
            Limit::DailyCount => self.daily_count.map(Total::from),
            Limit::MonthlyAmount => self.monthly_amount.map(Total::from),
            Limit::TotalAmount => self.total_amount.map(Total::from),
            Limit::TotalCount => self.total_count.map(Total::from),
        }
    }

    /// The numeric limits that are set.
    pub fn iter(&self) -> impl Iterator<Item = (Limit, Total)> {
        Limit::ALL.into_iter().filter_map(|limit| Some((limit, self.get(limit)?)))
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
    pub per_payment: Patch<Amount>,
    pub daily_amount: Patch<Amount>,
    pub daily_count: Patch<u64>,
    pub monthly_amount: Patch<Amount>,
    pub total_amount: Patch<Amount>,
    pub payees: Patch<BTreeSet<Payee>>,
    pub approval_above: Patch<Amount>,
}

impl LimitsPatch {
    pub fn apply(&self, limits: &mut Limits) {
        patch(&mut limits.per_payment, &self.per_payment);
        patch(&mut limits.daily_amount, &self.daily_amount);
        patch(&mut limits.daily_count, &self.daily_count);
        patch(&mut limits.monthly_amount, &self.monthly_amount);
        patch(&mut limits.total_amount, &self.total_amount);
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

/// What a grant and all below it have spent or reserved, as seen on one day.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    by_limit: [Total; Limit::ALL.len()],
    /// The part of the total amount that is reserved, and may yet be given back.
    pub reserved: Total,
    pub last_used_at: Option<Timestamp>,
}

impl Usage {
    pub fn of(&self, limit: Limit) -> Total {
        self.by_limit[limit as usize]
    }

    pub fn set(&mut self, limit: Limit, used: Total) {
        self.by_limit[limit as usize] = used;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{dollars, wallet_id};

    #[test]
    fn only_a_bound_that_is_set_can_be_wider() {
        let none = Limits::default;
        let payees =
            |names: &[&str]| Some(names.iter().map(|name| wallet_id(name).into()).collect());
        let parent = Limits {
            daily_amount: Some(dollars(10)),
            payees: payees(&["a", "b"]),
            approval_above: Some(dollars(2)),
            ..none()
        };
        for (case, child, expected) in [
            ("nothing set", none(), None),
            ("equal", parent.clone(), None),
            ("a limit the parent lacks", Limits { daily_count: Some(9), ..none() }, None),
            ("fewer payees", Limits { payees: payees(&["a"]), ..none() }, None),
            (
                "more a day",
                Limits { daily_amount: Some(dollars(11)), ..none() },
                Some(Term::Limit(Limit::DailyAmount)),
            ),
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
