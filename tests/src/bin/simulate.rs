//! Runs the seeded fault simulation. With no flags it plays 200,000 operations.

use std::num::NonZero;
use std::process::ExitCode;
use std::time::Instant;

use clap::Parser;
use purser_tests::simulation::Plan;

/// Runs random clients against a faulty store, and compares what they were told with the books.
#[derive(Parser)]
struct Flags {
    /// How many seeds to run.
    #[arg(long, default_value = "20")]
    seeds: NonZero<u32>,
    /// The seed to count up from.
    #[arg(long, default_value = "1")]
    first_seed: u32,
    /// Operations for each seed.
    #[arg(long, default_value = "10000")]
    operations: NonZero<usize>,
    /// How many seeds run side by side.
    #[arg(long, default_value = "5")]
    parallel: NonZero<u8>,
}

fn main() -> ExitCode {
    let (flags, started) = (Flags::parse(), Instant::now());
    let first = u64::from(flags.first_seed);
    let plan = Plan {
        seeds: first..first + u64::from(flags.seeds.get()),
        operations: flags.operations.get(),
        parallel: flags.parallel.get().into(),
    };
    let (totals, failures) = plan.run(|seed, result| match result {
        Ok(_) => eprintln!("seed {seed} is clean, {:.0?} in", started.elapsed()),
        Err(failure) => eprintln!("{failure}"),
    });
    println!(
        "{totals}{} of {} seeds failed, in {:.0?}",
        failures.len(),
        flags.seeds,
        started.elapsed()
    );
    if failures.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
