//! The fault harness: a loopback proxy between the AWS SDK and the store.
//!
//! The embedded store never conflicts, throttles, lags or loses a reply. DynamoDB does, so the
//! harness supplies it. A [`Harness`] stands for one table. Each service instance reaches it
//! through its own [`Front`]: faults belong to a front, and conflicts are shared by all of them.

mod answer;
mod billing;
mod call;
mod faults;
mod front;
mod gate;
mod indexes;
mod layouts;
mod locks;
mod relay;
mod table;

use std::sync::{Arc, Mutex};

pub use call::{Call, ItemKey, Logged, key};
pub use faults::{Fault, Faults, Outage};
pub use front::Front;
pub use gate::{Gate, Moment};
pub use table::{TABLE, Table};

use crate::sync::locked;

/// What all fronts of one table have in common.
#[derive(Clone)]
pub struct Harness {
    table: Table,
    locks: Arc<locks::Locks>,
    indexes: Arc<indexes::Indexes>,
    seeds: Arc<Mutex<fastrand::Rng>>,
}

impl Harness {
    /// The seed fixes each front's sequence of dice. Which call meets which die is up to the
    /// scheduler when calls run in parallel.
    pub fn new(store_url: &str, seed: u64) -> Self {
        Self {
            table: Table::new(store_url),
            locks: Arc::default(),
            indexes: Arc::default(),
            seeds: Arc::new(Mutex::new(fastrand::Rng::with_seed(seed))),
        }
    }

    /// Opens another port onto the table, with no faults yet.
    pub async fn front(&self) -> anyhow::Result<Front> {
        let dice = locked(&self.seeds).fork();
        Front::open(self.clone(), dice).await
    }

    /// The table itself, past every fault.
    pub fn table(&self) -> &Table {
        &self.table
    }
}
