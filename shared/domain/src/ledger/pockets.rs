//! Which pockets a spend draws on, and where it is counted.

use std::{cmp::Reverse, collections::BTreeMap};

use crate::{
    calendar::{Day, Period},
    id::WalletId,
    money::{Amount, Total},
    wallet::{Funds, Pocket},
};

/// Under a daily or monthly policy all outflow is counted in this pocket. The other pockets are
/// fenced first, so their counts can no longer rise and one condition guards the wallet's sum.
const POLICY_POCKET: usize = 0;
/// Enough for a week-long hold to find its day and month again.
pub const DAYS_KEPT: usize = 9;
pub const MONTHS_KEPT: usize = 3;

/// Signed changes to one pocket. Until the wallet is widened, no figure in it may fall below zero.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PocketChange {
    /// The version of the wallet's terms that allowed it.
    pub fence: Option<u64>,
    pub available: i64,
    pub reserved: i64,
    pub outflow: Vec<Outflow>,
    /// Old windows to drop, which keeps the pocket small.
    pub forget: Vec<Period>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outflow {
    pub period: Period,
    pub change: i64,
    /// The most that the pocket may have counted before.
    pub ceiling: Option<Total>,
}

/// One change for each pocket, since a transaction may name an item only once.
#[derive(Clone, Debug, Default)]
pub struct Pockets(pub BTreeMap<(WalletId, usize), PocketChange>);

impl PocketChange {
    /// Makes this change and `other` one.
    pub fn absorb(&mut self, other: &Self) {
        self.fence = self.fence.or(other.fence);
        self.available += other.available;
        self.reserved += other.reserved;
        self.outflow.extend(&other.outflow);
        self.forget.extend(&other.forget);
    }
}

impl Pockets {
    pub(super) fn entry(&mut self, wallet: &WalletId, index: usize) -> &mut PocketChange {
        self.0.entry((wallet.clone(), index)).or_default()
    }

    pub(super) fn fence(&mut self, funds: &Funds, index: usize) {
        self.entry(&funds.wallet.id, index).fence = Some(funds.wallet.version);
    }

    /// Takes `amount` from a random pocket that has enough, or else from the fullest few.
    /// Returns the first pocket drawn on.
    pub(super) fn debit(&mut self, funds: &Funds, amount: Amount, dice: usize) -> usize {
        let mut sources: Vec<(usize, &Pocket)> = funds.pockets.iter().enumerate().collect();
        sources.sort_by_key(|(_, pocket)| Reverse(pocket.available));
        let with_enough = sources.partition_point(|(_, pocket)| pocket.available >= amount.total());
        sources.rotate_left(dice % with_enough.max(1));

        let mut owed = amount.signed();
        for (index, pocket) in &sources {
            let taken = owed.min(Amount::clamped(pocket.available).signed());
            if taken > 0 {
                self.fence(funds, *index);
                self.entry(&funds.wallet.id, *index).available -= taken;
                owed -= taken;
            }
        }
        assert_eq!(owed, 0, "the balance is checked before it is drawn on");
        sources.first().map_or(POLICY_POCKET, |(index, _)| *index)
    }

    /// Counts `amount` as leaving the wallet on `day`, and returns the pocket that counts it.
    pub(super) fn count_outflow(
        &mut self,
        funds: &Funds,
        amount: Amount,
        day: Day,
        drawn_on: usize,
    ) -> usize {
        let index = if funds.wallet.limits_outflow(day) { POLICY_POCKET } else { drawn_on };
        let pocket = &funds.pockets[index];
        self.fence(funds, index);
        let change = self.entry(&funds.wallet.id, index);
        for period in Period::around(day) {
            let elsewhere = funds.outflow_in(period) - pocket.outflow_in(period);
            let limit = funds.wallet.outflow_limit(period);
            let ceiling =
                limit.map(|limit| limit.total().saturating_sub(amount.total() + elsewhere));
            change.outflow.push(Outflow { period, change: amount.signed(), ceiling });
        }
        change.forget = stale_periods(pocket, day);
        index
    }
}

fn stale_periods(pocket: &Pocket, day: Day) -> Vec<Period> {
    let newest_first =
        pocket.outflow.keys().rev().filter(|period| !Period::around(day).contains(period));
    let (days, months): (Vec<Period>, Vec<Period>) =
        newest_first.partition(|period| matches!(period, Period::Day(_)));
    days.into_iter().skip(DAYS_KEPT).chain(months.into_iter().skip(MONTHS_KEPT)).collect()
}
