//! Reversals: a payment gives back what its seller was told, and never more than it paid.

use super::Findings;
use super::ledger::Entry;
use crate::simulation::history::{Exchange, Reversal};
use crate::simulation::tally::Counts;

fn is_made(reversal: &Reversal) -> bool {
    reversal.exchanges.iter().any(Exchange::is_success)
}

pub fn check(entry: &Entry, findings: &mut Findings, fates: &mut Counts) {
    let Entry { attempt, amount: paid, returned, .. } = *entry;
    let reversals = attempt.reversals.borrow();
    let made = || reversals.iter().filter(|it| is_made(it));
    let parts: u64 = made().filter_map(|it| it.amount).sum();
    findings.require(parts.max(returned) <= paid, || {
        format!("conserved: {attempt} returned more than it paid, by {reversals:?}")
    });
    let told = if made().any(|it| it.amount.is_none()) { paid } else { parts };
    findings.require(returned == told, || {
        format!("once: {attempt} shows {returned} returned, after {reversals:?}")
    });
    for reversal in reversals.iter() {
        let is_too_much = !is_made(reversal) && reversal.amount.is_some_and(|it| it + told > paid);
        let mut refusals = reversal.exchanges.iter().filter(|it| it.is_refusal());
        findings.require(refusals.all(|it| is_too_much && it.code == "invalid_amount"), || {
            format!("no false refusal: nothing explains {reversal:?} of {attempt}")
        });
    }
    fates.add("wallet: reversed", usize::from(returned > 0));
}
