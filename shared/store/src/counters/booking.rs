//! Turns postings into updates and conditions. It knows no limit by name.

use std::collections::{BTreeMap, BTreeSet};

use futures_util::future::try_join_all;
use jiff::Timestamp;
use purser_domain::{
    calendar::{Period, has_passed},
    rules::{
        limits::Measure,
        posting::{CounterId, Figure, Posting, Postings},
    },
};

use super::{
    LAST_USED_AT, PASSES, Place, TERMS, day_counter_discard_at,
    doubt::returns_of,
    fences::{pass_round, pass_version},
    is_dropped_on, keys,
};
use crate::{
    Fault, Unit,
    item::{number, string},
    table::TTL,
};

/// An update's expression is limited in length. The next spend drops any more.
const DROPPED_AT_ONCE_MAX: usize = 32;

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
            self.drop_ended_windows(postings, counter, place.lane)?;
            self.state().places.insert(counter.clone(), Place { caps: Vec::new(), ..place });
        }
        Ok(())
    }

    /// Gives back what was counted long ago. A day's counter that may have been discarded stays so.
    pub async fn refund(&self, refunds: Vec<Postings>, now: Timestamp) -> Result<(), Fault> {
        for mut postings in refunds {
            postings.all.retain(|posting| match posting.figure {
                Figure::Used(period, _) => {
                    !has_passed(day_counter_discard_at(period.last_day()), now)
                }
                _ => true,
            });
            self.book(&postings).await?;
        }
        Ok(())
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
                if let Some(day) = keys::day_of(counter, *figure).filter(|_| *delta != 0) {
                    update.set(TTL, number(day_counter_discard_at(day).as_second()));
                    place.counter.iter().for_each(|it| update.set(TERMS, number(it.version)));
                }
                if *figure == Figure::Used(Period::LIFE, Measure::Count) && *delta > 0 {
                    update.set(LAST_USED_AT, string(postings.spent_at.at));
                }
            });
        }
        for ((key, name), amount) in returns {
            self.update(key, |update| update.add(name, amount));
        }
    }

    /// Each spend does so, which keeps the item within one write unit.
    fn drop_ended_windows(
        &self,
        postings: &Postings,
        counter: &CounterId,
        lane: usize,
    ) -> Result<(), Fault> {
        if !postings.on(counter).any(|it| it.delta > 0 && matches!(it.figure, Figure::Used(..))) {
            return Ok(());
        }
        let held = self.peek(&keys::head(counter, lane), |head| keys::used_in(head, None))?;
        let ended = held.into_iter().filter(|it| is_dropped_on(postings.spent_at.day(), it.0));
        for (period, measure, _) in ended.take(DROPPED_AT_ONCE_MAX) {
            let (head, name) = keys::home(counter, Figure::Used(period, measure), lane);
            self.update(head, |update| update.remove(&name));
        }
        Ok(())
    }
}
