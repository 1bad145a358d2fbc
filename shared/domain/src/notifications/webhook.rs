//! Webhooks: where an account wants its events sent, and what becomes of each delivery.

use std::collections::BTreeSet;

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use crate::{
    accounts::permission::{Permission, Permissions},
    calendar::{after, has_passed},
    id::{AccountId, DeliveryId, EventId, Id, KeyId, WebhookId},
};

pub const WEBHOOKS_MAX: usize = 10;
pub const EVERY_TYPE: &str = "*";
/// It is so frequent that a webhook gets it only by naming it.
pub const MODEL_COMPLETED: &str = "model.completed";
/// For one webhook. Past this, a new delivery is a dead letter at once.
pub const WAITING_MAX: usize = 10_000;
pub const RETRY_FOR: SignedDuration = SignedDuration::from_hours(24);
pub const PAUSE_FIRST: SignedDuration = SignedDuration::from_mins(1);
const PAUSE_MAX: SignedDuration = SignedDuration::from_hours(4);

/// Each noun, its verbs, and what a key needs to read such events.
const EVENT_TYPES: &[(&str, &[&str], Permission)] = &[
    ("payment", &["completed", "reversed"], Permission::PaymentsRead),
    ("x402", &["signed", "settled", "lapsed"], Permission::PaymentsRead),
    ("spend", &["refused"], Permission::PaymentsRead),
    ("model", &["completed"], Permission::PaymentsRead),
    ("card", &["declined"], Permission::DelegationsRead),
    ("budget", &["threshold", "overrun"], Permission::DelegationsRead),
    (
        "delegate",
        &[
            "created",
            "updated",
            "rotated",
            "reveal_requested",
            "revealed",
            "paused",
            "resumed",
            "revoked",
            "expired",
        ],
        Permission::DelegationsRead,
    ),
    (
        "delegation",
        &["created", "updated", "paused", "resumed", "revoked", "expired"],
        Permission::DelegationsRead,
    ),
    ("card_delegation", &["created", "revoked", "expired"], Permission::DelegationsRead),
    (
        "approval",
        &["requested", "approved", "denied", "used", "expired"],
        Permission::DelegationsRead,
    ),
    ("api_key", &["created", "revoked"], Permission::ApiKeysRead),
    ("policy", &["created", "updated", "deleted"], Permission::PoliciesRead),
    ("wallet", &["frozen", "unfrozen", "closed"], Permission::WalletsRead),
    ("webhook", &["created", "updated", "deleted"], Permission::WebhooksWrite),
    ("model_provider", &["created", "updated", "deleted"], Permission::ModelsRead),
    ("account", &["updated"], Permission::DelegationsRead),
];

/// What a key needs to subscribe to a type of event, or to `*`. `None` for an unknown type.
pub fn permissions_for(event_type: &str) -> Option<Permissions> {
    let named = event_type.split_once('.');
    let matching = EVENT_TYPES.iter().filter(|(noun, verbs, _)| {
        event_type == EVERY_TYPE || named.is_some_and(|it| it.0 == *noun && verbs.contains(&it.1))
    });
    Some(matching.map(|(.., permission)| *permission).collect::<Permissions>())
        .filter(|needed| !needed.is_empty())
}

/// All of an account's, in one record: one read finds them, and one condition keeps their limit.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Webhooks {
    pub account: AccountId,
    /// Oldest first.
    pub all: Vec<Webhook>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Webhook {
    pub id: WebhookId,
    /// With `sealed_url`, only the part that may be shown.
    pub url: String,
    /// A Slack address is a secret.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sealed_url: Option<String>,
    #[serde(default)]
    pub format: Format,
    pub events: BTreeSet<String>,
    pub enabled: bool,
    pub sealed_secret: String,
    /// The receiver's credentials. They open only for this `url`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sealed_headers: Option<String>,
    /// Each sweep that finds [`WAITING_MAX`] deliveries waiting moves this a little way ahead.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub full_until: Option<Timestamp>,
    pub created_by: KeyId,
    pub created_at: Timestamp,
    /// That of the key that made it.
    pub expires_at: Option<Timestamp>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Format {
    #[default]
    Json,
    Slack,
}

impl Format {
    pub const ALL: [Self; 2] = [Self::Json, Self::Slack];

    pub fn name(self) -> &'static str {
        match self {
            Self::Json => "json",
            Self::Slack => "slack",
        }
    }
}

