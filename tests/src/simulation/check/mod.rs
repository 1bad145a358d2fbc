//! The reckoning: what the clients were told, against the books.
//!
//! Clients cannot know the order of requests that overlap. So each check gives the service the
//! benefit of every such doubt, and reports only what no order of events could explain.

mod authorizations;
mod cards;
mod ledger;
mod limits;
mod once;
mod refusals;
mod reversals;
mod stopped;
mod totals;

use super::books::Books;
use super::cast::Cast;
use super::history::History;
use super::tally::Tally;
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
pub fn all(history: &History, books: &Books, cast: &Cast, tally: &mut Tally) -> Vec<String> {
    let attempts = &mut tally.attempts;
    let findings = &mut Findings(history.findings.clone());
    let every = || history.attempts.iter().chain(&history.unrepeatable).map(|it| &**it);
    let ledger = &Ledger(every().flat_map(|it| once::enter(it, books, findings)).collect());
    once::check_strays(ledger, books, findings);
    once::check_stale_pages(&history.stale_pages, books, findings);
    for subject in &history.subjects {
        limits::check_counters(subject, ledger, findings);
        limits::check_standstills(subject, ledger, findings);
    }
    for entry in &ledger.0 {
        limits::check_entry(entry, findings);
        stopped::check(entry, findings);
        reversals::check(entry, findings, attempts);
    }
    authorizations::check(history, ledger, books, findings, attempts);
    every().for_each(|attempt| stopped::count_refusals(attempt, &mut tally.stopped));
    every().for_each(|attempt| refusals::check(attempt, ledger, findings));
    let takings = cards::check(history, books, findings, attempts);
    for subject in &history.subjects {
        let takings = if subject.id == cast.seller.id { takings } else { 0 };
        totals::check(subject, takings, ledger, books, findings);
    }

    let spends = || ledger.0.iter().filter(|entry| !entry.is_overrun);
    attempts.add("wallet: not booked", every().count() - spends().count());
    for entry in spends() {
        let bill = &entry.attempt.bill;
        let has_overrun =
            || ledger.0.iter().any(|it| it.is_overrun && it.attempt.id == entry.attempt.id);
        let sequel = if bill.is_kept_on_expiry && entry.end.asked.is_none() {
            ", and kept when abandoned"
        } else if entry.capture().is_some() && has_overrun() {
            ", and overrun"
        } else {
            ""
        };
        attempts.add(format!("wallet: {:?} booked{sequel}", bill.way), 1);
    }
    std::mem::take(&mut findings.0)
}
