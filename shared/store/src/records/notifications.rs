use jiff::{SignedDuration, Timestamp};
use purser_domain::{
    calendar::after,
    id::{AccountId, DeliveryId, EventId, RefusalId},
    notifications::{
        alert::{Alert, AlertMails},
        webhook::{Delivery, DeliveryState, Webhooks},
    },
    spending::refused::RefusedSpend,
};

use super::Listing;
use crate::{List, Queue};

/// Well past the day for which the stream can repeat a record.
const REMEMBERED_FOR: SignedDuration = SignedDuration::from_hours(3 * 24);
const DEAD_LETTER_LIFE: SignedDuration = SignedDuration::from_hours(30 * 24);

record!(Webhooks, "webhooks", account: AccountId);

record!(Delivery, "delivery", id: DeliveryId, {
    fn listing(&self) -> Listing {
        let is_dead = match self.state {
            DeliveryState::Dead => true,
            DeliveryState::Pending { .. } if self.last_failure.is_some() => false,
            _ => return None,
        };
        Some((self.created_at, vec![List::undelivered(&self.account, is_dead)]))
    }

    fn due_at(&self) -> Option<Timestamp> {
        self.next_try_at()
    }

    /// One for each webhook, so that a dead receiver holds up no other of the same account.
    fn due_queue(&self) -> Option<Queue> {
        Some(Queue::named(self.webhook.as_str()))
    }

    fn discard_at(&self) -> Option<Timestamp> {
        match self.state {
            DeliveryState::Pending { .. } => None,
            DeliveryState::Dead => Some(after(self.last_try_at, DEAD_LETTER_LIFE)),
            DeliveryState::Delivered | DeliveryState::Dropped => Some(after(self.last_try_at, REMEMBERED_FOR)),
        }
    }
});

record!(Alert, "alert", id: EventId, {
    fn discard_at(&self) -> Option<Timestamp> {
        self.resets_at.map(|end| after(end, REMEMBERED_FOR))
    }
});

record!(AlertMails, "alert-mails", account: AccountId, {
    fn due_at(&self) -> Option<Timestamp> {
        self.digest.as_ref().map(|digest| digest.due_at)
    }

    fn due_for(&self) -> Option<&AccountId> {
        Some(&self.account)
    }
});

record!(RefusedSpend, "refusal", id: RefusalId, {
    fn listing(&self) -> Listing {
        let under = self.lineage.iter().enumerate().map(|(depth, grant)| List::refusals_under(grant, depth));
        Some((self.at, under.chain([List::refusals(&self.owner)]).collect()))
    }

    fn discard_at(&self) -> Option<Timestamp> {
        Some(self.kept_until())
    }
});
