//! `purser audit`: what the operator sees of an audit.

use anyhow::{Context, Result, bail};

use super::Common;
use crate::{
    audit::{self, Report},
    progress::Progress,
};

/// Prints the report, and fails if it has a discrepancy.
pub async fn run(common: &Common) -> Result<()> {
    let connection = common.target.connect_to_read().await?;
    let mut progress = Progress::on_stderr();
    progress.begin(format_args!("Reading the table"));
    let report =
        audit::run(connection.service.store(), progress).await.context(common.target.describe())?;
    if common.json {
        say!("{}", serde_json::to_string_pretty(&report)?);
    } else {
        print_plainly(&report);
    }
    match report.discrepancies.len() {
        0 => Ok(()),
        count => bail!(
            "{count} {}. If the table was being written to, audit a point-in-time restore of it",
            if count == 1 { "discrepancy" } else { "discrepancies" }
        ),
    }
}

fn print_plainly(report: &Report) {
    let Report { items, wallets, grants, payments, discrepancies, notices } = report;
    // An unreadable item is quoted, and may hold anything.
    let printable = |text: &String| text.replace(char::is_control, "\u{fffd}");
    discrepancies.iter().for_each(|text| say!("{}", printable(text)));
    notices.iter().for_each(|text| say!("Note: {}", printable(text)));
    say!("Items: {items}. Wallets: {wallets}. Grants: {grants}. Payments: {payments}.");
    if discrepancies.is_empty() {
        say!("The books are right.");
    }
}
