//! A whole deployment for one test: a store, the fault harness, and two service instances.

use std::ops::Deref;

use purser::local::{EmbeddedStore, Options, Stack};
use serde_json::Value;

use crate::account::Account;
use crate::client::{Client, Fields};
use crate::harness::{Fault, Faults, Front, Harness, Table};

/// Where the clocks stand when a world starts: far from the end of a day or a month.
pub const NOON: &str = "2031-03-10T12:00:00Z";

/// One service instance behind its own front. As a [`Client`] it is a caller with no key.
pub struct Instance {
    client: Client,
    pub(crate) stack: Stack,
    pub front: Front,
}

impl Instance {
    pub async fn start(
        harness: &Harness,
        configure: impl Fn(&mut Options),
    ) -> anyhow::Result<Self> {
        let front = harness.front().await?;
        let mut options = Options::new(front.url());
        configure(&mut options);
        let stack = Stack::start(options).await?;
        Ok(Self { client: Client::new(stack.url()), stack, front })
    }

    /// Runs the sweep once, and gives its report.
    pub async fn sweep(&self) -> Value {
        self.post("/_local/sweep", Value::Null).await.expect(200)
    }
}

impl Deref for Instance {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

/// Callers talk to `a` unless they are sent `via(&world.b)`. Everything stops on drop.
pub struct World {
    pub a: Instance,
    pub b: Instance,
    pub harness: Harness,
    store: EmbeddedStore,
}

impl World {
    /// A world with no faults, whose clocks stand at [`NOON`].
    pub async fn start() -> Self {
        Self::start_with(0, |_| {}).await
    }

    pub async fn start_with(seed: u64, configure: impl Fn(&mut Options)) -> Self {
        let store = EmbeddedStore::in_memory().await.expect("the store starts");
        let harness = Harness::new(store.url(), seed);
        let a = Instance::start(&harness, &configure).await.expect("the first instance starts");
        let b = Instance::start(&harness, &configure).await.expect("the second instance starts");
        let world = Self { a, b, harness, store };
        world.set_clock(NOON).await;
        world
    }

    /// The store's own address, past the harness.
    pub fn store_url(&self) -> &str {
        self.store.url()
    }

    pub fn table(&self) -> &Table {
        self.harness.table()
    }

    /// A new account whose first wallet holds `balance` micro-units.
    pub async fn account(&self, balance: u64) -> Account {
        Account::open(&self.a, balance).await
    }

    /// `a` for even turns and `b` for odd ones, to spread a race over both.
    pub fn instance(&self, turn: usize) -> &Instance {
        if turn.is_multiple_of(2) { &self.a } else { &self.b }
    }

    pub fn set_faults(&self, faults: Faults) {
        self.a.front.set(faults);
        self.b.front.set(faults);
    }

    /// How often the harness has caused the fault, on either instance.
    pub fn count(&self, fault: Fault) -> usize {
        self.a.front.count(fault) + self.b.front.count(fault)
    }

    pub async fn set_clock(&self, now: &str) {
        self.a.set_clock(now).await;
        self.b.set_clock(now).await;
    }

    /// The mail sent to the account, oldest first.
    pub async fn mail_to(&self, account: &Account) -> Vec<Value> {
        let outbox = self.a.get("/_local/outbox").await.expect(200);
        let mail = outbox.as_array().expect("the outbox is an array");
        mail.iter().filter(|mail| mail.text("to") == account.email).cloned().collect()
    }
}
