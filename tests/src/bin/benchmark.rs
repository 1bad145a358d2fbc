//! Runs the benchmarks on programs that are already built. `tests/benchmarks/run` builds them first.

use std::process::ExitCode;

use clap::{Parser, ValueEnum};
use purser_tests::benchmarks::{Programs, Report, Row};

/// Measures Purser against its goals, and fails if one is missed.
#[derive(Parser)]
struct Arguments {
    /// All of them, if none is named.
    rows: Vec<Row>,
    #[command(flatten)]
    programs: Programs,
}

#[tokio::main]
async fn main() -> anyhow::Result<ExitCode> {
    let Arguments { rows, programs } = Arguments::parse();
    let mut report = Report::default();
    for row in if rows.is_empty() { Row::value_variants() } else { &rows } {
        row.measure(&programs, &mut report).await?;
    }
    Ok(report.finish())
}
