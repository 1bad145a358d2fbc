//! A counter's lanes against its layout, and its shares against the limits that they share out.

use jiff::Timestamp;
use purser_domain::{
    calendar::{Day, Period},
    grants::grant::Grant,
    rules::posting::{Counter, Postings},
    spending::terms::Terms,
    wallets::wallet::Wallet,
};

use super::{books::Book, findings::Findings};

pub fn check_grant(grant: &Grant, book: &Book, findings: &mut Findings<'_>) {
    let meters = book.meters.iter().map(|it| (it.lane, it.amount.min(it.count).min(it.reserved)));
    let days = book.days.iter().map(|it| (it.lane, it.amount.min(it.count)));
    check_layout(&grant.counter(), meters.chain(days), findings);
    check_shares(book, &Terms { chain: vec![grant.clone()], wallet: None }, findings);
}

pub fn check_wallet(wallet: &Wallet, book: &Book, findings: &mut Findings<'_>) {
    // A single lane holds the wallet's debt, which is checked with its balance.
    let floor = if wallet.counter().is_wide() { i128::MIN } else { 0 };
    let pockets =
        book.pockets.iter().map(|it| (it.index, it.available.max(floor).min(it.reserved)));
    check_layout(&wallet.counter(), pockets, findings);
    check_shares(book, &Terms { chain: Vec::new(), wallet: Some(wallet.clone()) }, findings);
}

/// `items` gives each item's lane and its lowest figure.
fn check_layout(
    counter: &Counter,
    items: impl Iterator<Item = (usize, i128)>,
    findings: &mut Findings<'_>,
) {
    for (lane, lowest) in items {
        if !counter.fenced_lanes().any(|known| known == lane) {
            let width = counter.width();
            findings.add(format_args!("it has {width} lanes, so nothing reads its lane {lane}"));
        } else if lowest < 0 && !counter.is_wide() {
            findings.add(format_args!("its lane {lane} holds a figure below zero"));
        }
    }
}

/// Shares of an older version give no room, so only the latest can do harm.
fn check_shares(book: &Book, terms: &Terms, findings: &mut Findings<'_>) {
    let Some(shares) = &book.shares else { return };
    for (name, caps) in shares.caps() {
        let day = match name.split_once(' ').and_then(|(_, window)| Period::parse(window)) {
            Some(Period::Day(day) | Period::Month(day)) => day,
            None => Day::of(Timestamp::UNIX_EPOCH),
        };
        let probe = Postings::probe(terms, day.start());
        let posting = probe.all.iter().find(|posting| posting.figure.to_string() == name);
        let dealt = caps.iter().copied().fold(0, i128::saturating_add);
        let is_latest = probe.fences.iter().all(|counter| counter.version == shares.version);
        if let Some(posting) = posting.filter(|it| is_latest && dealt > it.max()) {
            let excess = dealt.saturating_sub(posting.max());
            findings.add(format_args!("its lanes' shares of `{name}` pass the limit by {excess}"));
        }
    }
}
