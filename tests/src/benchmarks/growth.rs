//! Store calls and items read by each kind of request, before and after the table grows tenfold.
//!
//! All of the growth is in the account that is measured. Grants are made through the API. Payments
//! are copies of a real one under new ids, put straight into the store.

use anyhow::{Context, Result};
use futures_util::{StreamExt, stream};
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use super::deployment::{BALANCE, PRICE, Trade};
use super::report::{Goal, Report};
use crate::account::{Account, unique};
use crate::cards::{CREATE, TOKEN, delegation_request, new_plan, plan_offer};
use crate::client::Fields;
use crate::costs::{self, BusyAccount, Cost, Costs};
use crate::harness::{ItemKey, Logged, TABLE};
use crate::world::{NOON, World};

const GRANTS: [usize; 2] = [1_000, 10_000];
const PAYMENTS_PER_GRANT: usize = 10;
/// The most that `BatchWriteItem` takes.
const BATCH_ITEMS: usize = 25;
const FILLERS: usize = 4;
/// A minute after its last check, a read also fetches the table's format. The least sample has none.
const SAMPLES: usize = 3;
const HOLD_SECONDS: i64 = 1;
const HOLDS: [usize; 2] = [60, 600];
const POLICIES: [usize; 2] = [2, 20];
const WORKERS: [usize; 2] = [20, 200];
const SPENDS: [usize; 2] = [20, 200];
/// A read unit is 4 KB, and ids and times vary in length.
const BYTES_GROWTH_MAX: f64 = 1.1;

#[derive(Clone, Copy)]
enum Request {
    Payment,
    Selection,
    Page(&'static str),
    Sweep,
}

const REQUESTS: [(&str, Request); 6] = [
    ("payment", Request::Payment),
    ("selection of a card delegation", Request::Selection),
    ("page of settlements", Request::Page("/v1/settlements")),
    ("page of delegates", Request::Page("/v1/delegates")),
    ("page of card delegations", Request::Page("/api/v1/delegation")),
    ("sweep with one hold due", Request::Sweep),
];

struct Books {
    world: World,
    now: Timestamp,
    owner: Account,
    trade: Trade,
    plan: String,
    /// The item of a real payment.
    model: Value,
    grants: usize,
}

async fn card_delegation(owner: &Account) -> String {
    let terms = delegation_request("stripe", 1000, 86_400);
    let made = owner.insist("POST", CREATE, terms).await.expect(201);
    format!("/api/v1/delegation/{}", made.text("delegationId"))
}

impl Books {
    async fn open() -> Result<Self> {
        let world = World::start().await;
        let (owner, seller) = (world.account(BALANCE).await, world.account(0).await);
        world.test_card(&owner, "stripe", "approve").await;
        card_delegation(&owner).await;
        let plan = new_plan(&seller, plan_offer(100, 100)).await;

        let trade = Trade::between(&owner, &seller).await;
        trade.key.buy(&seller, PRICE).await.expect(200);
        let model = world.table().scan().await.into_iter().find(|item| {
            ItemKey::of(item).pk.starts_with("payment#") && item.to_string().contains(&trade.key.id)
        });
        let model = model.context("no payment is stored")?;
        Ok(Self { world, now: NOON.parse()?, owner, trade, plan, model, grants: 0 })
    }

    async fn grow_to(&mut self, grants: usize) {
        let payments = self.grants * PAYMENTS_PER_GRANT..grants * PAYMENTS_PER_GRANT;
        stream::iter(self.grants..grants).for_each_concurrent(FILLERS, |n| self.add_grant(n)).await;
        stream::iter(payments.step_by(BATCH_ITEMS))
            .for_each_concurrent(FILLERS, |first| self.add_payments(first))
            .await;
        self.grants = grants;
    }

    /// Half are working delegate keys. Half are card delegations, which are revoked so that
    /// selection still has one answer.
    async fn add_grant(&self, number: usize) {
        if number.is_multiple_of(2) {
            self.owner.delegate(json!({"daily_tx_limit": 1})).await;
        } else {
            self.owner.delete(&card_delegation(&self.owner).await).await.expect(200);
        }
    }

    async fn add_payments(&self, first: usize) {
        let puts = (first..first + BATCH_ITEMS).map(|number| {
            let (mut item, id) = (self.model.clone(), format!("pay_{number:024x}"));
            let position = format!("{:.20}{number:024x}", item["pos"].text("S"));
            for (name, value) in [("pk", format!("payment#{id}")), ("id", id), ("pos", position)] {
                item[name]["S"] = value.into();
            }
            json!({"PutRequest": {"Item": item}})
        });
        let batch = json!({"RequestItems": {TABLE: Vec::from_iter(puts)}});
        self.world.table().call("BatchWriteItem", batch).await;
    }

