//! The keys of counters, for prefetching and confirming.

use purser_domain::{
    calendar::{Day, Period},
    cards::plan::Holding,
    id::{GrantId, WalletId},
    rules::posting::{Counter, CounterId, Figure},
};

use super::{AMOUNT, AVAILABLE, COUNT, RESERVED};
use crate::ItemKey;

/// Of the first lane.
pub fn meter(grant: &GrantId) -> ItemKey {
    ItemKey::new("meter", grant)
}

/// Of the first lane.
pub fn day(grant: &GrantId, day: Day) -> ItemKey {
    ItemKey::new("day", format_args!("{grant}#{day}"))
}

/// Of the first lane.
pub fn usage(grant: &GrantId, on: Day) -> [ItemKey; 2] {
    [meter(grant), day(grant, on)]
}

pub(crate) fn meter_in(grant: &GrantId, lane: usize) -> ItemKey {
    if lane == 0 { meter(grant) } else { ItemKey::new("meter", format_args!("{grant}#{lane}")) }
}

pub(crate) fn day_in(grant: &GrantId, on: Day, lane: usize) -> ItemKey {
    if lane == 0 {
        day(grant, on)
    } else {
        ItemKey::new("day", format_args!("{grant}#{on}#{lane}"))
    }
}

pub fn pocket(wallet: &WalletId, index: usize) -> ItemKey {
    ItemKey::new("pocket", format_args!("{wallet}#{index}"))
}

pub fn credits(holding: &Holding) -> ItemKey {
    ItemKey::new("credits", format_args!("{}#{}", holding.plan, holding.buyer))
}

/// The item that holds a lane's fence: its meter or its pocket.
pub(super) fn head(counter: &CounterId, lane: usize) -> ItemKey {
    match counter {
        CounterId::Grant(grant) => meter_in(grant, lane),
        CounterId::Wallet(wallet) => pocket(wallet, lane),
    }
}

/// Every lane's meter or pocket.
pub fn heads(counter: &Counter) -> Vec<ItemKey> {
    (0..counter.width()).map(|lane| head(&counter.id, lane)).collect()
}

/// The items that hold `figure`, by lane.
pub fn holding(counter: &Counter, figure: Figure) -> Vec<ItemKey> {
    (0..counter.width()).map(|lane| home(&counter.id, figure, lane).0).collect()
}

/// The item and the attribute that hold a figure. [`Figure::Overdraft`] is kept with its sign turned.
pub(super) fn home(counter: &CounterId, figure: Figure, lane: usize) -> (ItemKey, String) {
    let (name, window) = match figure {
        Figure::Amount(window) => (AMOUNT, window),
        Figure::Count(window) => (COUNT, window),
        Figure::Reserved => (RESERVED, None),
        Figure::Overdraft => (AVAILABLE, None),
    };
    match (counter, window) {
        (CounterId::Grant(grant), Some(Period::Day(day))) => {
            (day_in(grant, day, lane), name.into())
        }
        (_, Some(window)) => (head(counter, lane), window.to_string()),
        (_, None) => (head(counter, lane), name.into()),
    }
}
