//! The keys of counters, for prefetching and confirming.

use purser_domain::{
    calendar::{Day, Period, Window},
    cards::plan::Holding,
    id::{GrantId, WalletId},
    rules::{
        limits::Measure,
        posting::{Counter, CounterId, Figure},
    },
};

use super::{AVAILABLE, RESERVED};
use crate::{
    Fault, ItemKey,
    item::{Item, figure},
};

/// A [`Figure::Used`], and what one lane holds of it.
pub type Used = (Period, Measure, i128);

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

/// The day whose counter holds a figure, unless the lane's head does.
pub(super) fn day_of(counter: &CounterId, figure: Figure) -> Option<Day> {
    match (counter, figure) {
        (CounterId::Grant(_), Figure::Used(period, _)) => period.only_day(),
        (CounterId::Grant(_), Figure::InFlight(day, _) | Figure::Held(day, _)) => day,
        _ => None,
    }
}

/// The item and the attribute that hold a figure. [`Figure::Overdraft`] is kept with its sign turned.
pub(crate) fn home(counter: &CounterId, figure: Figure, lane: usize) -> (ItemKey, String) {
    let day = day_of(counter, figure);
    let key = match (counter, day) {
        (CounterId::Grant(grant), Some(day)) => day_in(grant, day, lane),
        _ => head(counter, lane),
    };
    let name = match figure {
        Figure::Used(period, measure) => attribute(period, measure, day),
        Figure::InFlight(_, measure) => in_flight(measure).into(),
        Figure::Held(_, measure) => held(measure).into(),
        Figure::Reserved => RESERVED.into(),
        Figure::Overdraft => AVAILABLE.into(),
    };
    (key, name)
}

pub(crate) fn in_flight(measure: Measure) -> &'static str {
    if measure == Measure::Count { "calls" } else { "calling" }
}

pub(crate) fn held(measure: Measure) -> &'static str {
    if measure == Measure::Count { "holds" } else { "held" }
}

/// The names are short, so that a day's 25 hours fit into one write unit. `day` is the item's own.
fn attribute(period: Period, measure: Measure, day: Option<Day>) -> String {
    let mark = if measure == Measure::Count { "#" } else { "" };
    match period.window {
        _ if period == day.map_or(Period::LIFE, Period::day) => measure.name().into(),
        Window::Hour => format!("h{}{mark}", period.minute),
        _ => format!("{period}{mark}"),
    }
}

/// Each [`Figure::Used`] that an item holds. `day` is a day counter's own.
pub(crate) fn used_in(item: Option<&Item>, day: Option<Day>) -> Result<Vec<Used>, Fault> {
    let figure_named = |name: &str| {
        let own = Measure::ALL.into_iter().find(|measure| measure.name() == name);
        let (text, measure) =
            name.strip_suffix('#').map_or((name, Measure::Amount), |it| (it, Measure::Count));
        match (own, day) {
            (Some(measure), _) => Some((day.map_or(Period::LIFE, Period::day), measure)),
            (None, Some(day)) => {
                Some((Period::hour(day, text.strip_prefix('h')?.parse().ok()?), measure))
            }
            (None, None) => Some((Period::parse(text)?, measure)),
        }
    };
    let names = item.into_iter().flat_map(Item::keys);
    let named = names.filter_map(|name| Some((figure_named(name)?, name)));
    named.map(|((period, measure), name)| Ok((period, measure, figure(item, name)?))).collect()
}
