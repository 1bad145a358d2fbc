//! Formats 1 and 2 counted by the day, and only the amount by the month.

use std::collections::BTreeMap;

use purser_domain::{
    calendar::{Period, Window},
    id::GrantId,
    rules::{
        limits::Measure,
        posting::{CounterId, Figure},
    },
};

use crate::{
    Fault, Store, Unit,
    counters::{is_dropped_on, keys},
    item::{figure, number},
};

/// Fills one lane's other windows from its day counters. It goes by the lane's last month, and by no
/// clock: the next spend would drop any window that had ended long before that.
pub(super) async fn seed(store: &Store, grant: &GrantId, lane: usize) -> Result<(), Fault> {
    let (counter, key) = (&CounterId::Grant(grant.clone()), &keys::meter_in(grant, lane));
    let seeding = |unit: Unit| async move {
        let meter = unit.item(key.clone()).await?;
        let periods = keys::used_in(meter.as_ref(), None)?.into_iter().map(|it| it.0);
        let Some(month) = periods.filter(|it| it.window == Window::Month).max() else {
            return Ok(());
        };
        let first = Period::around(Window::Month, month.first_day.plus(-1)).first_day;
        let days = (0..).map(|days| first.plus(days)).take(62);
        unit.prefetch(days.clone().map(|day| keys::day_in(grant, day, lane)).collect()).await?;
        let mut sums = BTreeMap::<String, i128>::new();
        for day in days {
            let item = unit.item(keys::day_in(grant, day, lane)).await?;
            let longer = Window::ALL.iter().filter(|it| (Window::Day..Window::Life).contains(it));
            for period in longer.skip(1).map(|window| Period::around(*window, day)) {
                for measure in Measure::ALL {
                    let (_, name) = keys::home(counter, Figure::Used(period, measure), lane);
                    let was_kept = (period.window, measure) == (Window::Month, Measure::Amount);
                    if !was_kept && !is_dropped_on(month.first_day, period) {
                        *sums.entry(name).or_default() +=
                            figure::<i128>(item.as_ref(), measure.name())?;
                    }
                }
            }
        }
        for (name, sum) in sums {
            // An item that was passed over is mended beside live spends.
            let before: i128 = figure(meter.as_ref(), &name)?;
            if before != sum {
                unit.update(key.clone(), |update| {
                    update.require_floor(&name, before);
                    update.require_ceiling(&name, before);
                    update.set(&name, number(sum));
                });
            }
        }
        Ok(())
    };
    store.transact(seeding).await
}
