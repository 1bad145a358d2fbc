//! Words what a check finds, so that each line names its subject and both figures.

use std::fmt::{self, Arguments, Display};

use purser_domain::money::{Total, decimal};

use super::Report;

pub struct Findings<'a> {
    subject: &'a dyn Display,
    report: &'a mut Report,
}

/// Micro-units. Signed, since damaged records can add up to less than nothing.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Sum(i128);

impl Sum {
    pub fn of(micros: impl Into<Total>) -> Self {
        Self(micros.into().try_into().unwrap_or(i128::MAX))
    }

    pub fn plus(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }

    pub fn minus(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }

    pub fn over<T: Into<Total>>(all: impl IntoIterator<Item = T>) -> Self {
        all.into_iter().map(Self::of).fold(Self::default(), Self::plus)
    }
}

impl Display for Sum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.0 < 0 { "-" } else { "" }, decimal(self.0.unsigned_abs()))
    }
}

impl<'a> Findings<'a> {
    pub fn about(subject: &'a dyn Display, report: &'a mut Report) -> Self {
        Self { subject, report }
    }

    pub fn add(&mut self, discrepancy: Arguments<'_>) {
        self.report.discrepancies.push(format!("{}: {discrepancy}", self.subject));
    }

    pub fn notice(&mut self, text: Arguments<'_>) {
        self.report.notices.push(format!("{}: {text}", self.subject));
    }

    pub fn compare<T: Display + PartialEq>(&mut self, what: impl Display, stored: T, expected: T) {
        if stored != expected {
            self.add(format_args!("{what} is {stored}, but the records give {expected}"));
        }
    }

    pub fn compare_money(&mut self, what: impl Display, stored: Total, expected: Total) {
        self.compare(what, Sum::of(stored), Sum::of(expected));
    }

    /// Each version from 1 to `latest` has exactly one event. `versions` are in order.
    pub fn check_history(&mut self, versions: impl Iterator<Item = u64>, latest: u64) {
        let mut expected = 1;
        for version in versions.chain([latest.saturating_add(1)]) {
            if version > expected {
                self.add(format_args!("no event records version {expected} of {latest}"));
            } else if version < expected {
                self.add(format_args!("it has {latest} versions, and an event too many"));
            }
            expected = version.saturating_add(1);
        }
    }

    /// A fence is a version of the terms, and each spend raises it to the version that it read.
    pub fn check_fence(&mut self, of: impl Display, fence: u64, spent_under: u64, latest: u64) {
        if fence > latest {
            self.add(format_args!(
                "the fence of {of} is {fence}, above the latest version, {latest}"
            ));
        } else if fence < spent_under {
            self.add(format_args!(
                "the fence of {of} is {fence}, but something was spent under version {spent_under}"
            ));
        }
    }
}
