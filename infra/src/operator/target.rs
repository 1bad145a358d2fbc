//! Which table an operator's command works on.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Args;
use purser_domain::accounts::account::Mode;
use purser_service::{Aws, ChainSettings, LOCAL_TABLE, Platform, Service};
use purser_store::{Store, Timeouts};

use super::credentials::aws_config;
use crate::local::{DATA_DIRECTORY, EmbeddedStore};

#[derive(Args)]
#[command(next_help_heading = "Which table")]
pub struct Target {
    /// A deployed table: the stack's TableName output. Uses your AWS credentials and region
    #[arg(long, value_name = "NAME")]
    table: Option<String>,
    /// `test` or `live`, as the stack was deployed. Required for a deployed table
    #[arg(long)]
    mode: Option<Mode>,
    /// A running `purser store`, or another DynamoDB emulator
    #[arg(long, value_name = "URL")]
    dynamodb_endpoint: Option<String>,
    /// The data directory of a local stack [default: .purser]
    #[arg(long, value_name = "DIR", conflicts_with_all = ["table", "dynamodb_endpoint"])]
    data: Option<PathBuf>,
}

pub struct Connection {
    pub service: Service,
    _embedded: Option<EmbeddedStore>,
}

impl Target {
    /// For a command that writes nothing. Of a data folder it gets a copy, so that may be read-only.
    pub async fn connect_to_read(&self) -> Result<Connection> {
        self.connect_by(EmbeddedStore::on_copy_of, ChainSettings::default()).await
    }

    pub(super) async fn connect_with(&self, chain: ChainSettings) -> Result<Connection> {
        self.connect_by(|directory| EmbeddedStore::on_disk(directory, 0), chain).await
    }

    async fn connect_by(
        &self,
        open: fn(&Path) -> Result<EmbeddedStore>,
        chain: ChainSettings,
    ) -> Result<Connection> {
        if let (Some(table), None) = (&self.table, &self.dynamodb_endpoint) {
            let mode =
                self.mode.context("give --mode test or --mode live, as the stack was deployed")?;
            let aws = Aws {
                config: aws_config().await?,
                root_secret_id: None,
                card_credentials_id: None,
                sender: None,
                provider_key_id: None,
                gateway_url: None,
            };
            let store =
                Store::new((&aws.config).into(), table, mode).with_timeouts(Timeouts::OPERATOR);
            let service = Service::with_chain(store, Platform::Aws(Box::new(aws)), chain);
            return Ok(Connection { service, _embedded: None });
        }
        let embedded =
            if self.dynamodb_endpoint.is_none() { Some(open(&self.data_folder()?)?) } else { None };
        let endpoint = embedded
            .as_ref()
            .map(EmbeddedStore::url)
            .or(self.dynamodb_endpoint.as_deref())
            .unwrap_or_default();
        let store = Store::local(
            endpoint,
            self.table.as_deref().unwrap_or(LOCAL_TABLE),
            self.mode.unwrap_or(Mode::Test),
        );
        let service = Service::with_chain(
            store.with_timeouts(Timeouts::OPERATOR),
            Platform::Local { public_url: String::new(), card_credentials: None },
            chain,
        );
        Ok(Connection { service, _embedded: embedded })
    }

    pub(super) fn is_named(&self) -> bool {
        self.data.is_some() || !self.is_data_folder()
    }

    pub(super) fn is_local(&self) -> bool {
        let has_default = !self.is_named() && EmbeddedStore::exists_in(DATA_DIRECTORY.as_ref());
        has_default || self.data.is_some() || self.dynamodb_endpoint.is_some()
    }

    pub(super) fn is_data_folder(&self) -> bool {
        self.table.is_none() && self.dynamodb_endpoint.is_none()
    }

    /// For an error's message.
    pub fn describe(&self) -> String {
        let table = self.table.as_deref().unwrap_or(LOCAL_TABLE);
        match (&self.dynamodb_endpoint, &self.table) {
            (Some(endpoint), _) => format!("table {table} at {endpoint}"),
            (None, Some(_)) => format!("table {table} in your AWS profile's region"),
            (None, None) => "the local stack's table".into(),
        }
    }

    fn data_folder(&self) -> Result<PathBuf> {
        let directory = self.data.clone().unwrap_or(DATA_DIRECTORY.into());
        ensure!(
            EmbeddedStore::exists_in(&directory),
            "{} holds no local stack; name a table with --table, --dynamodb-endpoint or --data",
            directory.display()
        );
        Ok(directory)
    }
}
