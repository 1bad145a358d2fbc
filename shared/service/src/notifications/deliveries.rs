//! Storing each delivery, trying it, and recording how that went.

use std::{
    collections::HashMap,
    sync::{Mutex, MutexGuard},
    time::{Duration, Instant},
};

use jiff::{SignedDuration, Timestamp};
use purser_domain::{
    accounts::account::Actor,
    id::{AccountId, WebhookId},
    notifications::webhook::{Delivery, DeliveryState, Failure, Notification, Webhook},
};
use purser_rails::webhook::{PATIENCE, Undelivered};
use purser_store::{DueEntry, Record};
use url::Url;

use super::Turns;
use crate::{
    Result, Service,
    platform::{
        locks::locked,
        mail::{ASKED_PER_HOUR_MAX, Letter},
        work::Work,
    },
};

/// Time for the receiver, and for the store on either side of it.
pub(crate) const TRY_TIME: Duration = PATIENCE.saturating_add(Duration::from_secs(2));
/// The last to begin then ends before the function does, and before the sweep would repeat it.
const FIRST_TRIES_BEGIN_WITHIN: Duration = Duration::from_secs(30);
const LAGGARD_FOR: Duration = Duration::from_secs(60);
/// Until after the next sweep has counted again.
const FULL_FOR: SignedDuration = SignedDuration::from_mins(2);
const LETTER_LIFE: SignedDuration = SignedDuration::from_hours(7 * 24);

/// The webhooks whose first try has lately timed out, and when.
#[derive(Default)]
pub(crate) struct Laggards(Mutex<HashMap<WebhookId, Instant>>);

impl Laggards {
    fn recent(&self) -> MutexGuard<'_, HashMap<WebhookId, Instant>> {
        let mut laggards = locked(&self.0);
        laggards.retain(|_, since| since.elapsed() < LAGGARD_FOR);
        laggards
    }
}

/// Names only the host, since the rest of a URL is often a secret.
fn gone_letter(work: &Work, Webhook { id, url, .. }: &Webhook) -> Letter {
    let url = Url::parse(url).ok();
    let host = url.as_ref().and_then(Url::host_str).unwrap_or_default();
    Letter {
        subject: "A webhook was turned off",
        text: format!(
            "The receiver of your webhook {id}, at {host}, answered 410 Gone. So Purser has turned \
             the webhook off, and it misses every event until you enable it again.\n\n\
             The event that was refused waits in the dead-letter queue.\n"
        ),
        expires_at: work.after(LETTER_LIFE),
        per_hour_max: ASKED_PER_HOUR_MAX,
    }
}

impl Service {
    /// Stores a delivery for each webhook that wants the notification and has none yet, and returns those
    /// that are to be tried. The sweep sends any that [`Service::try_first`] does not.
    pub async fn publish(&self, notification: &Notification) -> Result<Vec<Delivery>> {
        let storing = self.transact(|work| async move {
            let webhooks = work.live_webhooks(&notification.account).await?.all;
            let wanted = Vec::from_iter(webhooks.iter().filter(|it| it.wants(notification)).map(
                |webhook| {
                    let delivery =
                        Delivery::new(&webhook.id, webhook.format, notification, work.now);
                    if webhook.is_full(work.now) { delivery.turned_away() } else { delivery }
                },
            ));
            work.prefetch(wanted.iter().map(Record::key).collect()).await?;
            let mut stored = Vec::new();
            for delivery in wanted {
                if work.get::<Delivery>(&delivery.id).await?.is_none() {
                    work.save(&delivery)?;
                    stored.push(delivery);
                }
            }
            Ok(stored)
        });
        let mut stored = storing.await?;
        stored.iter().for_each(count_if_dead);
        stored.retain(|delivery| delivery.next_try_at().is_some());
        Ok(stored)
    }

    /// Turns the webhook's new deliveries away for a while.
    pub(crate) async fn mark_full(&self, account: &AccountId, id: &WebhookId) -> Result<()> {
        self.transact(|work| async move {
            let mut webhooks = work.live_webhooks(account).await?;
            let Some(webhook) = webhooks.all.iter_mut().find(|it| it.id == *id) else {
                return Ok(());
            };
            webhook.full_until = Some(work.after(FULL_FOR));
            Ok(work.save(&webhooks)?)
        })
        .await
    }

