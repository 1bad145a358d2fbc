//! The function that reads the table's stream, and turns its records into events, alerts and sums.

mod events;
mod slack;
mod sums;

use std::{collections::BTreeSet, time::Duration};

use futures_util::{StreamExt, stream};
use purser_domain::notifications::webhook::Delivery;
use purser_service::{Result, Service, notifications::Summed};
use purser_store::{
    Rights,
    stream::{Change, USAGE_KINDS},
};
use serde::{Deserialize, Serialize};
use tokio::task::JoinHandle;
use tracing::Instrument;

pub(crate) use self::events::bodies;

pub const NOTIFICATIONS_RIGHTS: Rights = Rights::GET
    .union(Rights::QUERY)
    .union(Rights::PUT)
    .union(Rights::SECRET)
    .union(Rights::MAIL)
    .union(Rights::STREAM)
    .union(Rights::CHECK);
const CHANGES_AT_ONCE: usize = 8;
/// A shard's next batch waits for the report, so that waits no longer than this for receivers.
const REPORT_WAITS: Duration = Duration::from_secs(1);

#[derive(Deserialize)]
pub struct Batch {
    #[serde(rename = "Records")]
    pub changes: Vec<Change>,
}

/// Lambda sends the batch again from the first of these.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct BatchReport {
    pub batch_item_failures: Vec<ItemFailure>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct ItemFailure {
    pub item_identifier: String,
}

/// The kinds of item whose writes can cause a notification or change a sum. The template filters out all others.
pub fn kinds() -> impl Iterator<Item = &'static str> {
    let sources = events::SOURCES.iter().map(|(kind, _)| *kind);
    BTreeSet::from_iter(sources.chain(USAGE_KINDS).chain(sums::kinds())).into_iter()
}

/// What the function does with one batch. The report is ready before slow receivers have answered,
/// so their tries go on in the task that comes with it.
pub async fn handle(
    service: &Service,
    changes: &[Change],
) -> (BatchReport, Option<JoinHandle<()>>) {
    let (deliveries, report) = record(service, changes).await;
    let mut tries = try_first(service, deliveries);
    let is_done = tokio::time::timeout(REPORT_WAITS, &mut tries).await.is_ok();
    (report, (!is_done).then_some(tries))
}

pub fn try_first(service: &Service, deliveries: Vec<Delivery>) -> JoinHandle<()> {
    let service = service.restricted_to(NOTIFICATIONS_RIGHTS);
    tokio::spawn(async move { service.try_first(deliveries).await }.in_current_span())
}

/// Stores the alerts and deliveries that the changes call for, and returns the new deliveries.
pub async fn record(service: &Service, changes: &[Change]) -> (Vec<Delivery>, BatchReport) {
    let service = &service.restricted_to(NOTIFICATIONS_RIGHTS);
    let summed = &Summed::default();
    let steps = Vec::from_iter(
        changes.iter().enumerate().map(|(at, change)| record_one(service, change, summed, at)),
    );
    let notifying = stream::iter(steps).buffered(CHANGES_AT_ONCE).collect::<Vec<_>>();
    let (outcomes, unsummed) = tokio::join!(notifying, sums::keep(service, changes));
    let (mut deliveries, mut batch_item_failures) = (Vec::new(), Vec::new());
    for (change, outcome) in changes.iter().zip(outcomes) {
        match outcome {
            Ok(stored) => deliveries.extend(stored),
            Err(error) => {
                tracing::error!(%error, "a record of the stream will be read again");
                let item_identifier = change.sequence_number().into();
                batch_item_failures.push(ItemFailure { item_identifier });
            }
        }
    }
    let unsummed = unsummed.map(|it| ItemFailure { item_identifier: it.sequence_number().into() });
    batch_item_failures.extend(unsummed);
    (deliveries, BatchReport { batch_item_failures })
}

async fn record_one(
    service: &Service,
    change: &Change,
    summed: &Summed,
    position: usize,
) -> Result<Vec<Delivery>> {
    let read = events::notifications_of(service, change).and_then(|notifications| {
        Ok((notifications, change.rises()?, events::incident_of(change)?))
    });
    // No repeat would make it readable, and it would hold up its shard for a day.
    let (notifications, rises, incident) = read.unwrap_or_else(|error| {
        tracing::error!(%error, "a record of the stream is passed over");
        tracing::info!(target: "metric", name = "UnreadableChanges", value = 1);
        Default::default()
    });
    service.raise_alerts(&rises, summed, position).await?;
    if let Some(incident) = &incident {
        service.report_incident(incident).await?;
    }
    let mut deliveries = Vec::new();
    for notification in &notifications {
        deliveries.extend(service.publish(notification).await?);
    }
    Ok(deliveries)
}
