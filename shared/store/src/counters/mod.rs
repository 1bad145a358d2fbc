//! Counters: a grant's meters and day counters, a wallet's pockets, and a buyer's credits.
//!
//! These items are only ever updated in place, under range conditions. A missing one is all zeros.
//! A grant and a wallet have them once for each [lane](purser_domain::rules::lanes).

mod booking;
mod counted;
mod credits;
mod dealing;
mod debts;
mod doubt;
mod fences;
pub mod keys;

mod placing;
mod reading;
mod traffic;
mod usage;
mod widening;

use std::{collections::BTreeMap, str::FromStr};

use jiff::Timestamp;
use purser_domain::calendar::{Day, Period};

pub(crate) use self::{
    counted::Counted,
    credits::reservations_in,
    placing::Place,
    traffic::{Lease, Traffic},
};
use crate::{
    Fault, ItemKey, Unit,
    commit::Write,
    expression::Expression,
    item::{Item, figure},
};

pub(crate) const AMOUNT: &str = "amount";
pub(crate) const COUNT: &str = "count";
pub(crate) const AVAILABLE: &str = "available";
pub(crate) const RESERVED: &str = "reserved";
pub(crate) const CREDITS: &str = "credits";
pub(crate) const FENCE: &str = "fence";
const ROUND: &str = "round";
/// All that has ever come back to the item: of an amount or an outflow, of a count, and of available
/// money. They only rise.
const RETURNED: &str = "returned";
const UNCOUNTED: &str = "uncounted";
const CREDITED: &str = "credited";
/// How many transactions have passed the fence, and how many had when it was last raised. For a
/// revoked grant the two must stay equal.
pub(crate) const PASSES: &str = "passes";
pub(crate) const PASSES_AT_FENCE: &str = "passes_at_fence";
/// The version that was fenced when the passes were noted. No spend writes it, so it outlasts one
/// that wrongly lowers the fence. It may be missing.
pub(crate) const FENCED_VERSION: &str = "fenced_version";
const LAST_USED_AT: &str = "last_used_at";
const DAY_COUNTER_DAYS: i16 = 400;
/// How many earlier windows a wallet's lane keeps: enough for a week-long hold to find its own again.
pub const DAYS_KEPT: usize = 9;
pub const MONTHS_KEPT: usize = 3;

impl Unit {
    /// What several calls change in one item adds up.
    fn update(&self, key: ItemKey, edit: impl FnOnce(&mut Expression)) {
        let mut state = self.state();
        let mut update = match state.writes.remove(&key) {
            Some(Write::Update(earlier)) => earlier,
            _ => Expression::default(),
        };
        edit(&mut update);
        if !update.changes_nothing() {
            state.writes.insert(key, Write::Update(update));
        }
    }
}

/// When DynamoDB may delete a day's counters.
pub fn day_counter_discard_at(day: Day) -> Timestamp {
    day.plus(DAY_COUNTER_DAYS + 1).start()
}

/// The figures of a meter or a pocket that are named after a day or a month.
pub(crate) fn windows<N: FromStr + Default>(
    item: Option<&Item>,
) -> Result<BTreeMap<Period, N>, Fault> {
    let names = item.into_iter().flat_map(|item| item.keys());
    let periods = names.filter_map(|name| Some((Period::parse(name)?, name)));
    periods.map(|(period, name)| Ok((period, figure(item, name)?))).collect()
}
