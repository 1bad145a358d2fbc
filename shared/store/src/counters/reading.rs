//! Reading counters: whole, for people, or only as far as one spend must.

use std::collections::BTreeMap;

use purser_domain::{
    calendar::{Day, Period},
    grant::Grant,
    id::{GrantId, WalletId},
    lanes::{Claim, Counter, CounterId, Fence, Figure, Lane, Layout, Shares, Take},
    limits::{Limit, Usage},
    money::{Amount, Total},
    wallet::{Pocket, Wallet, WalletSummary},
};

use super::{AVAILABLE, FENCE, LAST_USED_AT, RESERVED, ROUND, dealing::survey, keys, windows};
use crate::{
    Fault, ItemKey, Record, Unit,
    item::{figure, text},
};

/// Lanes that are read at different moments can add up to less than nothing.
fn total(sum: i128) -> Total {
    sum.try_into().unwrap_or(0)
}

impl Unit {
    /// The keys that a spend on `day` will probably read of a counter whose terms it has yet to read.
    pub fn guess(&self, counter: &CounterId, day: Day) -> Vec<ItemKey> {
        let (layout, mut all) = self.store.traffic.recall(counter);
        let lane = self.own_lane(layout);
        all.push(keys::head(counter, lane));
        all.extend(layout.is_wide().then(|| Shares::key_of(counter)));
        if let CounterId::Grant(grant) = counter {
            all.push(keys::day_in(grant, day, lane));
        }
        all
    }

    /// The same for a wallet that it will credit. A quiet one is not read at all.
    pub fn guess_for_credit(&self, wallet: &WalletId) -> Vec<ItemKey> {
        let (counter, traffic) = (CounterId::Wallet(wallet.clone()), &self.store.traffic);
        let shares = traffic.recall(&counter).0.is_wide().then(|| Shares::key_of(&counter));
        traffic
            .knows(&counter)
            .then(|| WalletSummary::key_of(wallet))
            .into_iter()
            .chain(shares)
            .collect()
    }

    pub async fn usage(&self, grant: &GrantId, day: Day) -> Result<Usage, Fault> {
        self.prefetch([Grant::key_of(grant)].into_iter().chain(keys::usage(grant, day)).collect())
            .await?;
        self.whole_usage(&self.counter_of(grant).await?, day).await
    }

    /// The amount and the count.
    pub async fn day_usage(&self, grant: &GrantId, day: Day) -> Result<(Total, Total), Fault> {
        let (counter, window) = (self.counter_of(grant).await?, Some(Period::Day(day)));
        let amount = self.used(&counter, Figure::Amount(window)).await?;
        Ok((amount, self.used(&counter, Figure::Count(window)).await?))
    }

    /// The sum over the lanes.
    pub async fn used(&self, counter: &Counter, figure: Figure) -> Result<Total, Fault> {
        self.prefetch(keys::holding(counter, figure)).await?;
        self.sum(counter, figure).map(total)
    }

    /// A widened wallet's are given as one.
    pub async fn pockets(&self, wallet: &WalletId) -> Result<Vec<Pocket>, Fault> {
        match self.get(wallet).await? {
            Some(wallet) => self.pockets_of(&wallet).await,
            None => Ok(Vec::new()),
        }
    }

    /// [`Unit::pockets`] of a wallet that has been read.
    pub async fn pockets_of(&self, wallet: &Wallet) -> Result<Vec<Pocket>, Fault> {
        let heads = keys::heads(&Counter::of_wallet(wallet));
        self.prefetch(heads.clone()).await?;
        let at_once = if wallet.layout().is_wide() { heads.len() } else { 1 };
        heads.chunks(at_once).map(|pockets| self.pocket(pockets)).collect()
    }

    /// Enough of a grant's usage to decide `take` by. Where the unit's own lane has room for it,
    /// nothing stands in its way, and no other lane is read.
    pub async fn usage_for(
        &self,
        grant: &Grant,
        day: Day,
        take: Option<Take>,
    ) -> Result<Usage, Fault> {
        let claim = Claim::on_grant(grant, take);
        if !self.note_layout(&claim.counter).is_wide() {
            return self.whole_usage(&claim.counter, day).await;
        }
        let mut usage = Usage::default();
        if self.room_in_own_lane(&claim).await?.is_none() {
            self.read_every_lane(&claim).await?;
            for limit in Limit::ALL {
                let figure = Figure::bounded_by(limit, limit.period(day));
                if claim.needs.iter().any(|need| need.figure == figure) {
                    usage.set(limit, total(self.sum(&claim.counter, figure)?));
                }
            }
        }
        Ok(usage)
    }

    /// The same of a wallet's pockets. `take` is `None` for a spend that moves no wallet money.
    pub async fn pockets_for(
        &self,
        wallet: &Wallet,
        day: Day,
        take: Option<Take>,
    ) -> Result<Vec<Pocket>, Fault> {
        let amount = take.map(|take| take.amount);
        let (claim, needed) =
            (Claim::on_wallet(wallet, amount, take), amount.map_or(0, Amount::total));
        let layout = self.note_layout(&claim.counter);
        let lane = self.own_lane(layout);
        let own = [keys::pocket(&wallet.id, lane)];
        match layout {
            Layout::Single => return self.pockets_of(wallet).await,
            Layout::Wide(_) if self.room_in_own_lane(&claim).await?.is_some() => {
                // The windows are there to be forgotten. Their figures are not the wallet's.
                let outflow = self.pocket(&own)?.outflow.into_keys().map(|it| (it, 0)).collect();
                return Ok(vec![Pocket { available: needed, outflow, ..Pocket::default() }]);
            }
            Layout::Pockets if wallet.chain.is_none() && !wallet.limits_outflow(day) => {
                self.prefetch(own.to_vec()).await?;
                let mut pockets = vec![Pocket::default(); layout.width()];
                pockets[lane] = self.pocket(&own)?;
                if pockets[lane].available >= needed {
                    return Ok(pockets);
                }
                self.leave_lane();
            }
            Layout::Wide(_) | Layout::Pockets => {}
        }
        self.read_every_lane(&claim).await?;
        self.pockets_of(wallet).await
    }

