//! The benchmarks. What is compared is measured in turns within one run, and each figure is a median.
//!
//! The store is the embedded one, behind the fault harness, which models latency and conflicts.

mod arrival;
mod awake;
mod chain_wallet;
mod cold_start;
mod deployment;
mod gateway;
mod growth;
mod lambda;
mod lanes;
mod process;
mod report;
mod samples;
mod served;
mod signature;
mod store_cost;
mod sweep;
mod warm;

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use self::lanes::Load;
pub use self::report::Report;

#[derive(Args, Clone)]
pub struct Programs {
    /// The release build of the `settle` function.
    #[arg(long, default_value = "target/lambda/settle/bootstrap")]
    settle: PathBuf,
    /// The release build of `all_functions`, the package that a release deploys.
    #[arg(long, default_value = "target/lambda/all_functions/bootstrap")]
    package: PathBuf,
    /// The release build of the `gateway` function.
    #[arg(long, default_value = "target/lambda/gateway/bootstrap")]
    gateway: PathBuf,
    /// The release build of `purser`.
    #[arg(long, default_value = "target/lambda/purser/bootstrap")]
    purser: PathBuf,
    /// The release build of `baseline`.
    #[arg(long, default_value = "target/lambda/baseline/bootstrap")]
    rust_baseline: PathBuf,
    /// The bundle of tests/benchmarks/node.
    #[arg(long, default_value = "target/lambda/baseline/node.cjs")]
    node_baseline: PathBuf,
    /// Node.js itself, by its full path.
    #[arg(long, default_value = "/usr/bin/node")]
    node: PathBuf,
    /// What starts Portkey's gateway.
    #[arg(long, default_value = "tests/benchmarks/gateways/portkey.js")]
    portkey: PathBuf,
    /// LiteLLM's command.
    #[arg(long, default_value = "target/lambda/litellm/bin/litellm")]
    litellm: PathBuf,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Row {
    /// Time to the first payment, and peak memory, against both baselines
    ColdStart,
    /// A warm payment against the store's latency
    Warm,

    /// Round trips and capacity units
    StoreCost,
    /// The same for a key with every limit, after hours, days and weeks of use
    EveryLimit,
    /// Payments a second on one key with every limit, also across the turn of an hour
    BusyKey,
    /// Payments a second on one tree and its holds, and the time that a stop takes
    Contention,
    /// The same tree through `purser serve`, with its own pauses, on a slow store
    Stock,
    /// Limits that a crowd fills to the last micro-unit
    Filling,
    /// Store calls and items read, as the table grows tenfold
    Growth,
    /// The same, as other keys, other wallets and a counterparty grow tenfold
    GrowthElsewhere,
    /// The same for a month's report, as its spends grow tenfold
    Report,
    /// Due holds that one sweep ends, and the wait of another account
    Sweep,
    /// Authorizations that one sweep resolves
    Resolving,
    /// A warm signature's round trips, and the processor time that it adds to a hold
    Signature,
    /// Processor time and peak memory for a model's stream, against Portkey's gateway and LiteLLM
    ModelStreams,
    /// What a warm model call adds before its first token, and what it asks of the store and KMS
    ModelCall,
    /// Model calls a second under one parent key
    ModelCrowd,
}

impl Row {
    pub async fn measure(self, programs: &Programs, report: &mut Report) -> anyhow::Result<()> {
        match self {
            Self::ColdStart => cold_start::measure(programs, report).await,
            Self::Warm => warm::measure(programs, report).await,

            Self::StoreCost => store_cost::measure(programs, report).await,
            Self::EveryLimit => store_cost::measure_every_limit(report).await,
            Self::BusyKey => lanes::measure(Load::OneKey, report).await,
            Self::Contention => {
                lanes::measure(Load::Tree, report).await?;
                lanes::measure(Load::Holds, report).await
            }
            Self::Stock => lanes::measure_stock(programs, report).await,
            Self::Filling => lanes::measure_filling(report).await,
            Self::Growth => growth::measure(report).await,
            Self::GrowthElsewhere => growth::measure_elsewhere(report).await,
            Self::Report => growth::measure_report(report).await,
            Self::Resolving => sweep::measure_resolving(report).await,
            Self::Signature => signature::measure(report).await,
            Self::Sweep => sweep::measure(report).await,
            Self::ModelStreams => gateway::streams::measure(programs, report).await,
            Self::ModelCall => gateway::call::measure(programs, report).await,
            Self::ModelCrowd => gateway::crowd::measure(report).await,
        }
    }
}
