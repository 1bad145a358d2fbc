//! Keeps the reports' sums and their watermark from a batch of the stream.

use std::collections::BTreeSet;

use jiff::Timestamp;
use purser_domain::books::watermark::{LAG_MAX, Watermark};
use purser_service::{Result, Service, spending::reports::RECORDS_PER_BOOKING};
use purser_store::{Record, SUMMED_KINDS, stream::Change};

pub fn kinds() -> impl Iterator<Item = &'static str> {
    SUMMED_KINDS.into_iter().chain([Watermark::KIND])
}

/// If it fails, the change from which the batch must be read again.
pub async fn keep<'a>(service: &Service, changes: &'a [Change]) -> Option<&'a Change> {
    let error = try_keep(service, changes).await.err()?;
    tracing::error!(%error, "a batch of the stream will be read again for its sums");
    changes.first()
}

async fn try_keep(service: &Service, changes: &[Change]) -> Result<()> {
    let records = Vec::from_iter(BTreeSet::from_iter(changes.iter().filter_map(Change::summed)));
    // Whatever is behind these in their shard is waiting too.
    let is_old = |at| Timestamp::now().duration_since(at) > LAG_MAX;
    if changes.iter().filter_map(Change::written_at).any(is_old) {
        service.note_shard_behind().await?;
    }
    for records in records.chunks(RECORDS_PER_BOOKING) {
        for cause in service.add_to_sums(records).await?.unreadable {
            tracing::error!(cause, "a record is left out of the sums");
            tracing::info!(target: "metric", name = "UnreadableChanges", value = 1);
        }
    }
    let watermarks = changes.iter().filter(|change| change.kind() == Some(Watermark::KIND));
    let watermarks = watermarks.filter_map(|change| change.written::<Watermark>().ok());
    match watermarks.filter_map(|it| it.after.probe).max() {
        Some(sent) => service.receive_probe(sent).await,
        None => Ok(()),
    }
}
