//! A card's charges against the rests that its declines set.
//!
//! Each charge records the version of the card's declines that allowed it, so no clocks are
//! compared across requests. A charge made by a release that knows no rests records none.

use std::collections::BTreeMap;

use super::{books::Book, findings::Findings};

pub fn check(book: &Book, findings: &mut Findings<'_>) {
    let rests: BTreeMap<_, _> = book
        .charges
        .iter()
        .filter_map(|charge| charge.rest)
        .map(|rest| (rest.version, rest.until))
        .collect();
    let mut open_trials = BTreeMap::new();
    for charge in &book.charges {
        let Some((version, until)) =
            charge.declines_seen.and_then(|version| rests.get_key_value(&version))
        else {
            continue;
        };
        let (id, made_at) = (&charge.id, charge.reservation.made_at);
        if made_at < *until {
            findings.add(format_args!(
                "{id} was reserved at {made_at}, while the card rested until {until}"
            ));
        }
        if charge.is_pending()
            && let Some(other) = open_trials.insert(version, id)
        {
            findings.add(format_args!("{id} and {other} are both out as trials after one decline"));
        }
    }
}
