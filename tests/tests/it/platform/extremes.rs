//! The largest input that is allowed fits the table's items and the service's arithmetic.

use crate::support::*;

#[tokio::test]
async fn the_largest_limits_lists_and_dates_still_pay() {
    let (world, _, seller) = market().await;
    let largest = 10_u64.pow(15);
    let owner = world.account(largest).await;
    let mut payees = vec![seller.wallet.clone()];
    for _ in 1..100 {
        payees.push(seller.new_wallet().await);
    }
    for _ in 0..20 {
        let rules = json!({"approvedRecipients": payees, "blockedRecipients": payees[1..], "dailyLimit": 1_000_000_000});
        add_policy(&owner, &owner, rules).await;
    }
    let terms = json!({
        "daily_amount_limit": largest, "total_amount_limit": largest, "daily_tx_limit": u32::MAX,
        "allowed_payees": payees, "expires_at": "9999-01-01T00:00:00Z", "can_delegate": true,
    });
    let mut bot = owner.delegate(terms.clone()).await;
    for _ in 1..4 {
        bot = bot.delegate(terms.clone()).await;
    }
    let quote = json!({"quote_amount": largest, "scope": {"text": "x".repeat(4085)}});
    let quote = seller.post("/v1/quote", quote).await.expect(201);
    bot.settle(quote.text("quote_token"), "all").await.expect(200);
    assert_eq!((owner.balance().await, seller.balance().await), (0, largest));
    let usage = owner.get(&format!("{}/usage?days=365", bot.path)).await.expect(200);
    assert_eq!(usage.items("data").len(), 365);
}

#[tokio::test]
async fn a_balance_may_grow_past_the_largest_amount_and_still_be_spent() {
    let world = World::start().await;
    let largest = 10_u64.pow(15);
    let (first, second) = (world.account(largest).await, world.account(largest).await);
    first.buy(&second, largest).await.expect(200);
    assert_eq!(second.balance().await, 2 * largest);
    for _ in 0..2 {
        second.buy(&first, largest).await.expect(200);
    }
    assert_eq!(first.balance().await, 2 * largest);
}

#[tokio::test]
async fn an_invoice_that_fills_a_body_is_kept_or_refused_by_name() {
    let (_world, owner, _) = market().await;
    for length in [200, 500, 2500] {
        let line = json!({"description": "x".repeat(length), "unitPrice": "1"});
        let invoice = json!({"walletId": owner.wallet, "lineItems": vec![line; 100]});
        let reply = owner.post("/v1/invoices", invoice).await;
        if length == 200 || reply.is_success() {
            reply.expect(201).has(json!({"total": "100.00"}));
        } else {
            assert_names(reply, (400, "VALIDATION_ERROR"), "description");
        }
    }
    // Each quotation mark is four bytes in a Lambda reply.
    let line = json!({"description": "\"".repeat(121), "unitPrice": "1"});
    let invoice = json!({"walletId": owner.wallet, "lineItems": vec![line; 100]});
    let reply = owner.post("/v1/invoices", invoice).await;
    assert_names(reply, (400, "VALIDATION_ERROR"), "description");
}
