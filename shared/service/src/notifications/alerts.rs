//! Budget alerts. One is stored with its mail, and the stream then makes an event of it.

use std::{collections::BTreeMap, sync::Mutex};

use purser_domain::{
    books::event::{Event, Subject},
    calendar::{Period, Window},
    grants::grant::Grant,
    id::GrantId,
    money::Total,
    notifications::alert::{Alert, Rise},
    rules::{limits::Measure, posting::Figure},
    wallets::wallet::WalletSummary,
};
use purser_store::{List, keys};

use super::letters;
use crate::{
    Result, Service,
    platform::{locks::locked, work::Work},
};

/// A hold lasts a week at most, and the clocks may change in it.
const HOLD_DAYS_MAX: i16 = 8;
/// How many of a grant's latest changes are searched for the terms of a spend.
const CHANGES_READ_MAX: usize = 100;

/// The figures that one batch of the stream has had summed over a widened grant's lanes. All its
/// writes were made before it came, so one sum answers for them.
#[derive(Default)]
pub struct Summed(Mutex<BTreeMap<Watched, usize>>);

type Watched = (GrantId, Period, Measure);

impl Summed {
    /// Whether the record at `position` is the one to sum the figure.
    fn is_left_to(&self, position: usize, rise: &Rise) -> bool {
        let figure = (rise.grant.clone(), rise.period, rise.measure);
        *locked(&self.0).entry(figure).or_insert(position) == position
    }
}

impl Work {
    /// The grant as it was at `version`, by the audit log. That lags, and then it is as it is now.
    async fn as_it_was(&self, grant: Grant, version: u64) -> Result<Grant> {
        if version == 0 || version >= grant.version {
            return Ok(grant);
        }
        let changes = [List::events(&grant.owner, true, Some(grant.id.as_str()))];
        let events = self.chunk::<Event>(&changes, None, CHANGES_READ_MAX).await?.records;
        let mut states =
            events.into_iter().flat_map(|(_, it)| it.before.into_iter().chain([it.subject]));
        let then = states.find_map(|state| match state {
            Subject::Grant(then) if then.version == version => Some(*then),
            _ => None,
        });
        Ok(then.unwrap_or(grant))
    }

    /// With the figures of all its lanes, as they are now.
    async fn summed(&self, grant: &Grant, rise: &Rise) -> Result<Rise> {
        let (counter, day) = (&grant.counter(), rise.period.only_day());
        let used = self.used(counter, Figure::Used(rise.period, rise.measure)).await?;
        let in_flight = self.used(counter, Figure::InFlight(day, rise.measure)).await?;
        let held = self.used(counter, Figure::Held(day, rise.measure)).await?;
        Ok(Rise { used: used.saturating_sub(in_flight), held, ..rise.clone() })
    }

    /// What is still held from before a week or a month began. That only falls, so reading it late
    /// raises no false alert.
    async fn held_from_before(&self, grant: &Grant, rise: &Rise) -> Result<Total> {
        if rise.held == 0 || !matches!(rise.period.window, Window::Week | Window::Month) {
            return Ok(0);
        }
        let days = (1..=HOLD_DAYS_MAX).map(|back| rise.period.first_day.plus(-back));
        let figures = Vec::from_iter(days.map(|day| Figure::Held(Some(day), rise.measure)));
        let (counter, mut held) = (&grant.counter(), 0);
        self.prefetch(figures.iter().flat_map(|it| keys::holding(counter, *it)).collect()).await?;
        for figure in figures {
            held += self.used(counter, figure).await?;
        }
        Ok(held)
    }

    /// Those that `rise` calls for and that have not been raised, lowest first.
    async fn new_alerts(&self, rise: &Rise, batch: &Summed, position: usize) -> Result<Vec<Alert>> {
        let grant = self.get::<Grant>(&rise.grant).await?.filter(|grant| !grant.is_muted);
        let Some(grant) = grant else { return Ok(Vec::new()) };
        // A sum is of a later moment than the spend, so it goes by the terms of that moment.
        let (terms, mut rise) = if !grant.counter().is_wide() {
            (self.as_it_was(grant.clone(), rise.version).await?, rise.clone())
        } else if rise.is_watched_by(&grant) && batch.is_left_to(position, rise) {
            (grant.clone(), self.summed(&grant, rise).await?)
        } else {
            return Ok(Vec::new());
        };
        if (Rise { held: 0, ..rise.clone() }).alerts(&terms, self.now).is_empty() {
            return Ok(Vec::new());
        }
        rise.held = rise.held.saturating_sub(self.held_from_before(&grant, &rise).await?);
        let mut new = Vec::new();
        for mut alert in rise.alerts(&terms, self.now) {
            if self.get::<Alert>(&alert.id).await?.is_none() {
                let holder = self.with_name(&grant.id).await?;
                (alert.page, alert.name) = (holder.page(), holder.name);
                alert.currency = match grant.wallet() {
                    Some(wallet) => Some(self.follow::<WalletSummary>(wallet).await?.currency),
                    None => grant.card().map(|card| card.currency),
                };
                new.push(alert);
            }
        }
        Ok(new)
    }
}

impl Service {
    /// Raises the alerts that `rises` call for, unless they have been raised. They are of the record at
    /// `position` in `batch`.
    pub async fn raise_alerts(
        &self,
        rises: &[Rise],
        batch: &Summed,
        position: usize,
    ) -> Result<()> {
        if rises.is_empty() {
            return Ok(());
        }
        let raising = self.transact(|work| async move {
            let (mut notices, mut owner) = (Vec::new(), None);
            for rise in rises {
                let mut alerts = work.new_alerts(rise, batch, position).await?;
                alerts.iter().try_for_each(|alert| work.save(alert))?;
                // A key that meets its hourly limit all day would use up the account's mails.
                if let Some(highest) = alerts.pop().filter(|_| rise.period.window != Window::Hour) {
                    notices.push(letters::threshold(&work.with_name(&rise.grant).await?, &highest));
                    owner = Some(highest.owner);
                }
            }
            // One write moves one grant's counter, so all of them have the same owner.
            let Some(owner) = owner else { return Ok(Vec::new()) };
            self.mail_notices(&work, &owner, notices).await
        });
        for mail in raising.await? {
            self.try_to_send(&mail).await;
        }
        Ok(())
    }
}
