//! `purser serve` and `purser store`, and what they share with `purser watch`.

use std::{env, path::Path, time::Duration};

use anyhow::{Context, Result};
use purser_domain::money::Amount;
use purser_functions::logging;
use purser_service::local::key_holder;
use purser_store::{FORMAT_VERSION, migration::Progress};

use super::{EmbeddedStore, Options, Stack, gateway, upkeep};
use crate::progress;

const FIRST_BALANCE_CENTS: u64 = 100_000;
const SWEEP_INTERVAL: Duration = Duration::from_secs(60);
/// Long, since a stack on this store may have set its clock back.
const TIDYING_INTERVAL: Duration = Duration::from_secs(60 * 60);

pub async fn serve(
    port: u16,
    data: &Path,
    dynamodb_endpoint: Option<String>,
    card_credentials: Option<String>,
) -> Result<()> {
    let endpoint = dynamodb_endpoint.unwrap_or_default();
    serve_with(data, Options { port, card_credentials, ..Options::new(&endpoint) }).await
}

/// If `options` name no DynamoDB endpoint, the embedded store runs on `data`.
pub async fn serve_with(data: &Path, mut options: Options) -> Result<()> {
    logging::init_for_terminal();
    let embedded;
    let mut folder = None;
    if options.dynamodb_endpoint.is_empty() {
        embedded = open_own_store(data).await?;
        folder = embedded.folder.clone();
        options.dynamodb_endpoint = embedded.url().into();
    }
    options.follows_stream = true;
    let stack = Stack::start_with(options, folder, true, gateway::routes).await?;
    let node = stack.service.check_node().await;
    node.with_context(|| {
        format!("--rpc must name a node of chain {}", stack.service.network().chain_id)
    })?;
    stack.run_until_stopped().await
}

/// No older release can be using a stack's own data folder, so it is migrated with no wait.
pub(super) async fn open_own_store(data: &Path) -> Result<EmbeddedStore> {
    let store = EmbeddedStore::on_disk(data, 0)?;
    let service = Options::new(store.url()).service(store.url()).await?;
    let show = |progress| {
        if let Progress::PassedOver(unreadable) = progress {
            progress::passed_over(&unreadable);
        }
    };
    if service.store().migrate(Duration::ZERO, show).await? < FORMAT_VERSION {
        say!("The data in {} was migrated to format {FORMAT_VERSION}.", data.display());
    }
    service.fill_sums(|_| ()).await?.unreadable.iter().for_each(|it| progress::passed_over(it));
    Ok(store)
}

pub async fn serve_store(port: u16, data: &Path) -> Result<()> {
    logging::init_for_terminal();
    let store = EmbeddedStore::on_disk(data, port)?;
    Options::new(store.url()).service(store.url()).await?;
    say!("The store is listening on {}, with its data in {}", store.url(), data.display());
    let tidying = async {
        while let Some(folder) = &store.folder {
            upkeep::tidy_alone(folder).await;
            tokio::time::sleep(TIDYING_INTERVAL).await;
        }
        Ok(())
    };
    tokio::select! {
        stopped = stop_signal() => stopped,
        ended = tidying => ended,
    }
}

impl Stack {
    /// Greets the user, then sweeps every minute as a deployment does.
    pub(super) async fn run_until_stopped(&self) -> Result<()> {
        self.greet().await?;
        let stop = stop_signal();
        tokio::pin!(stop);
        loop {
            let next_sweep = async {
                tokio::time::sleep(SWEEP_INTERVAL).await;
                self.upkeep.on_schedule().await;
            };
            tokio::select! {
                stopped = &mut stop => return stopped,
                () = next_sweep => {}
            }
        }
    }

    async fn greet(&self) -> Result<()> {
        if self.service.store().needs_migration().await? {
            say!("Purser is listening on {}\n", self.url());
            say!(
                "The table is of an older format. Requests get 503 until `purser migrate` has run."
            );
            return Ok(());
        }
        let (account, key) =
            self.service.first_local_account(Amount::from_cents(FIRST_BALANCE_CENTS)?).await?;
        if let Err(error) = self.add_sample_provider(&key).await {
            say!("The sample model provider could not be added: {error}");
        }
        let session = self.service.open_session(&key_holder(&key)).await?;
        let url = self.url();
        // After `cargo run`, nothing need be installed.
        let command = if env::var_os("CARGO").is_some() { "cargo run --" } else { "purser" };
        say!(
            r#"Purser is listening on {url}

A test account, opened with $1,000 of play money:
  account  {}
  wallet   {}
  key      {key}

The console, signed in for an hour:
  {url}/console#session={}

In another terminal, give a bot a key that can spend $5 at a time and $20 a day:
  export PURSER_URL={url} PURSER_API_KEY={key}
  {command} keys create "My bot" --per-payment 5 --daily 20
"#,
            account.id,
            account.first_wallet,
            session.token
        );
        Ok(())
    }
}

#[cfg(unix)]
async fn stop_signal() -> Result<()> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut terminate = signal(SignalKind::terminate())?;
    tokio::select! {
        interrupted = tokio::signal::ctrl_c() => Ok(interrupted?),
        _ = terminate.recv() => Ok(()),
    }
}

#[cfg(not(unix))]
async fn stop_signal() -> Result<()> {
    Ok(tokio::signal::ctrl_c().await?)
}
