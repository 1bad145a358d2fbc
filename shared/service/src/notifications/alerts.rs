//! Raising a budget alert. It is stored with its mail, and the stream then makes an event of it.

use std::{collections::BTreeMap, sync::Mutex};

use jiff::{SignedDuration, Timestamp};
use purser_domain::{
    calendar::{Period, Window},
    grants::grant::{Grant, chain_end},
    id::{GrantId, MailId},
    money::decimal,
    notifications::alert::{ALERT_MAILS_PER_DAY_MAX, Alert, AlertMails, Rise},
    rules::{
        limits::{Limit, Measure},
        posting::Figure,
    },
};

use crate::{
    Result, Service,
    platform::{locks::locked, mail::Letter, work::Work},
};

const MAIL_LIFE: SignedDuration = SignedDuration::from_hours(24);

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

/// `end` is that of the grant's chain.
fn letter(work: &Work, grant: &Grant, alert: &Alert, end: Option<Timestamp>) -> Letter {
    let Alert { percent, used, allowed, .. } = alert;
    let window = match alert.limit {
        Limit::Over(window, _) if window != Window::Life => window.name(),
        _ => "lifetime",
    };
    let figures = if alert.limit.is_count() {
        format!("{used} of {allowed} payments")
    } else {
        let currency = grant.card().map_or("USD", |card| card.currency.code());
        format!("{} of {} {currency}", decimal(*used), decimal(*allowed))
    };
    let holder = match grant.key_holder() {
        Some(holder) => format!("The key {:?} ({})", holder.name, grant.id),
        None => format!("The delegation {}", grant.id),
    };
    let reset = alert.resets_at.filter(|at| end.is_none_or(|end| *at < end));
    let reset = reset.map(|at| format!("The limit starts afresh at {at:.0}.\n"));
    Letter {
        subject: if *percent < 100 { "A budget is running out" } else { "A budget is used up" },
        text: format!(
            "{holder} has reached {percent}% of its {window} limit: {figures}.\n{}\n\
             Open holds count as used. You get at most {ALERT_MAILS_PER_DAY_MAX} such mails a day,\n\
             and none for a key or delegation with \"alerts\": false.\n",
            reset.unwrap_or_default()
        ),
        expires_at: work.after(MAIL_LIFE),
        per_hour_max: ALERT_MAILS_PER_DAY_MAX,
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
            let mut raised = Vec::new();
            for rise in rises {
                let Some(grant) = work.get::<Grant>(&rise.grant).await? else { continue };
                let (counter, mut rise) = (grant.counter(), rise.clone());
                if counter.is_wide() {
                    if !rise.is_watched_by(&grant) || !batch.is_left_to(position, &rise) {
                        continue;
                    }
                    let figure = Figure::Used(rise.period, rise.measure);
                    rise.used = work.used(&counter, figure).await?;
                }
                for alert in rise.alerts(&grant, work.now) {
                    if work.get::<Alert>(&alert.id).await?.is_none() {
                        work.save(&alert)?;
                        raised.push((grant.clone(), alert));
                    }
                }
            }
            self.mail_alerts(&work, &raised).await
        });
        for mail in raising.await? {
            self.try_to_send(&mail).await;
        }
        Ok(())
    }

    /// One write moves one grant's counter, so all of `raised` have the same owner.
    async fn mail_alerts(&self, work: &Work, raised: &[(Grant, Alert)]) -> Result<Vec<MailId>> {
        let Some((Grant { owner, .. }, _)) = raised.first() else { return Ok(Vec::new()) };
        let fresh = AlertMails { account: owner.clone(), day: work.today_in_utc(), sent: 0 };
        let counted = work.get::<AlertMails>(owner).await?.filter(|it| it.day >= fresh.day);
        let (mut quota, mut mails) = (counted.unwrap_or(fresh), Vec::new());
        for (grant, alert) in raised {
            if quota.sent < ALERT_MAILS_PER_DAY_MAX {
                quota.sent += 1;
                work.save(&quota)?;
                let end = chain_end(&work.follow_all::<Grant>(&grant.lineage()).await?);
                mails.push(
                    self.store_mail(work, &grant.owner, letter(work, grant, alert, end)).await?,
                );
            }
        }
        Ok(mails)
    }
}
