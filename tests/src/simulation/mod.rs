//! The seeded fault simulation.
//!
//! Many clients run a random mix from all three dialects against several instances while the store
//! misbehaves. Then what they were told is compared with the books, and the books are audited.
//!
//! A seed fixes the operations and the faults that are drawn. It does not fix thread timing, so a
//! failure may need several runs of its seed to show again.

mod books;
mod cast;
mod check;
mod history;
mod limits;
mod models;
mod moves;
mod network;
mod round;
mod stage;
mod tally;
mod terms;
mod weather;

use std::fmt;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc;
use std::thread;

use fastrand::Rng;

pub use tally::Tally;

/// A seed is played in rounds of at most this many operations, each on a new table.
const ROUND_OPERATIONS_MAX: usize = 1_000;
const FINDINGS_SHOWN_MAX: usize = 10;

pub struct Plan {
    pub seeds: Range<u64>,
    /// For each seed.
    pub operations: usize,
    /// How many seeds run side by side.
    pub parallel: usize,
}

pub struct Failure {
    /// The seed, and the command that repeats it.
    label: String,
    findings: Vec<String>,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for finding in self.findings.iter().take(FINDINGS_SHOWN_MAX) {
            writeln!(f, "- {finding}")?;
        }
        writeln!(f, "{} findings in {}", self.findings.len(), self.label)?;
        write!(f, "A seed fixes the operations and faults drawn, but not thread timing.")
    }
}

impl Plan {
    /// Plays every seed, and gives the totals of the clean ones and the failures of the others.
    /// `progress` hears of each seed as it ends.
    pub fn run(&self, progress: impl Fn(u64, &Result<Tally, Failure>)) -> (Tally, Vec<Failure>) {
        let next = &AtomicU64::new(self.seeds.start);
        let take = || Some(next.fetch_add(1, Ordering::Relaxed)).filter(|s| self.seeds.contains(s));
        let (mut totals, mut failures) = (Tally::default(), Vec::new());
        thread::scope(|scope| {
            let (sender, results) = mpsc::channel();
            for sender in vec![sender; self.parallel] {
                scope.spawn(move || {
                    while let Some(seed) = take() {
                        let result = run_seed(seed, self.operations);
                        sender.send((seed, result)).expect("the results are awaited");
                    }
                });
            }
            for (seed, result) in results {
                progress(seed, &result);
                match result {
                    Ok(tally) => totals.absorb(tally),
                    Err(failure) => failures.push(failure),
                }
            }
        });
        (totals, failures)
    }
}

fn run_seed(seed: u64, operations: usize) -> Result<Tally, Failure> {
    let label = format!(
        "seed {seed}; repeat with: cargo run --release --bin simulate -- \
         --first-seed {seed} --seeds 1 --operations {operations}"
    );
    // A panic prints its thread's name, even in a release build, where it aborts.
    let thread = thread::Builder::new().name(label.clone());
    let played = thread.spawn(move || play_rounds(seed, operations)).expect("a thread starts");
    let outcome = played.join().unwrap_or_else(|_| Err(vec!["a client panicked".into()]));
    outcome.map_err(|findings| Failure { label, findings })
}

fn play_rounds(seed: u64, operations: usize) -> Result<Tally, Vec<String>> {
    let (mut dice, mut tally) = (Rng::with_seed(seed), Tally::default());
    for done in (0..operations).step_by(ROUND_OPERATIONS_MAX) {
        // A runtime for each round, so that its connections end with it.
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let round = round::play(dice.fork(), ROUND_OPERATIONS_MAX.min(operations - done));
        tally.absorb(runtime.expect("a runtime starts").block_on(round)?);
    }
    Ok(tally)
}
