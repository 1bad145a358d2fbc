//! Puts each change of a counter in one of its lanes, under that lane's conditions.

use std::collections::BTreeMap;

use futures_util::future::try_join_all;
use jiff::Timestamp;
use purser_domain::{
    calendar::{Day, has_passed},
    grant::{Grant, Status},
    id::WalletId,
    lanes::{Claim, Counter, CounterId, Figure, Layout, Take},
    ledger::{Changes, MeterChange, PocketChange},
    money::Amount,
    wallet::{Wallet, WalletSummary},
};

use super::{
    AMOUNT, RETURNED, day_counter_discard_at, keys,
    moves::{move_day, move_meter, move_pocket},
};
use crate::{Fault, Record, Unit, item::decode};

/// Where a unit writes to one counter.
#[derive(Clone, Debug)]
pub(crate) struct Place {
    pub layout: Layout,
    pub(super) lane: usize,
    /// A fence that it passes even where the change asks for none. So a lane that is kept busy by
    /// credits or voids is soon fenced, and old shares gain no room from what newer terms allowed.
    pub(super) version: Option<u64>,
    /// `None` if the terms were not read. Only a credit can do without.
    pub round: Option<u64>,
    /// From the lane's shares. `None` if it has found no room.
    pub(super) ceilings: Option<Vec<(Figure, i128)>>,
}

impl Place {
    pub(super) fn first_lane(layout: Layout) -> Self {
        Self { layout, lane: 0, version: None, round: Some(0), ceilings: None }
    }

    /// Every counter has the first lane.
    fn blind() -> Self {
        Self { round: None, ..Self::first_lane(Layout::Single) }
    }
}

fn positive(change: i64) -> Option<Amount> {
    Amount::from_micros(change).ok().filter(|amount| !amount.is_zero())
}

fn take_of(change: &MeterChange, day: Day) -> Option<Take> {
    let amount = positive(change.amount).unwrap_or(Amount::ZERO);
    (!change.ceilings.is_empty()).then_some(Take { amount, day, is_counted: change.count > 0 })
}

/// The debit and the outflow.
fn draw_of(change: &PocketChange, day: Day) -> (Option<Amount>, Option<Take>) {
    let outflow = change.outflow.iter().find_map(|outflow| positive(outflow.change));
    (positive(-change.available), outflow.map(|amount| Take { amount, day, is_counted: true }))
}

fn by_wallet(changes: &Changes) -> BTreeMap<&WalletId, PocketChange> {
    let mut wallets = BTreeMap::<_, PocketChange>::new();
    for ((wallet, _), change) in &changes.pockets.0 {
        wallets.entry(wallet).or_default().absorb(change);
    }
    wallets
}

fn is_credit(change: &PocketChange) -> bool {
    *change == PocketChange { available: change.available.max(0), ..PocketChange::default() }
}

impl Unit {
    /// Finds each change a lane with room for it, and applies it there. On a widened counter that
    /// may take writes of its own, none of which moves money.
    pub async fn book(&self, changes: &Changes) -> Result<(), Fault> {
        self.find_places(changes).await?;
        self.apply(changes);
        Ok(())
    }

    /// [`Unit::book`] for a caller that cannot wait. It finds no room in a widened counter.
    pub fn apply(&self, changes: &Changes) {
        let day = Day::of(changes.spent_at);
        self.apply_with(changes, |change, place| {
            let key = keys::day_in(&change.grant, day, place.lane);
            self.update(key, |it| move_day(it, change, day, place));
        });
    }

    /// Gives back what was counted long ago. A day's counter that has been discarded stays gone.
    pub async fn refund(&self, changes: &Changes, now: Timestamp) -> Result<(), Fault> {
        let day = Day::of(changes.spent_at);
        let days = changes.meters.iter().map(|it| keys::day(&it.grant, day)).collect();
        tokio::try_join!(self.prefetch(days), self.find_places(changes))?;
        self.apply_with(changes, |change, place| {
            let key = keys::day_in(&change.grant, day, place.lane);
            if !place.layout.is_wide() {
                if self.peek(&key, |item| item.is_some()) {
                    self.update(key, |it| {
                        it.add_guarded(AMOUNT, change.amount);
                        it.add(RETURNED, -change.amount);
                    });
                }
            } else if !has_passed(day_counter_discard_at(day), now) {
                self.update(key, |it| move_day(it, change, day, place));
            }
        });
        Ok(())
    }

