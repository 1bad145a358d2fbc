//! Counters: a grant's meter and day counters, a wallet's pockets, and a buyer's credits.
//!
//! These items are only ever updated in place, under range conditions. A missing one is all zeros.

use std::collections::BTreeMap;

use futures_util::future::try_join_all;
use jiff::Timestamp;
use purser_domain::{
    calendar::{Day, Period},
    grant::Grant,
    id::{GrantId, WalletId},
    ledger::{Changes, MeterChange, PocketChange},
    limits::{Limit, Usage},
    money::Total,
    plan::Holding,
    wallet::{POCKETS, Pocket, Wallet},
};

use crate::{
    Fault, ItemKey, Unit,
    commit::Write,
    expression::Expression,
    item::{Item, figure, number, string, text},
    table::TTL,
};

pub(crate) const AMOUNT: &str = "amount";
pub(crate) const COUNT: &str = "count";
pub(crate) const AVAILABLE: &str = "available";
pub(crate) const RESERVED: &str = "reserved";
pub(crate) const CREDITS: &str = "credits";
pub(crate) const FENCE: &str = "fence";
/// How many transactions have passed the fence, and how many had when it was last raised. For a
/// revoked grant the two must stay equal.
pub(crate) const PASSES: &str = "passes";
pub(crate) const PASSES_AT_FENCE: &str = "passes_at_fence";
/// The version that was fenced when the passes were noted. No spend writes it, so it outlasts one
/// that wrongly lowers the fence. A meter last fenced by an earlier release has none.
pub(crate) const FENCED_VERSION: &str = "fenced_version";
const LAST_USED_AT: &str = "last_used_at";
const DAY_COUNTER_DAYS: i16 = 400;

/// The keys of counters, for prefetching and confirming.
pub mod keys {
    use super::*;

    pub fn meter(grant: &GrantId) -> ItemKey {
        ItemKey::new("meter", grant)
    }

    pub fn day(grant: &GrantId, day: Day) -> ItemKey {
        ItemKey::new("day", format_args!("{grant}#{day}"))
    }

    pub fn usage(grant: &GrantId, on: Day) -> [ItemKey; 2] {
        [meter(grant), day(grant, on)]
    }

    pub fn pocket(wallet: &WalletId, index: usize) -> ItemKey {
        ItemKey::new("pocket", format_args!("{wallet}#{index}"))
    }

    pub fn pockets(wallet: &WalletId) -> Vec<ItemKey> {
        (0..POCKETS).map(|index| pocket(wallet, index)).collect()
    }

    pub fn credits(holding: &Holding) -> ItemKey {
        ItemKey::new("credits", format_args!("{}#{}", holding.plan, holding.buyer))
    }
}

impl Unit {
    pub async fn usage(&self, grant: &GrantId, day: Day) -> Result<Usage, Fault> {
        self.prefetch(keys::usage(grant, day).into()).await?;
        let (day_amount, day_count) = self.day_usage(grant, day).await?;
        let meter = self.item(keys::meter(grant)).await?;
        let meter = meter.as_ref();
        Ok(Usage {
            day_amount,
            day_count,
            month_amount: figure(meter, &Period::month_of(day).to_string())?,
            total_amount: figure(meter, AMOUNT)?,
            total_count: figure(meter, COUNT)?,
            reserved: figure(meter, RESERVED)?,
            last_used_at: meter.and_then(|meter| text(meter, LAST_USED_AT).ok()?.parse().ok()),
        })
    }

    /// The amount and the count.
    pub async fn day_usage(&self, grant: &GrantId, day: Day) -> Result<(Total, Total), Fault> {
        let counter = self.item(keys::day(grant, day)).await?;
        Ok((figure(counter.as_ref(), AMOUNT)?, figure(counter.as_ref(), COUNT)?))
    }

    pub async fn pockets(&self, wallet: &WalletId) -> Result<Vec<Pocket>, Fault> {
        self.prefetch(keys::pockets(wallet)).await?;
        try_join_all(keys::pockets(wallet).into_iter().map(|key| self.pocket(key))).await
    }

    async fn pocket(&self, key: ItemKey) -> Result<Pocket, Fault> {
        let item = self.item(key).await?;
        let item = item.as_ref();
        Ok(Pocket {
            available: figure(item, AVAILABLE)?,
            reserved: figure(item, RESERVED)?,
            fence: figure(item, FENCE)?,
            outflow: windows(item)?,
        })
    }

    pub async fn credits(&self, holding: &Holding) -> Result<Total, Fault> {
        figure(self.item(keys::credits(holding)).await?.as_ref(), CREDITS)
    }

    /// What several calls change in one counter adds up.
    pub fn apply(&self, changes: &Changes) {
        let day = Day::of(changes.spent_at);
        for change in &changes.meters {
            self.update(keys::meter(&change.grant), |it| move_meter(it, change, changes.spent_at));
            self.update(keys::day(&change.grant, day), |it| move_day(it, change, day));
        }
        for ((wallet, index), change) in &changes.pockets.0 {
            self.update(keys::pocket(wallet, *index), |it| move_pocket(it, change));
        }
    }

