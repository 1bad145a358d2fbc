//! Budget alerts. One is stored with its mail, and the stream then makes an event of it.

use std::{collections::BTreeMap, sync::Mutex};

use jiff::{SignedDuration, Timestamp};
use purser_domain::{
    calendar::{Period, Window},
    cards::charge::Marker,
    grants::grant::{Grant, chain_end},
    id::{AccountId, GrantId, MailId, fingerprint},
    money::decimal,
    notifications::alert::{ALERT_MAILS_PER_DAY_MAX, Alert, AlertMails, Rise},
    rules::{
        limits::{Limit, Measure},
        posting::Figure,
    },
    spending::hold::Hold,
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

fn holder_of(grant: &Grant) -> String {
    match grant.key_holder() {
        Some(holder) => format!("The key {:?} ({})", holder.name, grant.id),
        None => format!("The delegation {}", grant.id),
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
    let holder = holder_of(grant);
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

fn overrun_letter(work: &Work, hold: &Hold, spender: Option<&Grant>) -> Letter {
    let (cost, currency) = (decimal(hold.captured.unwrap_or_default()), hold.currency);
    Letter {
        subject: "Work cost more than its budget allowed",
        text: format!(
            "{} reported work that cost {cost} {currency}, for which {} was held ({}).\n\
             A limit, a threshold or a stop left no room for {} of that, which shows in the books as uncounted.\n\n\
             You get at most {ALERT_MAILS_PER_DAY_MAX} alerts a day by mail.\n",
            spender.map_or("An account key".into(), holder_of),
            decimal(hold.reservation.amount),
            hold.id,
            decimal(hold.uncounted),
        ),
        expires_at: work.after(MAIL_LIFE),
        per_hour_max: ALERT_MAILS_PER_DAY_MAX,
    }
}

impl Service {
    /// Mails the owner once about a cost that could not all be counted. A key cannot hide that by
    /// muting its child.
    pub async fn report_uncounted(&self, hold: &Hold) -> Result<()> {
        let reporting = self.transact(|work| async move {
            let chain = work.follow_all::<Grant>(&hold.reservation.terms.lineage()).await?;

            let id = fingerprint(&["uncounted", hold.id.as_str()]);
            let is_muted = !chain.is_empty() && chain.iter().all(|grant| grant.is_muted);
            if is_muted || work.get::<Marker>(&id).await?.is_some() {
                return Ok(Vec::new());
            }
            work.save(&Marker { id, burn: None, expires_at: Some(work.after(MAIL_LIFE)) })?;
            let letter = overrun_letter(&work, hold, chain.last());
            self.mail_alerts(&work, &hold.payer.account, vec![letter]).await
        });
        for mail in reporting.await? {
            self.try_to_send(&mail).await;
        }
        Ok(())
    }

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
            let (mut letters, mut owner) = (Vec::new(), None);
            for rise in rises {
                let Some(grant) = work.get::<Grant>(&rise.grant).await? else { continue };
                let (counter, mut rise) = (grant.counter(), rise.clone());
                if counter.is_wide() {
                    if !rise.is_watched_by(&grant) || !batch.is_left_to(position, &rise) {
                        continue;
                    }
                    let figure = Figure::Used(rise.period, rise.measure);
                    let in_flight = Figure::InFlight(rise.period.only_day(), rise.measure);
                    let used = work.used(&counter, figure).await?;
                    rise.used = used.saturating_sub(work.used(&counter, in_flight).await?);
                }
                for alert in rise.alerts(&grant, work.now) {
                    if work.get::<Alert>(&alert.id).await?.is_none() {
                        work.save(&alert)?;
                        let end = chain_end(&work.follow_all::<Grant>(&grant.lineage()).await?);
                        // A key that meets its hourly limit all day would use up the account's mails.
                        if rise.period.window != Window::Hour {
                            letters.push(letter(&work, &grant, &alert, end));
                        }
                        owner = Some(alert.owner);
                    }
                }
            }
            // One write moves one grant's counter, so all of them have the same owner.
            let Some(owner) = owner else { return Ok(Vec::new()) };
            self.mail_alerts(&work, &owner, letters).await
        });
        for mail in raising.await? {
            self.try_to_send(&mail).await;
        }
        Ok(())
    }

    /// As many as the day's quota allows.
    async fn mail_alerts(
        &self,
        work: &Work,
        owner: &AccountId,
        letters: Vec<Letter>,
    ) -> Result<Vec<MailId>> {
        let fresh = AlertMails { account: owner.clone(), day: work.today_in_utc(), sent: 0 };
        let counted = work.get::<AlertMails>(owner).await?.filter(|it| it.day >= fresh.day);
        let (mut quota, mut mails) = (counted.unwrap_or(fresh), Vec::new());
        for letter in letters {
            if quota.sent < ALERT_MAILS_PER_DAY_MAX {
                quota.sent += 1;
                work.save(&quota)?;
                mails.push(self.store_mail(work, owner, letter).await?);
            }
        }
        Ok(mails)
    }
}
