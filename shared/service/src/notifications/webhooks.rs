//! Managing webhooks. One never tells more, or lasts longer, than the key that set it up could.

use std::collections::BTreeSet;

use purser_domain::{
    accounts::account::Actor,
    books::event::Subject,
    cascades::made::Creation,
    id::{AccountId, WebhookId},
    notifications::webhook::{Format, WEBHOOKS_MAX, Webhook, Webhooks, permissions_for},
    patch::patch,
};
use purser_rails::webhook::{Headers, secret_from};
use serde::{Deserialize, Serialize};

use crate::{
    Conflict, Error, Result, Service, Thing,
    accounts::{
        auth::{Caller, Kept, Member},
        events::DELETED,
    },
    platform::{keyring::Purpose, random, work::Work},
};

pub struct WebhookRequest {
    pub url: String,
    pub format: Format,
    pub events: BTreeSet<String>,
    pub enabled: bool,
    pub headers: Headers,
}

#[derive(Default)]
pub struct WebhookPatch {
    pub url: Option<String>,
    pub events: Option<BTreeSet<String>>,
    pub enabled: Option<bool>,
    pub headers: Option<Headers>,
}

/// The only time that a webhook's secret is shown.
#[derive(Serialize, Deserialize)]
pub struct NewWebhook {
    account: AccountId,
    pub webhook: Webhook,
    pub secret: String,
}

impl Kept for NewWebhook {
    async fn is_current(&self, work: &Work) -> Result<bool> {
        Ok(work.live_webhook(&self.account, &self.webhook.id).await?.is_some())
    }
}

/// A webhook hears of every wallet, so a key that is confined to some has no say over it.
pub(super) fn account_in_full(member: &Member) -> Result<&AccountId> {
    member.unconfined_account("webhooks")
}

fn require_readable(member: &Member, events: &BTreeSet<String>) -> Result<()> {
    if events.is_empty() {
        return Err(Error::invalid("events must name at least one type, or *"));
    }
    events.iter().try_for_each(|name| {
        let unknown =
            || Error::Invalid(format!("events cannot include {:?}", format!("{name:.40}")));
        member.require(&permissions_for(name).ok_or_else(unknown)?)
    })
}

impl Work {
    /// Without those that have expired, which the next write then drops.
    pub(super) async fn live_webhooks(&self, account: &AccountId) -> Result<Webhooks> {
        let mut all = self.get::<Webhooks>(account).await?.map(|it| it.all).unwrap_or_default();
        all.retain(|webhook| !webhook.expires_at.is_some_and(|expiry| self.has_passed(expiry)));
        Ok(Webhooks { account: account.clone(), all })
    }

    pub(crate) async fn live_webhook(
        &self,
        account: &AccountId,
        id: &WebhookId,
    ) -> Result<Option<Webhook>> {
        Ok(self.live_webhooks(account).await?.all.into_iter().find(|webhook| webhook.id == *id))
    }

    /// Returns whether it was there.
    pub(crate) async fn remove_webhook(
        &self,
        actor: &Actor,
        account: &AccountId,
        id: &WebhookId,
    ) -> Result<bool> {
        let mut webhooks = self.live_webhooks(account).await?;
        let Some(at) = webhooks.all.iter().position(|it| it.id == *id) else { return Ok(false) };
        let removed = Subject::webhook(account, &webhooks.all.remove(at));
        self.save(&webhooks)?;
        self.log(actor, DELETED, Some(removed.clone()), removed).map(|()| true)
    }

    pub(crate) async fn turn_off_webhook(
        &self,
        actor: &Actor,
        account: &AccountId,
        id: &WebhookId,
    ) -> Result<()> {
        let mut webhooks = self.live_webhooks(account).await?;
        let Some(webhook) = webhooks.all.iter_mut().find(|it| it.id == *id && it.enabled) else {
            return Ok(());
        };
        let before = Subject::webhook(account, webhook);
        webhook.enabled = false;
        self.log(actor, "updated", Some(before), Subject::webhook(account, webhook))?;
        Ok(self.save(&webhooks)?)
    }
}

impl Service {
    fn checked_url(&self, url: &str) -> Result<String> {
        self.outbound_reach().check(url).map(String::from).map_err(Error::invalid)
    }

