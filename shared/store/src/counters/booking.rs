//! Turns postings into updates and conditions. It knows no limit by name.

use std::collections::{BTreeMap, BTreeSet};

use futures_util::future::try_join_all;
use jiff::Timestamp;
use purser_domain::{
    calendar::{Day, Period, has_passed},
    rules::posting::{CounterId, Figure, Posting, Postings},
};

use super::{
    DAYS_KEPT, LAST_USED_AT, MONTHS_KEPT, PASSES, Place, day_counter_discard_at,
    doubt::returns_of,
    fences::{pass_round, pass_version},
    keys, windows,
};
use crate::{
    Fault, Unit,
    item::{number, string},
    table::TTL,
};

impl Unit {
    /// Finds each counter a lane with room for its postings, and makes them there. On a widened
    /// counter that may take writes of its own, none of which moves money.
    pub async fn book(&self, postings: &Postings) -> Result<(), Fault> {
        let fenced = postings.fences.iter().map(|counter| &counter.id);
        let counters = BTreeSet::from_iter(postings.all.iter().map(|it| &it.counter).chain(fenced));
        let places = try_join_all(counters.iter().map(|id| self.place(postings, id))).await?;
        for (counter, place) in counters.into_iter().zip(places) {
            self.pass_fence(postings, counter, &place);
            self.post(postings, counter, &place);
            self.forget_old_windows(postings, counter, place.lane).await?;
            self.state().places.insert(counter.clone(), Place { caps: Vec::new(), ..place });
        }
        Ok(())
    }

    /// Gives back what was counted long ago. A day's counter that may have been discarded stays so.
    pub async fn refund(&self, mut postings: Postings, now: Timestamp) -> Result<(), Fault> {
        postings.all.retain(|posting| match posting.figure.window() {
            Some(Period::Day(day)) => !has_passed(day_counter_discard_at(day), now),
            _ => true,
        });
        self.book(&postings).await
    }

    fn pass_fence(&self, postings: &Postings, counter: &CounterId, place: &Place) {
        let allowed_by = postings.fences.iter().find(|it| it.id == *counter).map(|it| it.version);
        self.update(keys::head(counter, place.lane), |update| {
            pass_version(update, allowed_by.or(place.version));
            pass_round(update, place.round);
            if matches!(counter, CounterId::Grant(_)) {
                update.add(PASSES, allowed_by.is_some().into());
            }
        });
    }

    fn post(&self, postings: &Postings, counter: &CounterId, place: &Place) {
        let (mut caps, mut returns) = (place.caps.iter(), BTreeMap::new());
        for posting @ Posting { figure, delta, bound, .. } in postings.on(counter) {
            let (key, name) = keys::home(counter, *figure, place.lane);
            // An item can hold one amount in several windows. It came back only once.
            returns.extend(
                returns_of(*figure).filter(|_| *delta < 0).map(|it| ((key.clone(), it), -delta)),
            );
            self.update(key, |update| {
                let is_turned = *figure == Figure::Overdraft;
                update.add(&name, if is_turned { -delta } else { *delta });
                match bound.as_ref().map(|_| caps.next().map(|cap| posting.ceiling(*cap))) {
                    Some(Some(ceiling)) if is_turned => update.require_floor(&name, -ceiling),
                    Some(Some(ceiling)) => update.require_ceiling(&name, ceiling),
                    Some(None) => update.require_the_impossible(),
                    None => {}
                }
                match (counter, figure.window()) {
                    (CounterId::Grant(_), Some(Period::Day(day))) if *delta != 0 => {
                        update.set(TTL, number(day_counter_discard_at(day).as_second()));
                    }
                    _ if *figure == Figure::Count(None) && *delta > 0 => {
                        update.set(LAST_USED_AT, string(postings.spent_at));
                    }
                    _ => {}
                }
            });
        }
        for ((key, name), amount) in returns {
            self.update(key, |update| update.add(name, amount));
        }
    }

    /// A wallet's lane holds its own days, so each spend drops the old ones and keeps the item small.
    async fn forget_old_windows(
        &self,
        postings: &Postings,
        counter: &CounterId,
        lane: usize,
    ) -> Result<(), Fault> {
        let is_outflow = |it: &Posting| it.delta > 0 && it.figure.window().is_some();
        if matches!(counter, CounterId::Wallet(_)) && postings.on(counter).any(is_outflow) {
            let head = keys::head(counter, lane);
            let held = windows::<i128>(self.item(head.clone()).await?.as_ref())?;
            for period in old_windows(held.into_keys(), Day::of(postings.spent_at)) {
                self.update(head.clone(), |update| update.remove(&period.to_string()));
            }
        }
        Ok(())
    }
}

/// `held` is oldest first.
fn old_windows(held: impl DoubleEndedIterator<Item = Period>, day: Day) -> Vec<Period> {
    let newest_first = held.rev().filter(|period| !Period::around(day).contains(period));
    let (days, months): (Vec<Period>, Vec<Period>) =
        newest_first.partition(|period| matches!(period, Period::Day(_)));
    days.into_iter().skip(DAYS_KEPT).chain(months.into_iter().skip(MONTHS_KEPT)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lane_forgets_all_but_its_latest_days() {
        let today = Day::of(Timestamp::UNIX_EPOCH).plus(100);
        let days_ago = |days: i16| Period::Day(today.plus(-days));
        assert_eq!(old_windows((0..12).rev().map(days_ago), today), [days_ago(10), days_ago(11)]);
    }
}
