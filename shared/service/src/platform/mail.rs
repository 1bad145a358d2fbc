//! Mail: stored with its cause, sent after the commit, and sent again by the sweep if that failed.

use futures_util::future::try_join_all;
use jiff::{SignedDuration, Timestamp};
use purser_domain::{
    accounts::account::Account,
    calendar::has_passed,
    id::{AccountId, GrantId, MailId},
    notifications::mail::{Mail, MailQuota},
};
use purser_store::{List, Rights};

use crate::{
    Platform, Result, Service,
    platform::{aws::Delivery, keyring::Purpose, random, work::Work},
};

/// For mail that answers a request.
pub(crate) const ASKED_PER_HOUR_MAX: u32 = 100;
const RETRY_AFTER: SignedDuration = SignedDuration::from_mins(1);

/// Plain text. The subject is fixed, so that nothing a user wrote reaches a header.
pub(crate) struct Letter {
    pub subject: &'static str,
    pub text: String,
    pub expires_at: Timestamp,
    /// For one account and cause.
    pub per_hour_max: u32,
}

pub struct SentMail {
    pub to: String,
    pub subject: String,
    pub text: String,
}

impl Work {
    /// With its text in the clear.
    pub(crate) async fn new_mail(&self, to: &AccountId, letter: Letter) -> Result<Mail> {
        Ok(Mail {
            id: random::id(),
            account: Some(to.clone()),
            to: self.follow::<Account>(to).await?.email,
            subject: letter.subject.into(),
            sealed_text: None,
            plain_text: Some(letter.text),
            retry_at: Some(self.after(RETRY_AFTER)),
            created_at: self.now,
            expires_at: letter.expires_at,
        })
    }
}

impl Service {
    /// `None` if the account has had its fill of mail for this `cause`.
    pub(crate) async fn queue_mail(
        &self,
        work: &Work,
        to: &AccountId,
        cause: Option<&GrantId>,
        letter: Letter,
    ) -> Result<Option<MailId>> {
        let fresh = || MailQuota {
            account: to.clone(),
            cause: cause.cloned(),
            sent: 0,
            resets_at: work.after(SignedDuration::from_hours(1)),
        };
        let quota = work
            .get::<MailQuota>(&(to.clone(), cause.cloned()))
            .await?
            .filter(|quota| !work.has_passed(quota.resets_at))
            .unwrap_or_else(fresh);
        if quota.sent >= letter.per_hour_max {
            return Ok(None);
        }
        work.save(&MailQuota { sent: quota.sent + 1, ..quota })?;
        self.store_mail(work, to, letter).await.map(Some)
    }

    /// For a caller that keeps a quota of its own.
    pub(crate) async fn store_mail(
        &self,
        work: &Work,
        to: &AccountId,
        letter: Letter,
    ) -> Result<MailId> {
        let mut mail = work.new_mail(to, letter).await?;
        let (keyring, text) = (self.keyring().await?, mail.plain_text.take().unwrap_or_default());
        mail.sealed_text = Some(keyring.seal(Purpose::Mail, mail.id.as_str(), &text)?);
        work.save(&mail)?;
        Ok(mail.id)
    }

    /// No request fails for want of its mail.
    pub(crate) async fn try_to_send(&self, id: &MailId) {
        if let Err(error) = self.send_mail(id).await {
            tracing::warn!(mail = %id, %error, "the mail is left for the sweep");
        }
    }

    /// Returns whether it went out now. Two senders at once may both send it, which is harmless.
    pub(crate) async fn send_mail(&self, id: &MailId) -> Result<bool> {
        self.store.require(Rights::MAIL)?;
        let mail = self.read::<Mail>(id).await?;
        let Some(mail) = mail.filter(|mail| mail.retry_at.is_some()) else { return Ok(false) };
        if has_passed(mail.expires_at, self.clock().now()) {
            return self.give_up(mail, "lapsed", "it could not be sent in time").await;
        }
        let mail = self.readdressed(mail).await?;
        let Platform::Aws(aws) = self.platform() else {
            return self.close(mail).await.map(|_| true);
        };
        let SentMail { to, subject, text } = self.open(mail.clone()).await?;
        match aws.send(&to, &subject, &text).await? {
            Delivery::Accepted => {
                self.close(Mail { sealed_text: None, plain_text: None, ..mail }).await.map(|_| true)
            }
            Delivery::Refused(cause) => self.give_up(mail, "refused", &cause).await,
        }
    }

    /// The account's address may have changed while the mail waited, and the old one may be a stranger's.
    async fn readdressed(&self, mail: Mail) -> Result<Mail> {
        let Some(id) = &mail.account else { return Ok(mail) };
        let account = self.transact(|work| async move { Ok(work.follow::<Account>(id).await?) });
        Ok(Mail { to: account.await?.email, ..mail })
    }

    async fn give_up(&self, mail: Mail, reason: &str, cause: &str) -> Result<bool> {
        let (id, account) = (mail.id.clone(), mail.account.clone());
        if self.close(Mail { sealed_text: None, plain_text: None, ..mail }).await? {
            let account = account.as_ref().map(AccountId::as_str);
            tracing::error!(mail = %id, account, cause, "a mail is lost");
            tracing::info!(target: "metric", name = "LostMail", reason, value = 1);
        }
        Ok(false)
    }

    /// Takes the mail off the sweep's list. `false` if another sender already has.
    async fn close(&self, mail: Mail) -> Result<bool> {
        let closed = &Mail { retry_at: None, ..mail };
        self.transact(|work| async move {
            let is_open = work.follow::<Mail>(&closed.id).await?.retry_at.is_some();
            if is_open {
                work.save(closed)?;
            }
            Ok(is_open)
        })
        .await
    }

    async fn open(&self, mail: Mail) -> Result<SentMail> {
        let text = match &mail.sealed_text {
            Some(sealed) => self.unseal(Purpose::Mail, mail.id.as_str(), sealed).await?,
            None => mail.plain_text.unwrap_or_default(),
        };
        Ok(SentMail { to: mail.to, subject: mail.subject, text })
    }

    /// What the local stack would have sent, oldest first.
    pub async fn outbox(&self) -> Result<Vec<SentMail>> {
        let mails = self
            .transact(|work| async move { work.whole_list::<Mail>(List::outbox()).await })
            .await?;
        try_join_all(mails.into_iter().map(|mail| self.open(mail))).await
    }
}
