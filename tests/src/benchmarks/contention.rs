//! Payments a second when they meet on an item, and the store cancels the ones that overlap.
//!
//! As on Lambda, each client has a `settle` process to itself. It pays again as soon as it is answered.

use std::time::{Duration, Instant};

use anyhow::Result;
use futures_util::future::try_join_all;
use serde_json::Value;

use super::Programs;
use super::deployment::{Deployment, PRICE, Trade, require_paid};
use super::lambda::{Function, Invocation};
use super::report::{Goal, Report};
use super::samples::{median, milliseconds, quantile};
use crate::harness::{Fault, Faults};

const CLIENTS: usize = 32;
/// The functions give way to the store. On AWS the two share no processor, and a store that waited
/// for one would hold its items for longer than it is modelled to.
const NICENESS: u8 = 19;
const ROUNDS: usize = 3;
/// Longer than the retry budget, so that a client can run out of it.
const WINDOW: Duration = Duration::from_secs(6);
const CEILING_TRANSACTIONS: usize = 41;
/// A client's share of a window at eight times the ceiling. One that is luckier asks for more quotes.
const ORDERS_IN_STOCK: usize = 60;

#[derive(Clone, Copy, PartialEq)]
enum Shared {
    Wallet,
    Seller,
    Grant,
}

struct Client {
    trade: Trade,
    /// Made beforehand, so that quoting takes little from the window.
    orders: Vec<Value>,
    paid: usize,
}

impl Client {
    async fn stock_up(&mut self) {
        while self.orders.len() < ORDERS_IN_STOCK {
            self.orders.push(self.trade.order(PRICE).await);
        }
    }

    async fn pay_until(&mut self, settle: &mut Function, end: Instant) -> Result<Vec<Invocation>> {
        let mut invocations = Vec::new();
        while Instant::now() < end {
            let order = match self.orders.pop() {
                Some(order) => order,
                None => self.trade.order(PRICE).await,
            };
            let invocation = settle.invoke(order).await?;
            let is_busy = invocation.status == 429;
            invocations.push(invocation.expect(if is_busy { 429 } else { 200 })?);
            self.paid += usize::from(!is_busy);
        }
        Ok(invocations)
    }
}

struct Crowd {
    shared: Shared,
    clients: Vec<Client>,
    rates: Vec<f64>,
    invocations: Vec<Invocation>,
    cancelled: usize,
}

impl Crowd {
    async fn gather(deployment: &Deployment, shared: Shared) -> Self {
        let (common, one_trade) = (deployment.account().await, deployment.trade().await);
        let mut clients = Vec::new();
        for _ in 0..CLIENTS {
            let trade = match shared {
                Shared::Wallet => Trade::between(&common, &deployment.account().await).await,
                Shared::Seller => Trade::between(&deployment.account().await, &common).await,
                Shared::Grant => Trade { seller: deployment.account().await, ..one_trade.clone() },
            };
            clients.push(Client { trade, orders: Vec::new(), paid: 0 });
        }
        Self { shared, clients, rates: Vec::new(), invocations: Vec::new(), cancelled: 0 }
    }

    async fn run(&mut self, deployment: &Deployment, functions: &mut [Function]) -> Result<()> {
        for client in &mut self.clients {
            client.stock_up().await;
        }
        let (end, before) = (Instant::now() + WINDOW, deployment.front.count(Fault::Conflict));
        let pairs = self.clients.iter_mut().zip(functions);
        let runs =
            try_join_all(pairs.map(|(client, settle)| client.pay_until(settle, end))).await?;
        let in_time = runs.iter().flatten().filter(|one| one.status == 200 && one.ended <= end);
        self.rates.push(in_time.count() as f64 / WINDOW.as_secs_f64());
        self.invocations.extend(runs.into_iter().flatten());
        self.cancelled += deployment.front.count(Fault::Conflict) - before;
        Ok(())
    }

    async fn check_books(&self) -> Result<()> {
        for Client { trade: Trade { seller, .. }, .. } in &self.clients {
            let customers = self.clients.iter().filter(|other| other.trade.seller.id == seller.id);
            require_paid(seller, customers.map(|client| client.paid).sum()).await?;
        }
        Ok(())
    }

    fn tell(&self, ceiling: f64, report: &mut Report) {
        let name = match self.shared {
            Shared::Wallet => format!("{CLIENTS} keys on one wallet"),
            Shared::Seller => format!("{CLIENTS} buyers of one seller"),
            Shared::Grant => format!("{CLIENTS} clients with one key"),
        };
        let (rate, asked) = (median(self.rates.iter().copied()), self.invocations.len());
        let paid: usize = self.clients.iter().map(|client| client.paid).sum();
        let [usual, slow] = [0.5, 0.99].map(|share| {
            quantile(self.invocations.iter().map(|one| milliseconds(one.took)), share)
        });
        report.note(&format!(
            "{name}: {rate:.0} a second, median {usual:.0} ms, 99th percentile {slow:.0} ms,\n    \
             {:.1} cancelled transactions a payment, {} of {asked} answered 429",
            self.cancelled as f64 / paid as f64,
            asked - paid,
        ));
        if self.shared != Shared::Grant {
            report.judge(&format!("rate, {name} / ceiling"), rate / ceiling, Goal::AtLeast(3.0));
        }
    }
}

pub async fn measure(programs: &Programs, report: &mut Report) -> Result<()> {
    report.section("Contention");
    let deployment = Deployment::start(programs).await?;
    let (warm_up, mut functions) = (deployment.trade().await, Vec::new());
    for _ in 0..CLIENTS {
        let mut settle = deployment.nice_settle_function(NICENESS).await?;
        settle.invoke(warm_up.order(PRICE).await).await?.expect(200)?;
        functions.push(settle);
    }
    let mut crowds = Vec::new();
    for shared in [Shared::Wallet, Shared::Seller, Shared::Grant] {
        crowds.push(Crowd::gather(&deployment, shared).await);
    }
    deployment.front.set(Faults::realistic());

    let mut ceilings = Vec::new();
    for _ in 0..ROUNDS {
        for _ in 0..CEILING_TRANSACTIONS {
            ceilings.push(deployment.bare_transaction().await.as_secs_f64().recip());
        }
        for crowd in &mut crowds {
            crowd.run(&deployment, &mut functions).await?;
        }
    }
    let ceiling = median(ceilings);
    report.note(&format!("ceiling, one transaction at a time: {ceiling:.0} a second"));
    for crowd in &crowds {
        crowd.check_books().await?;
        crowd.tell(ceiling, report);
    }
    Ok(())
}
