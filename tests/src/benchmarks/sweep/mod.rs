//! What one sweep gets through within its budget, and whether a backlog delays another account.
//!
//! Each kind of backlog has a module that seeds it, and a scenario here.

mod authorizations;
mod holds;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use self::authorizations::Authorizations;
use self::holds::Holds;
use super::report::{Goal, Report};
use crate::chain::{Node, NodeFaults};
use crate::client::Fields;
use crate::harness::{Faults, Moment};
use crate::world::{NOON, World};

/// What the deployed sweep has.
const BUDGET: Duration = Duration::from_secs(50);
/// Unoptimised, the processor is the limit. So the store is slowed, and the budget grows with it.
const SLOWDOWN: u32 = if cfg!(debug_assertions) { 2 } else { 1 };
const SPREAD_KEYS: usize = 100;
const SPREAD_HOLDS: usize = 10_000;
const BACKLOG: usize = 5_000;
const NODE_LATENCY: Duration = Duration::from_millis(50);
/// Whatever is seeded falls due within this time of noon.
const ALL_DUE_AFTER: SignedDuration = SignedDuration::from_hours(1);

/// One sweep with the modelled latency, once everything is due. Gives its report.
async fn sweep_once(world: &World, name: &str, report: &Report) -> Result<Value> {
    let now = NOON.parse::<Timestamp>()? + 2 * ALL_DUE_AFTER;
    world.set_clock(&now.to_string()).await;
    let model = Faults::realistic();
    world.set_faults(Faults {
        read_latency: SLOWDOWN * model.read_latency,
        write_latency: SLOWDOWN * model.write_latency,
        ..model
    });
    let started = Instant::now();
    let swept = serde_json::to_value(world.a.stack.sweep_within(SLOWDOWN * BUDGET).await)?;
    report.note(&format!(
        "{name}: {} after {:.1} s, with {} failed steps",
        if swept["finished"] == true { "finished" } else { "out of time" },
        started.elapsed().as_secs_f64(),
        swept.whole("failures"),
    ));
    world.set_faults(Faults::default());
    Ok(swept)
}

/// [`sweep_once`] over a backlog of any kind, with another account's hold due after all of it.
async fn sweep_beside_a_bystander(world: &World, name: &str, report: &mut Report) -> Result<Value> {
    let bystander = world.account(0).await.delegate(json!({"daily_tx_limit": 1})).await;
    let life = json!({"expires_in_seconds": ALL_DUE_AFTER.as_secs() + 1, "on_expiry": "release"});
    let hold = bystander.hold(1, life).await.expect(201);

    let key = format!("hold#{}", hold.text("hold_id"));
    let (ahead, is_ended) = (Arc::new(AtomicUsize::new(0)), AtomicBool::new(false));
    let counter = ahead.clone();
    // It holds no call, and only counts the writes that are answered before the bystander's.
    let _watch = world.a.front.gate(Moment::Reply, move |call| {
        if call.is_write() {
            is_ended.fetch_or(call.items.iter().any(|item| item.pk == key), Ordering::Relaxed);
            counter.fetch_add((!is_ended.load(Ordering::Relaxed)).into(), Ordering::Relaxed);
        }
        false
    });
    let swept = sweep_once(world, name, report).await?;
    report.note(&format!(
        "{} transactions came before the other account's",
        ahead.load(Ordering::Relaxed)
    ));
    let ended = 1 - bystander.me().await.whole("total_amount_used");
    report.judge(
        &format!("another account's holds ended, {name}"),
        ended as f64,
        Goal::AtLeast(1.0),
    );
    Ok(swept)
}

async fn spread_holds(report: &mut Report) -> Result<()> {
    let (world, name) =
        (World::start().await, format!("{SPREAD_HOLDS} holds on {SPREAD_KEYS} keys"));
    let holds = Holds::seed(&world, SPREAD_KEYS, SPREAD_HOLDS / SPREAD_KEYS).await?;
    let swept = sweep_once(&world, &name, report).await?;
    let ended = holds.count_ended().await?;
    // A sweep that runs out of time does not hear of its last transaction.
    ensure!(swept.whole("holds_released") <= ended, "the books show {ended} ended, after {swept}");
    report.judge(
        &format!("ended in one sweep, of {name}"),
        ended as f64,
        Goal::AtLeast(SPREAD_HOLDS as f64),
    );
    Ok(())
}

async fn holds_on_one_key(report: &mut Report) -> Result<()> {
    let world = World::start().await;
    let holds = Holds::seed(&world, 1, BACKLOG).await?;
    sweep_beside_a_bystander(&world, &format!("{BACKLOG} holds on one key"), report).await?;
    report.note(&format!("{} of that key's holds were ended", holds.count_ended().await?));
    Ok(())
}

pub async fn measure_resolving(report: &mut Report) -> Result<()> {
    report.section("Resolving");
    let noon = NOON.parse::<Timestamp>()?;
    let node = Node::start(noon).await;
    let world = World::start_with(0, |options| options.rpc = Some(node.url())).await;
    let signed = Authorizations::seed(&world, &node, BACKLOG).await?;
    node.chain().finalize_until(noon + ALL_DUE_AFTER);
    let latency = SLOWDOWN * NODE_LATENCY;
    node.set(NodeFaults { latency, ..NodeFaults::default() });
    report.note(&format!("{SLOWDOWN} times the modelled latency, {latency:?} a call to the node, and a budget of {:?}", SLOWDOWN * BUDGET));
    sweep_once(&world, &format!("{BACKLOG} authorizations"), report).await?;
    let (settled, lapsed) = signed.count_resolved().await?;
    report.note(&format!("{settled} settled and {lapsed} lapsed"));
    report.judge("resolved in one sweep", (settled + lapsed) as f64, Goal::AtLeast(BACKLOG as f64));
    Ok(())
}

pub async fn measure(report: &mut Report) -> Result<()> {
    report.section("Sweep");
    report.note(&format!(
        "{SLOWDOWN} times the modelled latency, and a budget of {:?}",
        SLOWDOWN * BUDGET
    ));
    spread_holds(report).await?;
    holds_on_one_key(report).await
}
