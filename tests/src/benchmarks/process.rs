//! What Linux has counted of a process.

use std::fs;
use std::time::Duration;

use anyhow::{Context, Result};
use tokio::process::Child;

fn folder(process: &Child) -> Result<String> {
    Ok(format!("/proc/{}", process.id().context("the process has ended")?))
}

/// The most memory that has been resident.
pub fn peak_megabytes(process: &Child) -> Result<f64> {
    let status = fs::read_to_string(folder(process)? + "/status")?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    Ok(peak.context("the process has no VmHWM")?.trim().parse::<f64>()? / 1024.0)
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
