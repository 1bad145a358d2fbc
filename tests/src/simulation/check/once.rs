//! Once: an attempt is in the books once if it was told so, and not at all if it was refused.

use std::collections::HashSet;

use jiff::Timestamp;
use serde_json::Value;

use super::Findings;
use super::ledger::{End, Entry, Ledger, may_be_abandoned};
use crate::account::micros;
use crate::client::Fields;
use crate::simulation::books::Books;
use crate::simulation::history::{Attempt, Ending, Exchange, Span, Way};

fn record_id(record: &Value) -> Option<&str> {
    ["id", "settlement_id", "hold_id"].into_iter().find_map(|field| record[field].as_str())
}

pub fn time(record: &Value, field: &str) -> Timestamp {
    record.text(field).parse().expect("a time")
}

/// Whether a refusal came that should have been a replay.
pub fn refused_after(exchanges: &[Exchange], effect: Span) -> bool {
    exchanges
        .iter()
        .any(|it| it.is_refusal() && !it.is_shut_out() && effect.to.precedes(it.span.from))
}

/// Matches an attempt with its record, if it has one, and gives what it spent.
pub fn enter<'a>(attempt: &'a Attempt, books: &Books, findings: &mut Findings) -> Vec<Entry<'a>> {
    let [payments, holds, authorizations] = [&books.payments, &books.holds, &books.authorizations]
        .map(|book| book.get(&attempt.id).map_or(&[][..], Vec::as_slice));
    let (records, made_field) = match attempt.bill.way {
        Way::Hold => (holds, "created_at"),
        Way::Call => unreachable!("calls are entered by themselves"),
        Way::Sign => (authorizations, "created_at"),
        Way::Settle | Way::Transfer | Way::Invoice => (payments, "createdAt"),
    };
    let exchanges = attempt.exchanges.borrow();
    findings.require(records.len() <= 1, || {
        format!("once: {attempt} is in the books {} times", records.len())
    });

    let successes = || exchanges.iter().filter(|exchange| exchange.is_success());
    let booked_id = records.first().and_then(record_id);
    findings.require(successes().all(|it| record_id(&it.body) == booked_id), || {
        format!("once: {attempt} succeeded, but the books hold {booked_id:?}")
    });
    let is_first =
        |it: &&Exchange| !it.replayed && (attempt.bill.way == Way::Settle || it.status == 201);
    findings.require(successes().filter(is_first).count() <= 1, || {
        format!("once: a repeat of {attempt} was not told that it is one")
    });

    let Some(record) = records.first() else { return Vec::new() };
    let commit = Span::of_effect(&exchanges);
    findings.require(commit.is_some_and(|commit| !refused_after(&exchanges, commit)), || {
        format!("once: {attempt} was refused, but is in the books")
    });
    let made_at = time(record, made_field);
    let asked = attempt.bill.amount;
    let (kept, end) = match attempt.bill.way {
        Way::Hold => hold_end(attempt, record, findings),
        Way::Sign if record["status"] == "lapsed" => {
            (None, End { asked: None, abandoned: Some(time(record, "valid_before")) })
        }
        _ => (Some(asked), End::default()),
    };

    let paid = payments.iter().map(|it| (it.text("to"), micros(it.text("amount"))));
    let owed = attempt.bill.payee_id().zip(kept);
    findings
        .require(paid.eq(owed), || format!("conserved: {attempt} made the payments {payments:?}"));
    let Some(commit) = commit else { return Vec::new() };
    let entry = Entry {
        attempt,
        is_overrun: false,
        amount: asked,
        commit,
        approval: Span::of_effect(&attempt.verdicts.borrow().approvals),
        when: [made_at; 2],
        uncounted: uncounted(record),
        kept: kept.map(|kept| kept.min(asked)),
        returned: record["reversedAmount"].as_str().map_or(0, micros),
        end,
    };
    let paid_at = payments.first().map(|payment| time(payment, "createdAt"));
    [entry].into_iter().chain(kept.and_then(|whole| overrun(entry, whole, paid_at))).collect()
}

pub fn uncounted(record: &Value) -> u64 {
    record.get("uncounted_amount").map_or(0, |_| record.whole("uncounted_amount"))
}

