//! A counter's lanes against its layout, and its shares against the limits that they share out.

use jiff::Timestamp;
use purser_domain::{
    calendar::Period,
    grants::grant::Grant,
    rules::posting::{Counter, Figure, Posting, Postings},
    spending::terms::Terms,
    wallets::wallet::Wallet,
};
use purser_store::keys::Used;

use super::{books::Book, findings::Findings};

pub fn check_grant(grant: &Grant, book: &Book, findings: &mut Findings<'_>) {
    // What goes back to a window that was dropped leaves a figure below zero, which nothing reads.
    let lowest =
        |used: &[Used], own| used.iter().filter(|it| it.0 == own).fold(0, |low, it| it.2.min(low));
    let meters =
        book.meters.iter().map(|it| (it.lane, lowest(&it.used, Period::LIFE).min(it.reserved)));
    let days = book.days.iter().map(|it| (it.lane, lowest(&it.used, Period::day(it.day))));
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
    let probe = Postings::probe(terms, Timestamp::UNIX_EPOCH);
    for (name, caps) in shares.caps() {
        let (measure, period) = name.split_once(' ').unwrap_or((name, ""));
        let window = Period::parse(period).map(|period| period.window);
        let is_named = |posting: &&Posting| match posting.figure {
            Figure::Used(own, of) => (Some(own.window), of.name()) == (window, measure),
            other => other.to_string() == name,
        };
        let posting = probe.all.iter().find(is_named);
        let dealt = caps.iter().copied().fold(0, i128::saturating_add);
        let is_latest = probe.fences.iter().all(|counter| counter.version == shares.version);
        if let Some(posting) = posting.filter(|it| is_latest && dealt > it.max()) {
            let excess = dealt.saturating_sub(posting.max());
            findings.add(format_args!("its lanes' shares of `{name}` pass the limit by {excess}"));
        }
    }
}
