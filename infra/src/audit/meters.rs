//! A grant's meter and day counters against the spends of the grant and of all below it.

use std::collections::BTreeMap;

use jiff::Timestamp;
use purser_domain::{
    calendar::{Day, Period, has_passed},
    grants::grant::{Grant, Status},
    rules::{limits::Measure, posting::Counter},
    spending::{hold::HoldStatus, ledger::Reservation},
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
    check_open_reservations(book, findings);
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

fn check_open_reservations(book: &Book, findings: &mut Findings<'_>) {
    let holds = book.holds.iter().filter(|hold| hold.status == HoldStatus::Held);
    let charges = book.charges.iter().filter(|it| it.is_pending()).map(|it| &it.reservation);
    let open = holds.map(|hold| &hold.reservation).chain(charges);
    let meters = book.meters.iter().map(|it| (None, it.in_flight, it.held));
    let lanes = meters.chain(book.days.iter().map(|it| (Some(it.day), it.in_flight, it.held)));
    let calls = Vec::from_iter(open.clone().filter(|it| it.is_in_flight));
    check_open(("calls", "in flight"), lanes.clone().map(|it| (it.0, it.1)), &calls, findings);
    let held = Vec::from_iter(open.filter(|it| it.is_held()));
    check_open(("spends", "held"), lanes.map(|it| (it.0, it.2)), &held, findings);
}

/// `lanes` gives the amount and the count that each meter, or each day's counter, has of `open`.
fn check_open(
    (things, state): (&str, &str),
    lanes: impl Iterator<Item = (Option<Day>, [i128; 2])>,
    open: &[&Reservation],
    findings: &mut Findings<'_>,
) {
    let mut stored = BTreeMap::<_, Vec<_>>::from([(None, Vec::new())]);
    lanes.for_each(|(day, figures)| stored.entry(day).or_default().push(figures));
    for (day, lanes) in stored {
        let open = open.iter().filter(|it| day.is_none_or(|day| it.counted_at().day() == day));
        let when = day.map(|day| format!(" on {day}")).unwrap_or_default();
        let sum = Sum::of_lanes(lanes.iter().map(|it| it[0]));
        let amount = Sum::over(open.clone().map(|it| it.amount));
        findings.compare(format_args!("the amount {state}{when}"), sum, amount);
        let count = lanes.iter().map(|it| it[1]).fold(0, i128::saturating_add);
        findings.compare(
            format_args!("the number of {things} {state}{when}"),
            count,
            open.count() as i128,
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
