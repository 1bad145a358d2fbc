//! The operator's commands. They go through the same use cases and transactions as the functions.

mod accounts;
mod audit;
mod aws;
mod carry_over;
mod chain;
mod charges;
mod deploy;
mod doctor;
mod funding;
mod migrate;
mod sums;
mod target;

use std::io::stdin;

use anyhow::{Context, Result, anyhow};
use clap::{Args, Subcommand};
use purser_domain::{id::Id, wallets::funding::FundingKind};
use purser_functions::Dialect;
use purser_service::{Error, Service};
use serde_json::Value;

use self::funding::Movement;

pub use self::target::Target;

#[derive(Subcommand)]
pub enum Command {
    /// Deploy to AWS, or upgrade a stack or change its parameters
    ///
    /// It checks the account first, says what it will do and asks. A new stack gets its first account,
    /// and an old one keeps its parameters and has its table migrated. After any failure, run it again.
    /// It needs the SAM CLI, and in a checkout cargo-lambda.
    Deploy(deploy::Deploy),
    /// Check a deployed stack, and say what to do about each finding
    ///
    /// The exit status is 1 if a check failed, and otherwise 3 if one could not be made.
    Doctor(doctor::Doctor),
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
    /// Stop in a restored table all that was stopped in the old one
    ///
    /// It repeats revocations, withdrawn secrets, pauses, freezes and lowered limits, and never allows
    /// more. `purser deploy --set RestoredTable=NAME` does this by itself. It is safe to run again.
    CarryOver(carry_over::CarryOver),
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
        self.run_on(self.target.connect(None).await?, action).await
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
        print(result, self.json);
    }
}

fn print(result: &Value, as_json: bool) {
    if as_json {
        say!("{result:#}");
    } else {
        print_plainly(result);
    }
}

fn agrees(question: &str) -> Result<bool> {
    eprint!("{question} [y/N] ");
    let mut answer = String::new();
    stdin().read_line(&mut answer)?;
    Ok(matches!(answer.trim().to_lowercase().as_str(), "y" | "yes"))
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
            Self::Deploy(deploy) => deploy.run().await,
            Self::Doctor(doctor) => doctor.run().await,
            Self::CarryOver(carry_over) => carry_over.run().await,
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
