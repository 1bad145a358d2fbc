//! Evidence: each authorization ends as the chain shows it, and no more moves than is counted.

use super::Findings;
use super::ledger::{Entry, Ledger};
use crate::client::Fields;
use crate::simulation::books::Books;
use crate::simulation::history::{History, Way};
use crate::simulation::tally::Counts;

pub fn check(
    history: &History,
    ledger: &Ledger,
    books: &Books,
    findings: &mut Findings,
    fates: &mut Counts,
) {
    let signed = || ledger.entries.iter().filter(|entry| entry.attempt.bill.way == Way::Sign);
    let is_used = |entry: &Entry| books.used.contains(&entry.attempt.id);
    for entry in signed() {
        let attempt = entry.attempt;
        let status = books.authorizations[&attempt.id][0].text("status");
        let due = if is_used(entry) { "settled" } else { "lapsed" };
        findings.require(status == due, || {
            format!("evidence: the chain makes it {due}, but it is {status}: {attempt}")
        });
        let (first, exchanges) = (attempt.payload(), attempt.exchanges.borrow());
        let mut payloads =
            exchanges.iter().map(|it| &it.body["payload"]).filter(|it| it.is_object());
        findings.require(payloads.all(|it| Some(it) == first.as_ref()), || {
            format!("once: {attempt} was given two signatures")
        });
        fates.add(format!("chain: {status}"), 1);
    }
    let counted: u64 = signed().filter_map(|entry| entry.kept).sum();
    findings.require(books.moved == counted, || {
        format!("conserved: {} left the chain wallet, and {counted} is counted", books.moved)
    });
    for subject in &history.subjects {
        let moved: u64 = ledger.on(subject).filter(|it| is_used(it)).map(|it| it.amount).sum();
        let (id, counted) = (&subject.id, books.figures[&subject.id]);
        findings.require(moved <= counted, || {
            format!("no overspend: {id} moved {moved} on the chain, and counts {counted}")
        });
    }
}
