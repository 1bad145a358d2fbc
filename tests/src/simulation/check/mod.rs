//! The reckoning: what the clients were told, against the books.
//!
//! Clients cannot know the order of requests that overlap. So each check gives the service the
//! benefit of every such doubt, and reports only what no order of events could explain.

mod cards;
mod ledger;
mod limits;
mod once;
mod refusals;
mod totals;

use super::books::Books;
use super::cast::Cast;
use super::history::History;
use super::tally::Counts;
use ledger::Ledger;

#[derive(Default)]
struct Findings(Vec<String>);

impl Findings {
    /// Each finding opens with the promise that was broken.
    fn require(&mut self, holds: bool, finding: impl FnOnce() -> String) {
        self.0.extend((!holds).then(finding));
    }
}

/// Gives the findings, and counts what became of the attempts.
pub fn all(history: &History, books: &Books, cast: &Cast, attempts: &mut Counts) -> Vec<String> {
    let findings = &mut Findings(history.findings.clone());
    let every = || history.attempts.iter().chain(&history.unrepeatable).map(|it| &**it);
    let ledger = &Ledger(every().filter_map(|it| once::enter(it, books, findings)).collect());
    once::check_strays(ledger, books, findings);
    once::check_stale_pages(&history.stale_pages, books, findings);
    for subject in &history.subjects {
        limits::check_counters(subject, ledger, findings);
        limits::check_standstills(subject, ledger, findings);
    }
    ledger.0.iter().for_each(|entry| limits::check_entry(entry, findings));
    every().for_each(|attempt| refusals::check(attempt, ledger, findings));
    let takings = cards::check(history, books, findings, attempts);
    for subject in &history.subjects {
        let takings = if subject.id == cast.seller.id { takings } else { 0 };
        totals::check(subject, takings, ledger, books, findings);
    }

    attempts.add("wallet: not booked", every().count() - ledger.0.len());
    for entry in &ledger.0 {
        attempts.add(format!("wallet: {:?} booked", entry.attempt.bill.way), 1);
    }
    std::mem::take(&mut findings.0)
}