    pub async fn create_webhook(
        &self,
        caller: &Caller,
        WebhookRequest { url, format, events, enabled, headers }: &WebhookRequest,
    ) -> Result<NewWebhook> {
        let id: &WebhookId = &random::id();
        self.issue_once(caller, |work, who| async move {
            let member = who.into_member()?;
            let (account, url) = (account_in_full(&member)?.clone(), self.checked_url(url)?);
            require_readable(&member, events)?;
            let mut webhooks = work.live_webhooks(&account).await?;
            // An earlier try may have landed, and been written over by another webhook's.
            let has_landed = webhooks.all.extract_if(.., |webhook| webhook.id == *id).count() > 0;
            if webhooks.all.len() >= WEBHOOKS_MAX {
                return Err(Conflict::TooManyWebhooks.into());
            }
            let secret = secret_from(random::bytes());
            let (shown_url, sealed_url) = self.seal_url(id, *format, &url).await?;
            let webhook = Webhook {
                id: id.clone(),
                sealed_headers: self.seal_headers(id, &url, headers).await?,
                full_until: None,
                url: shown_url,
                sealed_url,
                format: *format,
                events: events.clone(),
                enabled: *enabled,
                sealed_secret: self.keyring().await?.seal(
                    Purpose::Webhook,
                    id.as_str(),
                    &secret,
                )?,
                created_by: member.key().id.clone(),
                created_at: work.now,
                expires_at: member.bound_expiry(None)?,
            };
            work.note_maker(member.key(), Creation::Webhook(id.clone())).await?;
            if !has_landed {
                work.log(&member.actor(), "created", None, Subject::webhook(&account, &webhook))?;
            }
            webhooks.all.push(webhook.clone());
            work.save(&webhooks)?;
            Ok(NewWebhook { account, webhook, secret })
        })
        .await
    }

    /// Newest first.
    pub async fn webhooks(&self, caller: &Caller) -> Result<Vec<Webhook>> {
        self.act_as_member(caller, |work, member| async move {
            Ok(work.live_webhooks(account_in_full(&member)?).await?.all.into_iter().rev().collect())
        })
        .await
    }

    pub async fn webhook(&self, caller: &Caller, id: &WebhookId) -> Result<Webhook> {
        Ok(self
            .webhooks(caller)
            .await?
            .into_iter()
            .find(|it| it.id == *id)
            .ok_or(Thing::Webhook)?)
    }

    pub async fn update_webhook(
        &self,
        caller: &Caller,
        id: &WebhookId,
        change: &WebhookPatch,
    ) -> Result<Webhook> {
        self.act_as_member(caller, |work, member| async move {
            let mut webhooks = work.live_webhooks(account_in_full(&member)?).await?;
            let webhook = webhooks.all.iter_mut().find(|it| it.id == *id).ok_or(Thing::Webhook)?;
            let before = webhook.clone();
            let old_url = self.url_of(&before).await?;
            // What a reply showed of a secret address is not a new one.
            let url = match change.url.as_deref().filter(|url| *url != before.url) {
                Some(url) => self.checked_url(url)?,
                None => old_url.clone(),
            };
            if url != old_url {
                (webhook.url, webhook.sealed_url) = self.seal_url(id, before.format, &url).await?;
            }
            patch(&mut webhook.events, &change.events);
            patch(&mut webhook.enabled, &change.enabled);
            if let Some(headers) = &change.headers {
                webhook.sealed_headers = self.seal_headers(id, &url, headers).await?;
            } else if url != old_url && webhook.sealed_headers.is_some() {
                return Err(Error::invalid(
                    "a new url needs its headers again, or headers: {} for none",
                ));
            }
            let after = webhook.clone();
            if after == before {
                return Ok(after);
            }
            // Anything but turning it off is as good as making it.
            if after != (Webhook { enabled: false, ..before.clone() }) {
                require_readable(&member, &after.events)?;
                // Deliveries that wait go to the new address too.
                require_readable(&member, &before.events)?;
                member.require_outlasting(after.expires_at)?;
                work.note_maker(member.key(), Creation::Webhook(id.clone())).await?;
            }
            let [was, is] = [&before, &after].map(|it| Subject::webhook(member.account(), it));
            work.log(&member.actor(), "updated", Some(was), is)?;
            work.save(&webhooks)?;
            Ok(after)
        })
        .await
    }

    pub async fn delete_webhook(&self, caller: &Caller, id: &WebhookId) -> Result<()> {
        self.act_as_member(caller, |work, member| async move {
            let was_there =
                work.remove_webhook(&member.actor(), account_in_full(&member)?, id).await?;
            was_there.then_some(()).ok_or(Thing::Webhook.into())
        })
        .await
    }
}
