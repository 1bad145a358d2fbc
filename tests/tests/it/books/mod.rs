//! The owner's books: activity, dates, descriptions and reversals.

mod activity;
mod dates;
mod descriptions;
mod reversals;
mod sums;

use crate::support::*;

fn figure(row: &Value, field: &str) -> i64 {
    row.text(field).parse().unwrap()
}

fn sum(rows: &[Value], field: &str) -> i64 {
    rows.iter().map(|row| figure(row, field)).sum()
}

async fn reverse(seller: &Client, payment: &str, fields: Value) -> Reply {
    seller.post(&format!("/v1/payments/{payment}/reverse"), fields).await
}

/// The two sums of the books, for each of the account's wallets and delegates. Gives how many of
/// them were not zero.
pub async fn assert_books_add_up(owner: &Client) -> usize {
    let (all, mut checked) = (owner.list("/v1/activity").await, 0);
    for wallet in owner.list("/v1/wallets").await {
        let (id, is_ledger) = (wallet.text("id"), wallet["network"].is_null());
        let balance = if is_ledger { micros(wallet.text("balance")).cast_signed() } else { 0 };
        let rows = owner.list(&format!("/v1/activity?wallet_id={id}")).await;
        assert_eq!(rows, Vec::from_iter(all.iter().filter(|row| row["wallet_id"] == id).cloned()));
        assert_eq!(sum(&rows, "balance_change"), balance, "{rows:#?}");
        let entries = owner.list(&format!("/v1/wallets/{id}/transactions")).await;
        let signed = |entry: &Value| {
            let amount = micros(entry.text("amount")).cast_signed();
            if entry["direction"] == "DEBIT" { -amount } else { amount }
        };
        assert_eq!(entries.iter().map(signed).sum::<i64>(), balance, "{entries:#?}");
        checked += usize::from(balance != 0);
    }
    for key in owner.list("/v1/delegates").await {
        let id = key.text("id");
        let usage = owner.get(&format!("/v1/delegates/{id}/usage?days=6")).await.expect(200);
        for day in usage["data"].as_array().unwrap() {
            let since: jiff::civil::Date = day.text("date").parse().unwrap();
            let until = since.tomorrow().unwrap();
            let rows = owner
                .list(&format!("/v1/activity?delegate_id={id}&since={since}&until={until}"))
                .await;
            assert_eq!(
                sum(&rows, "budget_used"),
                figure(day, "amount"),
                "{id} on {since}: {rows:#?}"
            );
            checked += usize::from(figure(day, "amount") != 0);
        }
    }
    checked
}
