//! `purser migrate`: what the operator sees of a migration.

use std::time::Duration;

use anyhow::Result;
use clap::Args;
use purser_service::migration::{OLDER_RELEASE_LINGERS, Progress};
use serde_json::json;

use super::Common;
use crate::progress;

#[derive(Args)]
pub struct Migration {
    /// Do not wait for an older release to stop. Only for a table that nothing else is using
    #[arg(long)]
    no_wait: bool,
    /// Fill in older items again, after mending one that a migration could not read
    #[arg(long)]
    refill: bool,
    #[command(flatten)]
    common: Common,
}

impl Migration {
    pub async fn run(&self) -> Result<()> {
        let is_alone = self.no_wait || self.common.target.is_data_folder();
        let wait = if is_alone { Duration::ZERO } else { OLDER_RELEASE_LINGERS };
        let mut lines = progress::Progress::on_stderr();
        let mut show = move |progress| match progress {
            Progress::Waiting(wait) => lines.begin(format_args!(
                "Older releases are shut out. Waiting {} s for the last of them to stop",
                wait.as_secs()
            )),
            Progress::Opened => {
                lines.begin(format_args!("The new format is in use. Filling in older items"))
            }
            Progress::Filled(items) => lines.show(format_args!("Read {items} items")),
            Progress::PassedOver(unreadable) => progress::passed_over(&unreadable),
        };
        self.common
            .run(async |service| {
                let migrated = service.migrate(wait, &mut show).await?;
                if self.refill {
                    service.refill(show).await?;
                }
                Ok(json!({
                    "previousFormat": migrated.from_version,
                    "format": migrated.version,
                    "finishedSteps": Vec::from_iter(migrated.steps.iter().map(|step| step.name())),
                }))
            })
            .await
    }
}
