//! What a deployment does by itself: the scheduled sweep, time to live, and the end of the stream.

use std::{sync::Arc, time::Duration};

use anyhow::Result;
use futures_util::future::join_all;
use jiff::Timestamp;
use purser_functions::SWEEP_RIGHTS;
use purser_service::{
    Service,
    sweep::{Done, Report},
};
use tokio::task::JoinHandle;

use super::{folder::Folder, stream::Follower};

const SWEEP_BUDGET: Duration = Duration::from_secs(50);

#[derive(Clone)]
pub struct Upkeep {
    pub service: Service,
    pub follower: Option<Arc<Follower>>,
    /// If the stack runs its own store. Another's is not for this stack's clock to empty.
    pub folder: Option<Folder>,
}

impl Upkeep {
    pub async fn on_schedule(&self) {
        // Whoever stops the clock decides when the sweep runs.
        if !self.service.clock().is_stopped() {
            self.sweep().await;
            self.catch_up().await;
        }
        self.trim_stream().await;
    }

    /// Reads the stream before the sweep, and again for what the sweep itself wrote.
    pub async fn on_request(&self) -> Report {
        let mut first_tries = self.drain().await.unwrap_or_default();
        let report = self.sweep().await;
        first_tries.extend(self.catch_up().await.unwrap_or_default());
        join_all(first_tries).await;
        self.trim_stream().await;
        report
    }

    pub async fn drain(&self) -> Option<Vec<JoinHandle<()>>> {
        self.follower.as_ref()?.drain().await
    }

    /// Reads the stream to its end, which makes the reports complete up to now.
    async fn catch_up(&self) -> Option<Vec<JoinHandle<()>>> {
        let now = self.service.clock().now();
        let tries = self.drain().await?;
        if let Err(error) = self.service.note_stream_read(now).await {
            tracing::warn!(%error, "the reports will be brought up to date later");
        }
        Some(tries)
    }

    async fn sweep(&self) -> Report {
        let now = self.service.clock().now();
        let report = self.service.restricted_to(SWEEP_RIGHTS).sweep(SWEEP_BUDGET).await;
        // After a jump of the clock, an overdue hold may still need its day's counter.
        let is_tidy = report.finished && report.count(Done::Failures) == 0;
        if let Some(folder) = self.folder.as_ref().filter(|_| is_tidy) {
            warn_of(self.discard_expired(folder, now).await);
        }
        report
    }

    async fn discard_expired(&self, folder: &Folder, now: Timestamp) -> Result<()> {
        if now > Timestamp::now() {
            self.service.note_early_discard(now).await?;
        }
        on_disk(folder, move |folder| folder.discard_expired(now)).await
    }

    async fn trim_stream(&self) {
        let Some((folder, follower)) = self.folder.as_ref().zip(self.follower.as_ref()) else {
            return;
        };
        let read_to = follower.position().await;
        warn_of(on_disk(folder, move |folder| folder.trim_stream(read_to.as_deref())).await);
    }
}

/// For a store with no stack of its own, which goes by the real time as DynamoDB does.
pub async fn tidy_alone(folder: &Folder) {
    let tidy = |folder: &Folder| {
        folder.discard_expired(Timestamp::now())?;
        folder.trim_stream(None)
    };
    warn_of(on_disk(folder, tidy).await);
}

async fn on_disk(
    folder: &Folder,
    work: impl FnOnce(&Folder) -> Result<()> + Send + 'static,
) -> Result<()> {
    let folder = folder.clone();
    tokio::task::spawn_blocking(move || work(&folder)).await?
}

fn warn_of(outcome: Result<()>) {
    if let Err(error) = outcome {
        tracing::warn!("the data folder will be tidied later: {error:#}");
    }
}
