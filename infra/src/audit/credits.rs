//! A buyer's credits on a plan against the charges that bought and the settles that burnt them.

use std::collections::BTreeMap;

use purser_domain::cards::charge::{Charge, ChargeState};

use super::{books::Book, findings::Findings};

pub fn check(book: &Book, findings: &mut Findings<'_>) {
    let paid =
        book.charges.iter().filter(|charge| matches!(charge.state, ChargeState::Paid { .. }));
    let bought: i128 = paid.map(|charge| i128::from(charge.credits)).sum();
    let finished = book.burns.iter().filter(|burn| burn.awaiting.is_none());
    let burnt: i128 = finished.map(|burn| i128::from(burn.credits)).sum();
    let refunds = book.reversals.iter().filter_map(|reversal| reversal.card.as_ref());
    let bought = bought - refunds.map(|refund| i128::from(refund.credits)).sum::<i128>();
    findings.compare("the balance", book.credits.try_into().unwrap_or(i128::MAX), bought - burnt);
    for burn in book.burns.iter().filter(|it| book.reserved.iter().any(|open| open.burn == it.id)) {
        findings.add(format_args!("{} is settled, but still reserves credits", burn.id));
    }

    // Only a pending charge holds the top-up slot and keeps its settle waiting, and it does both.
    let mut waiting: BTreeMap<_, _> =
        book.burns.iter().filter_map(|burn| Some((&burn.id, burn.awaiting.as_ref()?))).collect();
    let mut slot = book.top_up.as_ref().map(|top_up| &top_up.charge);
    for Charge { id, burn, .. } in book.charges.iter().filter(|charge| charge.is_pending()) {
        if slot.take_if(|holder| *holder == id).is_none() {
            findings.add(format_args!("{id} is pending, but does not hold the top-up slot"));
        }
        if waiting.remove(burn) != Some(id) {
            findings.add(format_args!("{id} is pending, but {burn} is not waiting for it"));
        }
    }
    if let Some(charge) = slot {
        findings.add(format_args!("{charge} holds the top-up slot, but is not pending"));
    }
    for (burn, charge) in waiting {
        findings.add(format_args!("{burn} is waiting for {charge}, which is not pending"));
    }
}
