//! `purser doctor`: checks a deployment from outside, and changes nothing.

mod finding;
mod keys;
mod serving;
mod workers;

use std::{pin::Pin, process};

use anyhow::{Result, bail};
use clap::Args;
use futures_util::future::join_all;
use purser_domain::{chain::ChainAddress, id::WalletId};
use purser_service::Service;
use purser_store::Fault;
use serde::Serialize;
use tokio::sync::OnceCell;

use self::finding::{Finding, Status};
pub use self::serving::{MAIL_SANDBOX, QUOTA_ADVICE, QUOTA_MIN, ask_ready};
use super::aws::{Client, Named, Stack};

/// Nothing failed, but not everything could be checked. 2 is for a wrong command line.
const EXIT_UNCHECKED: i32 = 3;

#[derive(Args)]
pub struct Doctor {
    #[command(flatten)]
    named: Named,
    /// Print the findings as JSON
    #[arg(long)]
    json: bool,
}

/// Each check is a method. One that returns an error could not be made.
struct Deployment<'a> {
    named: &'a Named,
    aws: Client,
    stack: Stack,
    chain_wallets: OnceCell<Result<Vec<(WalletId, ChainAddress)>, Fault>>,
}

#[derive(Serialize)]
struct Row {
    check: &'static str,
    #[serde(flatten)]
    finding: Finding,
}

type Check<'a> = Pin<Box<dyn Future<Output = Result<Finding>> + 'a>>;

impl Deployment<'_> {
    fn service(&self) -> Result<Service> {
        self.aws.service_of(&self.stack)
    }

    fn deploy_command(&self) -> String {
        format!("purser deploy --stack {}", self.stack.name)
    }

    async fn findings(&self) -> Vec<Row> {
        let checks: [(_, Check<'_>); _] = [
            ("stack", Box::pin(async { Ok(self.status()) })),
            ("api", Box::pin(self.api())),
            ("format", Box::pin(self.format())),
            ("backups", Box::pin(self.backups())),
            ("secret", Box::pin(self.secret())),
            ("chain-key", Box::pin(self.chain_key())),
            ("node", Box::pin(self.node())),
            ("mail", Box::pin(self.mail())),
            ("sweep", Box::pin(self.sweep())),
            ("stream", Box::pin(self.stream())),
            ("alarms", Box::pin(self.alarms())),
            ("quota", Box::pin(self.quota())),
        ];
        join_all(checks.map(|(check, finding)| async move {
            Row { check, finding: finding.await.unwrap_or_else(Finding::unanswered) }
        }))
        .await
    }
}

fn print_plainly(Row { check, finding }: &Row) {
    // It may quote a server.
    let printable = |text: &str| text.replace(char::is_control, " ");
    say!("{:<12} {check:<10} {}", finding.status.label(), printable(&finding.detail));
    if let Some(advice) = &finding.advice {
        say!("{:<23} {}", "", printable(advice));
    }
}

impl Doctor {
    pub async fn run(&self) -> Result<()> {
        let aws = Client::new().await?;
        let stack = aws.stack(&self.named.stack).await?;
        stack.mode()?;
        let deployment =
            Deployment { named: &self.named, aws, stack, chain_wallets: OnceCell::new() };
        let rows = deployment.findings().await;
        match self.json {
            true => say!("{}", serde_json::to_string_pretty(&rows)?),
            false => rows.iter().for_each(print_plainly),
        }
        let count = |status| rows.iter().filter(|row| row.finding.status == status).count();
        match (count(Status::Failed), count(Status::Unchecked)) {
            (0, 0) => Ok(()),
            (0, unchecked) => {
                eprintln!("purser: {unchecked} of the checks could not be made");
                process::exit(EXIT_UNCHECKED)
            }
            (failed, _) => bail!("{failed} of the checks failed"),
        }
    }
}
