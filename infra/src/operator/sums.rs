//! `purser sums`: the sums behind the reports.

use anyhow::Result;
use clap::Subcommand;
use purser_service::{Service, spending::reports::Tally};
use serde_json::json;

use super::Common;
use crate::progress::{Progress, passed_over};

#[derive(Subcommand)]
pub enum Command {
    /// Add every spend that the stream has not brought, after a restore or a day without the stream
    ///
    /// It scans the table while the service runs, and adds no spend twice. If it is cut off, run it again.
    Rebuild(Common),
}

fn progress() -> impl FnMut(&Tally) {
    let mut lines = Progress::on_stderr();
    move |tally| lines.show(format_args!("Added {} records to the reports", tally.booked))
}

/// Adds what a migration or a restore has left out of the sums, if anything.
pub(super) async fn fill(service: &Service) -> purser_service::Result<()> {
    let filled = service.fill_sums(progress()).await?;
    filled.unreadable.iter().for_each(|it| passed_over(it));
    Ok(())
}

impl Command {
    pub async fn run(self) -> Result<()> {
        let Self::Rebuild(common) = self;
        common
            .run(async |service| {
                let Tally { booked, unreadable } = service.rebuild_sums(progress()).await?;
                Ok(json!({ "recordsAdded": booked, "unreadable": unreadable }))
            })
            .await
    }
}
