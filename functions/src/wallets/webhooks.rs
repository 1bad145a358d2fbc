//! `/v1/webhooks`, and their dead-letter queue.

use std::collections::{BTreeMap, BTreeSet};

use purser_domain::{
    id::{DeliveryId, EventId, Id},
    notifications::webhook::{self, Delivery, Format},
};
use purser_service::{
    Error, Result, Thing,
    notifications::{self, Headers, Tested, WebhookPatch},
    platform::paging::PAGE_SIZE_MAX,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use uuid::Uuid;

use super::wire::PAGE_SIZE_DEFAULT;
use crate::{
    http::{
        Call,
        fields::{Field, Time, choice, optional, strings},
    },
    notifications::bodies,
};

/// The keys before a page are read too.
const OFFSET_MAX: usize = 10_000;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct WebhookRequest {
    /// A public `https` address.
    url: String,
    /// `json`, the default, or `slack` for a Slack incoming webhook. It cannot be changed.
    format: Option<String>,
    /// Types of event, or `*`.
    events: Vec<String>,
    enabled: Option<bool>,
    /// Up to five, sent with each delivery and never shown again.
    #[schemars(with = "Option<BTreeMap<String, String>>")]
    headers: Option<Value>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct WebhookChange {
    url: Field<String>,
    events: Field<Vec<String>>,
    enabled: Field<bool>,
    /// Replaces them all. A webhook that has any needs this with a new `url`.
    #[schemars(with = "Field<BTreeMap<String, String>>")]
    headers: Field<Value>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Webhook {
    id: String,
    /// Of a Slack webhook, only the origin.
    url: String,
    format: &'static str,
    events: Vec<String>,
    enabled: bool,
    has_headers: bool,
    /// That of the key that made it.
    expires_at: Option<Time>,
    created_by_key_id: String,
    created_at: Time,
}

#[derive(Serialize, JsonSchema)]
pub struct NewWebhook {
    #[serde(flatten)]
    webhook: Webhook,
    secret: String,
}

#[derive(Serialize, JsonSchema)]
pub struct Webhooks {
    data: Vec<Webhook>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct WebhookTest {
    /// Of the event that was sent.
    id: String,
    delivered: bool,
    status_code: Option<u16>,
    error: Option<String>,
    duration_ms: u64,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct DeadLetters {
    data: Vec<DeadLetter>,
    has_more: bool,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct DeadLetter {
    id: String,
    webhook_id: String,
    event_id: String,
    event_type: String,
    /// `DEAD`, or `PENDING` while it is still being tried.
    status: &'static str,
    attempts: u32,
    last_status_code: Option<u16>,
    last_error: Option<String>,
    last_attempt_at: Time,
    next_attempt_at: Option<Time>,
    created_at: Time,
}

#[derive(Serialize, JsonSchema)]
pub struct DeadLetterOutcome {
    id: String,
    /// `PENDING` after a retry, and `FAILED` after a discard.
    status: &'static str,
}

impl From<webhook::Webhook> for Webhook {
    fn from(webhook: webhook::Webhook) -> Self {
        Self {
            id: webhook.id.to_string(),
            url: webhook.url,
            format: webhook.format.name(),
            events: strings(webhook.events),
            enabled: webhook.enabled,
            has_headers: webhook.sealed_headers.is_some(),
            expires_at: webhook.expires_at.map(Time),
            created_by_key_id: webhook.created_by.to_string(),
            created_at: Time(webhook.created_at),
        }
    }
}

fn status_name(is_dead: bool) -> &'static str {
    if is_dead { "DEAD" } else { "PENDING" }
}

impl From<Delivery> for DeadLetter {
    fn from(delivery: Delivery) -> Self {
        Self {
            id: delivery.id.to_string(),
            webhook_id: delivery.webhook.to_string(),
            event_id: delivery.event.to_string(),
            status: status_name(delivery.next_try_at().is_none()),
            attempts: delivery.tries,
            last_attempt_at: Time(delivery.last_try_at),
            next_attempt_at: delivery.next_try_at().map(Time),
            created_at: Time(delivery.created_at),
            event_type: delivery.event_type,
            last_status_code: delivery.last_failure.as_ref().and_then(|failure| failure.status),
            last_error: delivery.last_failure.map(|failure| failure.cause),
        }
    }
}

/// Read from any JSON, since serde's own complaint would quote a password.
fn read_headers(given: &Value, name: &str) -> Result<Headers> {
    let pairs = given.as_object().and_then(|object| {
        object.iter().map(|(name, value)| Some((name.as_str(), value.as_str()?))).collect()
    });
    let pairs: Vec<_> =
        pairs.ok_or_else(|| Error::Invalid(format!("{name} must be an object of strings")))?;
    Headers::new(&pairs).map_err(Error::Invalid)
}

pub async fn create(call: &Call) -> Result<NewWebhook> {
    let WebhookRequest { url, format, events, enabled, headers } = call.body()?;
    let format =
        optional(&format, "format", |it, name| choice(it, name, &Format::ALL, Format::name))?;
    let request = notifications::WebhookRequest {
        url,
        format: format.unwrap_or_default(),
        events: BTreeSet::from_iter(events),
        enabled: enabled.unwrap_or(true),
        headers: optional(&headers, "headers", read_headers)?.unwrap_or_default(),
    };
    let new = call.service.create_webhook(&call.caller, &request).await?;
    Ok(NewWebhook { webhook: new.webhook.into(), secret: new.secret })
}

pub async fn list(call: &Call) -> Result<Webhooks> {
    let all = call.service.webhooks(&call.caller).await?;
    Ok(Webhooks { data: all.into_iter().map(Webhook::from).collect() })
}

pub async fn get(call: &Call) -> Result<Webhook> {
    Ok(call.service.webhook(&call.caller, &call.id(Thing::Webhook)?).await?.into())
}

pub async fn update(call: &Call) -> Result<Webhook> {
    let (id, body) = (call.id(Thing::Webhook)?, call.body::<WebhookChange>()?);
    let change = WebhookPatch {
        url: body.url.read_not_null("url", |url, _| Ok(url.clone()))?,
        events: body.events.read_not_null("events", |all, _| Ok(all.iter().cloned().collect()))?,
        enabled: body.enabled.read_not_null("enabled", |enabled, _| Ok(*enabled))?,
        headers: body.headers.read("headers", read_headers)?.map(Option::unwrap_or_default),
    };
    Ok(call.service.update_webhook(&call.caller, &id, &change).await?.into())
}

pub async fn delete(call: &Call) -> Result<()> {
    call.service.delete_webhook(&call.caller, &call.id(Thing::Webhook)?).await
}

pub async fn test(call: &Call) -> Result<WebhookTest> {
    let (id, event) = (call.id(Thing::Webhook)?, EventId::derive(&[&Uuid::new_v4().to_string()]));
    let data = json!({ "webhook_id": id });
    let bodies =
        bodies(&call.service, &event, "webhook.test", call.service.clock().now(), &data, None);
    let Tested { outcome, took } =
        call.service.test_webhook(&call.caller, &id, &event, &bodies).await?;
    Ok(WebhookTest {
        id: event.to_string(),
        delivered: outcome.is_ok(),
        status_code: outcome.as_ref().map_or_else(|failure| failure.status, |status| Some(*status)),
        error: outcome.err().map(|failure| failure.cause),
        duration_ms: took.as_millis().try_into().unwrap_or(u64::MAX),
    })
}

pub async fn dead_letters(call: &Call) -> Result<DeadLetters> {
    let size = call.query_number("limit", 1..=PAGE_SIZE_MAX)?.unwrap_or(PAGE_SIZE_DEFAULT);
    let skip = call.query_number("offset", 0..=OFFSET_MAX)?.unwrap_or(0);
    let are_dead = call.query_choice("status", &[true, false], status_name)?.unwrap_or(true);
    let (page, has_more) = call.service.undelivered(&call.caller, are_dead, skip, size).await?;
    Ok(DeadLetters { data: page.into_iter().map(DeadLetter::from).collect(), has_more })
}

pub async fn retry(call: &Call) -> Result<DeadLetterOutcome> {
    let id: DeliveryId = call.id(Thing::DeadLetter)?;
    call.service.retry_dead_letter(&call.caller, &id).await?;
    Ok(DeadLetterOutcome { id: id.to_string(), status: "PENDING" })
}

pub async fn discard(call: &Call) -> Result<DeadLetterOutcome> {
    let id: DeliveryId = call.id(Thing::DeadLetter)?;
    call.service.discard_dead_letter(&call.caller, &id).await?;
    Ok(DeadLetterOutcome { id: id.to_string(), status: "FAILED" })
}