/// Only a hold's payment tells just when it was captured.
fn overrun(hold: Entry<'_>, whole: u64, paid_at: Option<Timestamp>) -> Option<Entry<'_>> {
    let extra = whole.checked_sub(hold.amount + hold.uncounted).filter(|extra| *extra > 0)?;
    let (endings, commit) = (hold.attempt.endings.borrow(), hold.end.asked?);
    let winning = endings.iter().filter(|ending| ending.capture == Some(whole));
    // The clock is read when a capture is decided, which can be long before it commits.
    let asked =
        Span::of_effect(&Vec::from_iter(winning.clone().flat_map(|it| it.exchanges.clone())))?;
    let approvals = Vec::from_iter(winning.flat_map(|ending| ending.verdicts.approvals.clone()));
    Some(Entry {
        is_overrun: true,
        amount: extra,
        commit,
        approval: Span::of_effect(&approvals),
        when: paid_at.map_or(asked.times(), |at| [at; 2]),
        uncounted: 0,
        kept: Some(extra),
        end: End::default(),
        ..hold
    })
}

/// What the hold kept and when it ended, which must agree with every answer to an ending.
fn hold_end(attempt: &Attempt, hold: &Value, findings: &mut Findings) -> (Option<u64>, End) {
    let (Attempt { bill, spender, .. }, endings) = (attempt, attempt.endings.borrow());
    let (status, expiry) = (hold.text("status"), time(hold, "expires_at"));
    let kept = (status == "captured").then(|| hold.whole("captured_amount"));
    let is_estimate = hold["estimated"] == true;
    let won = |ending: &Ending| status != "expired" && !is_estimate && ending.capture == kept;
    let winning = endings.iter().filter(|it| won(it)).flat_map(|it| it.exchanges.clone());
    let ended = Span::of_effect(&Vec::from_iter(winning));
    for ending in endings.iter() {
        let is_true = |told: &Exchange| match told.code.as_str() {
            "" => won(ending) && uncounted(&told.body) == uncounted(hold),
            "hold_not_open" => {
                !bill.is_kept_on_expiry && may_be_abandoned(attempt, expiry, told.span.to)
                    || !won(ending) && ended.is_some_and(|it| it.from.precedes(told.span.to))
            }
            _ => true,
        };
        findings.require(ending.exchanges.iter().all(is_true), || {
            format!("once: {hold} does not agree with {ending:?}")
        });
    }
    let fits_abandonment = match status {
        "expired" => !bill.is_kept_on_expiry,
        "voided" => !bill.is_kept_on_expiry && spender.account_key.is_some(),
        _ => is_estimate && bill.is_kept_on_expiry && kept == Some(bill.amount),
    };
    findings
        .require(uncounted(hold) == 0 || endings.iter().any(|it| won(it) && it.is_spent), || {
            format!("conserved: nobody said that the rest of {hold} was already spent")
        });
    let narrowed = |span: Span| match attempt.seen_open.get() {
        Some(from) if span.from.precedes(from) => Span { from, ..span },
        _ => span,
    };
    let end = End {
        asked: ended.filter(|it| bill.is_kept_on_expiry || it.from.earliest < expiry).map(narrowed),
        abandoned: fits_abandonment.then_some(expiry),
    };
    findings.require(end.asked.is_some() || end.abandoned.is_some(), || {
        format!("once: {hold} did not end by any of {endings:?}")
    });
    (kept, end)
}

/// The books hold nothing that nobody asked for, and pay no quote or invoice twice.
pub fn check_strays(ledger: &Ledger, books: &Books, findings: &mut Findings) {
    let entered: HashSet<&String> = ledger.entries.iter().map(|entry| &entry.attempt.id).collect();
    let all = [&books.payments, &books.holds, &books.authorizations, &books.calls];
    for (attempt, records) in all.into_iter().flatten() {
        findings
            .require(entered.contains(attempt), || format!("once: nobody was allowed {records:?}"));
    }
    let mut papers = HashSet::new();
    for Entry { attempt, .. } in &ledger.entries {
        findings.require(attempt.bill.paper.as_ref().is_none_or(|it| papers.insert(it)), || {
            format!("once: {attempt} paid what was paid already")
        });
    }
}

/// A list whose index lags may leave records out, but neither invents nor repeats one.
pub fn check_stale_pages(pages: &[Value], books: &Books, findings: &mut Findings) {
    let records = books.payments.values().chain(books.holds.values()).flatten();
    let booked: HashSet<&str> = records.filter_map(record_id).collect();
    for page in pages {
        let mut seen = HashSet::new();
        let is_true = |row| record_id(row).is_some_and(|id| booked.contains(id) && seen.insert(id));
        findings.require(page.items("data").iter().all(is_true), || {
            format!("once: a lagging list invented or repeated a record: {page}")
        });
    }
}