    /// Gives back what was counted long ago. A day's counter that has been discarded stays gone.
    pub async fn refund(&self, changes: &Changes) -> Result<(), Fault> {
        let day = Day::of(changes.spent_at);
        self.prefetch(changes.meters.iter().map(|it| keys::day(&it.grant, day)).collect()).await?;
        for change in &changes.meters {
            self.update(keys::meter(&change.grant), |it| move_meter(it, change, changes.spent_at));
            let key = keys::day(&change.grant, day);
            if self.item(key.clone()).await?.is_some() {
                self.update(key, |it| it.add_guarded(AMOUNT, change.amount));
            }
        }
        Ok(())
    }

    /// Whatever this unit writes, it will not commit once a change of `grant` has been fenced.
    pub fn act_under(&self, grant: &Grant) {
        let mut update = Expression::default();
        move_meter(&mut update, &MeterChange::fence_only(grant), grant.created_at);
        self.state().fences.insert(keys::meter(&grant.id), Write::Update(update));
    }

    /// Stops every transaction that read an older version of the grant.
    pub async fn raise_grant_fence(&self, grant: &Grant) -> Result<(), Fault> {
        let mut update = Expression::default();
        update.copy(PASSES_AT_FENCE, PASSES);
        update.set(FENCED_VERSION, number(grant.version));
        self.raise_fence(keys::meter(&grant.id), grant.version, update).await
    }

    /// Stops every spend from this pocket that read an older version of the wallet.
    pub async fn raise_pocket_fence(&self, wallet: &Wallet, index: usize) -> Result<(), Fault> {
        self.raise_fence(keys::pocket(&wallet.id, index), wallet.version, Expression::default())
            .await
    }

    /// Spends raise fences too, so one that keeps meeting them soon finds its work done.
    async fn raise_fence(
        &self,
        key: ItemKey,
        version: u64,
        mut update: Expression,
    ) -> Result<(), Fault> {
        if figure::<u64>(self.item(key.clone()).await?.as_ref(), FENCE)? < version {
            pass_fence(&mut update, Some(version));
            self.update(key, |it| *it = update);
        }
        Ok(())
    }

    /// Credits never fall below zero.
    pub fn add_credits(&self, holding: &Holding, change: i64) {
        self.update(keys::credits(holding), |it| it.add_guarded(CREDITS, change));
    }

    /// Makes this unit's writes depend on the buyer still holding fewer than `needed`.
    pub fn depend_on_credits_below(&self, holding: &Holding, needed: u64) {
        let mut condition = Expression::default();
        condition.require_at_most(CREDITS, needed.saturating_sub(1).into());
        self.state().fences.insert(keys::credits(holding), Write::Check(condition));
    }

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
pub(crate) fn windows(item: Option<&Item>) -> Result<BTreeMap<Period, Total>, Fault> {
    let names = item.into_iter().flat_map(|item| item.keys());
    let periods = names.filter_map(|name| Some((Period::parse(name)?, name)));
    periods.map(|(period, name)| Ok((period, figure(item, name)?))).collect()
}

/// Passes only a fence no higher than the terms that were read, and raises it to them.
fn pass_fence(update: &mut Expression, version: Option<u64>) {
    if let Some(version) = version {
        update.require_at_most(FENCE, version.into());
        update.set(FENCE, number(version));
    }
}

fn move_meter(update: &mut Expression, change: &MeterChange, spent_at: Timestamp) {
    let month = Period::month_of(Day::of(spent_at)).to_string();
    pass_fence(update, change.fence);
    update.add(PASSES, change.fence.is_some().into());
    update.add(AMOUNT, change.amount);
    update.add(&month, change.amount);
    update.add(COUNT, change.count);
    update.add(RESERVED, change.reserved);
    if change.count > 0 {
        update.set(LAST_USED_AT, string(spent_at));
    }
    for (limit, ceiling) in &change.ceilings {
        match limit {
            Limit::MonthlyAmount => update.require_at_most(&month, *ceiling),
            Limit::TotalAmount => update.require_at_most(AMOUNT, *ceiling),
            Limit::TotalCount => update.require_at_most(COUNT, *ceiling),
            Limit::PerPayment | Limit::DailyAmount | Limit::DailyCount => {}
        }
    }
}

fn move_day(update: &mut Expression, change: &MeterChange, day: Day) {
    update.add(AMOUNT, change.amount);
    update.add(COUNT, change.count);
    if !update.changes_nothing() {
        update.set(TTL, number(day_counter_discard_at(day).as_second()));
    }
    for (limit, ceiling) in &change.ceilings {
        match limit {
            Limit::DailyAmount => update.require_at_most(AMOUNT, *ceiling),
            Limit::DailyCount => update.require_at_most(COUNT, *ceiling),
            Limit::PerPayment | Limit::MonthlyAmount | Limit::TotalAmount | Limit::TotalCount => {}
        }
    }
}

fn move_pocket(update: &mut Expression, change: &PocketChange) {
    pass_fence(update, change.fence);
    update.add_guarded(AVAILABLE, change.available);
    update.add_guarded(RESERVED, change.reserved);
    for outflow in &change.outflow {
        let name = outflow.period.to_string();
        update.add_guarded(&name, outflow.change);
        if let Some(ceiling) = outflow.ceiling {
            update.require_at_most(&name, ceiling);
        }
    }
    for period in &change.forget {
        update.remove(&period.to_string());
    }
}
