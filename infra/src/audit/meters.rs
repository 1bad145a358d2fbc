//! A grant's meter and day counters against the spends of the grant and of all below it.

use std::collections::BTreeMap;

use jiff::Timestamp;
use purser_domain::{
    calendar::{Period, has_passed},
    grants::grant::{Grant, Status},
    rules::{limits::Measure, posting::Counter},
    spending::hold::HoldStatus,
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
    let (counter, held) = (grant.counter(), book.meters.iter().map(|it| it.reserved));
    findings.compare("the meter's reserved amount", Sum::of_lanes(held), Sum::of(reserved));
    check_windows(book, &tally, now, findings);
    check_calls_in_flight(book, findings);
    let fence = book.meters.iter().map(|meter| meter.fence).max().unwrap_or(0);
    check_fence("its meter", fence, spent_under, grant.version, findings);
    findings.compare("the number of charges", book.length, book.charges.len());

    lanes::check_grant(grant, book, findings);
    if grant.status == Status::Revoked {
        let is_late =
            |it: &Spend<'_>| it.outlives_stops() && version_seen(grant, it.terms) == grant.version;
        let late_calls = Spend::all_in(book).filter(is_late).count();
        check_revocation(&counter, &book.meters, late_calls as u64, findings);
    }
}

fn check_windows(book: &Book, tally: &Tally, now: Timestamp, findings: &mut Findings<'_>) {
    // DynamoDB discards a day's lanes one by one, and nothing is given back to them then.
    let is_kept = |period: Period, _| {
        period == Period::LIFE
            || !has_passed(day_counter_discard_at(period.first_day), now)
                && (period.only_day().is_some() || !tally.may_have_dropped(period))
    };
    let name = |period: Period, measure: Measure| match period.only_day() {
        _ if period == Period::LIFE => format!("the meter's {}", measure.name()),
        None => format!("the meter's {} for {period}", measure.name()),
        Some(_) => format!("the {} for {period}", measure.name()),
    };
    let lanes = book.meters.iter().map(|it| &it.used).chain(book.days.iter().map(|it| &it.used));
    tally.compare(lanes.flatten(), is_kept, name, findings);
}

fn check_calls_in_flight(book: &Book, findings: &mut Findings<'_>) {
    let meters = book.meters.iter().map(|it| (None, it.in_flight));
    let mut stored = BTreeMap::<_, Vec<_>>::from([(None, Vec::new())]);
    for (day, figures) in meters.chain(book.days.iter().map(|it| (Some(it.day), it.in_flight))) {
        stored.entry(day).or_default().push(figures);
    }
    let open = book.holds.iter().filter(|hold| hold.status == HoldStatus::Held);
    let calls = Vec::from_iter(open.map(|hold| &hold.reservation).filter(|it| it.is_in_flight));
    for (day, lanes) in stored {
        let calls = calls.iter().filter(|it| day.is_none_or(|day| it.counted_at().day() == day));
        let when = day.map(|day| format!(" on {day}")).unwrap_or_default();
        let sum = |at: usize| Sum::of_lanes(lanes.iter().map(|it| it[at]));
        let amount = Sum::over(calls.clone().map(|it| it.amount));
        findings.compare(format_args!("the amount in flight{when}"), sum(0), amount);
        let count = lanes.iter().map(|it| it[1]).fold(0, i128::saturating_add);
        findings.compare(
            format_args!("the number of calls in flight{when}"),
            count,
            calls.count() as i128,
        );
    }
}

/// Whatever is done under a grant adds a pass to its meter. A revocation is answered only once
/// its fence is up, and the write that raises the fence notes the passes so far. Only the
/// overruns of `late_calls`, which were under way then, may pass it later.
fn check_revocation(
    counter: &Counter,
    meters: &[Meter],
    late_calls: u64,
    findings: &mut Findings<'_>,
) {
    let is_up = |meter: &&Meter| meter.fence >= counter.version;
    // A spend that got past the fence would also have lowered it, to the version that it read.
    let was_up = |meter: &&Meter| is_up(meter) || meter.fenced_version == counter.version;
    let mut later = 0u64;
    let is_overused = |meter: &&Meter| {
        later = later.saturating_add(meter.passes.abs_diff(meter.passes_at_fence));
        later > late_calls
    };
    if let Some(meter) = meters.iter().filter(was_up).find(is_overused) {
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
