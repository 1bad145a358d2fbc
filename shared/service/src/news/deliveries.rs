//! Storing each delivery, trying it, and recording how that went.

use std::{
    collections::HashMap,
    sync::{Mutex, MutexGuard},
    time::{Duration, Instant},
};

use futures_util::{StreamExt, stream};
use purser_domain::{
    id::{DeliveryId, EventId, WebhookId},
    webhook::{Delivery, DeliveryState, Failure, News, Webhook},
};
use purser_rails::webhook::{Message, PATIENCE, Sender};
use purser_store::Record;

use crate::{
    Error, Result, Service, accounts::auth::Caller, platform::keyring::Purpose,
    platform::locks::locked,
};

/// Each takes a socket, and a function may hold 1,024.
const FIRST_TRIES_AT_ONCE: usize = 256;

const LAGGARD_FOR: Duration = Duration::from_secs(60);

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

pub struct Tested {
    pub outcome: Result<u16, Failure>,
    pub took: Duration,
}

impl Service {
    /// Stores a delivery for each webhook that wants the news and has none yet, and returns those.
    /// The sweep sends any that [`Service::try_first`] does not.
    pub async fn publish(&self, news: &News) -> Result<Vec<Delivery>> {
        self.transact(|work| async move {
            let webhooks = work.live_webhooks(&news.account).await?.all;
            let wanting = webhooks.iter().filter(|webhook| webhook.wants(news));
            let wanted = Vec::from_iter(wanting.map(|it| Delivery::new(&it.id, news, work.now)));
            work.prefetch(wanted.iter().map(Record::key).collect()).await?;
            let mut stored = Vec::new();
            for delivery in wanted {
                if work.get::<Delivery>(&delivery.id).await?.is_none() {
                    work.save(&delivery)?;
                    stored.push(delivery);
                }
            }
            Ok(stored)
        })
        .await
    }

    /// Side by side, so that no receiver waits for another. One that has just used up all of
    /// `patience` is left to the sweep for a while, or it would slow every batch.
    pub async fn try_first(&self, deliveries: Vec<Delivery>, patience: Duration) {
        let try_one = |delivery: Delivery| async move {
            let (laggards, started) = (&self.shared.laggards, Instant::now());
            if laggards.recent().contains_key(&delivery.webhook) {
                return;
            }
            match self.try_delivery(&delivery, patience).await {
                Ok(false) if started.elapsed() >= patience => {
                    laggards.recent().insert(delivery.webhook, Instant::now());
                }
                Ok(_) => {}
                Err(error) => {
                    tracing::warn!(delivery = %delivery.id, %error, "the delivery is left for the sweep")
                }
            }
        };
        stream::iter(deliveries).for_each_concurrent(FIRST_TRIES_AT_ONCE, try_one).await;
    }

    /// `None` if no try is due, or another sweep has begun it. Otherwise whether it arrived.
    pub(crate) async fn retry_delivery(&self, id: &DeliveryId) -> Result<Option<bool>> {
        let beginning = self.transact(|work| async move {
            let begun = work.get::<Delivery>(id).await?.and_then(|it| it.begin_try(work.now));
            begun.iter().try_for_each(|delivery| work.save(delivery))?;
            Ok(begun)
        });
        let Some(delivery) = beginning.await? else { return Ok(None) };
        self.try_delivery(&delivery, PATIENCE).await.map(Some)
    }

    async fn try_delivery(&self, delivery: &Delivery, patience: Duration) -> Result<bool> {
        let Delivery { id, account, webhook, event, body, .. } = delivery;
        let webhook =
            self.transact(|work| async move { work.live_webhook(account, webhook).await });
        // Once it is narrowed, a key that could not read this event may choose its URL.
        let outcome = &match webhook.await?.filter(|it| it.subscribes_to(&delivery.event_type)) {
            None => None,
            Some(webhook) if !webhook.enabled => {
                Some(Err(Failure { status: None, cause: "the webhook is disabled".into() }))
            }
            Some(webhook) => Some(self.post(&webhook, event, body, patience).await?),
        };
        let recording = self.transact(|work| async move {
            let stored = work.get::<Delivery>(id).await?;
            let Some(stored) = stored.filter(|it| it.next_try_at().is_some()) else {
                return Ok(false);
            };
            let tried = match outcome {
                None => stored.dropped(),
                Some(Ok(_)) => stored.delivered(),
                Some(Err(failure)) => stored.failed(failure.clone()),
            };
            work.save(&tried)?;
            Ok(tried.state == DeliveryState::Dead)
        });
        if recording.await? {
            tracing::info!(target: "metric", name = "DeadLetters", value = 1);
        }
        Ok(matches!(outcome, Some(Ok(_))))
    }

    /// The outer error is Purser's own, and the inner one the receiver's.
    async fn post(
        &self,
        webhook: &Webhook,
        event: &EventId,
        body: &str,
        patience: Duration,
    ) -> Result<Result<u16, Failure>> {
        let secret =
            &self.unseal(Purpose::Webhook, webhook.id.as_str(), &webhook.sealed_secret).await?;
        let making = || async { Sender::new(self.webhook_reach()).map_err(Error::Provider) };
        let sender = self.shared.sender.get_or_try_init(making).await?;
        let message = Message { url: &webhook.url, secret, id: event.as_str(), body };
        Ok(sender.send(&message, patience).await)
    }

    /// Sends `body` once, even to a webhook that is disabled, and stores nothing.
    pub async fn test_webhook(
        &self,
        caller: &Caller,
        id: &WebhookId,
        event: &EventId,
        body: &str,
    ) -> Result<Tested> {
        let webhook = self.webhook(caller, id).await?;
        let started = Instant::now();
        let outcome = self.post(&webhook, event, body, PATIENCE).await?;
        Ok(Tested { outcome, took: started.elapsed() })
    }
}
