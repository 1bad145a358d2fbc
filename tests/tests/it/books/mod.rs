//! The owner's books: activity, reports, dates, descriptions and reversals.

mod activity;
mod closing;
mod dates;
mod descriptions;
mod exports;
mod mix;
mod reports;
mod reversals;
mod sums;

use crate::support::*;

fn figure(row: &Value, field: &str) -> i64 {
    row.text(field).parse().unwrap()
}

fn sum(rows: &[Value], field: &str) -> i64 {
    rows.iter().map(|row| figure(row, field)).sum()
}

/// Each of the two instances reads the stream, as `purser serve` does.
async fn following_world() -> World {
    World::start_with(0, |options| options.follows_stream = true).await
}

async fn report(caller: &Client, query: &str) -> Value {
    caller.get(&format!("/v1/reports/spend?{query}")).await.expect(200)
}

/// A report's rows, each as its group's names or ids, its amount and its count.
async fn summary(caller: &Client, query: &str) -> Vec<String> {
    let word = |it: &Value| {
        let texts = [&it["name"], &it["id"], it];
        texts.into_iter().find_map(Value::as_str).unwrap_or("-").to_owned()
    };
    let line = |row: &Value| {
        let group = Vec::from_iter(row["group"].as_object().unwrap().values().map(word));
        format!("{} {} x{}", group.join(" "), row.text("amount"), row["count"])
    };
    report(caller, query).await.items("data").iter().map(line).collect()
}

async fn chain_wallet(owner: &Client, dollars: &str) -> String {
    let request = json!({"name": "Chain", "network": "eip155:84532"});
    let id = owner.post("/v1/wallets", request).await.expect(201).text("id").to_owned();
    owner.post("/v1/sandbox/fund", json!({"walletId": id, "amount": dollars})).await.expect(200);
    id
}

async fn buy_from_paywall(key: &Client, amount: u64, is_taken: bool) {
    let (paywall, buyer) =
        (format!("/_local/paywall?amount={amount}"), Client::new(key.base_url()));
    let demand = buyer.get(&paywall).await.expect(402);
    let order = json!({"payment_required": demand, "payment_attempt_id": unique("x402")});
    let signed = key.post("/v1/x402/payments", order).await.expect(201);
    if is_taken {
        let header = signed["header"].text("value");
        Reply::to(buyer.request("GET", &paywall).header("payment-signature", header))
            .await
            .expect(200);
    }
}

async fn withdraw(owner: &Client, wallet: &str, amount: u64) -> Value {
    let to = format!("0x{}", "1".repeat(40));
    let order =
        json!({"to": to, "amount": amount.to_string(), "payment_attempt_id": unique("out")});
    owner.post(&format!("/v1/wallets/{wallet}/withdrawals"), order).await.expect(201)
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
