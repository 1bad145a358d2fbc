//! The reckoning: what the clients were told, against the books.
//!
//! Clients cannot know the order of requests that overlap. So each check gives the service the
//! benefit of every such doubt, and reports only what no order of events could explain.

mod authorizations;
mod calls;
mod cards;
mod ledger;
mod limits;
mod once;
mod refusals;
mod reversals;
mod stopped;
mod totals;

use jiff::SignedDuration;

use super::books::Books;
use super::cast::Cast;
use super::history::{Attempt, Ending, Exchange, History, Way};
use super::tally::{Counts, Tally};
use crate::calendar::{Window, Zone};
use crate::limits::Limit;
use ledger::{Entry, Ledger};

#[derive(Default)]
struct Findings(Vec<String>);

impl Findings {
    /// Each finding opens with the promise that was broken.
    fn require(&mut self, holds: bool, finding: impl FnOnce() -> String) {
        self.0.extend((!holds).then(finding));
    }
}

/// Gives the findings, and counts what became of the attempts.
pub fn all(
    history: &History,
    books: &Books,
    cast: &Cast,
    zone: Zone,
    tally: &mut Tally,
) -> Vec<String> {
    let attempts = &mut tally.attempts;
    let findings = &mut Findings(history.findings.clone());
    let every = || history.attempts.iter().chain(&history.unrepeatable).map(|it| &**it);
    let mut entries = Vec::new();
    for attempt in every() {
        entries.extend(match attempt.bill.way {
            Way::Call => calls::enter(attempt, books, findings, &mut tally.sequels),
            _ => once::enter(attempt, books, findings),
        });
    }
    findings.0.extend(
        books.in_flight.iter().map(|key| format!("conserved: a call stays reserved on {key}")),
    );
    let ledger = &Ledger { entries, zone };
    once::check_strays(ledger, books, findings);
    once::check_stale_pages(&history.stale_pages, books, findings);
    for subject in &history.subjects {
        limits::check_counters(subject, ledger, findings);
        limits::check_standstills(subject, ledger, findings);
    }
    for entry in &ledger.entries {
        limits::check_entry(entry, findings);
        stopped::check(entry, findings);
        refusals::check_uncounted(entry, ledger, findings);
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

    let spends = || ledger.entries.iter().filter(|entry| !entry.is_overrun);
    attempts.add("wallet: not booked", every().count() - spends().count());
    for entry in spends() {
        attempts.add(format!("wallet: {:?} booked", entry.attempt.bill.way), 1);
    }
    for hold in spends().filter(|entry| entry.attempt.bill.way == Way::Hold) {
        count_sequels(hold, ledger, &mut tally.sequels);
    }
    std::mem::take(&mut findings.0)
}

fn count_sequels(hold: &Entry, ledger: &Ledger, sequels: &mut Counts) {
    let Attempt { id, bill, spender, endings, .. } = hold.attempt;
    let overrun = ledger.entries.iter().find(|it| it.is_overrun && it.attempt.id == *id);
    let is_later = |it: &Entry| !ledger.may_share(it.when, hold.when, Limit::Amount(Window::Hour));
    let expiry = hold.when[0] + SignedDuration::from_secs(bill.life_seconds.into());
    let is_by_ancestor = |it: &Ending| {
        it.by.is_some_and(|at| at + 1 < spender.chain.len())
            && it.capture.is_some()
            && it.exchanges.iter().any(Exchange::is_success)
    };
    for (sequel, has_happened) in [
        ("overrun", overrun.is_some()),
        ("overrun in a later hour", overrun.is_some_and(is_later)),
        ("already spent, and not all counted", hold.uncounted > 0),
        ("captured by an ancestor", endings.borrow().iter().any(is_by_ancestor)),
        ("kept as an estimate", bill.is_kept_on_expiry && hold.end.asked.is_none()),
        ("estimate replaced", hold.end.asked.is_some_and(|it| expiry <= it.from.earliest)),
    ] {
        sequels.add(sequel, has_happened.into());
    }
}
