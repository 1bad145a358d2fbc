//! All that a chain could still spend, over any number of payments, and what sets that.

use jiff::Timestamp;

use super::{check_open, decide, headroom::amount_left};
use crate::{
    accounts::permission::Permission,
    money::Amount,
    rules::{
        limits::Limit,
        policy::Rule,
        posting::{Reading, SetBy},
    },
    spending::{
        refused::Cause,
        terms::{Spend, Terms},
    },
};

#[derive(Clone, Debug, PartialEq)]
pub struct Room {
    pub amount: Amount,
    pub cause: Cause,
}

/// `None` where nothing that the reader may see bounds it.
#[derive(Clone, Debug)]
pub struct Spendable {
    /// For payments from the wallet.
    pub payments: Option<Room>,
    /// For model calls and holds without a payee, which no balance, policy or payee bounds.
    pub budget: Option<Room>,
}

fn none_left(cause: Cause) -> Room {
    Room { amount: Amount::ZERO, cause }
}

fn room_in(reading: &Reading) -> Option<Room> {
    let bound = reading.posting.bound.clone()?;
    let cause = match bound.set_by {
        SetBy::Grant { grant, limit, resets_at } => {
            Cause::Limit { grant, limit, allowed: bound.max.try_into().unwrap_or(0), resets_at }
        }
        SetBy::Policy { policy, rule } => Cause::Policy { policy, rule },
        SetBy::Balance => Cause::Balance,
    };
    Some(Room { amount: amount_left(reading)?, cause })
}

/// The terms that read no counter and let no payment through.
fn bars(terms: &Terms) -> Vec<Cause> {
    let mut bars = Vec::new();
    for it in terms.chain.iter().rev() {
        if it.limits.per_payment.is_some_and(|cap| cap.is_zero()) {
            let (grant, limit) = (it.id.clone(), Limit::PerPayment);
            bars.push(Cause::Limit { grant, limit, allowed: 0, resets_at: None });
        }
        if it.limits.payees.as_ref().is_some_and(|payees| payees.is_empty()) {
            bars.push(Cause::Payees { grant: it.id.clone() });
        }
    }
    for it in terms.wallet.iter().flat_map(|wallet| wallet.enabled_policies()) {
        let bar = |rule| Cause::Policy { policy: it.id.clone(), rule };
        bars.extend(it.rules.per_payment.filter(Amount::is_zero).map(|_| bar(Rule::PerPayment)));
        let approved = it.rules.approved.as_ref();
        bars.extend(approved.filter(|all| all.is_empty()).map(|_| bar(Rule::Approved)));
    }
    bars
}

impl Spendable {
    /// `on_chain` is a chain wallet's balance, and `may` says what the reader may read.
    pub fn of(
        terms: &Terms,
        readings: &[Reading],
        on_chain: Option<Amount>,
        may: impl Fn(Permission) -> bool,
        now: Timestamp,
    ) -> Self {
        if let Some(stop) = check_open(terms, now).err().as_ref().and_then(Cause::of) {
            return Self { payments: Some(none_left(stop.clone())), budget: Some(none_left(stop)) };
        }
        let mut rooms = Vec::from_iter(bars(terms).into_iter().map(none_left));
        rooms.extend(readings.iter().filter_map(room_in));
        rooms.extend(on_chain.map(|amount| Room { amount, cause: Cause::Balance }));
        rooms.retain(|room| match room.cause {
            Cause::Policy { .. } => may(Permission::PoliciesRead),
            Cause::Balance => may(Permission::WalletsRead),
            _ => true,
        });
        rooms.sort_by_key(|room| room.amount);
        let budget = rooms.iter().find(|room| matches!(room.cause, Cause::Limit { .. })).cloned();
        Self { payments: rooms.into_iter().next(), budget }
    }

    /// What would refuse `spend` even with an approval, and the most that would fit instead.
    /// `held` is the part of it that is counted already.
    pub fn refusing(
        self,
        terms: &Terms,
        spend: &Spend,
        held: Amount,
        now: Timestamp,
    ) -> Option<Room> {
        let by_rule = decide(terms, spend, now).err().as_ref().and_then(Cause::of);
        let by_rule = by_rule.map(|cause| match cause {
            Cause::Limit { allowed, .. } => Room { amount: Amount::clamped(allowed.into()), cause },
            cause => none_left(cause),
        });
        let left = if spend.payee.is_some() { self.payments } else { self.budget };
        let left =
            left.map(|it| Room { amount: Amount::clamped(it.amount.total() + held.total()), ..it });
        by_rule
            .into_iter()
            .chain(left)
            .filter(|it| it.amount < spend.amount)
            .min_by_key(|it| it.amount)
    }
}
