//! Many clients that pay as fast as they are answered, for the tests and the benchmarks of lanes.

pub mod filling;

use std::time::Duration;

use anyhow::Result;
use futures_util::future::try_join_all;
use purser::local::Options;
use purser_store::Tuning;
use serde_json::{Value, json};

use crate::account::{Account, DOLLAR, Delegate, dollars, merged, unique};
use crate::client::{Client, Fields, Reply};
use crate::harness::{Fault, Faults};
use crate::limits::every_limit;
use crate::world::{Instance, NOON, World};

/// More than any run spends.
pub const PLENTY: u64 = 10_000 * DOLLAR;

pub struct Fleet {
    /// Its instance `a` meets no latency. It makes the accounts and the quotes, and reads the books.
    pub world: World,
    /// The owner's way in while the clients pay.
    pub desk: Instance,
    pub clients: usize,
    instances: Vec<Instance>,
    /// Where the clients pay, if not at the instances.
    pub server: Option<Client>,
}

/// Who pays whom.
pub struct Crew {
    pub owner: Account,
    pub root: Delegate,
    /// One for each client.
    pub keys: Vec<Delegate>,
    pub seller: Account,
}

/// DynamoDB on a good day, that many times slower.
pub fn slowed_store(slowdown: u32) -> Faults {
    let Faults { read_latency, write_latency, .. } = Faults::realistic();
    let [read_latency, write_latency]: [Duration; 2] =
        [read_latency, write_latency].map(|latency| latency * slowdown);
    Faults { read_latency, write_latency, ..Faults::realistic() }
}

impl Fleet {
    /// The clients are dealt round the instances.
    pub async fn start(
        clients: usize,
        instances: usize,
        tuning: Tuning,
        store: Faults,
    ) -> Result<Self> {
        let world = World::start().await;
        let start = async || {
            let tune = |options: &mut Options| options.tuning = tuning;
            let instance = Instance::start(&world.harness, tune).await?;
            instance.front.set(store);
            anyhow::Ok(instance)
        };
        let (desk, instances) =
            (start().await?, try_join_all((0..instances).map(|_| start())).await?);
        let fleet = Self { world, desk, clients, instances, server: None };
        fleet.set_clock(NOON).await;
        Ok(fleet)
    }

    /// The slowed store of the first instance, whose conflicts are counted.
    pub fn first_store_url(&self) -> &str {
        self.instances[0].front.url()
    }

    pub async fn set_clock(&self, now: &str) {
        self.world.set_clock(now).await;
        for instance in self.instances.iter().chain([&self.desk]) {
            instance.set_clock(now).await;
        }
    }

    /// Each client has the last key of a chain of `depth`, and all chains have one root. Every limit is set.
    pub async fn crew(&self, depth: usize, balance: u64) -> Crew {
        let (owner, seller) = (self.world.account(balance).await, self.world.account(0).await);
        let limits = || merged(every_limit(PLENTY), json!({"can_delegate": true}));
        let (root, mut keys) = (owner.delegate(limits()).await, Vec::new());
        let mut parent = root.clone();
        for _ in 2..depth {
            parent = parent.delegate(limits()).await;
        }
        for _ in 0..self.clients {
            keys.push(if depth == 1 { root.clone() } else { parent.delegate(limits()).await });
        }
        Crew { owner, root, keys, seller }
    }

    /// A client's key, on its instance.
    pub fn payer(&self, crew: &Crew, client: usize) -> Client {
        let instance = &self.instances[client % self.instances.len()];
        crew.keys[client].via(self.server.as_ref().unwrap_or(instance))
    }

    /// Buys until the answer is final.
    pub async fn buy(&self, crew: &Crew, client: usize, amount: u64) -> Reply {
        let quote = crew.seller.quote(amount).await;
        let order = json!({"quote_token": quote, "payment_attempt_id": unique("attempt")});
        self.payer(crew, client).insist("POST", "/v1/settle", order).await
    }

    /// How many of the clients' transactions have met another.
    pub fn conflicts(&self) -> usize {
        self.instances.iter().map(|instance| instance.front.count(Fault::Conflict)).sum()
    }
}

impl Crew {
    /// Gives the policy's path.
    pub async fn add_daily_policy(&self, limit: u64) -> String {
        let policies = format!("/v1/wallets/{}/policies", self.owner.wallet);
        let rules = json!({"name": "daily", "dailyLimit": dollars(limit)});
        format!("{policies}/{}", self.owner.post(&policies, rules).await.expect(201).text("id"))
    }

    pub async fn used_today(&self) -> u64 {
        self.owner.get(&self.root.path).await.expect(200).whole("daily_amount_used")
    }
}

pub fn daily_limit(micros: u64) -> Value {
    json!({"daily_amount_limit": micros.to_string()})
}
