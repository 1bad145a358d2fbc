//! What a warm request costs in round trips, capacity units and log lines.

use std::fmt;

use anyhow::{Result, ensure};
use serde_json::json;

use super::Programs;
use super::deployment::{BALANCE, Deployment, PRICE, Trade, require_paid};
use super::report::{Goal, Report};
use crate::account::DOLLAR;
use crate::harness::Logged;

struct Bill {
    round_trips: usize,
    read_units: usize,
    write_units: usize,
}

impl Bill {
    fn of(log: &[Logged]) -> Self {
        // Every read is consistent and every item is under 4 KB. A missing item is billed too.
        let reads = log.iter().map(|logged| &logged.call).filter(|call| !call.is_write());
        let units = reads.map(|call| call.items.len() * if call.is_transaction() { 2 } else { 1 });
        Self {
            round_trips: log.len(),
            read_units: units.sum(),
            write_units: log.iter().map(|logged| logged.write_units).sum(),
        }
    }
}

impl fmt::Display for Bill {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { round_trips, read_units, write_units } = self;
        write!(f, "{round_trips} round trips, {read_units} read and {write_units} write units")
    }
}

pub async fn measure(programs: &Programs, report: &mut Report) -> Result<()> {
    report.section("Store cost");
    let deployment = Deployment::start(programs).await?;
    let (trade, mut settle) = (deployment.trade().await, deployment.settle_function().await?);
    let with_limits = async |limits| Trade {
        key: deployment.account().await.delegate(limits).await,
        seller: trade.seller.clone(),
    };
    let counted = with_limits(json!({"daily_tx_limit": 1})).await;
    let roomy = with_limits(json!({"max_amount_per_tx": BALANCE.to_string()})).await;
    let cases = [
        ("payment", &trade, PRICE, 200, 18.0),
        ("refusal by size", &trade, 2 * DOLLAR, 403, 0.0),
        ("refusal by a counter", &counted, PRICE, 403, 0.0),
        ("refusal by the balance", &roomy, BALANCE, 400, 0.0),
    ];
    for (name, trade, amount, status, write_units_max) in cases {
        settle.invoke(trade.order(PRICE).await).await?.expect(200)?;
        let (event, logged_before) = (trade.order(amount).await, settle.log()?.len());
        let (invocation, log) = deployment.front.record(settle.invoke(event)).await;
        invocation?.expect(status)?;
        ensure!(!log.is_empty(), "a {name} did not ask the store");
        let (bill, logged) = (Bill::of(&log), settle.log()?.len() - logged_before);
        report.note(&format!("{name}: {} read units, {logged} bytes of log", bill.read_units));
        let Bill { round_trips, read_units, write_units } = bill;
        if status == 200 {
            report.judge(&format!("{name}, read units"), read_units as f64, Goal::AtMost(10.0));
        }
        report.judge(&format!("{name}, round trips"), round_trips as f64, Goal::AtMost(2.0));
        let goal = Goal::AtMost(write_units_max);
        report.judge(&format!("{name}, write units"), write_units as f64, goal);
    }
    require_paid(&trade.seller, cases.len() + 1).await?;

    let (_, log) = deployment.local.front.record(trade.seller.quote(PRICE)).await;
    report.note(&format!("quote: {}", Bill::of(&log)));
    Ok(())
}
