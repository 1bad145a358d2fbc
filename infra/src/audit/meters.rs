//! A grant's meter and day counters against the spends of the grant and of all below it.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt::Display,
};

use jiff::Timestamp;
use purser_domain::{
    calendar::{Day, Period, has_passed},
    grants::grant::{Grant, Status},
    money::Total,
    rules::posting::Counter,
};
use purser_store::{day_counter_discard_at, scan::Meter};

use super::{
    books::Book,
    findings::Findings,
    lanes,
    spend::{Spend, Tally},
    sum::Sum,
    versions::{check_fence, version_seen},
};

pub fn check(grant: &Grant, book: &Book, now: Timestamp, findings: &mut Findings<'_>) {
    let (mut tally, mut reserved, mut spent_under) = (Tally::default(), 0, 0);
    for spend in Spend::all_in(book) {
        tally.add(&spend);
        reserved += if spend.is_open { spend.asked.total() } else { 0 };
        spent_under = spent_under.max(version_seen(grant, spend.terms));
    }
    let (counter, used) = (grant.counter(), tally.used_in(None));
    let sum = |figure: &dyn Fn(&Meter) -> i128| Sum::of_lanes(book.meters.iter().map(figure));
    findings.compare("the meter's amount", sum(&|it| it.amount), Sum::of(used.amount));
    compare_count("the meter's count", book.meters.iter().map(|it| it.count), used.count, findings);
    findings.compare("the meter's reserved amount", sum(&|it| it.reserved), Sum::of(reserved));
    let months = tally.periods().filter(|period| matches!(period, Period::Month(_)));
    let stored_months = book.meters.iter().flat_map(|meter| meter.months.keys().copied());
    for month in BTreeSet::from_iter(months.chain(stored_months)) {
        findings.compare(
            format_args!("the meter's amount for {month}"),
            sum(&|it| it.months.get(&month).copied().unwrap_or(0)),
            Sum::of(tally.used_in(Some(month)).amount),
        );
    }
    let fence = book.meters.iter().map(|meter| meter.fence).max().unwrap_or(0);
    check_fence("its meter", fence, spent_under, grant.version, findings);
    findings.compare("the number of charges", book.length, book.charges.len());
    check_days(&counter, book, &tally, now, findings);
    lanes::check_grant(grant, book, findings);
    if grant.status == Status::Revoked {
        check_revocation(&counter, &book.meters, findings);
    }
}

fn compare_count(
    what: impl Display,
    lanes: impl Iterator<Item = i128>,
    expected: Total,
    findings: &mut Findings<'_>,
) {
    findings.compare(what, lanes.fold(0, i128::saturating_add), expected.cast_signed());
}

fn check_days(
    counter: &Counter,
    book: &Book,
    tally: &Tally,
    now: Timestamp,
    findings: &mut Findings<'_>,
) {
    let is_kept = |day: &Day| !has_passed(day_counter_discard_at(*day), now);
    let spent_on = tally.periods().filter_map(|period| match period {
        Period::Day(day) => Some(day).filter(is_kept),
        Period::Month(_) => None,
    });
    // DynamoDB discards the lanes of a day one by one.
    let stored = book.days.iter().map(|it| it.day);
    let stored = stored.filter(|day| is_kept(day) || !counter.is_wide());
    let mut days = BTreeMap::from_iter(spent_on.chain(stored).map(|day| (day, Vec::new())));
    for lane in &book.days {
        days.entry(lane.day).and_modify(|lanes| lanes.push(lane));
    }
    for (day, lanes) in days {
        let used = tally.used_in(Some(Period::Day(day)));
        let amount = Sum::of_lanes(lanes.iter().map(|it| it.amount));
        // A reversal gives nothing back to a day that is past its time.
        if is_kept(&day) {
            findings.compare(format_args!("the amount for {day}"), amount, Sum::of(used.amount));
        }
        let counts = lanes.iter().map(|it| it.count);
        compare_count(format_args!("the count for {day}"), counts, used.count, findings);
    }
}

/// Whatever is done under a grant adds a pass to its meter. A revocation is answered only once
/// its fence is up, and the write that raises the fence notes the passes so far.
fn check_revocation(counter: &Counter, meters: &[Meter], findings: &mut Findings<'_>) {
    let is_up = |meter: &&Meter| meter.fence >= counter.version;
    // A spend that got past the fence would also have lowered it, to the version that it read.
    let was_up = |meter: &&Meter| is_up(meter) || meter.fenced_version == counter.version;
    if let Some(meter) = meters.iter().filter(was_up).find(|it| it.passes != it.passes_at_fence) {
        findings.add(format_args!(
            "it was used after its revocation: {} transactions have passed its fence, \
             and {} had then",
            meter.passes, meter.passes_at_fence
        ));
    } else if meters.iter().filter(is_up).count() < counter.fenced_lanes().count() {
        findings.notice(format_args!(
            "its revocation stopped before the fence was raised; repeat the request to finish it"
        ));
    }
}