    /// Side by side, so that no receiver waits for another. One that has just timed out is left to
    /// the sweep for a while, or it would keep a function busy for every batch.
    pub async fn try_first(&self, deliveries: Vec<Delivery>) {
        let mut turns = Turns::new();
        for delivery in deliveries {
            turns.add(&delivery.account.clone(), &delivery.webhook.clone(), [delivery]);
        }
        let try_one = |delivery: Delivery| async move {
            let (laggards, started) = (&self.shared.laggards, Instant::now());
            if laggards.recent().contains_key(&delivery.webhook) {
                return;
            }
            match self.try_delivery(&delivery).await {
                Ok(false) if started.elapsed() >= PATIENCE => {
                    laggards.recent().insert(delivery.webhook, Instant::now());
                }
                Ok(_) => {}
                Err(error) => {
                    tracing::warn!(delivery = %delivery.id, %error, "the delivery is left for the sweep")
                }
            }
        };
        if !turns.take(usize::MAX, Instant::now() + FIRST_TRIES_BEGIN_WITHIN, try_one).await {
            tracing::warn!("some first tries are left for the sweep");
        }
    }

    /// `None` if no try is due, or another sweep has begun it. Otherwise whether it arrived.
    pub(crate) async fn retry_delivery(&self, entry: &DueEntry) -> Result<Option<bool>> {
        let beginning = self.transact(|work| async move {
            let stored = work.load_due::<Delivery>(std::slice::from_ref(entry)).await?.remove(0)?;
            let begun = stored.and_then(|it| it.begin_try(work.now));
            begun.iter().try_for_each(|delivery| work.save(delivery))?;
            Ok(begun)
        });
        let Some(delivery) = beginning.await? else { return Ok(None) };
        self.try_delivery(&delivery).await.map(Some)
    }

    async fn try_delivery(&self, delivery: &Delivery) -> Result<bool> {
        let Delivery { account, webhook, event, body, .. } = delivery;
        let webhook =
            self.transact(|work| async move { work.live_webhook(account, webhook).await });
        // Once it is narrowed, a key that could not read this event may choose its URL.
        let Some(webhook) = webhook.await?.filter(|it| it.subscribes_to(&delivery.event_type))
        else {
            return self.record_try(delivery, |stored, _| stored.dropped()).await.map(|()| false);
        };
        let outcome = if webhook.enabled {
            self.post(&webhook, event, body).await?
        } else {
            Err(Failure::new("the webhook is disabled").into())
        };
        let Err(Undelivered { mut failure, retry_after }) = outcome else {
            return self.record_try(delivery, |stored, _| stored.delivered()).await.map(|()| true);
        };
        if failure.is_gone() && !self.turn_off_gone(account, &webhook).await? {
            failure = Failure::new("the webhook's former address answered 410");
        }
        let failed =
            |stored: Delivery, now| stored.failed(failure.clone()).rescheduled(retry_after, now);
        self.record_try(delivery, failed).await.map(|()| false)
    }

    /// Does nothing to one that has ended meanwhile.
    async fn record_try(
        &self,
        delivery: &Delivery,
        change: impl Fn(Delivery, Timestamp) -> Delivery,
    ) -> Result<()> {
        let change = &change;
        let recording = self.transact(|work| async move {
            let stored = work.get::<Delivery>(&delivery.id).await?;
            let tried =
                stored.filter(|it| it.next_try_at().is_some()).map(|it| change(it, work.now));
            tried.iter().try_for_each(|tried| work.save(tried))?;
            Ok(tried)
        });
        recording.await?.iter().for_each(count_if_dead);
        Ok(())
    }

    /// For a webhook whose receiver answered 410. `false` if that is no longer its address.
    async fn turn_off_gone(&self, account: &AccountId, gone: &Webhook) -> Result<bool> {
        let turning_off = self.transact(|work| async move {
            let same = work
                .live_webhook(account, &gone.id)
                .await?
                .filter(|it| (&it.url, &it.sealed_url) == (&gone.url, &gone.sealed_url));
            if same.as_ref().is_none_or(|it| !it.enabled) {
                return Ok((same.is_some(), None));
            }
            work.turn_off_webhook(&Actor::default(), account, &gone.id).await?;
            Ok((true, self.queue_mail(&work, account, None, gone_letter(&work, gone)).await?))
        });
        let (is_its_address, mail) = turning_off.await?;
        if let Some(mail) = mail {
            self.try_to_send(&mail).await;
        }
        Ok(is_its_address)
    }
}

fn count_if_dead(delivery: &Delivery) {
    if delivery.state == DeliveryState::Dead {
        tracing::info!(target: "metric", name = "DeadLetters", value = 1);
    }
}
