//! Mailing alerts: each once, so many a day, and the rest in a digest.

use jiff::{SignedDuration, Timestamp};
use purser_domain::{
    calendar::{Window, after},
    cards::charge::Marker,
    grants::grant::{Grant, chain_end},
    id::{AccountId, GrantId, MailId, fingerprint},
    notifications::alert::{ALERT_MAILS_PER_DAY_MAX, AlertMails},
    rules::limits::Limit,
    spending::{
        authorization::Authorization,
        hold::Hold,
        refused::{Cause, RefusedSpend},
    },
};

use super::letters::{self, Named, Notice};
use crate::{
    Result, Service,
    platform::{
        mail::{ASKED_PER_HOUR_MAX, Letter},
        work::Work,
    },
};

/// As long as the stream can repeat a record.
const MAIL_LIFE: SignedDuration = SignedDuration::from_hours(24);

/// A write that the owner may have to be mailed about.
pub enum Incident {
    /// Part of the hold's cost could not be counted.
    Uncounted(Box<Hold>),
    Refusal(Box<RefusedSpend>),
    Withdrawal(Box<Authorization>),
}

impl Work {
    pub(super) async fn with_name(&self, id: &GrantId) -> Result<Named> {
        let grant: Grant = self.follow(id).await?;
        let end = chain_end(&self.chain_of(&grant).await?);
        Ok(Named { name: self.holder_name(id).await?, end, grant })
    }

    /// Whether this is the first time, which it notes until a day after `end`.
    async fn is_first(&self, what: &[&str], end: Option<Timestamp>) -> Result<bool> {
        let id = fingerprint(what);
        let is_first = self.get::<Marker>(&id).await?.is_none();
        if is_first {
            self.save(&Marker {
                id,
                burn: None,
                expires_at: end.map(|end| after(end, MAIL_LIFE)),
            })?;
        }
        Ok(is_first)
    }

    async fn todays_mails(&self, account: &AccountId) -> Result<AlertMails> {
        let day = self.today_in_utc();
        Ok(match self.get::<AlertMails>(account).await? {
            Some(mails) if mails.day >= day => mails,
            Some(mails) => AlertMails { day, sent: 0, ..mails },
            None => AlertMails { account: account.clone(), day, sent: 0, digest: None },
        })
    }

    /// A key cannot hide it by muting its child.
    async fn notice_of_uncounted(&self, hold: &Hold) -> Result<Option<Notice>> {
        let chain = self.follow_all::<Grant>(&hold.reservation.terms.lineage()).await?;
        let is_muted = !chain.is_empty() && chain.iter().all(|grant| grant.is_muted);
        if is_muted || !self.is_first(&["uncounted", hold.id.as_str()], Some(self.now)).await? {
            return Ok(None);
        }
        let spender = match chain.last() {
            Some(grant) => Some(self.with_name(&grant.id).await?),
            None => None,
        };
        Ok(Some(letters::overrun(spender.as_ref(), hold)))
    }

    /// Only for the first by a limit, at its value, in its window.
    async fn notice_of_refusal(&self, refused: &RefusedSpend) -> Result<Option<Notice>> {
        let Cause::Limit { grant, limit: limit @ Limit::Over(window, _), allowed, .. } =
            &refused.cause
        else {
            return Ok(None);
        };
        let holder = self.with_name(grant).await?;
        let period = holder.grant.zone.at(refused.at).period(*window);
        let Some(period) = period.filter(|_| *window != Window::Hour && !holder.grant.is_muted)
        else {
            return Ok(None);
        };
        let (end, which) =
            (period.end(&holder.grant.zone), format!("{allowed} {limit} in {period}"));
        let is_first = self.is_first(&["refused", grant.as_str(), &which], end).await?;
        Ok(is_first.then(|| letters::refusal(&holder, refused, (*limit, *allowed), end)))
    }
}

impl Service {
    fn letter_of(&self, work: &Work, notice: &Notice) -> Letter {
        let Notice { subject, line, details, page } = notice;
        Letter {
            subject,
            text: format!("{}\n{details}\n{}\n", line.text, self.console_link(page)),
            expires_at: work.after(MAIL_LIFE),
            per_hour_max: ASKED_PER_HOUR_MAX,
        }
    }

    /// As many as the day's quota allows. The rest wait for the digest.
    pub(super) async fn mail_notices(
        &self,
        work: &Work,
        owner: &AccountId,
        notices: Vec<Notice>,
    ) -> Result<Vec<MailId>> {
        if notices.is_empty() {
            return Ok(Vec::new());
        }
        let (mut quota, mut mails) = (work.todays_mails(owner).await?, Vec::new());
        for notice in notices {
            if quota.sent < ALERT_MAILS_PER_DAY_MAX {
                quota.sent += 1;
                mails.push(self.store_mail(work, owner, self.letter_of(work, &notice)).await?);
            } else {
                quota.defer(notice.line, work.now);
            }
        }
        work.save(&quota)?;
        Ok(mails)
    }

    /// Outside the day's quota, which any key can use up.
    async fn mail_withdrawal(
        &self,
        work: &Work,
        withdrawal: &Authorization,
    ) -> Result<Vec<MailId>> {
        if !work.is_first(&["withdrawal", withdrawal.id.as_str()], Some(work.now)).await? {
            return Ok(Vec::new());
        }
        let payer = &withdrawal.payer;
        let notice = letters::withdrawal(&work.follow(&payer.wallet).await?, withdrawal);
        let mail =
            self.queue_mail(work, &payer.account, None, self.letter_of(work, &notice)).await?;
        if mail.is_none() {
            let mut quota = work.todays_mails(&payer.account).await?;
            quota.defer(notice.line, work.now);
            work.save(&quota)?;
        }
        Ok(Vec::from_iter(mail))
    }

    /// Mails the owner once, however often it is called.
    pub async fn report_incident(&self, incident: &Incident) -> Result<()> {
        let reporting = self.transact(|work| async move {
            let (owner, notice) = match incident {
                Incident::Uncounted(it) => (&it.payer.account, work.notice_of_uncounted(it).await?),
                Incident::Refusal(it) => (&it.owner, work.notice_of_refusal(it).await?),
                Incident::Withdrawal(it) => return self.mail_withdrawal(&work, it).await,
            };
            self.mail_notices(&work, owner, Vec::from_iter(notice)).await
        });
        for mail in reporting.await? {
            self.try_to_send(&mail).await;
        }
        Ok(())
    }

    /// For the sweep. Returns whether a digest was due, and went out now.
    pub(crate) async fn send_digest(&self, account: &AccountId) -> Result<bool> {
        let storing = self.transact(|work| async move {
            let mut quota: AlertMails = work.follow(account).await?;
            let Some(digest) = quota.digest.take_if(|it| work.has_passed(it.due_at)) else {
                return Ok(None);
            };
            work.save(&quota)?;
            let mut text = format!("You have had {ALERT_MAILS_PER_DAY_MAX} alerts in a day, so the rest come once an hour, the largest first.\n\n");
            text.extend(digest.lines.iter().map(|line| format!("- {}\n", line.text)));
            if digest.count > digest.lines.len() {
                text += &format!("- And {} smaller ones.\n", digest.count - digest.lines.len());
            }
            let letter = Letter {
                subject: "A digest of budget alerts",
                text: format!("{text}\n{}\n", self.console_link("keys")),
                expires_at: work.after(MAIL_LIFE),
                per_hour_max: 1,
            };
            self.store_mail(&work, account, letter).await.map(Some)
        });
        let Some(mail) = storing.await? else { return Ok(false) };
        self.send_mail(&mail).await
    }
}
