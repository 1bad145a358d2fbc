//! A `purser serve` process, as a user starts it, on a store of the benchmark's.

use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use anyhow::{Context, Result};
use tokio::io::{AsyncBufReadExt, BufReader, copy, sink};
use tokio::process::Child;
use tokio::time::timeout;

use super::deployment::loopback_command;
use crate::client::Client;
use crate::world::NOON;

const GREETING: &str = "Purser is listening on ";
const START_TIMEOUT: Duration = Duration::from_secs(60);

/// The process is killed on drop.
pub struct Served {
    pub client: Client,
    _process: Child,
}

impl Served {
    /// Its clock stands at [`NOON`], as a world's do.
    pub async fn start(purser: &Path, store_url: &str) -> Result<Self> {
        let mut process = loopback_command(purser, store_url)
            .args(["serve", "--port", "0", "--dynamodb-endpoint", store_url])
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .kill_on_drop(true)
            .spawn()
            .with_context(|| format!("cannot start {}", purser.display()))?;
        let mut output = BufReader::new(process.stdout.take().context("it has no output")?);
        let mut line = String::new();
        timeout(START_TIMEOUT, output.read_line(&mut line)).await??;
        let url = line.trim().strip_prefix(GREETING).context("`purser serve` did not start")?;
        // A full pipe would stop it.
        tokio::spawn(async move { copy(&mut output, &mut sink()).await });
        let client = Client::new(url);
        client.set_clock(NOON).await;
        Ok(Self { client, _process: process })
    }
}
