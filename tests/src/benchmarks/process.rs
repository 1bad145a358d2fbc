//! What Linux has counted of a process.

use std::fs;
use std::time::Duration;

use anyhow::{Context, Result};
use tokio::process::Child;

fn folder(process: &Child) -> Result<String> {
    Ok(format!("/proc/{}", process.id().context("the process has ended")?))
}

fn megabytes(process: &Child, field: &str) -> Result<f64> {
    let status = fs::read_to_string(folder(process)? + "/status")?;
    let size = status.lines().find_map(|line| line.strip_prefix(field)?.strip_suffix("kB"));
    Ok(size.with_context(|| format!("the process has no {field}"))?.trim().parse::<f64>()? / 1024.0)
}

/// The most memory that has been resident.
pub fn peak_megabytes(process: &Child) -> Result<f64> {
    megabytes(process, "VmHWM:")
}

/// What is resident now, without the pages that are only mapped from files.
pub fn private_megabytes(process: &Child) -> Result<f64> {
    megabytes(process, "RssAnon:")
}

/// How long its living threads have run, in the kernel and out of it.
pub fn processor_time(process: &Child) -> Result<Duration> {
    let mut total = Duration::ZERO;
    for thread in fs::read_dir(folder(process)? + "/task")? {
        let counts = fs::read_to_string(thread?.path().join("schedstat"))?;
        let (nanoseconds, _) = counts.split_once(' ').context("a thread has no time")?;
        total += Duration::from_nanos(nanoseconds.parse()?);
    }
    Ok(total)
}
