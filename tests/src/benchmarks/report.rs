//! Results beside their goals, printed as they come in.

use std::fmt;
use std::process::ExitCode;

#[derive(Clone, Copy)]
pub(super) enum Goal {
    AtLeast(f64),
    AtMost(f64),
    Under(f64),
}

impl Goal {
    fn is_met_by(self, result: f64) -> bool {
        match self {
            Self::AtLeast(bound) => result >= bound,
            Self::AtMost(bound) => result <= bound,
            Self::Under(bound) => result < bound,
        }
    }
}

impl fmt::Display for Goal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&match self {
            Self::AtLeast(bound) => format!("at least {bound}"),
            Self::AtMost(bound) => format!("at most {bound}"),
            Self::Under(bound) => format!("under {bound}"),
        })
    }
}

#[derive(Default)]
pub struct Report {
    goals: usize,
    missed: usize,
}

impl Report {
    pub(super) fn section(&self, title: &str) {
        println!("\n{title:<66} {:>8}  goal", "result");
    }

    /// A figure that a result rests on, or that has no goal.
    pub(super) fn note(&self, text: &str) {
        println!("  {text}");
    }

    pub(super) fn judge(&mut self, what: &str, result: f64, goal: Goal) {
        let is_met = goal.is_met_by(result);
        self.goals += 1;
        self.missed += usize::from(!is_met);
        println!(
            "  {what:<64} {result:>8.2}  {goal:<13} {}",
            if is_met { "met" } else { "MISSED" }
        );
    }

    pub fn finish(self) -> ExitCode {
        println!("\n{} of {} goals met", self.goals - self.missed, self.goals);
        if self.missed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
    }
}
