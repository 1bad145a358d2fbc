//! Model calls: the provider is called only under a reservation, and the count is never below its bill.

use super::Findings;
use super::ledger::{End, Entry};
use super::once::{time, uncounted};
use crate::client::Fields;
use crate::model_provider::Script;
use crate::simulation::books::Books;
use crate::simulation::history::Attempt;
use crate::simulation::models::MARKUP;
use crate::simulation::tally::Counts;

/// Matches a call with its record and with the provider's bill, and gives what it counted.
pub fn enter<'a>(
    call: &'a Attempt,
    books: &Books,
    findings: &mut Findings,
    sequels: &mut Counts,
) -> Vec<Entry<'a>> {
    let (told, mark) = (&call.exchanges.borrow()[0], call.mark());
    let records = books.calls.get(&call.id).map_or(&[][..], Vec::as_slice);
    let is_its = |path: &str, body: &str| call.request.path.ends_with(path) && body.contains(&mark);
    let billed = Vec::from_iter(books.billed.iter().filter(|it| is_its(&it.path, &it.body)));
    let expected = if told.is_success() { 1..=1 } else { 0..=usize::from(told.is_unknown()) };
    findings.require(expected.contains(&records.len()), || {
        format!("once: {call} is in the books as {records:?}")
    });
    findings.require(billed.len() == usize::from(told.is_success()), || {
        format!("once: {call} reached the provider {} times", billed.len())
    });
    let Some(record) = records.first() else { return Vec::new() };

    let (reserved, bill) =
        (record.whole("amount"), billed.first().map_or(0, |it| it.cost * MARKUP));
    let cost = (record["status"] != "voided").then(|| record.whole("captured_amount"));
    let is_estimate = record["estimated"] == true;
    // Only its usage tells of input that the provider adds by itself.
    let is_hidden =
        Script::in_body(&call.request.body.to_string()).is_some_and(|it| it.hidden_input > 0);
    let is_true = match cost {
        Some(cost) if is_estimate => cost <= reserved && (bill <= cost || is_hidden),
        cost => cost.unwrap_or_default() == bill,
    };
    findings
        .require(is_true, || format!("conserved: {call} was billed {bill}, and shows {record}"));

    let entry = Entry {
        attempt: call,
        is_overrun: false,
        amount: reserved,
        commit: told.span,
        approval: None,
        when: [time(record, "created_at"); 2],
        kept: cost.map(|cost| cost.min(reserved)),
        uncounted: uncounted(record),
        returned: 0,
        end: End { asked: Some(told.span), abandoned: None },
    };
    let extra = cost.unwrap_or_default().saturating_sub(reserved + entry.uncounted);
    let sequel = match cost {
        None => "given back",
        Some(_) if is_estimate => "estimated",
        Some(cost) if cost > reserved => "above its reservation",
        Some(_) => "counted at its bill",
    };
    sequels.add(format!("call {sequel}"), 1);
    let overrun = Entry {
        is_overrun: true,
        amount: extra,
        when: told.span.times(),
        kept: Some(extra),
        uncounted: 0,
        end: End::default(),
        ..entry
    };
    [entry].into_iter().chain((extra > 0).then_some(overrun)).collect()
}
