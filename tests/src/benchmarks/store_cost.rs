//! What a warm request costs in round trips, capacity units and log lines.

use anyhow::{Result, ensure};
use serde_json::json;

use super::Programs;
use super::deployment::{BALANCE, Deployment, PRICE, Trade, require_paid};
use super::report::{Goal, Report};
use crate::account::DOLLAR;
use crate::costs::{self, Bill};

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
        if status != 200 {
            let first = trade.order(amount).await;
            let (invocation, log) = deployment.front.record(settle.invoke(first)).await;
            invocation?.expect(status)?;
            report.note(&format!("{name}, the first in its minute: {}", Bill::of(&log)));
        }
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

pub async fn measure_every_limit(report: &mut Report) -> Result<()> {
    report.section("The dearest payment of a key with every limit");
    for (when, bill) in costs::dearest_payments().await {
        report.judge(&format!("{when}, round trips"), bill.round_trips as f64, Goal::AtMost(2.0));
        report.judge(&format!("{when}, read units"), bill.read_units as f64, Goal::AtMost(10.0));
        report.judge(&format!("{when}, write units"), bill.write_units as f64, Goal::AtMost(18.0));
    }
    Ok(())
}
