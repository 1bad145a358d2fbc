//! No overspend, and at once: every spend in the books was allowed when it committed.

use super::Findings;
use super::ledger::{Entry, Ledger};
use crate::limits::Limit;
use crate::simulation::history::{Attempt, Span, Way};
use crate::simulation::terms::{Kind, Subject};

/// Of any set of spends one committed last, and had to fit beside all the others. This takes the
/// set of those that had been answered by the end of `latest`, and gives their least cost and the
/// span in which that last commit fell.
fn pile_up<'a>(
    entries: impl Iterator<Item = &'a Entry<'a>>,
    latest: &Entry,
    limit: Limit,
) -> (u64, Span) {
    let (mut total, mut span) = (0, latest.commit);
    for entry in entries.filter(|entry| !latest.commit.to.precedes(entry.commit.to)) {
        total += entry.least_cost(limit, span.to);
        if span.from.precedes(entry.commit.from) {
            span.from = entry.commit.from;
        }
    }
    (total, span)
}

pub fn check_counters(subject: &Subject, ledger: &Ledger, findings: &mut Findings) {
    let (id, entries) = (&subject.id, Vec::from_iter(ledger.on(subject)));
    for entry in &entries {
        let attempt = entry.attempt;
        findings.require(subject.may_allow(entry.commit, Limit::PerPayment, entry.whole()), || {
            format!("no overspend: {attempt} is too large for {id}")
        });
        for limit in Limit::counted() {
            let is_beside = |it: &&Entry| {
                it.is_bound_by(limit) && ledger.is_within(it.when, limit, entry.when[0])
            };
            if !is_beside(entry) {
                continue;
            }
            let (total, span) = pile_up(entries.iter().copied().filter(is_beside), entry, limit);
            findings.require(subject.may_allow(span, limit, total), || {
                format!("no overspend: {limit:?} of {id} reached {total} with {attempt}")
            });
        }
        if matches!(subject.kind, Kind::Wallet { .. }) {
            let (total, span) = pile_up(entries.iter().copied(), entry, Limit::TOTAL);
            findings
                .require(total <= ledger.income(subject, |it| it.from.precedes(span.to)), || {
                    format!("no overspend: {attempt} overdrew {id}")
                });
        }
    }
}

/// Between a halt's answer and the next change nothing commits. So the reading taken after the
/// answer already counted every spend that was over before that next change.
pub fn check_standstills(subject: &Subject, ledger: &Ledger, findings: &mut Findings) {
    let versions = subject.versions.borrow();
    for (at, version) in versions.iter().enumerate() {
        let Some(reading) = version.reading else { continue };
        let counted = match subject.kind {
            Kind::Wallet { .. } => {
                let income = ledger.income(subject, |payout| payout.from.precedes(reading.at));
                income.saturating_sub(reading.value)
            }
            _ => reading.value,
        };
        let next = versions.get(at + 1).map(|next| next.change.from);
        let lets_overrun = !version.terms.stopped
            && version.terms.limits.iter().any(|(limit, most)| limit.is_count() && *most == 0);
        let over = ledger.on(subject).filter(|it| {
            let is_let = it.is_overrun && (lets_overrun || it.attempt.bill.way == Way::Call);
            !is_let && next.is_none_or(|next| it.commit.to.precedes(next))
        });
        let spent: u64 = over.map(|entry| entry.least_cost(Limit::TOTAL, reading.at)).sum();
        findings.require(spent <= counted, || {
            let (id, terms) = (&subject.id, &version.terms);
            format!(
                "at once: {id} had spent {counted} when {terms:?} was answered, and then {spent}"
            )
        });
    }
}

/// The guards that count nothing and are no stop: an approval, a rotation and a quote's expiry.
pub fn check_entry(entry: &Entry, findings: &mut Findings) {
    let (attempt @ Attempt { spender, bill, .. }, commit) = (entry.attempt, entry.commit);
    let is_approved = entry.approval.is_some_and(|it| it.from.precedes(commit.to));
    findings.require(is_approved || !spender.needs_approval(entry.whole()), || {
        format!("no overspend: {attempt} took {} without an approval", entry.whole())
    });
    if entry.is_overrun {
        return;
    }
    let now = commit.from.earliest;
    let is_accepted =
        |grant: &Subject| grant.may_have(commit, |terms| terms.may_accept(spender.generation, now));
    findings.require(spender.chain.last().is_none_or(|grant| is_accepted(grant)), || {
        format!("at once: {attempt} went through with a superseded key")
    });
    findings.require(bill.expires_at.is_none_or(|expiry| now < expiry), || {
        format!("no overspend: {attempt} paid an expired quote")
    });
}