    /// The shares, if they give the unit's own lane room for the claim.
    pub(super) async fn room_in_own_lane(&self, claim: &Claim) -> Result<Option<Shares>, Fault> {
        let (id, own) = (&claim.counter.id, self.own_lane(claim.counter.layout));
        let homes = claim.needs.iter().map(|need| keys::home(id, need.figure, own).0);
        self.prefetch(homes.chain([keys::head(id, own), Shares::key_of(id)]).collect()).await?;
        let shares = self.shares(id).await?;
        Ok(shares.has_room(claim, own, &self.lane(claim, own)?).then_some(shares))
    }

    async fn read_every_lane(&self, claim: &Claim) -> Result<(), Fault> {
        let all = match claim.counter.layout {
            Layout::Wide(_) => survey(claim),
            Layout::Single | Layout::Pockets => keys::heads(&claim.counter),
        };
        self.store.traffic.remember(&claim.counter, all.clone());
        self.state().surveyed.insert(claim.counter.id.clone(), claim.clone());
        self.prefetch(all).await
    }

    pub(super) fn note_layout(&self, counter: &Counter) -> Layout {
        if self.state().layouts.insert(counter.id.clone(), counter.layout).is_none() {
            self.store.traffic.remember(counter, Vec::new());
        }
        counter.layout
    }

    /// One that is not in the table has used nothing.
    async fn counter_of(&self, grant: &GrantId) -> Result<Counter, Fault> {
        let id = CounterId::Grant(grant.clone());
        let unused = Counter { id, version: 0, layout: Layout::Single };
        Ok(self.get(grant).await?.as_ref().map_or(unused, Counter::of_grant))
    }

    async fn whole_usage(&self, counter: &Counter, day: Day) -> Result<Usage, Fault> {
        let (today, meters) = (Some(Period::Day(day)), keys::heads(counter));
        self.prefetch([keys::holding(counter, Figure::Amount(today)), meters.clone()].concat())
            .await?;
        let used = |figure| match self.sum(counter, figure)? {
            // It was widened since its terms were read, or it is damaged. Neither may pass for room.
            ..0 if !counter.layout.is_wide() => {
                Err(Fault::Silent(format!("the {figure} of {} is below zero", counter.id)))
            }
            sum => Ok(total(sum)),
        };
        let last_used_at =
            |key| self.peek(key, |meter| text(meter?, LAST_USED_AT).ok()?.parse().ok());
        Ok(Usage {
            day_amount: used(Figure::Amount(today))?,
            day_count: used(Figure::Count(today))?,
            month_amount: used(Figure::Amount(Some(Period::month_of(day))))?,
            total_amount: used(Figure::Amount(None))?,
            total_count: used(Figure::Count(None))?,
            reserved: total(self.sum_of(&meters, RESERVED)?),
            last_used_at: meters.iter().filter_map(last_used_at).max(),
        })
    }

    /// Of pockets that have been read, as one.
    fn pocket(&self, pockets: &[ItemKey]) -> Result<Pocket, Fault> {
        let (mut outflow, mut fence) = (BTreeMap::<Period, i128>::new(), u64::MAX);
        for key in pockets {
            fence = fence.min(self.peek(key, |item| figure(item, FENCE))?);
            for (period, counted) in self.peek(key, windows::<i128>)? {
                let sum = outflow.entry(period).or_default();
                *sum = sum.saturating_add(counted);
            }
        }
        let available = self.sum_of(pockets, AVAILABLE)?;
        Ok(Pocket {
            available: total(available),
            debt: total(available.saturating_neg()),
            reserved: total(self.sum_of(pockets, RESERVED)?),
            fence,
            outflow: outflow.into_iter().map(|(period, sum)| (period, total(sum))).collect(),
        })
    }

    /// Of a lane that has been read.
    pub(super) fn lane(&self, claim: &Claim, lane: usize) -> Result<Lane, Fault> {
        let id = &claim.counter.id;
        let fence = self.peek(&keys::head(id, lane), |head| {
            Ok::<_, Fault>(Fence { version: figure(head, FENCE)?, round: figure(head, ROUND)? })
        })?;
        let used = claim.needs.iter().map(|need| self.part(id, need.figure, lane));
        Ok(Lane { fence, used: used.collect::<Result<_, _>>()? })
    }

    fn part(&self, counter: &CounterId, of: Figure, lane: usize) -> Result<i128, Fault> {
        let (key, name) = keys::home(counter, of, lane);
        let stored: i128 = self.peek(&key, |item| figure(item, &name))?;
        Ok(if of == Figure::Overdraft { -stored } else { stored })
    }

    pub(super) fn sum(&self, counter: &Counter, figure: Figure) -> Result<i128, Fault> {
        (0..counter.layout.width())
            .try_fold(0, |sum, lane| Ok(self.part(&counter.id, figure, lane)?.saturating_add(sum)))
    }

    pub(super) fn sum_of(&self, items: &[ItemKey], name: &str) -> Result<i128, Fault> {
        items.iter().try_fold(0, |sum, key| {
            Ok(self.peek(key, |item| figure::<i128>(item, name))?.saturating_add(sum))
        })
    }
}
