//! One round: a new table and cast, the clients' work in bad weather, and then the reckoning.

use std::cell::RefCell;

use fastrand::Rng;
use futures_util::future::join_all;
use jiff::Timestamp;
use serde_json::json;

use super::books::Books;
use super::moves::{Player, deal};
use super::stage::Stage;
use super::tally::Tally;
use super::terms::DAY;
use super::{check, weather};
use crate::client::Fields;

const CLIENTS: usize = 8;
/// So that a round's changes of day include one of month, and often one of week or of the clocks.
const LAST_START: &str = "2031-03-31T09:00:00Z";
/// Long enough for every hold, approval and attempt record to have had its time.
const DAYS_OF_REST: i32 = 35;

pub async fn play(mut dice: Rng, operations: usize) -> Result<Tally, Vec<String>> {
    let start = LAST_START.parse::<Timestamp>().expect("a time") - DAY * dice.i32(0..3);
    let stage = &Stage::start(&mut dice, start).await;
    let cast = &stage.new_cast(&mut dice).await;

    let deck = &RefCell::new(deal(&mut dice, operations));
    let draw = || deck.borrow_mut().pop();
    let client = async |_| {
        while let Some((operation, dice)) = draw() {
            stage.tally.borrow_mut().operations.add(format!("{operation:?}"), 1);
            Box::pin(Player { stage, cast, dice }.play(operation)).await;
        }
    };
    weather::during(stage, dice.fork(), async { drop(join_all((0..CLIENTS).map(client)).await) })
        .await;

    stage.set_clocks(stage.now() + DAY * DAYS_OF_REST).await;
    stage.steady.sweep().await;
    weather::reap(stage, &mut dice, "before the audit").await;

    let (history, mut tally) = (stage.history.take(), stage.tally.take());
    count_lanes(stage, &mut tally).await;
    let books = Books::read(stage, cast, &history, start).await;
    let mut findings = check::all(&history, &books, cast, stage.zone, &mut tally);
    let audit = purser::audit::run_local(stage.world.store_url()).await.expect("the audit runs");
    findings.extend(audit.discrepancies.iter().map(|discrepancy| format!("audit: {discrepancy}")));
    // A notice is of a change that stopped before its fence. Here each was repeated until answered.
    findings.extend(audit.notices.iter().map(|notice| format!("audit: {notice}")));
    if findings.is_empty() { Ok(tally) } else { Err(findings) }
}

async fn count_lanes(stage: &Stage, tally: &mut Tally) {
    let is_of_lanes = json!({"FilterExpression": "lanes > :one OR attribute_exists(caps)",
        "ExpressionAttributeValues": {":one": {"N": "1"}}});
    for item in stage.world.table().scan_for(is_of_lanes).await {
        match item["pk"].text("S").split('#').next() {
            Some("shares") => tally.lanes.add("recalls", item["round"].whole("N") as usize - 1),
            Some("wallet-summary") => {}
            kind => tally.lanes.add(format!("{} widened", kind.unwrap_or_default()), 1),
        }
    }
}
