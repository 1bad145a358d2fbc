//! Payments a second when 64 clients share a counter, and the store cancels transactions that overlap.
//!
//! Two cores cannot carry these rates, so the modelled store is slowed, and the instances' pauses and
//! budgets with it. As on Lambda, each client has an instance to itself. Times are given as modelled.

use std::cell::{Cell, RefCell};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use futures_util::future::join_all;
use purser_store::Tuning;
use serde_json::{Value, json};
use tokio::time::sleep;

use super::Programs;
use super::deployment::PRICE;
use super::report::{Goal, Report};
use super::served::Served;
use crate::account::unique;
use crate::client::{Fields, Reply};
use crate::fleet::filling::{Bound, Ending, fill};
use crate::fleet::{Crew, Fleet, PLENTY, daily_limit, slowed_store};
use crate::harness::Faults;

pub const CLIENTS: usize = 64;
pub const SLOWDOWN: u32 = 10;
/// The full rate is that of the second half.
pub const WINDOW: Duration = Duration::from_secs(6);
const RAMP_STEP: Duration = Duration::from_millis(250);
/// The hour after [`NOON`](crate::world::NOON).
const NEXT_HOUR: &str = "2031-03-10T13:00:00Z";
/// Transactions of 400 ms.
const STOCK_SLOWDOWN: u32 = 16;
const STOCK_WARM_UP: Duration = Duration::from_secs(30);
const STOCK_WINDOW: Duration = Duration::from_secs(15);
/// Exactness needs no true rate, so its store is slowed less.
const FILLING_SLOWDOWN: u32 = 4;
const FILLING_PAYMENTS: u64 = 1_500;

#[derive(Clone, Copy, PartialEq)]
pub enum Load {
    OneKey,
    Tree,
    Holds,
}

struct Run {
    fleet: Fleet,
    crew: Crew,
    load: Load,
    began: Instant,
    /// When each request succeeded.
    done: RefCell<Vec<Duration>>,
    is_over: Cell<bool>,
}

impl Run {
    async fn prepare(load: Load, instances: usize, tuning: Tuning, store: Faults) -> Result<Self> {
        let fleet = Fleet::start(CLIENTS, instances, tuning, store).await?;
        let depth = match load {
            Load::OneKey => 1,
            Load::Holds => 2,
            Load::Tree => 3,
        };
        let crew = fleet.crew(depth, PLENTY).await;
        if load == Load::Tree {
            crew.add_daily_policy(PLENTY).await;
        }
        let (done, is_over) = Default::default();
        Ok(Self { fleet, crew, load, began: Instant::now(), done, is_over })
    }

    fn count(&self, reply: &Reply) -> bool {
        self.done.borrow_mut().extend(reply.is_success().then(|| self.began.elapsed()));
        reply.is_success()
    }

    /// Until the run is over, or it is refused.
    async fn client(&self, client: usize) {
        let payer = self.fleet.payer(&self.crew, client);
        let mut goes_on = true;
        while goes_on && !self.is_over.get() {
            goes_on = if self.load == Load::Holds {
                let order = json!({
                    "amount": (2 * PRICE).to_string(),
                    "payee_wallet_id": self.crew.seller.wallet,
                    "payment_attempt_id": unique("attempt"),
                });
                let hold = payer.insist("POST", "/v1/holds", order).await;
                self.count(&hold) && {
                    let path = format!("/v1/holds/{}/capture", hold.body.text("hold_id"));
                    self.count(
                        &payer.insist("POST", &path, json!({"amount": PRICE.to_string()})).await,
                    )
                }
            } else {
                self.count(&self.fleet.buy(&self.crew, client, PRICE).await)
            };
        }
    }

    async fn beside<T>(&self, owner: impl Future<Output = T>) -> T {
        let owner = async { (owner.await, self.is_over.set(true)).0 };
        tokio::join!(join_all((0..CLIENTS).map(|client| self.client(client))), owner).1
    }

    /// Between two real times, as a multiple of what one item carries.
    fn rate(&self, from: Duration, to: Duration, store: Faults) -> f64 {
        let done = self.done.borrow().iter().filter(|at| (from..to).contains(*at)).count();
        done as f64 * store.write_latency.as_secs_f64() / (to - from).as_secs_f64()
    }

    fn cancelled_a_request(&self) -> f64 {
        self.fleet.conflicts() as f64 / self.done.borrow().len() as f64
    }

    /// The modelled seconds that the owner's request takes.
    async fn time(&self, method: &str, path: &str, body: Value) -> f64 {
        let began = Instant::now();
        self.crew.owner.via(&self.fleet.desk).call(method, path, body).await.expect(200);
        (began.elapsed() / SLOWDOWN).as_secs_f64()
    }

    /// Turns the hour, and gives the real times between which the rate across it is taken.
    async fn turn_hour(&self) -> (Duration, Duration) {
        let (turn, stretch) = (self.began.elapsed(), WINDOW * SLOWDOWN / 2);
        tokio::join!(self.fleet.set_clock(NEXT_HOUR), sleep(stretch));
        (turn, turn + stretch)
    }