/// What is sent of an event, in each format.
#[derive(Clone, Debug, Default)]
pub struct Bodies {
    pub json: String,
    pub slack: String,
}

impl Bodies {
    pub fn in_format(&self, format: Format) -> &str {
        if format == Format::Slack { &self.slack } else { &self.json }
    }
}

/// The rest of a URL is often a secret.
pub fn origin_of(url: &str) -> String {
    url.split('/').take(3).collect::<Vec<_>>().join("/")
}

impl WebhookId {
    pub fn creation_event(&self) -> EventId {
        EventId::derive(&["webhook.created", self.as_str()])
    }
}

impl Webhook {
    /// Its receiver could not yet check the notification of its own creation, so it is spared that.
    pub fn wants(&self, notification: &Notification) -> bool {
        self.enabled
            && notification.id != self.id.creation_event()
            && self.created_at <= notification.at
            && self.subscribes_to(&notification.event_type)
    }

    pub fn is_full(&self, now: Timestamp) -> bool {
        self.full_until.is_some_and(|until| !has_passed(until, now))
    }

    pub fn subscribes_to(&self, event_type: &str) -> bool {
        self.events.contains(event_type)
            || (self.events.contains(EVERY_TYPE) && event_type != MODEL_COMPLETED)
    }
}

/// An event, as one account is told of it.
#[derive(Clone, Debug)]
pub struct Notification {
    pub id: EventId,
    pub event_type: String,
    pub account: AccountId,
    pub at: Timestamp,
    pub bodies: Bodies,
}

/// One event on its way to one webhook. It is stored before it is sent.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Delivery {
    pub id: DeliveryId,
    pub account: AccountId,
    pub webhook: WebhookId,
    pub event: EventId,
    pub event_type: String,
    /// Empty once nothing will send it again.
    pub body: String,
    pub state: DeliveryState,
    /// How many tries have begun.
    pub tries: u32,
    pub last_try_at: Timestamp,
    pub last_failure: Option<Failure>,
    pub created_at: Timestamp,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DeliveryState {
    Pending {
        since: Timestamp,
        next_try_at: Timestamp,
    },
    Delivered,
    /// It waits in the dead-letter queue.
    Dead,
    /// Discarded, or its webhook has ended.
    Dropped,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Failure {
    pub status: Option<u16>,
    pub cause: String,
}

impl Failure {
    /// Of a try that got no answer, or was never sent.
    pub fn new(cause: impl ToString) -> Self {
        Self { status: None, cause: cause.to_string() }
    }

    /// Whether the receiver says that it is gone for good.
    pub fn is_gone(&self) -> bool {
        self.status == Some(410)
    }
}

/// When a receiver asks for the next try.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RetryAfter {
    Pause(SignedDuration),
    Time(Timestamp),
}

impl Delivery {
    pub fn id_of(webhook: &WebhookId, event: &EventId) -> DeliveryId {
        DeliveryId::derive(&[webhook.as_str(), event.as_str()])
    }

    /// With its first try begun.
    pub fn new(
        webhook: &WebhookId,
        format: Format,
        notification: &Notification,
        now: Timestamp,
    ) -> Self {
        Self {
            id: Self::id_of(webhook, &notification.id),
            account: notification.account.clone(),
            webhook: webhook.clone(),
            event: notification.id.clone(),
            event_type: notification.event_type.clone(),
            body: notification.bodies.in_format(format).into(),
            state: DeliveryState::Pending { since: now, next_try_at: after(now, PAUSE_FIRST) },
            tries: 1,
            last_try_at: now,
            last_failure: None,
            created_at: now,
        }
    }

