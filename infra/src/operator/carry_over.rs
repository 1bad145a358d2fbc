//! `purser carry-over`: what the operator sees of stopping in one table what was stopped in another.

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use purser_service::Service;
use serde_json::json;

use super::Common;
use crate::progress::Progress;

#[derive(Args)]
pub struct CarryOver {
    /// The table that was in service before. It is only read
    #[arg(long, value_name = "TABLE")]
    from: String,
    #[command(flatten)]
    common: Common,
}

/// Shows each change as it is made, and returns them all. One that fails holds up no other.
pub(super) async fn carry_over(service: &Service, from: &str) -> Result<Vec<String>> {
    let (mut changes, mut failures) = (Vec::new(), 0);
    let show = |outcome| match outcome {
        Ok(change) => {
            Progress::step(format_args!("  {change}"));
            changes.push(change);
        }
        Err(failure) => {
            Progress::step(format_args!("  NOT carried over: {failure}"));
            failures += 1;
        }
    };
    let to = service.store().table();
    Progress::step(format_args!("Stopping in table {to} what was stopped in table {from}"));
    let carried = service.carry_over(&service.store().on_table(from), show).await;
    carried.with_context(|| format!("cannot carry over from table {from} to table {to}"))?;
    if failures > 0 {
        bail!("{failures} of the records could not be carried over. It is safe to try again");
    }
    Ok(changes)
}

impl CarryOver {
    pub async fn run(&self) -> Result<()> {
        let target = &self.common.target;
        ensure!(
            target.has_keys(),
            "give --stack: a withdrawn key is replaced under its root secret"
        );
        let connection = target.connect(None).await?;
        let changes = carry_over(&connection.service, &self.from).await?;
        match self.common.json {
            true => self.common.print(&json!({ "changes": changes })),
            false => say!("Changes: {}.", changes.len()),
        }
        Ok(())
    }
}
