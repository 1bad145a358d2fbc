//! The update that each change makes of a meter, a day counter or a pocket.

use jiff::Timestamp;
use purser_domain::{
    calendar::{Day, Period},
    ledger::{MeterChange, PocketChange},
    limits::Limit,
};

use super::{
    AMOUNT, AVAILABLE, COUNT, CREDITED, LAST_USED_AT, PASSES, Place, RESERVED, RETURNED, UNCOUNTED,
    day_counter_discard_at,
    fences::{pass_round, pass_version},
};
use crate::{
    expression::Expression,
    item::{number, string},
    table::TTL,
};

fn count(update: &mut Expression, change: &MeterChange) {
    update.add(AMOUNT, change.amount);
    update.add(COUNT, change.count);
    update.add(RETURNED, -change.amount.min(0));
    update.add(UNCOUNTED, -change.count.min(0));
}

/// In a widened counter the shares stand in for these.
fn ceilings<'a>(
    change: &'a MeterChange,
    place: &Place,
) -> impl Iterator<Item = &'a (Limit, u128)> + use<'a> {
    let applies = !place.layout.is_wide();
    change.ceilings.iter().filter(move |_| applies)
}

pub(super) fn move_meter(
    update: &mut Expression,
    change: &MeterChange,
    spent_at: Timestamp,
    place: &Place,
) {
    let month = Period::month_of(Day::of(spent_at)).to_string();
    pass_version(update, change.fence.or(place.version));
    pass_round(update, place.round);
    update.add(PASSES, change.fence.is_some().into());
    count(update, change);
    update.add(&month, change.amount);
    update.add(RESERVED, change.reserved);
    if change.count > 0 {
        update.set(LAST_USED_AT, string(spent_at));
    }
    for (limit, ceiling) in ceilings(change, place) {
        match limit {
            Limit::MonthlyAmount => update.require_at_most(&month, *ceiling),
            Limit::TotalAmount => update.require_at_most(AMOUNT, *ceiling),
            Limit::TotalCount => update.require_at_most(COUNT, *ceiling),
            Limit::PerPayment | Limit::DailyAmount | Limit::DailyCount => {}
        }
    }
}

pub(super) fn move_day(update: &mut Expression, change: &MeterChange, day: Day, place: &Place) {
    count(update, change);
    if !update.changes_nothing() {
        update.set(TTL, number(day_counter_discard_at(day).as_second()));
    }
    for (limit, ceiling) in ceilings(change, place) {
        match limit {
            Limit::DailyAmount => update.require_at_most(AMOUNT, *ceiling),
            Limit::DailyCount => update.require_at_most(COUNT, *ceiling),
            Limit::PerPayment | Limit::MonthlyAmount | Limit::TotalAmount | Limit::TotalCount => {}
        }
    }
}

pub(super) fn move_pocket(update: &mut Expression, change: &PocketChange, place: &Place) {
    let is_wide = place.layout.is_wide();
    let add = if is_wide { Expression::add } else { Expression::add_guarded };
    pass_version(update, change.fence.or(place.version));
    pass_round(update, place.round);
    add(update, AVAILABLE, change.available);
    add(update, RESERVED, change.reserved);
    let returned = change.outflow.iter().map(|outflow| -outflow.change);
    update.add(RETURNED, returned.fold(0, i64::max));
    update.add(CREDITED, change.available.max(0));
    for outflow in &change.outflow {
        let name = outflow.period.to_string();
        add(update, &name, outflow.change);
        if let Some(ceiling) = outflow.ceiling.filter(|_| !is_wide) {
            update.require_at_most(&name, ceiling);
        }
    }
    for period in &change.forget {
        update.remove(&period.to_string());
    }
}