    /// For a new one, whose webhook is full.
    pub fn turned_away(self) -> Self {
        let last_failure = Some(Failure::new("10,000 deliveries were already waiting"));
        Self { state: DeliveryState::Dead, tries: 0, last_failure, ..self }
    }

    pub fn next_try_at(&self) -> Option<Timestamp> {
        let DeliveryState::Pending { next_try_at, .. } = self.state else { return None };
        Some(next_try_at)
    }

    /// `None` unless a try is due. The one after is set now, in case this one's sender is cut off.
    /// Each pause is as long as all before it, and the last try comes when the day is over.
    pub fn begin_try(self, now: Timestamp) -> Option<Self> {
        let DeliveryState::Pending { since, next_try_at } = self.state else { return None };
        let left = after(since, RETRY_FOR).duration_since(now);
        let pause = now.duration_since(since).min(PAUSE_MAX).min(left).max(PAUSE_FIRST);
        has_passed(next_try_at, now).then(|| Self {
            state: DeliveryState::Pending { since, next_try_at: after(now, pause) },
            tries: self.tries.saturating_add(1),
            last_try_at: now,
            ..self
        })
    }

    pub fn failed(self, failure: Failure) -> Self {
        let state = match self.state {
            DeliveryState::Pending { since, .. }
                if failure.is_gone() || has_passed(after(since, RETRY_FOR), self.last_try_at) =>
            {
                DeliveryState::Dead
            }
            state => state,
        };
        Self { state, last_failure: Some(failure), ..self }
    }

    /// Moves the next try to when the receiver asks for it, if that is still to come, but never
    /// past the end of its day.
    pub fn rescheduled(self, asked: Option<RetryAfter>, now: Timestamp) -> Self {
        let asked = asked.map(|asked| match asked {
            RetryAfter::Pause(pause) => after(now, pause.min(RETRY_FOR)),
            RetryAfter::Time(time) => time,
        });
        match (self.state, asked) {
            (DeliveryState::Pending { since, .. }, Some(asked)) if asked > now => {
                let next_try_at = asked.min(after(since, RETRY_FOR));
                Self { state: DeliveryState::Pending { since, next_try_at }, ..self }
            }
            _ => self,
        }
    }

    pub fn delivered(self) -> Self {
        Self { state: DeliveryState::Delivered, body: String::new(), ..self }
    }

    pub fn dropped(self) -> Self {
        Self { state: DeliveryState::Dropped, body: String::new(), ..self }
    }

    /// Gives it another day of tries.
    pub fn revived(self, now: Timestamp) -> Self {
        Self { state: DeliveryState::Pending { since: now, next_try_at: now }, ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_grow_and_the_last_try_comes_after_a_day() {
        let start = Timestamp::UNIX_EPOCH;
        let notification = Notification {
            id: EventId::derive(&[]),
            event_type: "payment.completed".into(),
            account: AccountId::derive(&[]),
            at: start,
            bodies: Bodies::default(),
        };
        let failure = Failure { status: Some(500), cause: String::new() };
        let mut delivery =
            Delivery::new(&WebhookId::derive(&[]), Format::Json, &notification, start);
        assert!(delivery.clone().begin_try(start).is_none());
        let mut minutes = Vec::new();
        while let Some(due) = delivery.next_try_at().filter(|_| minutes.len() < 50) {
            minutes.push(due.duration_since(start).as_mins());
            delivery = delivery.begin_try(due).unwrap().failed(failure.clone());
        }
        assert_eq!(minutes, [1, 2, 4, 8, 16, 32, 64, 128, 256, 496, 736, 976, 1216, 1440]);
        assert_eq!(delivery.state, DeliveryState::Dead);
    }
}
