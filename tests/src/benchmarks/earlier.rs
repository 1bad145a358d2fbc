//! This release's `settle` against an earlier one's, each on a table of its own format.

use anyhow::Result;

use super::Programs;
use super::awake::Awake;
use super::deployment::{Deployment, PRICE, require_paid};
use super::lambda::Function;
use super::report::{Goal, Report};
use super::samples::{median, milliseconds};
use crate::harness::Faults;

const COLD_STARTS: usize = 81;
const PAYMENTS: usize = 301;

pub async fn measure(programs: &Programs, report: &mut Report) -> Result<()> {
    let Some(earlier) = &programs.earlier_settle else { return Ok(()) };
    report.section("Against the earlier release");
    let mut sides = Vec::new();
    for (deployment, program) in [
        (Deployment::start(programs).await?, &programs.settle),
        (Deployment::of_format_1(programs).await?, earlier),
    ] {
        sides.push((deployment.trade().await, deployment, program));
    }
    let [mut starts, mut memories, mut added] = [(); 3].map(|()| [Vec::new(), Vec::new()]);
    // Each goes first as often as the other.
    let turns = |rounds| (0..rounds).flat_map(|round| [round % 2, 1 - round % 2]);

    for side in turns(COLD_STARTS) {
        let (trade, deployment, program) = &sides[side];
        let event = trade.order(PRICE).await;
        let mut function = Function::start(deployment.command(program)).await?;
        let ended = function.invoke(event).await?.expect(200)?.ended;
        starts[side].push(milliseconds(ended - function.spawned));
        memories[side].push(function.peak_megabytes()?);
    }

    let mut functions = Vec::new();
    for (trade, deployment, program) in &sides {
        let mut function = deployment.function(program).await?;
        function.invoke(trade.order(PRICE).await).await?.expect(200)?;
        deployment.front.set(Faults::realistic());
        functions.push(function);
    }
    let _awake = Awake::start();
    for side in turns(PAYMENTS) {
        let (trade, deployment, _) = &sides[side];
        let event = trade.order(PRICE).await;
        let bare = deployment.bare_read().await + deployment.bare_transaction().await;
        let took = functions[side].invoke(event).await?.expect(200)?.took;
        added[side].push(milliseconds(took) - milliseconds(bare));
    }
    for (trade, ..) in &sides {
        require_paid(&trade.seller, COLD_STARTS + PAYMENTS + 1).await?;
    }

    for (name, samples, most) in [
        ("cold start, ms", starts, 1.1),
        ("peak memory, MB", memories, 1.1),
        ("what a warm payment adds, ms", added, 0.666),
    ] {
        let [now, then] = samples.map(median);
        report.judge(&format!("{name}: {now:.2} / {then:.2}"), now / then, Goal::AtMost(most));
    }
    Ok(())
}
