//! From starting the process to its first reply, and the memory that it has needed by then.
//!
//! The store adds no latency here, so that the figure is the function's own.

use anyhow::{Context, Result, ensure};

use super::Programs;
use super::deployment::{Deployment, PRICE, require_paid};
use super::lambda::Function;
use super::process::{peak_megabytes, private_megabytes};
use super::report::{Goal, Report};
use super::samples::{median, milliseconds};
use crate::harness::ItemKey;

const ROUNDS: usize = 41;

pub async fn measure(programs: &Programs, report: &mut Report) -> Result<()> {
    report.section("Cold start to the first reply");
    let deployment = Deployment::start(programs).await?;
    let trade = deployment.trade().await;
    // `settle` reads only this. Left alone, the SDK reads the directory around it as well.
    let bundle = openssl_probe::probe().cert_file.context("there is no certificate bundle")?;
    let contenders = [
        ("settle", &programs.settle, None, None),
        ("settle in the release's package", &programs.package, None, None),
        ("Rust baseline", &programs.rust_baseline, None, None),
        ("Rust baseline with SSL_CERT_FILE", &programs.rust_baseline, None, Some(&bundle)),
        ("Node.js baseline", &programs.node, Some(&programs.node_baseline), None),
    ];
    let mut samples = contenders.map(|_| Vec::new());
    let mut private = contenders.map(|_| Vec::new());
    for round in 0..ROUNDS {
        // Each goes first as often as the others.
        for turn in (0..contenders.len()).map(|step| (round + step) % contenders.len()) {
            let (_, program, script, bundle) = contenders[turn];
            let (mut command, event) = (deployment.command(program), trade.order(PRICE).await);
            command.args(script).envs(bundle.map(|bundle| ("SSL_CERT_FILE", bundle)));
            let mut function = Function::start(command).await?;
            let ended = function.invoke(event).await?.expect(200)?.reply.ended;
            samples[turn]
                .push((milliseconds(ended - function.spawned), peak_megabytes(&function.process)?));
            private[turn].push(private_megabytes(&function.process)?);
        }
    }
    require_paid(&trade.seller, 2 * ROUNDS).await?;
    let items = deployment.harness.table().scan().await;
    let written = items.iter().filter(|item| ItemKey::of(item).pk.starts_with("baseline#")).count();
    ensure!(written == (contenders.len() - 2) * ROUNDS, "the baselines wrote {written} items");

    let medians = samples.map(|samples| {
        let (times, memories): (Vec<_>, Vec<_>) = samples.into_iter().unzip();
        (median(times), median(memories))
    });
    for ((name, ..), ((time, memory), private)) in
        contenders.iter().zip(medians.into_iter().zip(private.map(median)))
    {
        report.note(&format!(
            "{name}: {time:.1} ms, {memory:.1} MB, of which {private:.1} is private"
        ));
    }
    let [(time, memory), package, (rust_time, _), (tuned_time, _), (node_time, node_memory)] =
        medians;
    report.note(&format!("settle / Rust baseline with SSL_CERT_FILE: {:.2}", time / tuned_time));
    report.judge("time, Node.js baseline / settle", node_time / time, Goal::AtLeast(8.0));
    report.judge("time, settle / Rust baseline", time / rust_time, Goal::AtMost(1.5));
    report.judge("memory, Node.js baseline / settle", node_memory / memory, Goal::AtLeast(3.0));
    report.judge("memory of settle, MB", memory, Goal::Under(32.0));
    report.judge("time, package / settle", package.0 / time, Goal::AtMost(1.15));
    report.judge("memory, package / settle", package.1 / memory, Goal::AtMost(1.15));
    Ok(())
}
