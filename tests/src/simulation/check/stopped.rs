//! Stopped stays stopped: nothing pays once it is revoked, cascaded, paused, expired, frozen or forbidden.
//!
//! A spend that was already on its way is left to the readings in [`limits`](super::limits).

use super::Findings;
use super::ledger::Entry;
use crate::simulation::history::{Attempt, Span, Way};
use crate::simulation::tally::Counts;
use crate::simulation::terms::{Kind, Terms};

/// A stop that was in force for the whole of `span`, whatever the order of events.
fn stop_throughout(attempt: &Attempt, span: Span) -> Option<&'static str> {
    let Attempt { spender, bill, .. } = attempt;
    let admits_payee =
        |terms: &Terms| bill.payee.is_none() || terms.barred_payee.as_deref() != bill.payee_id();
    spender.authorities().chain([&spender.wallet]).find_map(|subject| {
        if !subject.may_have(span, |terms| !terms.stopped) {
            Some(match subject.kind {
                Kind::Wallet { .. } => "frozen",
                Kind::AccountKey => "cascaded",
                Kind::Key | Kind::Delegation | Kind::Card => "revoked",
            })
        } else if !subject.may_be_open(span) {
            Some("expired")
        } else if !subject.may_have(span, |terms| !terms.paused) {
            Some("paused")
        } else {
            (!subject.may_have(span, admits_payee)).then_some("forbidden its payee")
        }
    })
}

pub fn check(entry: &Entry, findings: &mut Findings) {
    let attempt = entry.attempt;
    // Without a payee or a grant, an overrun takes nothing from any counter.
    if entry.is_overrun && attempt.bill.payee.is_none() && attempt.spender.chain.is_empty() {
        return;
    }
    // A call under way is counted at its cost, whatever has stopped its key since.
    if entry.is_overrun && attempt.bill.way == Way::Call {
        return;
    }
    let deeds = [
        ("went through", Some(entry.commit)),
        // Without a payee it only records work that is done.
        ("was captured", entry.capture().filter(|_| attempt.bill.payee.is_some())),
    ];
    for (deed, span) in deeds {
        if let Some(stop) = span.and_then(|span| stop_throughout(attempt, span)) {
            findings.0.push(format!("stays stopped: this {deed} while {stop}: {attempt}"));
        }
    }
}

/// Counts the requests that [`check`] would have caught, had they paid.
pub fn count_refusals(attempt: &Attempt, refusals: &mut Counts) {
    let (exchanges, endings) = (attempt.exchanges.borrow(), attempt.endings.borrow());
    let captures = endings.iter().filter(|it| it.capture.is_some()).flat_map(|it| &it.exchanges);
    let requests =
        exchanges.iter().map(|it| ("spend", it)).chain(captures.map(|it| ("capture", it)));
    for (kind, refusal) in requests.filter(|(_, it)| it.is_refusal()) {
        if let Some(stop) = stop_throughout(attempt, refusal.span) {
            refusals.add(format!("{kind} while {stop}"), 1);
        }
    }
}