    /// Times the stop that goes with the load, and gives what had been spent when it was answered.
    async fn stop(&self) -> (&'static str, f64, u64) {
        let Crew { owner, root, .. } = &self.crew;
        let freeze = format!("/v1/wallets/{}/freeze", owner.wallet);
        let (name, took) = match self.load {
            Load::OneKey => ("a limit of 1", self.time("PATCH", &root.path, daily_limit(1)).await),
            Load::Tree => ("a freeze", self.time("POST", &freeze, Value::Null).await),
            Load::Holds => ("a revocation", self.time("DELETE", &root.path, Value::Null).await),
        };
        (name, took, self.crew.seller.balance().await)
    }
}

pub async fn measure(load: Load, report: &mut Report) -> Result<()> {
    let (store, window) = (slowed_store(SLOWDOWN), WINDOW * SLOWDOWN);
    let tuning = Tuning { slowdown: SLOWDOWN, ..Tuning::default() };
    let (name, goal) = match load {
        Load::OneKey => ("share one key", 30.0),
        Load::Tree => ("are three deep, under a daily policy, with one seller", 12.0),
        Load::Holds => ("make and capture holds under one parent", 12.0),
    };
    report.section(&format!("{CLIENTS} clients {name}"));
    let run = &Run::prepare(load, CLIENTS, tuning, store).await?;
    let owner = async {
        sleep(window).await;
        let cancelled = run.cancelled_a_request();
        let turn = if load == Load::OneKey { Some(run.turn_hour().await) } else { None };
        let lowered = run.time("PATCH", &run.crew.root.path, daily_limit(PLENTY / 2)).await;
        sleep(window / 4).await;
        (cancelled, turn, lowered, run.stop().await)
    };
    let (cancelled, turn, lowered, (stop, took, paid)) = run.beside(owner).await;
    let later = run.crew.seller.balance().await - paid;
    ensure!(later == 0, "{later} was paid after {stop} had been answered");

    let (full, step) = (run.rate(window / 2, window, store), RAMP_STEP * SLOWDOWN);
    let mut ends = (1..).map(|steps| step * steps).take_while(|end| *end <= window);
    let ramp = ends.find(|end| run.rate(*end - step, *end, store) >= full / 2.0);
    let ramp = ramp.map_or(f64::NAN, |end| (end / SLOWDOWN).as_secs_f64());
    report.judge("rate / one item's ceiling", full, Goal::AtLeast(goal));
    if let Some((from, to)) = turn {
        let root = run.crew.owner.get(&run.crew.root.path).await.expect(200);
        let [hourly, daily] = ["hourly_tx_used", "daily_tx_used"].map(|it| root.whole(it));
        ensure!(0 < hourly && hourly < daily, "the hour did not turn: {root}");
        let rate = run.rate(from, to, store);
        report.judge(
            "the same, in the 3 seconds from the turn of an hour",
            rate,
            Goal::AtLeast(goal),
        );
        let steps = (0..4).map(|it: u32| run.rate(from + step * it, from + step * (it + 1), store));
        report.note(&format!("in each quarter of its first second: {:.0?}", Vec::from_iter(steps)));
    }
    report.judge("cancelled transactions a request", cancelled, Goal::AtMost(1.5));
    report.judge("seconds to half of that rate", ramp, Goal::AtMost(3.0));
    report.judge("seconds to answer a lowered limit", lowered, Goal::AtMost(1.0));
    report.judge(&format!("seconds to answer {stop}"), took, Goal::AtMost(1.0));
    Ok(())
}

/// One `purser serve`, with its own pauses and budgets, which also follows the stream.
pub async fn measure_stock(programs: &Programs, report: &mut Report) -> Result<()> {
    report.section("The tree through a stock `purser serve`, with transactions of 400 ms");
    let store = slowed_store(STOCK_SLOWDOWN);
    let mut run = Run::prepare(Load::Tree, 1, Tuning::default(), store).await?;
    let served = Served::start(&programs.purser, run.fleet.first_store_url()).await?;
    run.fleet.server = Some(served.client.clone());
    run.began = Instant::now();
    run.beside(sleep(STOCK_WARM_UP + STOCK_WINDOW)).await;
    let rate = run.rate(STOCK_WARM_UP, STOCK_WARM_UP + STOCK_WINDOW, store);
    report.judge("rate after half a minute / one item's ceiling", rate, Goal::AtLeast(12.0));
    report.judge("cancelled transactions a request", run.cancelled_a_request(), Goal::AtMost(1.5));
    Ok(())
}

pub async fn measure_filling(report: &mut Report) -> Result<()> {
    report.section(&format!("{CLIENTS} clients fill a bound to its last micro-unit"));
    let tuning = Tuning { slowdown: FILLING_SLOWDOWN, ..Tuning::default() };
    for bound in Bound::ALL {
        for ending in [Ending::Crumbs, Ending::AllAtOnce] {
            let fleet =
                Fleet::start(CLIENTS, CLIENTS, tuning, slowed_store(FILLING_SLOWDOWN)).await?;
            let began = Instant::now();
            let lanes = fill(&fleet, bound, ending, FILLING_PAYMENTS).await?;
            let took = began.elapsed() / FILLING_SLOWDOWN;
            let audit = purser::audit::run_local(fleet.world.store_url()).await?;
            ensure!(audit.discrepancies.is_empty(), "{:?}", audit.discrepancies);
            report.note(&format!("{bound:?}, {ending:?}: exact, in {lanes} lanes and {took:.1?}"));
        }
    }
    Ok(())
}
