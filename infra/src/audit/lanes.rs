//! A counter's lanes against its layout, and its shares against the limits that they share out.

use jiff::Timestamp;
use purser_domain::{
    calendar::{Day, Period},
    grant::Grant,
    lanes::{Claim, Counter, Layout, Take},
    money::Amount,
    wallet::Wallet,
};

use super::{books::Book, findings::Findings};

pub fn check_grant(grant: &Grant, book: &Book, findings: &mut Findings<'_>) {
    let meters = book.meters.iter().map(|it| (it.lane, it.amount.min(it.count).min(it.reserved)));
    let days = book.days.iter().map(|it| (it.lane, it.amount.min(it.count)));
    check_layout(&Counter::of_grant(grant), meters.chain(days), findings);
    check_shares(book, |take| Claim::on_grant(grant, Some(take)), findings);
}

pub fn check_wallet(wallet: &Wallet, book: &Book, findings: &mut Findings<'_>) {
    // A single lane holds the wallet's debt, which is checked with its balance.
    let floor = if wallet.layout() == Layout::Single { 0 } else { i128::MIN };
    let pockets =
        book.pockets.iter().map(|it| (it.index, it.available.max(floor).min(it.reserved)));
    check_layout(&Counter::of_wallet(wallet), pockets, findings);
    check_shares(book, |take| Claim::on_wallet(wallet, Some(take.amount), Some(take)), findings);
}

/// `items` gives each item's lane and its lowest figure.
fn check_layout(
    counter: &Counter,
    items: impl Iterator<Item = (usize, i128)>,
    findings: &mut Findings<'_>,
) {
    for (lane, lowest) in items {
        if !counter.fenced_lanes().any(|known| known == lane) {
            let width = counter.layout.width();
            findings.add(format_args!("it has {width} lanes, so nothing reads its lane {lane}"));
        } else if lowest < 0 && !counter.layout.is_wide() {
            findings.add(format_args!("its lane {lane} holds a figure below zero"));
        }
    }
}

/// Shares of an older version give no room, so only the latest can do harm.
fn check_shares(book: &Book, claim: impl Fn(Take) -> Claim, findings: &mut Findings<'_>) {
    let Some(shares) = &book.shares else { return };
    for (name, caps) in shares.caps() {
        let day = match name.split_once(' ').and_then(|(_, window)| Period::parse(window)) {
            Some(Period::Day(day) | Period::Month(day)) => day,
            None => Day::of(Timestamp::UNIX_EPOCH),
        };
        let Claim { counter, needs } = claim(Take { amount: Amount::ZERO, day, is_counted: true });
        let need = needs.iter().find(|need| need.figure.to_string() == name);
        let dealt = caps.iter().copied().fold(0, i128::saturating_add);
        if let Some(need) =
            need.filter(|it| shares.version == counter.version && dealt > it.allowed)
        {
            let excess = dealt.saturating_sub(need.allowed);
            findings.add(format_args!("its lanes' shares of `{name}` pass the limit by {excess}"));
        }
    }
}
