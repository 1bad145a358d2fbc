//! `purser migrate`: what the operator sees of a migration.

use std::time::Duration;

use anyhow::{Context, Result};
use clap::Args;
use purser_store::{
    FORMAT_VERSION, Fault, Store,
    migration::{FUNCTIONS_LINGER, Progress},
};
use serde_json::json;

use super::{Common, sums};
use crate::progress;

#[derive(Args)]
pub struct Migration {
    /// Do not wait for running functions to stop. Only for a table that nothing else is using
    #[arg(long)]
    no_wait: bool,
    /// Convert the items that a migration could not read, once you have mended them
    #[arg(long)]
    refill: bool,
    #[command(flatten)]
    common: Common,
}

/// Returns the format that the table had.
pub(super) async fn run(store: &Store, is_alone: bool, refills: bool) -> Result<u32, Fault> {
    let wait = if is_alone { Duration::ZERO } else { FUNCTIONS_LINGER };
    let mut lines = progress::Progress::on_stderr();
    let mut show = move |progress| match progress {
        Progress::Waiting(wait) => lines.begin(format_args!(
            "The service is paused. Waiting {} s for the last function to stop",
            wait.as_secs()
        )),
        Progress::Converting => lines.begin(format_args!("Converting the items")),
        Progress::Read(items) => lines.show(format_args!("Read {items} items")),
        Progress::PassedOver(unreadable) => progress::passed_over(&unreadable),
    };
    let previous = store.migrate(wait, &mut show).await?;
    if refills {
        store.refill(show).await?;
    }
    Ok(previous)
}

impl Migration {
    pub async fn run(&self) -> Result<()> {
        let is_alone = self.no_wait || self.common.target.is_data_folder();
        let connection = self.common.target.connect(None).await?;
        // Older functions would refuse the table for good.
        if let Some(stack) = &connection.stack {
            stack.require_this_format().context("`purser deploy` upgrades and migrates")?;
        }
        self.common
            .run_on(connection, async |service| {
                let previous = run(service.store(), is_alone, self.refill).await?;
                sums::fill(service).await?;
                Ok(json!({ "previousFormat": previous, "format": FORMAT_VERSION }))
            })
            .await
    }
}
