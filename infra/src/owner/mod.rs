//! The owner's commands. They know the service only by its public API, and speak in dollars.

mod api;
mod approvals;
mod books;
mod input;
mod keys;
mod lookup;
mod output;
mod providers;
mod terms;
mod wallets;
mod wording;

use anyhow::Result;
use clap::{Args, Subcommand};

use self::{api::Api, output::Format};

#[derive(Subcommand)]
pub enum Command {
    /// Make, limit, pause and revoke agents' keys
    Keys(Group<keys::Command>),
    /// Open, read and freeze wallets
    Wallets(Group<wallets::Command>),
    /// Add and change the model providers that keys may call
    Providers(Group<providers::Command>),
    /// Approve or deny the payments that wait for you
    Approvals(Group<approvals::Command>),
    /// List what moved money or used budget, newest first
    Activity(books::Activity),
    /// List the spends that were refused in the last 30 days, and why
    Refusals(books::Refusals),
    /// Add up what was spent, by team, key, payee, model, kind or day
    Report(books::Report),
}

// With no subcommand, a group lists.
#[derive(Args)]
pub struct Group<C: Subcommand> {
    #[command(subcommand)]
    command: Option<C>,
    #[command(flatten)]
    format: Format,
}

impl Command {
    pub async fn run(self) -> Result<()> {
        let api = &Api::from_env()?;
        let outcome = match self {
            Self::Keys(it) => it.command.unwrap_or_default().run(api, it.format).await,
            Self::Wallets(it) => it.command.unwrap_or_default().run(api, it.format).await,
            Self::Providers(it) => it.command.unwrap_or_default().run(api, it.format).await,
            Self::Approvals(it) => it.command.unwrap_or_default().run(api, it.format).await,
            Self::Activity(activity) => activity.run(api).await,
            Self::Refusals(refusals) => refusals.run(api).await,
            Self::Report(report) => report.run(api).await,
        };
        outcome.or_else(output::ending)
    }
}
