//! Words what a check finds, so that each line names its subject and both figures.

use std::fmt::{Arguments, Display};

use super::Report;

pub struct Findings<'a> {
    subject: &'a dyn Display,
    report: &'a mut Report,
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
}
