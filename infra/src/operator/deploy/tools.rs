//! The programs that do the work: the SAM CLI, and cargo-lambda for a checkout.

use std::{
    collections::BTreeMap,
    fs,
    io::stderr,
    path::{Path, PathBuf},
    process::Stdio,
};

use anyhow::{Context, Result, ensure};
use tokio::process::Command;

const PACKAGE_BINARY: &str = "all_functions";

async fn is_installed(program: &str, arguments: &[&str]) -> bool {
    Command::new(program).args(arguments).output().await.is_ok_and(|it| it.status.success())
}

pub async fn require(builds: bool) -> Result<()> {
    ensure!(
        is_installed("sam", &["--version"]).await,
        "the SAM CLI is missing: pip install aws-sam-cli"
    );
    ensure!(
        !builds || is_installed("cargo", &["lambda", "--version"]).await,
        "a checkout is built with cargo-lambda, which is missing: pip install 'cargo-lambda>=1.9.2'"
    );
    Ok(())
}

/// Its output is progress, and standard output is kept for the result.
async fn run(name: &str, command: &mut Command) -> Result<()> {
    let status = command.stdin(Stdio::null()).stdout(stderr()).status().await;
    let status = status.with_context(|| format!("cannot start `{name}`"))?;
    ensure!(
        status.success(),
        "`{name}` failed. Mend the cause above, and run the same command again"
    );
    Ok(())
}

/// Returns the folder of the package.
pub async fn build(checkout: &Path, architecture: &str, scratch: &Path) -> Result<PathBuf> {
    let mut cargo = Command::new("cargo");
    cargo
        .current_dir(checkout)
        .args(["lambda", "build", "--release", "--bin", PACKAGE_BINARY, "--output-format", "zip"])
        .arg(format!("--{}", architecture.replace('_', "-")))
        .arg("--lambda-dir")
        .arg(scratch);
    run("cargo lambda build", &mut cargo).await.map(|()| scratch.join(PACKAGE_BINARY))
}

pub async fn deploy(
    template: &Path,
    stack: &str,
    region: &str,
    parameters: &BTreeMap<String, String>,
    scratch: &Path,
) -> Result<()> {
    // A samconfig.toml could name another profile than the one that was checked.
    let no_config = scratch.join("samconfig.toml");
    fs::write(&no_config, "version = 0.1\n")?;
    let mut sam = Command::new("sam");
    sam.args(["deploy", "--stack-name", stack, "--region", region, "--resolve-s3"])
        .args(["--capabilities", "CAPABILITY_IAM"])
        .args(["--no-confirm-changeset", "--no-fail-on-empty-changeset"])
        .arg("--template-file")
        .arg(template)
        .arg("--config-file")
        .arg(no_config)
        .arg("--parameter-overrides")
        .args(parameters.iter().map(|(name, value)| format!("{name}=\"{value}\"")));
    run("sam deploy", &mut sam).await
}
