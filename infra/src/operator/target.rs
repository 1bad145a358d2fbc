//! Which table an operator's command works on.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Args;
use purser_domain::accounts::account::Mode;
use purser_service::{ChainSettings, Kms, LOCAL_TABLE, Platform, Service};
use purser_store::{Store, Timeouts};

use super::aws::{Client, Stack};
use crate::local::{DATA_DIRECTORY, EmbeddedStore};

#[derive(Args)]
#[command(next_help_heading = "Which table")]
pub struct Target {
    /// A deployed stack's. Uses your AWS credentials and region
    #[arg(long, value_name = "NAME", conflicts_with_all = ["mode", "dynamodb_endpoint"])]
    stack: Option<String>,
    /// Another table in AWS, such as a restored one. Needs --stack or --mode
    #[arg(long, value_name = "NAME")]
    table: Option<String>,
    /// `test` or `live`, as the table's stack was deployed
    #[arg(long)]
    mode: Option<Mode>,
    /// A running `purser store`, or another DynamoDB emulator
    #[arg(long, value_name = "URL")]
    dynamodb_endpoint: Option<String>,
    /// The data directory of a local stack [default: .purser]
    #[arg(long, value_name = "DIR", conflicts_with_all = ["stack", "table", "dynamodb_endpoint"])]
    data: Option<PathBuf>,
}

pub struct Connection {
    pub service: Service,
    pub(super) stack: Option<Stack>,
    _embedded: Option<EmbeddedStore>,
}

impl Target {
    /// For a command that writes nothing. Of a data folder it gets a copy, so that may be read-only.
    pub async fn connect_to_read(&self) -> Result<Connection> {
        self.connect_by(EmbeddedStore::on_copy_of, None).await
    }

    /// `kms_key` stands in for the stack's chain key.
    pub(super) async fn connect(&self, kms_key: Option<&str>) -> Result<Connection> {
        self.connect_by(|directory| EmbeddedStore::on_disk(directory, 0), kms_key).await
    }

    async fn connect_by(
        &self,
        open: fn(&Path) -> Result<EmbeddedStore>,
        kms_key: Option<&str>,
    ) -> Result<Connection> {
        if let Some(name) = &self.stack {
            let aws = Client::new().await?;
            let stack = aws.stack(name).await?;
            let mode = stack.mode()?;
            let store = aws.store(self.table.as_deref().map_or_else(|| stack.table(), Ok)?, mode);
            let kms = kms_key.or(stack.output("ChainKey").ok()).map(|key| aws.kms(key));
            let service = aws.service(store, Some(&stack), kms);
            return Ok(Connection { service, stack: Some(stack), _embedded: None });
        }
        if let (Some(table), None) = (&self.table, &self.dynamodb_endpoint) {
            let mode = self.mode.context(
                "give --mode test or --mode live, as the stack was deployed, or give --stack",
            )?;
            let aws = Client::new().await?;
            let service = aws.service(aws.store(table, mode), None, kms_key.map(|it| aws.kms(it)));
            return Ok(Connection { service, stack: None, _embedded: None });
        }
        let kms: Option<Kms> = match kms_key {
            Some(key) => Some(Client::new().await?.kms(key)),
            None => None,
        };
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
            ChainSettings { kms, ..ChainSettings::default() },
        );
        Ok(Connection { service, stack: None, _embedded: embedded })
    }

    pub(super) fn is_named(&self) -> bool {
        self.data.is_some() || !self.is_data_folder()
    }

    /// Whether it leads to the keys and secrets too, as a table's name alone does not.
    pub(super) fn has_keys(&self) -> bool {
        let has_default = !self.is_named() && EmbeddedStore::exists_in(DATA_DIRECTORY.as_ref());
        has_default
            || self.data.is_some()
            || self.dynamodb_endpoint.is_some()
            || self.stack.is_some()
    }

    pub(super) fn is_data_folder(&self) -> bool {
        self.stack.is_none() && self.table.is_none() && self.dynamodb_endpoint.is_none()
    }

    /// For an error's message.
    pub fn describe(&self) -> String {
        let table = self.table.as_deref().unwrap_or(LOCAL_TABLE);
        match (&self.dynamodb_endpoint, &self.table, &self.stack) {
            (Some(endpoint), ..) => format!("table {table} at {endpoint}"),
            (None, Some(_), _) => format!("table {table} in your AWS profile's region"),
            (None, None, Some(stack)) => format!("the table of stack {stack}"),
            (None, None, None) => "the local stack's table".into(),
        }
    }

    fn data_folder(&self) -> Result<PathBuf> {
        let directory = self.data.clone().unwrap_or(DATA_DIRECTORY.into());
        ensure!(
            EmbeddedStore::exists_in(&directory),
            "{} holds no local stack; name a table with --stack, --table, --dynamodb-endpoint or --data",
            directory.display()
        );
        Ok(directory)
    }
}
