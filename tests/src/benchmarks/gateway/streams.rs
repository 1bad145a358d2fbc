//! The processor time and the memory that a stream takes, beside two other gateways.
//!
//! A model writes one token at a time, so the provider pauses between chunks, and a gateway wakes for
//! each. With no pause they arrive in a few large reads, which is measured too.

use anyhow::{Result, ensure};
use tokio::process::Child;

use super::others::Other;
use super::{Gateway, chat};
use crate::benchmarks::Programs;
use crate::benchmarks::process::{peak_megabytes, processor_time};
use crate::benchmarks::report::{Goal, Report};
use crate::benchmarks::samples::{median, milliseconds};
use crate::model_provider::ANSWER;

const NAMES: [&str; 3] = ["Purser", "Portkey", "LiteLLM"];
const CHUNKS: u64 = 500;
const PAUSE_MS: u64 = 1;
/// For Node.js's compiler.
const WARM_UP_ROUNDS: usize = 20;
const ROUNDS: usize = 9;

struct Contenders {
    purser: Gateway,
    others: [Other; 2],
}

impl Contenders {
    fn process(&self, turn: usize) -> &Child {
        turn.checked_sub(1).map_or(&self.purser.function.process, |it| &self.others[it].process)
    }

    /// Each one's median milliseconds of processor time for a call.
    async fn time(&mut self, rounds: usize, chunks: u64, pause_ms: u64) -> Result<[f64; 3]> {
        let (request, mut samples) = (chat(chunks, pause_ms), NAMES.map(|_| Vec::new()));
        for turn in (0..NAMES.len()).cycle().take(rounds * NAMES.len()) {
            let before = processor_time(self.process(turn))?;
            let reply = match turn.checked_sub(1) {
                None => self.purser.call(&request).await?.reply,
                Some(other) => self.others[other].call(&request).await?,
            };
            let took = processor_time(self.process(turn))?.saturating_sub(before);
            samples[turn].push(milliseconds(took));
            let is_whole = reply.text.matches(ANSWER).count() as u64 == chunks;
            ensure!(is_whole, "{} answered {:.2000}", NAMES[turn], reply.text);
        }
        Ok(samples.map(median))
    }

    fn peaks(&self) -> Result<[f64; 3]> {
        let [purser, portkey, litellm] = [0, 1, 2].map(|turn| peak_megabytes(self.process(turn)));
        Ok([purser?, portkey?, litellm?])
    }
}

pub async fn measure(programs: &Programs, report: &mut Report) -> Result<()> {
    report.section(&format!("A stream of {CHUNKS} chunks"));
    let others = [Other::portkey(programs).await?, Other::litellm(programs).await?];
    let mut all = Contenders { purser: Gateway::start(programs).await?, others };
    all.time(WARM_UP_ROUNDS, CHUNKS, 0).await?;
    let at_once = all.time(ROUNDS, CHUNKS, 0).await?;
    let (time, memory) = (all.time(ROUNDS, CHUNKS, PAUSE_MS).await?, all.peaks()?);
    let (long_time, long_memory) = (all.time(1, 10 * CHUNKS, PAUSE_MS).await?, all.peaks()?);
    all.purser.require_counted().await?;

    for (turn, name) in NAMES.iter().enumerate() {
        report.note(&format!(
            "{name}: {:.1} ms and {:.1} MB; ten times as long, {:.0} ms and {:.1} MB; with no pause, {:.1} ms",
            time[turn], memory[turn], long_time[turn], long_memory[turn], at_once[turn],
        ));
    }
    let portkeys_share = |[purser, portkey, _]: [f64; 3]| portkey / purser;
    report.judge("processor time, Portkey / Purser", portkeys_share(time), Goal::AtLeast(3.0));
    report.judge("the same with no pause", portkeys_share(at_once), Goal::AtLeast(3.0));
    report.judge("memory, Portkey / Purser", portkeys_share(memory), Goal::AtLeast(5.0));
    let growth = long_memory[0] / memory[0];
    report.judge("Purser's memory, ten times as long / before", growth, Goal::AtMost(1.05));
    Ok(())
}
