//! Conserved: once all is quiet, every balance and counter is the sum of the spends behind it.

use std::collections::BTreeMap;

use jiff::ToSpan;
use jiff::civil::Date;

use super::Findings;
use super::ledger::Ledger;
use crate::calendar::Window;
use crate::limits::Limit;
use crate::simulation::books::Books;
use crate::simulation::terms::{Kind, Subject};

/// `takings` is what cards have paid into it.
pub fn check(
    subject: &Subject,
    takings: u64,
    ledger: &Ledger,
    books: &Books,
    findings: &mut Findings,
) {
    let (id, shown) = (&subject.id, books.figures[&subject.id]);
    let spent: u64 = ledger.on(subject).map(|entry| entry.final_cost(Limit::TOTAL)).sum();
    let expected = match subject.kind {
        Kind::Wallet { .. } => (ledger.income(subject, |_| true) + takings).checked_sub(spent),
        _ => Some(spent),
    };
    findings.require(Some(shown) == expected, || {
        format!("conserved: {id} shows {shown}, and its spends make {expected:?}")
    });

    let Some(shown) = books.days.get(id) else { return };
    // An overrun near midnight may be on either day, as the clocks differ.
    let mut days: BTreeMap<Date, [(u64, u64); 2]> =
        shown.keys().map(|day| (*day, [(0, 0); 2])).collect();
    for entry in ledger.on(subject) {
        let [first, last] = entry.when.map(|at| ledger.zone.date(at));
        for day in first.series(1.day()).take_while(|day| *day <= last) {
            for (amount, count) in &mut days.entry(day).or_default()[usize::from(first != last)..] {
                *amount += entry.final_cost(Limit::Amount(Window::Day));
                *count += entry.final_cost(Limit::Count(Window::Day));
            }
        }
    }
    let is_true = |(day, [least, most]): (&Date, &[(u64, u64); 2])| {
        let (amount, count) = shown.get(day).copied().unwrap_or_default();
        (least.0..=most.0).contains(&amount) && count == least.1
    };
    let whole: u64 = shown.values().map(|(amount, _)| amount).sum();
    findings.require(whole == spent && days.iter().all(is_true), || {
        format!("conserved: {id} shows the days {shown:?}, and its spends make {days:?}")
    });
}
