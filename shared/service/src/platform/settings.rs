//! Where the service runs: in AWS, or on the local stack.

use std::env;

use purser_domain::accounts::account::Mode;
use purser_rails::webhook::Reach;
use purser_store::Store;

use crate::{Aws, ChainSettings, Error, Kms, Result, Service, platform::aws::lambda_config};

pub const LOCAL_TABLE: &str = "purser";
/// The default ports of `purser store` and of `cargo lambda watch`.
const LOCAL_ENDPOINT: &str = "http://127.0.0.1:8000";
const LOCAL_URL: &str = "http://127.0.0.1:9000";
/// For a deployment on an emulator, whose model provider and webhooks are on the same machine.
const ALLOW_LOOPBACK: &str = "PURSER_ALLOW_LOOPBACK";

pub enum Platform {
    Aws(Box<Aws>),
    /// The root secret and the mail stay in the table.
    Local {
        public_url: String,
        card_credentials: Option<String>,
    },
}

fn variable(name: &str) -> Option<String> {
    env::var(name).ok().filter(|value| !value.is_empty())
}

impl Service {
    /// The service of a Lambda function, from the variables that the template or `cargo lambda watch` sets.
    pub async fn from_environment() -> Result<Self, String> {
        if variable("PURSER_LOCAL").is_some() {
            let endpoint =
                variable("PURSER_DYNAMODB_ENDPOINT").unwrap_or_else(|| LOCAL_ENDPOINT.into());
            let public_url = variable("PURSER_PUBLIC_URL").unwrap_or_else(|| LOCAL_URL.into());
            let store = Store::local(&endpoint, LOCAL_TABLE, Mode::Test);
            return Ok(Self::new(store, Platform::Local { public_url, card_credentials: None }));
        }
        let required = |name| variable(name).ok_or_else(|| format!("{name} is not set"));
        let (table, mode) = (required("PURSER_TABLE")?, required("PURSER_MODE")?.parse()?);
        if mode != Mode::Test && variable(ALLOW_LOOPBACK).is_some() {
            return Err(format!("{ALLOW_LOOPBACK} is only for test mode"));
        }
        let aws = Aws {
            config: lambda_config().await,
            root_secret_id: variable("PURSER_ROOT_SECRET_ID"),
            card_credentials_id: variable("PURSER_CARD_CREDENTIALS_ID"),
            sender: variable("PURSER_SENDER"),
            provider_key_id: variable("PURSER_PROVIDER_KEY_ID"),
            gateway_url: variable("PURSER_GATEWAY_URL"),
        };
        let chain = ChainSettings {
            kms: variable("PURSER_CHAIN_KEY_ID")
                .map(|key_id| Kms { config: aws.config.clone(), key_id }),
            node_url: None,
            node_secret_id: variable("PURSER_NODE_SECRET_ID"),
        };
        let store = Store::new((&aws.config).into(), &table, mode);
        let service = Self::with_chain(store, Platform::Aws(Box::new(aws)), chain);
        Ok(service.reached_at(&variable("PURSER_PUBLIC_URL").unwrap_or_default()))
    }

    /// Where it may send to, when an account has chosen the address.
    pub(crate) fn outbound_reach(&self) -> Reach {
        match self.platform() {
            Platform::Aws(_) if variable(ALLOW_LOOPBACK).is_none() => Reach::Public,
            Platform::Aws(_) | Platform::Local { .. } => Reach::PublicAndLoopback,
        }
    }

    pub(crate) fn require_test_mode(&self) -> Result<()> {
        if self.mode() == Mode::Test { Ok(()) } else { Err(Error::TestModeOnly) }
    }
}
