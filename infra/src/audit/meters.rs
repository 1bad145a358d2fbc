//! A grant's meter and day counters against the spends of the grant and of all below it.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use purser_domain::{
    calendar::{Period, has_passed},
    grant::{Grant, Status},
};
use purser_store::{day_counter_discard_at, scan::Meter};

use super::{
    books::Book,
    findings::Findings,
    spend::{Spend, Tally},
    versions::{check_fence, version_seen},
};

pub fn check(grant: &Grant, book: &Book, now: Timestamp, findings: &mut Findings<'_>) {
    let (mut tally, mut reserved, mut spent_under) = (Tally::default(), 0, 0);
    for spend in Spend::all_in(book) {
        tally.add(&spend);
        reserved += if spend.is_open { spend.asked.total() } else { 0 };
        spent_under = spent_under.max(version_seen(grant, spend.terms));
    }
    let unwritten = Meter::unwritten(grant.id.clone());
    let (meter, used) = (book.meter.as_ref().unwrap_or(&unwritten), tally.used_in(None));
    findings.compare_money("the meter's amount", meter.amount, used.amount);
    findings.compare("the meter's count", meter.count, used.count);
    findings.compare_money("the meter's reserved amount", meter.reserved, reserved);
    let months = tally.periods().filter(|period| matches!(period, Period::Month(_)));
    for month in BTreeSet::from_iter(months.chain(meter.months.keys().copied())) {
        findings.compare_money(
            format_args!("the meter's amount for {month}"),
            meter.months.get(&month).copied().unwrap_or(0),
            tally.used_in(Some(month)).amount,
        );
    }
    check_fence("its meter", meter.fence, spent_under, grant.version, findings);
    findings.compare("the number of charges", book.length, book.charges.len());
    check_days(book, &tally, now, findings);
    if grant.status == Status::Revoked {
        check_revocation(grant, meter, findings);
    }
}

fn check_days(book: &Book, tally: &Tally, now: Timestamp, findings: &mut Findings<'_>) {
    let mut stored = BTreeMap::new();
    for period in tally.periods() {
        if let Period::Day(day) = period
            && !has_passed(day_counter_discard_at(day), now)
        {
            stored.insert(day, (0, 0));
        }
    }
    stored.extend(book.days.iter().map(|counter| (counter.day, (counter.amount, counter.count))));
    for (day, (amount, count)) in stored {
        let used = tally.used_in(Some(Period::Day(day)));
        findings.compare_money(format_args!("the amount for {day}"), amount, used.amount);
        findings.compare(format_args!("the count for {day}"), count, used.count);
    }
}

/// Whatever is done under a grant adds a pass to its meter. A revocation is answered only once
/// its fence is up, and the write that raises the fence notes the passes so far.
fn check_revocation(grant: &Grant, meter: &Meter, findings: &mut Findings<'_>) {
    let is_up = meter.fence >= grant.version;
    // A spend that got past the fence would also have lowered it, to the version that it read.
    let was_up = is_up || meter.fenced_version == grant.version;
    if was_up && meter.passes != meter.passes_at_fence {
        findings.add(format_args!(
            "it was used after its revocation: {} transactions have passed its fence, \
             and {} had then",
            meter.passes, meter.passes_at_fence
        ));
    } else if !is_up {
        findings.notice(format_args!(
            "its revocation stopped before the fence was raised; repeat the request to finish it"
        ));
    }
}
