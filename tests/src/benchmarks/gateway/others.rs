//! Portkey's gateway and LiteLLM's: each one process on loopback, with no budget and no database.

use std::net::{Ipv4Addr, TcpListener};
use std::time::{Duration, Instant};
use std::{fs, path::Path};

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::net::TcpStream;
use tokio::process::{Child, Command};

use super::send;
use crate::benchmarks::Programs;
use crate::benchmarks::arrival::Arrival;
use crate::client::Client;
use crate::model_provider::{FakeProvider, MODEL, PROVIDER_KEY};

const START_TIMEOUT: Duration = Duration::from_secs(120);
const START_POLL_PAUSE: Duration = Duration::from_millis(100);
/// With these set it reports nothing and downloads nothing.
const LITELLM_OFFLINE: [&str; 6] = [
    "LITELLM_TELEMETRY_DISABLED",
    "LITELLM_LOCAL_MODEL_COST_MAP",
    "LITELLM_LOCAL_ANTHROPIC_BETA_HEADERS",
    "LITELLM_LOCAL_AUTOROUTER_PRESETS",
    "LITELLM_LOCAL_BLOG_POSTS",
    "LITELLM_LOCAL_POLICY_TEMPLATES",
];

/// The process is killed on drop.
pub struct Other {
    pub process: Child,
    client: Client,
    provider: FakeProvider,
    _folder: TempDir,
}

impl Other {
    pub async fn portkey(programs: &Programs) -> Result<Self> {
        let script = fs::canonicalize(&programs.portkey)?;
        Self::start(&programs.node, |command, port, _, _| {
            command.arg(&script).args([&format!("--port={port}"), "--headless"]);
            command.env("NODE_ENV", "production");
            Ok(())
        })
        .await
    }

    pub async fn litellm(programs: &Programs) -> Result<Self> {
        Self::start(&programs.litellm, |command, port, base_url, folder| {
            let model = format!("openai/{MODEL}");
            let upstream = json!({"model": model, "api_base": base_url, "api_key": PROVIDER_KEY});
            let settings = json!({
                "model_list": [{"model_name": MODEL, "litellm_params": upstream}],
                "general_settings": {"master_key": PROVIDER_KEY},
            });
            fs::write(folder.join("settings.yaml"), settings.to_string())?;
            command.args(["--config", "settings.yaml", "--host", "127.0.0.1"]);
            command.args(["--port", &port.to_string()]);
            command.envs(LITELLM_OFFLINE.map(|name| (name, "True")));
            // The fake's tokens are all alike, which it would take for a model in a loop.
            command.env("REPEATED_STREAMING_CHUNK_LIMIT", "1000000");
            Ok(())
        })
        .await
    }

    /// `configure` is given the port, the provider's base URL and the working folder.
    async fn start(
        program: &Path,
        configure: impl Fn(&mut Command, u16, &str, &Path) -> Result<()>,
    ) -> Result<Self> {
        let (provider, folder) = (FakeProvider::start().await, TempDir::new()?);
        let address = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?.local_addr()?;
        let (name, log_path) = (program.display(), folder.path().join("log"));
        let (mut command, log) =
            (Command::new(std::path::absolute(program)?), fs::File::create(&log_path)?);
        command.env_clear().current_dir(&folder).kill_on_drop(true);
        command.stdout(log.try_clone()?).stderr(log);
        configure(&mut command, address.port(), &base_url(&provider), folder.path())?;

        let mut process = command.spawn().with_context(|| format!("cannot start {name}"))?;
        let deadline = Instant::now() + START_TIMEOUT;
        while TcpStream::connect(address).await.is_err() {
            let is_starting = process.try_wait()?.is_none() && Instant::now() < deadline;
            ensure!(is_starting, "{name} did not start:\n{}", fs::read_to_string(&log_path)?);
            tokio::time::sleep(START_POLL_PAUSE).await;
        }
        let client = Client::new(&format!("http://{address}")).with_key(PROVIDER_KEY);
        Ok(Self { process, client, provider, _folder: folder })
    }

    pub async fn call(&self, request: &Value) -> Result<Arrival> {
        // Portkey takes its provider from these, and LiteLLM passes over them.
        let routed = self
            .client
            .request("POST", "/v1/chat/completions")
            .header("x-portkey-provider", "openai")
            .header("x-portkey-custom-host", base_url(&self.provider));
        send(routed.json(request)).await
    }
}

fn base_url(provider: &FakeProvider) -> String {
    format!("{}/v1", provider.url())
}
