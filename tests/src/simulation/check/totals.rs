//! Conserved: once all is quiet, every balance and counter is the sum of the spends behind it.

use std::collections::BTreeMap;

use super::Findings;
use super::ledger::Ledger;
use crate::simulation::books::Books;
use crate::simulation::terms::{Kind, Limit, Subject};

/// `takings` is what cards have paid into it.
pub fn check(
    subject: &Subject,
    takings: u64,
    ledger: &Ledger,
    books: &Books,
    findings: &mut Findings,
) {
    let (id, shown) = (&subject.id, books.figures[&subject.id]);
    let spent: u64 = ledger.on(subject).map(|entry| entry.final_cost(Limit::TotalAmount)).sum();
    let expected = match subject.kind {
        Kind::Wallet { .. } => (ledger.income(subject, |_| true) + takings).checked_sub(spent),
        _ => Some(spent),
    };
    findings.require(Some(shown) == expected, || {
        format!("conserved: {id} shows {shown}, and its spends make {expected:?}")
    });

    let Some(shown) = books.days.get(id) else { return };
    let mut expected = BTreeMap::new();
    for entry in ledger.on(subject).filter(|entry| entry.kept.is_some()) {
        let (amount, count) = expected.entry(entry.day).or_insert((0, 0));
        *amount += entry.final_cost(Limit::DailyAmount);
        *count += entry.final_cost(Limit::DailyCount);
    }
    findings.require(*shown == expected, || {
        format!("conserved: {id} shows the days {shown:?}, and its spends make {expected:?}")
    });
}
