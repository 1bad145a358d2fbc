//! `purser migrate`: what the operator sees of a migration.

use std::time::Duration;

use anyhow::Result;
use clap::Args;
use purser_store::{
    FORMAT_VERSION,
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

impl Migration {
    pub async fn run(&self) -> Result<()> {
        let is_alone = self.no_wait || self.common.target.is_data_folder();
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
        self.common
            .run(async |service| {
                let previous = service.store().migrate(wait, &mut show).await?;
                if self.refill {
                    service.store().refill(show).await?;
                }
                let filling = service.fill_sums(sums::progress()).await?;
                filling.unreadable.iter().for_each(|it| progress::passed_over(it));
                Ok(json!({ "previousFormat": previous, "format": FORMAT_VERSION }))
            })
            .await
    }
}
