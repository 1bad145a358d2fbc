//! What a function finds when it is deployed: its variables, a table, and Secrets Manager.
//!
//! The local stack shares the table and the root secret. It makes the accounts and the quotes, and
//! shows afterwards that the money moved.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use axum::routing::post;
use axum::{Json, Router};
use purser::local::EmbeddedStore;
use serde_json::{Value, json};
use tokio::process::Command;

use super::Programs;
use super::lambda::{Function, settle_event};
use crate::account::{Account, DOLLAR, Delegate, merged};
use crate::harness::{Front, Harness, TABLE, Table, key};
use crate::limits::every_limit;
use crate::server::Server;
use crate::world::Instance;

pub const PRICE: u64 = DOLLAR / 100;
pub const BALANCE: u64 = 10_000 * DOLLAR;

pub struct Deployment {
    /// The way to the table for [`Deployment::settle_function`].
    pub front: Front,
    pub local: Instance,
    pub harness: Harness,
    probe: Table,
    secrets: Server,
    programs: Programs,
    store: EmbeddedStore,
}

impl Deployment {
    pub async fn start(programs: &Programs) -> Result<Self> {
        let store = EmbeddedStore::in_memory().await?;
        let harness = Harness::new(store.url(), 0);
        let (local, front) = (Instance::start(&harness, |_| {}).await?, harness.front().await?);
        let root = harness.table().call("GetItem", json!({"Key": key("local-secret#root")})).await;
        let secret = Json(json!({"SecretString": root["Item"]["value"]["S"]}));
        let secrets = Server::start(Router::new().route("/", post(secret))).await?;
        let (probe, programs) = (Table::new(front.url()), programs.clone());
        Ok(Self { front, local, harness, probe, secrets, programs, store })
    }

    /// The program reaches the store past the harness.
    pub fn command(&self, program: &Path) -> Command {
        let mut command = loopback_command(program, self.store.url());
        command.envs([
            ("AWS_ENDPOINT_URL_SECRETS_MANAGER", self.secrets.url.as_str()),
            ("_HANDLER", "settle"),
            ("AWS_LAMBDA_FUNCTION_NAME", "settle"),
            ("AWS_LAMBDA_FUNCTION_VERSION", "$LATEST"),
            ("AWS_LAMBDA_FUNCTION_MEMORY_SIZE", "256"),
            ("PURSER_TABLE", TABLE),
            ("PURSER_MODE", "test"),
            ("PURSER_STACK", "purser"),
            ("PURSER_ROOT_SECRET_ID", "root"),
        ]);
        command
    }

    pub async fn settle_function(&self) -> Result<Function> {
        self.function(&self.programs.settle).await
    }

    pub async fn function(&self, program: &Path) -> Result<Function> {
        let mut command = self.command(program);
        command.env("AWS_ENDPOINT_URL_DYNAMODB", self.front.url());
        Function::start(command).await
    }

    pub async fn account(&self) -> Account {
        Account::open(&self.local, BALANCE).await
    }

    /// A new key on a new wallet, buying from a new seller.
    pub async fn trade(&self) -> Trade {
        Trade::between(&self.account().await, &self.account().await).await
    }

    /// The time of a read with no Purser in it.
    pub async fn bare_read(&self) -> Duration {
        self.time("GetItem", json!({"Key": key("probe")})).await
    }

    /// The time of a transaction on one item, with no Purser in it.
    pub async fn bare_transaction(&self) -> Duration {
        let put = json!({"Put": {"TableName": TABLE, "Item": key("probe")}});
        self.time("TransactWriteItems", json!({"TransactItems": [put]})).await
    }

    async fn time(&self, operation: &str, request: Value) -> Duration {
        let began = Instant::now();
        self.probe.call(operation, request).await;
        began.elapsed()
    }
}

/// A delegate key that has every limit, and the seller that it pays.
#[derive(Clone)]
pub struct Trade {
    pub key: Delegate,
    pub seller: Account,
}

impl Trade {
    pub async fn between(buyer: &Account, seller: &Account) -> Self {
        let limits = merged(every_limit(BALANCE), json!({"max_amount_per_tx": DOLLAR.to_string()}));
        Self { key: buyer.delegate(limits).await, seller: seller.clone() }
    }

    /// The event that pays a new quote.
    pub async fn order(&self, amount: u64) -> Value {
        settle_event(self.key.key(), &self.seller.quote(amount).await)
    }
}

/// Fails unless the seller holds the price of just that many payments.
pub async fn require_paid(seller: &Account, payments: usize) -> Result<()> {
    let received = seller.balance().await - BALANCE;
    ensure!(received == payments as u64 * PRICE, "{payments} payments brought {received}");
    Ok(())
}

/// Nothing of the caller's environment gets through, and every AWS endpoint is the store.
pub fn loopback_command(program: &Path, store_url: &str) -> Command {
    let mut command = Command::new(program);
    command.env_clear().envs([
        ("AWS_ACCESS_KEY_ID", "local"),
        ("AWS_SECRET_ACCESS_KEY", "local"),
        ("AWS_REGION", "us-east-1"),
        ("AWS_EC2_METADATA_DISABLED", "true"),
        ("AWS_ENDPOINT_URL", store_url),
    ]);
    command
}
