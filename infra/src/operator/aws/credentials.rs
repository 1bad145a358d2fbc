//! The operator's AWS credentials and region, from the same places as the AWS CLI's.

use std::time::{Duration, SystemTime};

use anyhow::{Context, Result, ensure};
use aws_config::{
    SdkConfig, credential_process::CredentialProcessProvider, timeout::TimeoutConfig,
};
use aws_credential_types::{
    Credentials,
    provider::{
        self, ProvideCredentials, SharedCredentialsProvider, error::CredentialsError, future,
    },
};
use purser_store::{Timeouts, behavior_version};
use tokio::sync::Mutex;

/// A credential process may be waiting for a password, or for a touch on a security key.
const SIGN_IN_WAIT: Duration = Duration::from_secs(120);
const RENEW_WITHIN: Duration = Duration::from_secs(60);
/// Whoever has run `aws login` has the CLI, which renews that session and knows the same profile.
const EXPORT_COMMAND: &str = "aws configure export-credentials --format process";

/// Asks for credentials once, here. Inside a call to the table, a failure would be retried.
pub async fn aws_config() -> Result<SdkConfig> {
    let Timeouts { connect, call, .. } = Timeouts::OPERATOR;
    let timeouts = TimeoutConfig::builder().connect_timeout(connect).operation_timeout(call);
    let config =
        aws_config::defaults(behavior_version()).timeout_config(timeouts.build()).load().await;
    let has_region = config.region().is_some_and(|region| !region.as_ref().is_empty());
    ensure!(has_region, "no AWS region: set AWS_REGION, or one in your profile");

    let chain = config.credentials_provider().context("the AWS SDK has no credential chain")?;
    let first = tokio::time::timeout(SIGN_IN_WAIT, fetch(&chain))
        .await
        .context("no AWS credentials came within two minutes")?
        .context(
            "no AWS credentials (sign in with `aws login` or `aws sso login`, or set AWS_PROFILE)",
        )?;
    let provider = SharedCredentialsProvider::new(Cached { latest: first.into(), chain });
    Ok(config.into_builder().credentials_provider(provider).build())
}

async fn fetch(chain: &SharedCredentialsProvider) -> provider::Result {
    match chain.provide_credentials().await {
        Err(error) if needs_login_session(&error) => {
            CredentialProcessProvider::new(EXPORT_COMMAND.into()).provide_credentials().await
        }
        outcome => outcome,
    }
}

/// The SDK tells that a profile rests on `aws login` only by naming the feature that it lacks.
fn needs_login_session(error: &CredentialsError) -> bool {
    matches!(error, CredentialsError::InvalidConfiguration(_))
        && std::error::Error::source(error)
            .is_some_and(|cause| cause.to_string().contains("credentials-login"))
}

/// Shared by all clients, so that a credential process runs again only when its credentials near their end.
#[derive(Debug)]
struct Cached {
    latest: Mutex<Credentials>,
    chain: SharedCredentialsProvider,
}

impl ProvideCredentials for Cached {
    fn provide_credentials<'a>(&'a self) -> future::ProvideCredentials<'a>
    where
        Self: 'a,
    {
        future::ProvideCredentials::new(async {
            let mut latest = self.latest.lock().await;
            if latest.expiry().is_some_and(|end| end < SystemTime::now() + RENEW_WITHIN) {
                *latest = fetch(&self.chain).await?;
            }
            Ok(latest.clone())
        })
    }
}
