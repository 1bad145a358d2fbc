//! Calls a second when 64 keys share a parent, on the slowed store of the payments' benchmark.

use std::time::Instant;

use anyhow::Result;
use futures_util::future::join_all;
use purser_store::Tuning;

use super::{PROVIDER, chat, provider_for, require_counted};
use crate::benchmarks::lanes::{CLIENTS, SLOWDOWN, WINDOW};
use crate::benchmarks::report::{Goal, Report};
use crate::fleet::{Fleet, slowed_store};
use crate::model_provider::Route;

/// One reserves, and one counts.
const TRANSACTIONS_A_CALL: usize = 2;

pub async fn measure(report: &mut Report) -> Result<()> {
    report.section(&format!("{CLIENTS} clients call a model under one parent"));
    let (store, window) = (slowed_store(SLOWDOWN), WINDOW * SLOWDOWN);
    let tuning = Tuning { slowdown: SLOWDOWN, ..Tuning::default() };
    let fleet = Fleet::start(CLIENTS, CLIENTS, tuning, store).await?;
    let crew = fleet.crew(2, 0).await;
    let provider = provider_for(&crew.owner, &crew.root).await;

    let (path, began) = (Route::Chat.path(PROVIDER), Instant::now());
    let ends_of = async |client| {
        let (caller, mut ends) = (fleet.payer(&crew, client), Vec::new());
        while began.elapsed() < window {
            caller.insist("POST", &path, chat(20, 0)).await.expect(200);
            ends.push(began.elapsed());
        }
        ends
    };
    let ends = join_all((0..CLIENTS).map(ends_of)).await.concat();
    require_counted(&crew.root, &provider).await?;

    let second_half = ends.iter().filter(|end| (window / 2..window).contains(*end)).count();
    let rate = (second_half * TRANSACTIONS_A_CALL) as f64 / (window / 2).as_secs_f64();
    let cancelled = fleet.conflicts() as f64 / ends.len() as f64;
    report.note(&format!("{} calls, with {cancelled:.2} cancelled transactions each", ends.len()));
    let ceilings = rate * store.write_latency.as_secs_f64();
    report.judge("transactions a second / one item's ceiling", ceilings, Goal::AtLeast(12.0));
    Ok(())
}
