//! A page of activity as CSV.

use jiff::SignedDuration;
use purser_domain::{
    books::activity::{Counterparty, Kind, Line, SpentBy},
    calendar::{Zone, after},
    id::WalletId,
    models::usage::Tokens,
};
use purser_service::{
    platform::paging::{Page, Paging},
    spending::activity::NamedLine,
    wallets::Reconciliation,
};
use serde_json::json;

use super::activity::counterparty_id;
use crate::http::{
    Reply,
    csv::{self, Cell},
    fields::Time,
};

const CURSOR_HEADER: &str = "purser-cursor";
const CHAIN_COLUMNS: [&str; 5] =
    ["chain_paid", "chain_signed", "chain_balance", "chain_received", "explorer_url"];

type Column = (&'static str, fn(&NamedLine) -> Cell);

/// New ones go at the end, where they move none that a spreadsheet refers to.
const COLUMNS: &[Column] = &[
    ("id", |it| Cell::text(&it.line.id)),
    ("created_at", |it| Cell::optional(json!(Time(it.line.created_at)).as_str())),
    ("direction", |it| Cell::text(direction(&it.line))),
    ("amount", |it| Cell::dollars(it.line.amount.signed())),
    ("currency", |it| Cell::text(it.line.currency)),
    ("from_wallet_id", |it| Cell::optional(side(it, false).map(|it| it.0))),
    ("from_wallet_name", |it| Cell::optional(side(it, false).map(|it| it.1))),
    ("to_wallet_id", |it| Cell::optional(side(it, true).map(|it| it.0))),
    ("to_wallet_name", |it| Cell::optional(side(it, true).map(|it| it.1))),
    ("delegate_id", |it| Cell::optional(by(it).and_then(|by| by.delegate.as_ref()))),
    ("delegate_name", |it| Cell::optional(it.delegate_name.as_ref())),
    ("delegation_id", |it| Cell::optional(by(it).and_then(|by| by.delegation.as_ref()))),
    ("initiated_by", |it| Cell::optional(by(it).map(|by| &by.account))),
    ("invoice_id", |it| Cell::optional(it.line.invoice.as_ref())),
    ("attempt_id", |it| Cell::optional(by(it).and_then(|by| by.attempt_id.as_ref()))),
    ("description", |it| Cell::optional(it.line.description.as_ref())),
    ("key_id", |it| Cell::optional(by(it).and_then(|by| by.key.as_ref()))),
    ("kind", |it| Cell::text(it.line.kind.name())),
    ("status", |it| Cell::text(it.line.status)),
    ("wallet_id", |it| Cell::optional(it.line.wallet.as_ref())),
    ("balance_change", |it| Cell::dollars(it.line.balance_change)),
    ("budget_used", |it| Cell::dollars(it.line.budget_used.signed())),
    ("reversed_amount", |it| Cell::dollars(it.line.reversed.signed())),
    ("counterparty_id", |it| Cell::optional(counterparty_id(&it.line))),
    ("counterparty_name", |it| Cell::optional(it.counterparty_name.as_ref())),
    ("payment_id", |it| Cell::optional(it.line.payment.as_ref())),
    ("reference", |it| Cell::optional(it.line.reference.as_ref())),
    ("resource", |it| Cell::optional(it.line.resource.as_ref())),
    ("vendor", |it| Cell::optional(it.line.vendor.as_ref())),
    ("model", |it| Cell::optional(it.line.model.as_ref())),
    ("estimated", |it| Cell::text(it.line.is_estimate)),
    ("uncounted_amount", |it| Cell::dollars(it.line.uncounted.signed())),
    ("input_tokens", |it| tokens(it, |it| it.input)),
    ("cache_read_tokens", |it| tokens(it, |it| it.cache_read)),
    ("cache_write_tokens", |it| tokens(it, |it| it.cache_write)),
    ("output_tokens", |it| tokens(it, |it| it.output)),
    ("chain_change", |it| Cell::dollars(it.line.chain_change)),
    ("is_withdrawal", |it| Cell::text(it.line.is_withdrawal)),
    ("is_internal", |it| Cell::text(it.line.is_internal())),
    ("wallet_name", |it| Cell::optional(it.wallet_name.as_ref())),
];

fn by(it: &NamedLine) -> Option<&SpentBy> {
    it.line.spent_by.as_ref()
}

fn tokens(it: &NamedLine, part: fn(Tokens) -> u64) -> Cell {
    it.line.tokens.map(part).map(Cell::number).unwrap_or_default()
}

/// A deposit to a chain wallet changes no ledger balance.
fn is_incoming(line: &Line) -> bool {
    line.kind == Kind::Deposit || line.balance_change > 0
}

fn direction(line: &Line) -> &'static str {
    match (line.is_internal(), is_incoming(line)) {
        (true, _) => "internal",
        (false, true) => "in",
        (false, false) => "out",
    }
}

/// The wallet that paid or that was paid, and its name.
fn side(it: &NamedLine, was_paid: bool) -> Option<(&WalletId, &String)> {
    match &it.line.counterparty {
        _ if was_paid == is_incoming(&it.line) => {
            it.line.wallet.as_ref().zip(it.wallet_name.as_ref())
        }
        Some(Counterparty::Wallet(other)) => Some(&other.wallet).zip(it.counterparty_name.as_ref()),
        _ => None,
    }
}

fn chain_cells(it: &Reconciliation) -> Vec<Cell> {
    let figures = [Some(it.paid), Some(it.signed), it.balance, it.received()];
    let figures = figures.map(|figure| figure.map(Cell::dollars).unwrap_or_default());
    figures.into_iter().chain([Cell::text(&it.explorer_url)]).collect()
}

/// A chain wallet's figures stand once, in the first row, so that their columns add up to them.
pub fn file(
    page: Page<NamedLine>,
    paging: &Paging,
    zone: &Zone,
    chain: Option<Reconciliation>,
) -> Reply {
    let mut columns = Vec::from_iter(COLUMNS.iter().map(|(name, _)| name.to_string()));
    columns.push("date".into());
    let mut rows = Vec::from_iter(page.items.iter().map(|it| {
        let date = Cell::text(zone.at(it.line.created_at).day());
        Vec::from_iter(COLUMNS.iter().map(|(_, cell)| cell(it)).chain([date]))
    }));
    if let Some(chain) = chain {
        if paging.is_first() {
            if rows.is_empty() {
                rows.push(vec![Cell::default(); columns.len()]);
            }
            rows[0].extend(chain_cells(&chain));
        }
        columns.extend(CHAIN_COLUMNS.map(String::from));
        rows.iter_mut().for_each(|row| row.resize(columns.len(), Cell::default()));
    }
    let last = paging.dates().until.map(|until| after(until, -SignedDuration::from_nanos(1)));
    let days = [paging.dates().since, last].map(|time| Some(zone.at(time?).day()));
    let file = csv::file(("activity", days), &columns, rows);
    page.cursor.into_iter().fold(file, |file, cursor| file.with_header(CURSOR_HEADER, cursor))
}
