//! The table. Only this crate knows its keys, attributes and conditions.
//!
//! All work happens in a [`Unit`]: it reads consistently, collects writes, and commits them as one
//! transaction. [`Store::transact`] runs a unit again until it commits or its time is up.

mod commit;
mod counters;
mod due;
mod expression;
mod fault;
mod format;
mod item;
mod lists;
pub mod migration;
mod query;
mod records;
mod retry;
mod rights;
pub mod scan;
pub mod stream;
pub mod table;
mod timeouts;
mod tuning;
mod unit;

use std::sync::Arc;

use aws_sdk_dynamodb::{
    Client, Config,
    config::{BehaviorVersion, Credentials, Region, retry::RetryConfig, timeout::TimeoutConfig},
};
use purser_domain::accounts::account::Mode;

pub use crate::{
    counters::{day_counter_discard_at, is_dropped_on, keys},
    due::{Bookmark, DUE_SHARDS, DueEntry, Queue},
    fault::{Fault, MayRetry, describe_aws_error},
    format::FORMAT_VERSION,
    item::{ItemKey, Record},
    lists::{Chunk, Dates, List, Listed, Position},
    records::{Booked, LocalSecret, PlayBalance, PlayNonce, SUMMED_KINDS, UnfinishedCarryOver},
    rights::Rights,
    timeouts::Timeouts,
    tuning::Tuning,
    unit::Unit,
};

/// Pinned, so that an SDK upgrade cannot change time-outs or retries unnoticed.
pub fn behavior_version() -> BehaviorVersion {
    BehaviorVersion::v2026_12_14()
}

fn client(config: &Config, timeouts: Timeouts) -> Client {
    // All are set, since one that is left out is inherited from `config`.
    let timeouts = TimeoutConfig::builder()
        .connect_timeout(timeouts.connect)
        .operation_attempt_timeout(timeouts.call)
        .operation_timeout(timeouts.call);
    // The SDK's own retries would hide the sends whose outcome is unknown.
    let config =
        config.to_builder().retry_config(RetryConfig::disabled()).timeout_config(timeouts.build());
    Client::from_conf(config.build())
}

#[derive(Clone)]
pub struct Store {
    client: Client,
    timeouts: Timeouts,
    table: Arc<str>,
    rights: Rights,
    format: Arc<format::Check>,
    tuning: Tuning,
    traffic: Arc<counters::Traffic>,
}

impl Store {
    pub fn new(config: Config, table: &str, mode: Mode) -> Self {
        Self {
            client: client(&config, Timeouts::FUNCTION),
            timeouts: Timeouts::FUNCTION,
            table: table.into(),
            rights: Rights::all(),
            format: Arc::new(format::Check::new(mode)),
            tuning: Tuning::default(),
            traffic: Arc::default(),
        }
    }

    /// The same store, with other time-outs than a function's.
    pub fn with_timeouts(self, timeouts: Timeouts) -> Self {
        Self { client: client(self.client.config(), timeouts), timeouts, ..self }
    }

    pub fn tuned(self, tuning: Tuning) -> Self {
        let timeouts = self.timeouts.slowed(tuning.slowdown);
        Self { tuning, ..self.with_timeouts(timeouts) }
    }

    /// A store on an emulator. It reads no AWS settings or credentials.
    pub fn local(endpoint: &str, table: &str, mode: Mode) -> Self {
        let config = Config::builder()
            .behavior_version(behavior_version())
            .region(Region::from_static("us-east-1"))
            .credentials_provider(Credentials::new("local", "local", None, None, "purser"))
            .endpoint_url(endpoint);
        Self::new(config.build(), table, mode)
    }

    pub fn tuning(&self) -> Tuning {
        self.tuning
    }

    pub fn table(&self) -> &str {
        &self.table
    }

    /// Another table of the same mode, in the same place.
    pub fn on_table(&self, table: &str) -> Self {
        Self::new(self.client.config().clone(), table, self.mode()).with_timeouts(self.timeouts)
    }

    pub fn mode(&self) -> Mode {
        self.format.mode
    }

    /// The same store, refusing what a role with `rights` would be refused. No emulator checks IAM.
    pub fn restricted_to(&self, rights: Rights) -> Self {
        Self { rights, ..self.clone() }
    }

    pub fn require(&self, needed: Rights) -> Result<(), Fault> {
        if self.rights.contains(needed) {
            return Ok(());
        }
        Err(Fault::Broken(format!("the route table does not give this function {needed:?}")))
    }
}
