//! Reads counters for a spend, and no further than it must.

use futures_util::future::try_join_all;
use purser_domain::{
    calendar::Day,
    id::WalletId,
    rules::{
        lanes::{Fence, Lane, Shares},
        posting::{Counter, CounterId, Demand, Figure, Posting, Postings, Reading},
    },
    wallets::wallet::WalletSummary,
};

use super::{FENCE, ROUND, keys};
use crate::{Fault, ItemKey, Record, Unit, item::figure};

/// Any shares, and every lane's part of the demand's figures.
pub(super) fn survey(Demand { counter, postings }: &Demand) -> Vec<ItemKey> {
    let lanes = postings.iter().flat_map(|posting| keys::holding(counter, posting.figure));
    lanes.chain(counter.is_wide().then(|| Shares::key_of(&counter.id))).collect()
}

impl Unit {
    /// The keys that a spend on `day` will probably read of a counter whose terms it has yet to read.
    pub fn guess(&self, counter: &CounterId, day: Day) -> Vec<ItemKey> {
        let (width, mut all) = self.store.traffic.recall(counter);
        let lane = self.own_lane(width);
        all.push(keys::head(counter, lane));
        all.extend((width > 1).then(|| Shares::key_of(counter)));
        if let CounterId::Grant(grant) = counter {
            all.push(keys::day_in(grant, day, lane));
        }
        all
    }

    /// The same for a wallet that it will credit. A quiet one is not read at all.
    pub fn guess_for_credit(&self, wallet: &WalletId) -> Vec<ItemKey> {
        let (counter, traffic) = (CounterId::Wallet(wallet.clone()), &self.store.traffic);
        let shares = (traffic.recall(&counter).0 > 1).then(|| Shares::key_of(&counter));
        traffic
            .knows(&counter)
            .then(|| WalletSummary::key_of(wallet))
            .into_iter()
            .chain(shares)
            .collect()
    }

    /// The figures behind every bounded posting.
    pub async fn readings(&self, postings: &Postings) -> Result<Vec<Reading>, Fault> {
        let read = |demand: Demand| async move {
            let Demand { counter, postings } = &demand;
            self.prefetch(
                postings.iter().flat_map(|it| keys::holding(counter, it.figure)).collect(),
            )
            .await?;
            self.sums(&demand)
        };
        Ok(try_join_all(postings.demands().map(read)).await?.concat())
    }

    /// [`Unit::readings`] of the counters that may be short. Where the unit's own lane has room, no
    /// other lane is read, and there is no reading.
    pub async fn readings_if_short(&self, postings: &Postings) -> Result<Vec<Reading>, Fault> {
        let read = |demand: Demand| async move {
            if self.room_in_own_lane(&demand).await?.is_some() {
                return Ok(Vec::new());
            }
            let all = survey(&demand);
            self.store.traffic.remember(&demand.counter, all.clone());
            self.state().surveyed.insert(demand.counter.id.clone(), demand.clone());
            self.prefetch(all).await?;
            self.sums(&demand)
        };
        Ok(try_join_all(postings.demands().map(read)).await?.concat())
    }

    /// The shares, if they give the unit's own lane room for the demand.
    pub(super) async fn room_in_own_lane(&self, demand: &Demand) -> Result<Option<Shares>, Fault> {
        let Demand { counter, postings } = demand;
        if !self.state().surveyed.contains_key(&counter.id) {
            self.store.traffic.remember(counter, Vec::new());
        }
        let own = self.own_lane(counter.width());
        let homes = postings.iter().map(|it| keys::home(&counter.id, it.figure, own).0);
        let stored = counter.is_wide().then(|| Shares::key_of(&counter.id));
        self.prefetch(homes.chain(stored).collect()).await?;
        let shares =
            if counter.is_wide() { self.shares(&counter.id).await? } else { Shares::whole(demand) };
        Ok(shares.has_room(demand, own, &self.lane(demand, own)?).then_some(shares))
    }

    /// Of a lane that has been read.
    pub(super) fn lane(&self, demand: &Demand, lane: usize) -> Result<Lane, Fault> {
        let fence = self.peek(&keys::head(&demand.counter.id, lane), |head| {
            Ok::<_, Fault>(Fence { version: figure(head, FENCE)?, round: figure(head, ROUND)? })
        })?;
        let used = demand.postings.iter().map(|it| self.part(&demand.counter, it.figure, lane));
        Ok(Lane { fence, used: used.collect::<Result<_, _>>()? })
    }

    fn part(&self, counter: &Counter, of: Figure, lane: usize) -> Result<i128, Fault> {
        let (key, name) = keys::home(&counter.id, of, lane);
        match self.peek(&key, |item| figure::<i128>(item, &name))? {
            stored if of == Figure::Overdraft => Ok(-stored),
            // It was widened since its terms were read, or it is damaged. Neither may pass for room.
            ..0 if !counter.is_wide() && matches!(counter.id, CounterId::Grant(_)) => {
                Err(Fault::Silent(format!("the {of} of {} is below zero", counter.id)))
            }
            stored => Ok(stored),
        }
    }

    /// Over lanes that have been read.
    pub(super) fn sum(&self, counter: &Counter, figure: Figure) -> Result<i128, Fault> {
        (0..counter.width())
            .try_fold(0, |sum, lane| Ok(self.part(counter, figure, lane)?.saturating_add(sum)))
    }

    pub(super) fn sums(
        &self,
        Demand { counter, postings }: &Demand,
    ) -> Result<Vec<Reading>, Fault> {
        let read = |posting: &Posting| {
            Ok(Reading {
                used: self.sum(counter, posting.figure)?,
                in_flight: posting.figure.in_flight().map_or(Ok(0), |it| self.sum(counter, it))?,
                posting: posting.clone(),
            })
        };
        postings.iter().map(read).collect()
    }
}
