//! The counters that a spend moves, and the conditions that keep each move inside its limits.
//!
//! A condition states a range ("at most this much was used before"), never "unchanged since it
//! was read", so two spends that both fit do not fail each other. It also carries the version of
//! the terms that were read, so a spend cannot outlive a change of terms.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    calendar::{Day, Period},
    decide::{Budget, Overrun, Spend},
    grant::Grant,
    id::{GrantId, WalletId},
    limits::Limit,
    money::{Amount, Total},
    payee::Payee,
    wallet::{Funds, POCKETS},
};

mod pockets;
#[cfg(test)]
mod tests;

pub use pockets::{DAYS_KEPT, MONTHS_KEPT, Outflow, PocketChange, Pockets};

/// Signed changes to one grant's meter and day counter.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MeterChange {
    pub grant: GrantId,
    /// The version of the terms that allowed it. Giving back needs nobody's leave.
    pub fence: Option<u64>,
    pub amount: i64,
    pub count: i64,
    pub reserved: i64,
    /// The most that each counter may hold before the change.
    pub ceilings: Vec<(Limit, Total)>,
}

impl MeterChange {
    /// Moves nothing, and fails if the grant's terms have been changed and fenced.
    pub fn fence_only(grant: &Grant) -> Self {
        Self { fence: Some(grant.version), ..Self::none(&grant.id) }
    }

    fn none(grant: &GrantId) -> Self {
        Self {
            grant: grant.clone(),
            fence: None,
            amount: 0,
            count: 0,
            reserved: 0,
            ceilings: Vec::new(),
        }
    }
}

/// All that one transaction does to counters.
#[derive(Clone, Debug)]
pub struct Changes {
    /// When the spend was made, which fixes the day and month that it counts in.
    pub spent_at: Timestamp,
    pub meters: Vec<MeterChange>,
    pub pockets: Pockets,
}

/// The terms that a spend was decided under, kept with it for the audit.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TermsSeen {
    /// The chain, root first, with each grant's version.
    pub grants: Vec<(GrantId, u64)>,
    pub wallet_version: u64,
}

impl TermsSeen {
    pub fn of(budget: &Budget) -> Self {
        Self {
            grants: budget
                .chain
                .iter()
                .map(|link| (link.grant.id.clone(), link.grant.version))
                .collect(),
            wallet_version: budget.funds.as_ref().map_or(0, |funds| funds.wallet.version),
        }
    }

    pub fn lineage(&self) -> Vec<GrantId> {
        self.grants.iter().map(|(id, _)| id.clone()).collect()
    }
}

/// A counted amount whose fate is open: a hold, a card charge on its way, or an authorization.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reservation {
    pub amount: Amount,
    pub made_at: Timestamp,
    pub terms: TermsSeen,
    /// The pocket in which wallet money was set aside and counted, if any was.
    pub pocket: Option<usize>,
    /// The payee can take it without Purser. So it counts as spent from the start, nothing is set
    /// aside, and keeping it changes no counter.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_handed_over: bool,
}

impl Reservation {
    fn set_aside(&self) -> i64 {
        if self.is_handed_over { 0 } else { self.amount.signed() }
    }
}

impl Changes {
    fn none(spent_at: Timestamp) -> Self {
        Self { spent_at, meters: Vec::new(), pockets: Pockets::default() }
    }

    /// Counts a spend that [`decide`](crate::decide::decide) has allowed, and takes its money.
    /// `dice` is any random number: it spreads spends over the pockets.
    fn spend(budget: &Budget, spend: &Spend, now: Timestamp, dice: usize) -> (Self, Option<usize>) {
        let mut changes = Self::none(now);
        for link in &budget.chain {
            let counted = link.grant.limits.iter().filter(|(limit, _)| *limit != Limit::PerPayment);
            changes.meters.push(MeterChange {
                amount: spend.amount.signed(),
                count: 1,
                ceilings: counted
                    .map(|(limit, allowed)| {
                        (limit, allowed.saturating_sub(limit.cost(spend.amount)))
                    })
                    .collect(),
                ..MeterChange::fence_only(&link.grant)
            });
        }
        let mut counted_in = None;
        match &budget.funds {
            Some(funds) if spend.payee.is_some() => {
                let drawn_on = match funds.wallet.chain {
                    None => changes.pockets.debit(funds, spend.amount, dice),
                    Some(_) => dice % funds.pockets.len(),
                };
                counted_in = Some(changes.pockets.count_outflow(
                    funds,
                    spend.amount,
                    Day::of(now),
                    drawn_on,
                ));
            }
            // No money moves, but a freeze must still stop it.
            Some(funds) => changes.pockets.fence(funds, dice % POCKETS),
            None => {}
        }
        (changes, counted_in)
    }

