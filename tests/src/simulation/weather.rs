//! What goes wrong while the clients work, and the passing of time.

use std::cell::Cell;
use std::convert::Infallible;
use std::time::Duration;

use fastrand::Rng;
use jiff::SignedDuration;
use serde_json::json;
use tokio::time::sleep;

use super::stage::Stage;
use crate::client::Fields;
use crate::harness::{Fault, Faults, Front, ItemKey, Outage};

/// Every `STEP` of real time the clocks move on by `STRIDE`, so that holds and keys expire.
const STEP: Duration = Duration::from_millis(100);
const STRIDE: SignedDuration = SignedDuration::from_secs(15);

const FAULTS: [Fault; 9] = [
    Fault::Conflict,
    Fault::InProgress,
    Fault::Throttled,
    Fault::LostRequest,
    Fault::LostReply,
    Fault::TornRead,
    Fault::LaggedIndex,
    Fault::Outage,
    Fault::CutOff,
];

/// Conflicts belong to the table, so every instance meets them.
pub fn fair() -> Faults {
    Faults { conflicts: true, ..Faults::default() }
}

/// So little gets through that a request may use up its retries.
pub fn throttling() -> Faults {
    Faults { throttled: 0.9, lost_replies: 0.5, ..fair() }
}

/// A write outlasts the two seconds that an instance waits, so its resend meets it still running.
/// It takes effect halfway, before its sender gives up, and so within the span of its request.
pub fn slow_writes() -> Faults {
    Faults { write_latency: Duration::from_millis(2_500), ..fair() }
}

pub fn lagging() -> Faults {
    Faults { index_lag: Duration::from_secs(3), ..fair() }
}

fn unsettled(dice: &mut Rng) -> Faults {
    Faults {
        write_latency: Duration::from_millis(dice.u64(..4)),
        throttled: dice.f64() * 0.04,
        lost_requests: dice.f64() * 0.05,
        lost_replies: dice.f64() * 0.1,
        torn_reads: dice.f64() * 0.08,
        ..fair()
    }
}

/// One spell of weather on one instance. All are far shorter than the service's retry budget.
async fn spell(front: &Front, dice: &mut Rng) {
    let usual = unsettled(dice);
    let (faults, most_ms) = match dice.u8(..12) {
        0 => (Faults { outage: Some(Outage::Down), ..usual }, 60),
        1 => (Faults { outage: Some(Outage::Writes), ..usual }, 60),
        2 => (Faults { throttled: 0.5, lost_replies: 0.5, ..usual }, 100),
        3 => (Faults { torn_reads: 1.0, ..usual }, 100),
        4 => (Faults { index_lag: lagging().index_lag, ..usual }, 200),
        5..=7 => {
            front.cut_off_after(dice.usize(..6));
            (usual, 60)
        }
        _ => (usual, 600),
    };
    front.set(faults);
    sleep(Duration::from_millis(dice.u64(most_ms / 2..most_ms))).await;
    front.reconnect();
}

async fn blow(front: &Front, mut dice: Rng) -> Infallible {
    loop {
        spell(front, &mut dice).await;
    }
}

/// Never cut short, since a setting left on its way could turn a clock back later.
async fn pass_time(stage: &Stage, is_over: &Cell<bool>) {
    while !is_over.get() {
        sleep(STEP).await;
        let next = stage.now() + STRIDE;
        stage.set_clocks(stage.leap_to.take().map_or(next, |leap| leap.max(next))).await;
    }
}

/// Runs `work` in bad weather, and then clears the sky.
pub async fn during(stage: &Stage, mut dice: Rng, work: impl Future<Output = ()>) {
    stage.instances().for_each(|instance| instance.front.set(fair()));
    let [a, b, c] = stage.exposed().map(|instance| blow(&instance.front, dice.fork()));
    let is_over = Cell::new(false);
    let work = async {
        tokio::select! {
            () = work => is_over.set(true),
            _ = async { tokio::join!(a, b, c) } => {}
        }
    };
    tokio::join!(work, pass_time(stage, &is_over));
    for instance in stage.instances() {
        instance.front.set(fair());
        instance.front.reconnect();
        for fault in FAULTS {
            stage.count_fault(&format!("{fault:?}"), instance.front.count(fault));
        }
    }
}

/// Deletes about half of the items whose time to live is over. The others linger, as in DynamoDB.
pub async fn reap(stage: &Stage, dice: &mut Rng, when: &str) {
    let table = stage.world.table();
    let now = stage.moment().earliest.as_second().to_string();
    let is_over = |field: &str| {
        json!({
            field: "#ttl < :now",
            "ExpressionAttributeNames": {"#ttl": "ttl"},
            "ExpressionAttributeValues": {":now": {"N": now}},
        })
    };
    for item in table.call("Scan", is_over("FilterExpression")).await.items("Items") {
        let key = ItemKey::of(item);
        let is_deleted = dice.bool() && table.delete_if(&key, is_over("ConditionExpression")).await;
        let kind = key.pk.split('#').next().unwrap_or_default();
        let fate = if is_deleted { "deleted" } else { "left" };
        stage.tally.borrow_mut().ttl.add(format!("{kind} {fate} {when}"), 1);
    }
}
