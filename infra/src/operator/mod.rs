//! The operator's commands. They go through the same use cases and transactions as the functions.

mod accounts;
mod audit;
mod chain;
mod charges;
mod credentials;
mod funding;
mod migrate;
mod sums;
mod target;

use anyhow::{Context, Result, anyhow};
use clap::{Args, Subcommand};
use purser_domain::{id::Id, wallets::funding::FundingKind};
use purser_functions::Dialect;
use purser_service::{ChainSettings, Error, Service};
use serde_json::Value;

use self::funding::Movement;

pub use self::target::Target;

#[derive(Subcommand)]
pub enum Command {
    /// Create accounts, replace their keys and change their addresses
    #[command(subcommand)]
    Account(accounts::Command),
    /// Record money that was paid to you for a wallet
    Deposit(Movement),
    /// Record money that you are about to pay out of a wallet
    Payout(Movement),
    /// List and resolve card charges whose outcome is unknown, and record refunds
    #[command(subcommand)]
    Charges(charges::Command),
    /// Export a chain wallet's private key
    #[command(subcommand)]
    Wallet(chain::WalletCommand),
    /// List the x402 payments that the chain has not resolved
    #[command(subcommand)]
    X402(chain::X402Command),
    /// Check the books of a table that nothing is writing to
    ///
    /// Every balance and counter must equal the records behind it, money must be conserved, and
    /// nothing may have been spent past a limit or after a revocation. Each discrepancy is named,
    /// and any makes the exit status 1. The table is only read.
    ///
    /// A data folder is copied first, so it may be read-only or in use. A scan of any other table
    /// is no snapshot, and a payment made meanwhile can show as a discrepancy: audit a quiet table,
    /// or a point-in-time restore.
    Audit(Common),
    /// Bring the table to this release's format, once every function has been upgraded
    ///
    /// It pauses the service, waits about two minutes until no function can be running, converts the
    /// items and opens the service again. Older releases refuse the table for good. If it is cut off,
    /// run it again.
    Migrate(migrate::Migration),
    /// Make good the sums behind the reports
    #[command(subcommand)]
    Sums(sums::Command),
}

#[derive(Args)]
pub struct Common {
    /// Print the result as JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub target: Target,
}

fn id<T: Id>(text: &str) -> Result<T> {
    T::parse(text.trim()).with_context(|| format!("expected an id that starts with {}", T::PREFIX))
}

impl Common {
    /// Runs `action` on the table, and prints what it returns.
    async fn run(&self, action: impl AsyncFnOnce(&Service) -> Result<Value, Error>) -> Result<()> {
        self.run_with(ChainSettings::default(), action).await
    }

    async fn run_with(
        &self,
        chain: ChainSettings,
        action: impl AsyncFnOnce(&Service) -> Result<Value, Error>,
    ) -> Result<()> {
        self.run_on(self.target.connect_with(chain).await?, action).await
    }

    /// The same for an action that writes nothing.
    async fn read(&self, action: impl AsyncFnOnce(&Service) -> Result<Value, Error>) -> Result<()> {
        self.run_on(self.target.connect_to_read().await?, action).await
    }

    async fn run_on(
        &self,
        connection: target::Connection,
        action: impl AsyncFnOnce(&Service) -> Result<Value, Error>,
    ) -> Result<()> {
        let result = action(&connection.service).await.map_err(|error| match error {
            Error::Refused(_) => anyhow!(Dialect::Delegates.problem(&error).message),
            Error::Store(fault) => anyhow!(fault).context(self.target.describe()),
            other => other.into(),
        })?;
        self.print(&result);
        Ok(())
    }

    fn print(&self, result: &Value) {
        if self.json {
            say!("{result:#}");
        } else {
            print_plainly(result);
        }
    }
}

fn print_plainly(result: &Value) {
    match result {
        Value::Array(rows) if rows.is_empty() => say!("None."),
        Value::Array(rows) => rows.iter().for_each(|row| {
            print_plainly(row);
            say!();
        }),
        _ => {
            for (name, value) in result.as_object().into_iter().flatten() {
                say!("{name:<16} {}", value.as_str().map_or(value.to_string(), str::to_owned));
            }
        }
    }
}

impl Command {
    pub async fn run(self) -> Result<()> {
        match self {
            Self::Account(command) => command.run().await,
            Self::Deposit(movement) => movement.record(FundingKind::Deposit).await,
            Self::Payout(movement) => movement.record(FundingKind::Payout).await,
            Self::Charges(command) => command.run().await,
            Self::Wallet(command) => command.run().await,
            Self::X402(command) => command.run().await,
            Self::Migrate(migration) => migration.run().await,
            Self::Sums(command) => command.run().await,
            Self::Audit(common) => audit::run(&common).await,
        }
    }
}
