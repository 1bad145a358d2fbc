//! The dead-letter queue: deliveries that have been given up, and wait for their owner.

use purser_domain::{
    id::DeliveryId,
    notifications::webhook::{Delivery, DeliveryState},
};
use purser_store::List;

use super::webhooks::account_in_full;
use crate::{
    Conflict, Result, Service, Thing,
    accounts::auth::{Caller, Member},
    platform::work::Work,
};

impl Work {
    async fn failed_delivery(&self, member: &Member, id: &DeliveryId) -> Result<Delivery> {
        let account = account_in_full(member)?;
        let delivery = self.get::<Delivery>(id).await?.filter(|it| {
            it.account == *account
                && it.last_failure.is_some()
                && it.state != DeliveryState::Delivered
        });
        Ok(delivery.ok_or(Thing::DeadLetter)?)
    }
}

impl Service {
    /// Newest first, with whether there are more. Without `are_dead`, those that have failed and
    /// are still being tried.
    pub async fn undelivered(
        &self,
        caller: &Caller,
        are_dead: bool,
        skip: usize,
        size: usize,
    ) -> Result<(Vec<Delivery>, bool)> {
        self.act_as_member(caller, |work, member| async move {
            let list = List::undelivered(account_in_full(&member)?, are_dead);
            let (mut page, _) = work.numbered_page::<Delivery>(list, skip, size + 1).await?;
            let has_more = page.len() > size;
            page.truncate(size);
            // The index lags.
            page.retain(|delivery| match delivery.state {
                DeliveryState::Dead => are_dead,
                DeliveryState::Pending { .. } => !are_dead,
                DeliveryState::Delivered | DeliveryState::Dropped => false,
            });
            Ok((page, has_more))
        })
        .await
    }

    /// The next sweep sends it.
    pub async fn retry_dead_letter(&self, caller: &Caller, id: &DeliveryId) -> Result<()> {
        self.act_as_member(caller, |work, member| async move {
            let delivery = work.failed_delivery(&member, id).await?;
            if delivery.state == DeliveryState::Dropped {
                return Err(Thing::DeadLetter.into());
            }
            let webhook = work.live_webhook(&delivery.account, &delivery.webhook).await?;
            if !webhook.ok_or(Thing::Webhook)?.enabled {
                return Err(Conflict::WebhookDisabled.into());
            }
            Ok(work.save(&delivery.revived(work.now))?)
        })
        .await
    }

    pub async fn discard_dead_letter(&self, caller: &Caller, id: &DeliveryId) -> Result<()> {
        self.act_as_member(caller, |work, member| async move {
            Ok(work.save(&work.failed_delivery(&member, id).await?.dropped())?)
        })
        .await
    }
}
