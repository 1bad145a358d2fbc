//! What a warm function adds to the one read and the one transaction that a payment needs.

use anyhow::Result;

use super::Programs;
use super::awake::Awake;
use super::deployment::{Deployment, PRICE, require_paid};
use super::report::{Goal, Report};
use super::samples::{median, milliseconds};
use crate::harness::Faults;

const PAYMENTS: usize = 201;

pub async fn measure(programs: &Programs, report: &mut Report) -> Result<()> {
    report.section("Warm payment");
    let deployment = Deployment::start(programs).await?;
    let (trade, mut settle) = (deployment.trade().await, deployment.settle_function().await?);
    settle.invoke(trade.order(PRICE).await).await?.expect(200)?;
    let store = Faults::realistic();
    deployment.front.set(store);

    let _awake = Awake::start();
    let (mut payments, mut bare) = (Vec::new(), Vec::new());
    for _ in 0..PAYMENTS {
        let event = trade.order(PRICE).await;
        bare.push(milliseconds(deployment.bare_read().await + deployment.bare_transaction().await));
        payments.push(milliseconds(settle.invoke(event).await?.expect(200)?.took));
    }
    require_paid(&trade.seller, PAYMENTS + 1).await?;

    let (payment, bare) = (median(payments), median(bare));
    let modelled = milliseconds(store.read_latency + store.write_latency);
    report.note(&format!("a payment: {payment:.1} ms"));
    // Well above the model, this shows that the machine is too busy for the row to mean much.
    report.note(&format!("a bare read and transaction, with no Purser in them: {bare:.1} ms"));
    report.judge(&format!("time, payment / {modelled} ms"), payment / modelled, Goal::AtMost(1.15));
    Ok(())
}
