//! `purser watch`: the real function binaries under `cargo lambda watch`, behind one port that
//! also serves the `/_local` routes.

use std::{env, path::Path, process::Stdio, time::Duration};

use anyhow::{Context, Result, bail, ensure};
use axum::{
    Router,
    body::Body,
    extract::{Request, State},
    http::{StatusCode, header},
    response::Response,
};
use purser_functions::logging;
use tokio::{
    net::TcpStream,
    process::{Child, Command},
};

use super::{
    Options, Stack,
    commands::open_own_store,
    gateway::{gateway_error, read_capped},
    listen,
};
use crate::cors::Origin;

const START_POLLS_MAX: u32 = 600;
const START_POLL_PAUSE: Duration = Duration::from_millis(100);
const STOP_WAIT: Duration = Duration::from_secs(10);

pub async fn watch(port: u16, data: &Path) -> Result<()> {
    watch_for_origins(port, data, Vec::new()).await
}

pub async fn watch_for_origins(port: u16, data: &Path, allowed_origins: Vec<Origin>) -> Result<()> {
    let probe = Command::new("cargo")
        .args(["lambda", "--version"])
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .status()
        .await;
    ensure!(
        probe.is_ok_and(|status| status.success()),
        "cargo-lambda is missing; install it with `pip install cargo-lambda`"
    );
    ensure!(
        Path::new("functions/Cargo.toml").exists(),
        "`purser watch` builds the functions, so run it at the top of a checkout"
    );

    logging::init_for_terminal();
    let store = open_own_store(data).await?;
    let lambda_port = listen(0)?.0.local_addr()?.port();
    let client = reqwest::Client::builder().no_proxy().build()?;
    let proxy = Router::new().fallback(forward).with_state((client, lambda_port));
    let options =
        Options { port, allowed_origins, follows_stream: true, ..Options::new(store.url()) };
    let stack = Stack::start_with(options, store.folder.clone(), false, |_, _| Ok(proxy)).await?;

    let mut lambda = spawn_lambda(lambda_port, store.url(), stack.url())?;
    let running = async {
        wait_for_port(lambda_port).await?;
        say!("Each function is built when it is first called, so the first answers are slow.");
        stack.run_until_stopped().await
    };
    let outcome = tokio::select! {
        outcome = running => outcome,
        status = lambda.wait() => bail!("`cargo lambda watch` ended: {}", status?),
    };
    stop(lambda).await;
    outcome
}

fn spawn_lambda(port: u16, store_url: &str, public_url: &str) -> Result<Child> {
    let mut command = Command::new("cargo");
    command.args([
        "lambda",
        "watch",
        "--invoke-address",
        "127.0.0.1",
        "--invoke-port",
        &port.to_string(),
        "--disable-cors",
    ]);
    // What `cargo run` set for this program would look like a change to the next build.
    for (name, _) in env::vars_os() {
        if ["CARGO_PKG_", "CARGO_MANIFEST_"]
            .iter()
            .any(|prefix| name.to_string_lossy().starts_with(prefix))
        {
            command.env_remove(name);
        }
    }
    command.envs([
        ("PURSER_DYNAMODB_ENDPOINT", store_url),
        ("PURSER_PUBLIC_URL", public_url),
        ("AWS_ENDPOINT_URL", store_url),
        ("AWS_REGION", "us-east-1"),
        ("AWS_ACCESS_KEY_ID", "local"),
        ("AWS_SECRET_ACCESS_KEY", "local"),
        ("AWS_EC2_METADATA_DISABLED", "true"),
    ]);
    command
        .stdin(Stdio::null())
        .kill_on_drop(true)
        .spawn()
        .context("cannot start `cargo lambda watch`")
}

async fn wait_for_port(port: u16) -> Result<()> {
    for _ in 0..START_POLLS_MAX {
        if TcpStream::connect(("127.0.0.1", port)).await.is_ok() {
            return Ok(());
        }
        tokio::time::sleep(START_POLL_PAUSE).await;
    }
    bail!("`cargo lambda watch` did not start listening")
}

/// Asks first, so that it stops its functions. Dropping it then kills it if it is still there.
async fn stop(mut lambda: Child) {
    if let Some(id) = lambda.id() {
        let _ = Command::new("sh").args(["-c", &format!("kill {id}")]).status().await;
        let _ = tokio::time::timeout(STOP_WAIT, lambda.wait()).await;
    }
}

async fn forward(
    State((client, port)): State<(reqwest::Client, u16)>,
    request: Request,
) -> Response {
    let (mut parts, body) = request.into_parts();
    for framing in [header::CONTENT_LENGTH, header::TRANSFER_ENCODING] {
        parts.headers.remove(framing);
    }
    let url = format!(
        "http://127.0.0.1:{port}{}",
        parts.uri.path_and_query().map_or("/", |target| target.as_str())
    );
    let relayed = async {
        let body = read_capped(&parts, body).await?;
        let reply = client
            .request(parts.method, url)
            .headers(parts.headers)
            .body(body)
            .send()
            .await
            .ok()?;
        Some(Response::<reqwest::Body>::from(reply).map(Body::new))
    };
    relayed.await.unwrap_or_else(|| gateway_error(StatusCode::BAD_GATEWAY))
}
