//! Lines on standard error that say how far a long command has got.

use std::{
    fmt::Arguments,
    io::{Write, stderr},
    time::{Duration, Instant},
};

const LINE_INTERVAL: Duration = Duration::from_secs(2);

pub struct Progress {
    /// `None` shows nothing.
    last_line_at: Option<Instant>,
}

impl Progress {
    pub fn silent() -> Self {
        Self { last_line_at: None }
    }

    pub fn on_stderr() -> Self {
        Self { last_line_at: Some(Instant::now()) }
    }

    pub fn begin(&mut self, step: Arguments<'_>) {
        if let Some(at) = &mut self.last_line_at {
            *at = Instant::now();
            Self::step(step);
        }
    }

    /// A line that is always shown.
    pub fn step(line: Arguments<'_>) {
        let _ = writeln!(stderr(), "{line}");
    }

    /// Skips the line if the last one is recent.
    pub fn show(&mut self, state: Arguments<'_>) {
        if self.last_line_at.is_some_and(|at| at.elapsed() >= LINE_INTERVAL) {
            self.begin(state);
        }
    }
}

/// For an item that a migration could not read.
pub fn passed_over(unreadable: &str) {
    let _ = writeln!(
        stderr(),
        "Passed over: {unreadable}. Mend it, then run `purser migrate --refill`"
    );
}
