//! A good request for each route that signs, or shows what was signed.

use purser_tests::chain::{NETWORK, demand, offer};

use super::*;

pub async fn rows(owner: &Account) -> Vec<Row> {
    let row = rows_of(owner);
    let seller = format!("0x{}", "ab".repeat(20));
    let wallet = owner.post("/v1/wallets", json!({"name": "n", "network": NETWORK})).await;
    let wallet = wallet.expect(201).text("id").to_owned();
    owner.post(&format!("/v1/wallets/{wallet}/fund"), json!({"amount": "1"})).await.expect(200);
    let order = |attempt: &str| {
        json!({
            "payment_required": demand([offer(&seller, 1)]), "payment_attempt_id": attempt,
            "wallet_id": wallet, "max_amount": "1", "description": "d",
        })
    };
    let payment = owner.post("/v1/x402/payments", order("x")).await.expect(201);
    vec![
        row("POST /v1/x402/payments", OWNED).with(order("y")),
        row("GET /v1/x402/payments", [401, 200, 200]),
        row("GET /v1/x402/payments/{}", OWNED_OR_MADE).on(payment.text("id")),
        row("POST /v1/wallets/{}/withdrawals", OWNED)
            .on(&wallet)
            .with(json!({"to": seller, "amount": "1", "payment_attempt_id": "z"})),
    ]
}
