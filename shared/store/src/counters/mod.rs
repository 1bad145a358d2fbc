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

use jiff::Timestamp;
use purser_domain::calendar::{Day, Period};

pub(crate) use self::{
    counted::Counted,
    credits::reservations_in,
    placing::Place,
    traffic::{Lease, Traffic},
};
use crate::{ItemKey, Unit, commit::Write, expression::Expression};

pub(crate) const COUNT: &str = "count";
pub(crate) const AVAILABLE: &str = "available";
pub(crate) const RESERVED: &str = "reserved";
pub(crate) const CREDITS: &str = "credits";
pub(crate) const FENCE: &str = "fence";
/// On a day counter, which has no fence: the version of the terms when it was last written.
pub(crate) const TERMS: &str = "terms";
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
/// For how long past its end a meter or a pocket keeps a window.
const ENDED_WINDOW_DAYS: i16 = 9;

impl Unit {
    /// What several calls change in one item adds up.
    pub(crate) fn update(&self, key: ItemKey, edit: impl FnOnce(&mut Expression)) {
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
    day.plus(DAY_COUNTER_DAYS + 1).start_in_utc()
}

/// Whether a spend on `day` drops `period` from its meter or pocket. Nothing reads it any more.
pub fn is_dropped_on(day: Day, period: Period) -> bool {
    period.last_day().plus(ENDED_WINDOW_DAYS) < day
}