    pub fn pay(budget: &Budget, spend: &Spend, now: Timestamp, dice: usize) -> Self {
        let (changes, _) = Self::spend(budget, spend, now, dice);
        changes.crediting(
            spend.payee.as_ref().and_then(Payee::wallet),
            spend.amount,
            dice / POCKETS,
        )
    }

    pub fn reserve(
        budget: &Budget,
        spend: &Spend,
        now: Timestamp,
        dice: usize,
    ) -> (Self, Reservation) {
        let (mut changes, pocket) = Self::spend(budget, spend, now, dice);
        let reservation = Reservation {
            amount: spend.amount,
            made_at: now,
            terms: TermsSeen::of(budget),
            pocket,
            is_handed_over: matches!(spend.payee, Some(Payee::Address(_))),
        };
        for meter in &mut changes.meters {
            meter.reserved = reservation.set_aside();
        }
        if let Some((funds, pocket)) = budget.funds.as_ref().zip(pocket) {
            changes.pockets.entry(&funds.wallet.id, pocket).reserved += reservation.set_aside();
        }
        (changes, reservation)
    }

    /// Counts and takes what a capture adds to its hold, on the hold's own day. It goes with a
    /// [`Changes::close`] that keeps all that was held.
    pub fn overrun(budget: &Budget, overrun: &Overrun, dice: usize) -> Self {
        let extra = Spend { amount: overrun.extra(), payee: overrun.whole.payee.clone() };
        let mut changes = Self::pay(budget, &extra, overrun.made_at, dice);
        for meter in &mut changes.meters {
            meter.count = 0;
            meter.ceilings.retain(|(limit, _)| !limit.is_count());
        }
        changes
    }

    /// Ends a reservation. What is not `kept` goes back to the day and month in which it was
    /// counted, and `None` gives back the count as well.
    pub fn close(reservation: &Reservation, kept: Option<Amount>, funds: Option<&Funds>) -> Self {
        let held = reservation.set_aside();
        let released = reservation.amount.signed() - kept.map_or(0, Amount::signed);
        let mut changes = Self::none(reservation.made_at);
        for (grant, _) in &reservation.terms.grants {
            let count = if kept.is_some() { 0 } else { -1 };
            changes.meters.push(MeterChange {
                amount: -released,
                count,
                reserved: -held,
                ..MeterChange::none(grant)
            });
        }
        if let Some((funds, index)) = funds.zip(reservation.pocket) {
            let pocket = changes.pockets.entry(&funds.wallet.id, index);
            pocket.reserved -= held;
            pocket.available += released.min(held);
            for period in Period::around(Day::of(reservation.made_at)) {
                // A pocket may have forgotten so old a window, and only a lane may fall below zero.
                let counted = match funds.pockets.get(index) {
                    _ if funds.wallet.layout().is_wide() => Amount::MAX,
                    pocket => Amount::clamped(pocket.map_or(0, |it| it.outflow_in(period))),
                };
                let change = -released.min(counted.signed());
                pocket.outflow.extend((change != 0).then_some(Outflow {
                    period,
                    change,
                    ceiling: None,
                }));
            }
        }
        changes
    }

    /// Makes a [`Changes::close`] fail if `budget`'s chain or wallet has changed and been fenced.
    pub fn fenced(mut self, budget: &Budget, pocket: usize) -> Self {
        for (meter, link) in self.meters.iter_mut().zip(&budget.chain) {
            meter.fence = Some(link.grant.version);
        }
        if let Some(funds) = &budget.funds {
            self.pockets.fence(funds, pocket % POCKETS);
        }
        self
    }

    pub fn crediting(mut self, payee: Option<&WalletId>, amount: Amount, dice: usize) -> Self {
        if let Some(payee) = payee {
            self.pockets.entry(payee, dice % POCKETS).available += amount.signed();
        }
        self
    }

    /// Spreads money from outside evenly over a wallet's pockets.
    pub fn deposit(wallet: &WalletId, amount: Amount, now: Timestamp) -> Self {
        let mut changes = Self::none(now);
        let (share, rest) = (amount.signed() / POCKETS as i64, amount.signed() % POCKETS as i64);
        for index in 0..POCKETS {
            changes.pockets.entry(wallet, index).available +=
                share + i64::from((index as i64) < rest);
        }
        changes
    }

    /// Gives `amount` back to the day and month in which each grant counted it. The count stays.
    pub fn refund(terms: &TermsSeen, amount: Amount, counted_at: Timestamp) -> Self {
        let refund = |(grant, _): &(GrantId, u64)| MeterChange {
            amount: -amount.signed(),
            ..MeterChange::none(grant)
        };
        Self { meters: terms.grants.iter().map(refund).collect(), ..Self::none(counted_at) }
    }

    /// Takes money that the wallet has out of Purser.
    pub fn payout(funds: &Funds, amount: Amount, now: Timestamp, dice: usize) -> Self {
        let mut changes = Self::none(now);
        changes.pockets.debit(funds, amount, dice);
        changes
    }
}
