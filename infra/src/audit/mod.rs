//! `purser audit`: checks that the table's counters, records and history agree.
//!
//! One scan files each item in the [`books`] that it bears on, on disk. Then each book is checked
//! alone, so memory holds one wallet's, grant's or key's records at most. The checks take the meaning
//! of each limit from the domain, but add up the records themselves and never call `decide`.

mod approvals;
mod books;
mod brief;
mod chain;
mod conservation;
mod credits;
mod deliveries;
mod findings;
mod keys;
mod lanes;
mod limits;
mod meters;
mod patience;
mod payments;
mod pending;
mod policies;
mod reports;
mod resting;
mod sorter;
mod spend;
mod sum;
mod versions;
mod wallets;

use anyhow::Result;
use jiff::Timestamp;
use purser_domain::accounts::account::Mode;
use purser_service::LOCAL_TABLE;
use purser_store::{
    Store,
    scan::{Entry, Scanned},
};
use serde::Serialize;

use self::{
    approvals::Approvals,
    books::{Book, Books, Title},
    conservation::Money,
    findings::Findings,
    reports::Sums,
};
use crate::progress::Progress;

#[derive(Debug, Default, Serialize)]
pub struct Report {
    pub items: u64,
    pub wallets: u64,
    pub grants: u64,
    pub payments: u64,
    /// Empty when the books are right.
    pub discrepancies: Vec<String>,
    /// What is not wrong, but keeps something from being checked.
    pub notices: Vec<String>,
}

/// Audits the table of a local stack, and prints nothing.
pub async fn run_local(dynamodb_endpoint: &str) -> Result<Report> {
    run(&Store::local(dynamodb_endpoint, LOCAL_TABLE, Mode::Test), Progress::silent()).await
}

pub(crate) async fn run(store: &Store, mut progress: Progress) -> Result<Report> {
    let (mut report, mut books) = (Report::default(), Books::default());
    let mut sums = Sums::default();
    let (mut has_format, mut has_accounts) = (false, false);
    let (mut scan, mut latest) = (store.scan(), Timestamp::now());
    while let Some(page) = patience::next_page(&mut scan, report.items > 0, &mut progress).await? {
        for Scanned { name, entry } in page {
            report.items += 1;
            has_format |= matches!(entry, Ok(Entry::Format));
            has_accounts |= matches!(entry, Ok(Entry::Account(_)));
            if let Ok(Entry::Delivery(delivery)) = &entry {
                deliveries::check(delivery, &mut Findings::about(&name, &mut report));
            }
            match entry {
                Ok(entry) => {
                    latest = time_of(&entry).map_or(latest, |time| time.max(latest));
                    books.file(&name, &entry)?;
                    sums.file(&entry)?;
                }
                Err(unreadable) => report.discrepancies.push(unreadable.to_string()),
            }
        }
        progress.show(format_args!("Read {} items", report.items));
    }
    if has_accounts && !has_format {
        Findings::about(&"the table", &mut report).add(format_args!(
            "it has accounts but no format item, so nothing checks its format or its mode"
        ));
    }
    tokio::task::spawn_blocking(move || sums.check(check(books, latest, report, progress)?)).await?
}

/// A time that the table's clock has reached. A local stack's may have been set ahead of the real one.
fn time_of(entry: &Entry) -> Option<Timestamp> {
    match entry {
        Entry::EarlyDiscard(until) => Some(*until),
        Entry::Event(it) => Some(it.at),
        Entry::Funding(it) => Some(it.created_at),
        Entry::Payment(it) => Some(it.created_at),
        Entry::Reversal(it) => Some(it.created_at),
        Entry::Hold(it) => Some(it.overrun.as_ref().map_or(it.reservation.made_at, |it| it.at)),
        Entry::Authorization(it) => Some(it.reservation.made_at),
        Entry::Charge(it) => Some(it.reservation.made_at),
        _ => None,
    }
}

fn check(
    books: Books,
    now: Timestamp,
    mut report: Report,
    mut progress: Progress,
) -> Result<Report> {
    let (mut money, mut approvals) = (Money::default(), Approvals::default());
    let (filed, mut checked) = (books.filed(), 0);
    progress.begin(format_args!("Checking {} items", report.items));
    books.open_each(|title, book| {
        report.payments += u64::from(book.payment.is_some());
        let findings = &mut Findings::about(&title, &mut report);
        match &title {
            Title::Account(_) if book.has_head => {
                findings.compare("the number of card delegations", book.length, book.grants.len());
            }
            Title::Account(_) => name_orphans(&book, findings),
            Title::Wallet(id) => match book.wallets.iter().find(|wallet| wallet.id == *id) {
                Some(wallet) => {
                    wallets::check(wallet, &book, &mut money, findings);
                    wallets::check_summary(wallet, &book, findings);
                    policies::check(wallet, &book, findings);
                    chain::check(wallet, &book, findings);
                    report.wallets += 1;
                }
                None => name_orphans(&book, findings),
            },
            Title::Grant(id) => match book.grants.iter().find(|grant| grant.id == *id) {
                Some(grant) => {
                    meters::check(grant, &book, now, findings);
                    pending::check(&book, findings);
                    approvals.add(&limits::check(grant, &book, findings), &book.events)?;
                    report.grants += 1;
                }
                None => name_orphans(&book, findings),
            },
            Title::Credits(_) => credits::check(&book, findings),
            Title::Key(id) => keys::check(id, &book, findings),
            Title::Card(..) => resting::check(&book, findings),
            Title::Payment(id) => payments::check(id, &book, findings),
        }
        checked += book.entries;
        progress.show(format_args!("Checked {}%", checked * 100 / filed));
        Ok(())
    })?;
    approvals.check(&mut report)?;
    money.check(&mut report);
    Ok(report)
}

fn name_orphans(book: &Book, findings: &mut Findings<'_>) {
    for name in &book.orphans {
        findings.add(format_args!("it does not exist, but item {name} belongs to it"));
    }
}