    async fn calls_for(&mut self, request: Request) -> Vec<Logged> {
        let (front, Trade { key, seller }) = (&self.world.a.front, &self.trade);
        let (reply, log) = match request {
            Request::Payment => {
                front.record(key.settle(&seller.quote(PRICE).await, &unique("attempt"))).await
            }
            Request::Selection => {
                let plan = json!({"planId": self.plan});
                front.record(self.owner.post(TOKEN, plan)).await
            }
            Request::Page(path) => front.record(self.owner.get(path)).await,
            Request::Sweep => {
                key.hold(PRICE, json!({"expires_in_seconds": HOLD_SECONDS})).await.expect(201);
                self.now += SignedDuration::from_secs(HOLD_SECONDS);
                self.world.set_clock(&self.now.to_string()).await;
                let (swept, log) = front.record(self.world.a.sweep()).await;
                swept.has(json!({"holds_released": 1}));
                return log;
            }
        };
        assert!(reply.is_success(), "{reply}");
        log
    }

    /// Store calls and items read, for each of [`REQUESTS`].
    async fn costs(&mut self) -> Vec<(usize, usize)> {
        let mut costs = Vec::new();
        for (_, request) in REQUESTS {
            let mut least = (usize::MAX, usize::MAX);
            for _ in 0..SAMPLES {
                let log = self.calls_for(request).await;
                least = least.min((log.len(), log.iter().map(|logged| logged.items_read).sum()));
            }
            costs.push(least);
        }
        costs
    }
}

pub async fn measure(report: &mut Report) -> Result<()> {
    let [few, many] = GRANTS;
    report.section(&format!("Growth to {many} grants and {} payments", many * PAYMENTS_PER_GRANT));
    let mut books = Books::open().await?;
    books.grow_to(few).await;
    let small = books.costs().await;
    books.grow_to(many).await;
    let large = books.costs().await;
    for (((name, _), small), large) in REQUESTS.iter().zip(small).zip(large) {
        let what =
            format!("{name}: calls {}, {}; items {}, {}", small.0, large.0, small.1, large.1);
        let growth = (large.0 as f64 / small.0 as f64).max(large.1 as f64 / small.1 as f64);
        report.judge(&what, growth, Goal::AtMost(1.0));
    }
    Ok(())
}

fn judge_all(report: &mut Report, small: Costs, large: Costs) {
    for ((name, small), (_, large)) in small.into_iter().zip(large) {
        judge(report, name, [small, large], 1.0);
    }
}

/// `job` is how many times larger the job itself has become.
fn judge(report: &mut Report, name: &str, [small, large]: [Cost; 2], job: f64) {
    let (calls, items) = ([small.calls, large.calls], [small.items, large.items]);
    let what = format!("{name}: calls {calls:?}; items {items:?}");
    report.judge(&what, large.growth_from(small), Goal::AtMost(job));
    let what = format!("  bytes {:?}", [small.bytes, large.bytes]);
    report.judge(
        &what,
        large.bytes as f64 / small.bytes as f64,
        Goal::AtMost(job * BYTES_GROWTH_MAX),
    );
}

/// The same for requests that have little to do with what grows.
pub async fn measure_elsewhere(report: &mut Report) -> Result<()> {
    let [few, many] = HOLDS;
    report.section(&format!("Growth from {few} to {many} open holds of another key"));
    let mut account = BusyAccount::open().await;
    judge_all(report, account.costs_with(few).await, account.costs_with(many).await);

    let [few, many] = POLICIES;
    report.section(&format!("Growth from {few} to {many} full policies of a counterparty"));
    judge_all(report, costs::stranger_with(few).await, costs::stranger_with(many).await);

    let [few, many] = WORKERS;
    report.section(&format!("Growth from {few} to {many} workers that expire with an approval"));
    let sweeps = [costs::sweep_of_expired(few).await, costs::sweep_of_expired(many).await];
    judge(report, "sweep", sweeps, many as f64 / few as f64);
    Ok(())
}

pub async fn measure_report(report: &mut Report) -> Result<()> {
    let [few, many] = SPENDS;
    report.section(&format!("Growth from {few} to {many} payments of each key on each day"));
    judge(report, "a month's report", costs::months_report(SPENDS).await, 1.0);
    Ok(())
}
