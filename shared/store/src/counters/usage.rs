//! Reads counters whole, to show them.

use purser_domain::{
    calendar::{Day, LocalTime, Period},
    grants::grant::Grant,
    id::GrantId,
    money::Total,
    rules::{
        limits::{Limit, Measure, Usage},
        posting::{Counter, CounterId, Figure},
    },
    wallets::wallet::{Funds, Wallet},
};

use super::{LAST_USED_AT, keys};
use crate::{Fault, Record, Unit, item::text};

impl Unit {
    pub async fn usage(&self, grant: &GrantId, now: LocalTime) -> Result<Usage, Fault> {
        self.prefetch(
            [Grant::key_of(grant)].into_iter().chain(keys::usage(grant, now.day())).collect(),
        )
        .await?;
        let counter = &self.counter_of(grant).await?;
        let figures = Vec::from_iter(Limit::counted().filter_map(|(window, measure)| {
            Some((Limit::Over(window, measure), Figure::Used(now.period(window)?, measure)))
        }));
        self.prefetch(figures.iter().flat_map(|it| keys::holding(counter, it.1)).collect()).await?;
        let mut usage = Usage::default();
        for (limit, figure) in figures {
            usage.set(limit, self.used(counter, figure).await?);
        }
        usage.reserved = self.used(counter, Figure::Reserved).await?;
        usage.in_flight = self.used(counter, Figure::InFlight(None, Measure::Amount)).await?;
        let last_used_at =
            |key| self.peek(key, |meter| text(meter?, LAST_USED_AT).ok()?.parse().ok());
        usage.last_used_at = keys::heads(counter).iter().filter_map(last_used_at).max();
        Ok(usage)
    }

    /// The amount and the count.
    pub async fn day_usage(&self, grant: &GrantId, day: Day) -> Result<(Total, Total), Fault> {
        let (counter, period) = (self.counter_of(grant).await?, Period::day(day));
        let amount = self.used(&counter, Figure::Used(period, Measure::Amount)).await?;
        Ok((amount, self.used(&counter, Figure::Used(period, Measure::Count)).await?))
    }

    /// The sum over the lanes. Lanes that are read at different moments can add up to less than nothing.
    pub async fn used(&self, counter: &Counter, figure: Figure) -> Result<Total, Fault> {
        self.prefetch(keys::holding(counter, figure)).await?;
        Ok(self.sum(counter, figure)?.try_into().unwrap_or(0))
    }

    pub async fn funds(&self, wallet: &Wallet) -> Result<Funds, Fault> {
        let counter = &wallet.counter();
        self.prefetch(keys::heads(counter)).await?;
        if counter.is_wide() && self.sum(counter, Figure::Overdraft)? > 0 {
            // Lanes that are read one by one can show a debt that never was.
            self.confirm(keys::heads(counter)).await?;
        }
        let reserved = self.used(counter, Figure::Reserved).await?;
        Ok(Funds {
            wallet: wallet.clone(),
            available: -self.sum(counter, Figure::Overdraft)?,
            reserved,
        })
    }

    /// One that is not in the table has used nothing.
    async fn counter_of(&self, grant: &GrantId) -> Result<Counter, Fault> {
        let unused = Counter { id: CounterId::Grant(grant.clone()), version: 0, lanes: 1 };
        Ok(self.get(grant).await?.as_ref().map_or(unused, Grant::counter))
    }
}