    async fn find_places(&self, changes: &Changes) -> Result<(), Fault> {
        let day = Day::of(changes.spent_at);
        let meters = changes.meters.iter().map(|change| async move {
            if self.is_known_narrow(&CounterId::Grant(change.grant.clone())) {
                return Ok(());
            }
            let grant: Grant = self.follow(&change.grant).await?;
            // Only the revocation may raise its fence, since it notes the passes so far.
            let version = (grant.status == Status::Active).then_some(grant.version);
            self.find_place(Claim::on_grant(&grant, take_of(change, day)), version).await
        });
        let pockets = by_wallet(changes).into_iter().map(|(id, change)| async move {
            let counter = CounterId::Wallet(id.clone());
            let is_read = |key| self.peek(&key, |item| item.is_some());
            if self.is_known_narrow(&counter) {
                return Ok(());
            }
            if is_credit(&change) && !is_read(Wallet::key_of(id)) {
                let is_quiet =
                    !is_read(WalletSummary::key_of(id)) && !self.store.traffic.knows(&counter);
                if is_quiet {
                    return Ok(());
                }
                let payee: WalletSummary = self.follow(id).await?;
                return self.find_place(Claim::on_payee(&payee), Some(payee.version)).await;
            }
            let wallet: Wallet = self.follow(id).await?;
            let (debit, outflow) = draw_of(&change, day);
            self.find_place(Claim::on_wallet(&wallet, debit, outflow), Some(wallet.version)).await
        });
        tokio::try_join!(try_join_all(meters), try_join_all(pockets)).map(drop)
    }

    fn is_known_narrow(&self, counter: &CounterId) -> bool {
        self.state().layouts.get(counter).is_some_and(|layout| !layout.is_wide())
    }

    async fn find_place(&self, claim: Claim, version: Option<u64>) -> Result<(), Fault> {
        let Counter { id, layout, .. } = &claim.counter;
        self.note_layout(&claim.counter);
        let is_placed = claim.needs.is_empty() && self.state().places.contains_key(id);
        if layout.is_wide() && !is_placed {
            let place = Place { version, ..self.find_room(&claim).await? };
            self.state().places.insert(id.clone(), place);
        }
        Ok(())
    }

    /// The place that was found, or else the one that needs no finding.
    fn place(&self, counter: CounterId) -> Place {
        let (found, layout) = {
            let state = self.state();
            (state.places.get(&counter).cloned(), state.layouts.get(&counter).copied())
        };
        let read_layout = || match &counter {
            CounterId::Grant(id) => self.seen(id).as_ref().map(Counter::of_grant),
            CounterId::Wallet(id) => self.seen(id).as_ref().map(Counter::of_wallet),
        };
        let place = found.unwrap_or_else(|| {
            let layout = layout.or_else(|| Some(read_layout()?.layout));
            layout.map_or_else(Place::blind, Place::first_lane)
        });
        let used = Place { ceilings: None, ..place.clone() };
        self.state().places.insert(counter, used);
        place
    }

    fn seen<T: Record>(&self, id: &T::Id) -> Option<T> {
        self.peek(&T::key_of(id), |item| item.cloned()).and_then(|item| decode(item).ok())
    }

    fn apply_with(&self, changes: &Changes, count_day: impl Fn(&MeterChange, &Place)) {
        let day = Day::of(changes.spent_at);
        for change in &changes.meters {
            let (grant, counter) = (&change.grant, CounterId::Grant(change.grant.clone()));
            let place = &self.place(counter.clone());
            let meter = keys::meter_in(grant, place.lane);
            self.update(meter, |it| move_meter(it, change, changes.spent_at, place));
            count_day(change, place);
            if take_of(change, day).is_some() {
                self.require_room(&counter, place);
            }
        }
        for (wallet, whole) in by_wallet(changes) {
            let counter = CounterId::Wallet(wallet.clone());
            let place = &self.place(counter.clone());
            let change_in = |index, change| {
                self.update(keys::pocket(wallet, index), |it| move_pocket(it, change, place));
            };
            if place.layout == Layout::Pockets {
                let own = changes.pockets.0.iter().filter(|((id, _), _)| id == wallet);
                own.for_each(|((_, index), change)| change_in(*index, change));
            } else {
                change_in(place.lane, &whole);
            }
            if !matches!(draw_of(&whole, day), (None, None)) {
                self.require_room(&counter, place);
            }
        }
    }

    /// A lane's condition: the spend keeps each figure within the lane's share.
    fn require_room(&self, counter: &CounterId, place: &Place) {
        match &place.ceilings {
            _ if !place.layout.is_wide() => {}
            None => self.update(keys::head(counter, place.lane), |it| it.require_the_impossible()),
            Some(ceilings) => {
                for (figure, ceiling) in ceilings {
                    let (key, name) = keys::home(counter, *figure, place.lane);
                    self.update(key, |it| match figure {
                        Figure::Overdraft => it.require_floor(&name, -ceiling),
                        _ => it.require_ceiling(&name, *ceiling),
                    });
                }
            }
        }
    }
}
