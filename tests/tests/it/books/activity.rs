//! What a row of the activity says, and who sees it.

use super::*;
use crate::audit::trade::{operate, trade};

#[tokio::test]
async fn each_side_of_a_payment_has_its_own_row() {
    let (_world, owner, seller) = market().await;
    let bot = owner.delegate(daily(9)).await;
    let id = bot.buy(&seller, 2 * DOLLAR).await.expect(200)["settlement_id"].clone();
    let name =
        |account: &Account| format!("{} (Main wallet)", account.email.split('@').next().unwrap());

    let rows = owner.list("/v1/activity").await;
    assert_eq!(column(&rows, "kind"), ["settlement", "deposit"]);
    rows[0].has(json!({
        "id": id, "status": "settled", "wallet_id": owner.wallet, "amount": usd(2),
        "balance_change": "-2000000", "budget_used": usd(2), "delegate_id": bot.id,
        "counterparty": {"id": seller.wallet, "name": name(&seller)},
    }));
    assert_eq!(bot.list("/v1/activity").await, rows[..1]);
    seller.list("/v1/activity").await[0].has(json!({
        "id": id, "wallet_id": seller.wallet, "balance_change": usd(2), "budget_used": "0",
        "delegate_id": null, "delegation_id": null, "key_id": null,
        "counterparty": {"id": owner.wallet, "name": name(&owner)},
    }));
}

#[tokio::test]
async fn a_page_can_end_between_the_two_rows_of_a_move_between_own_wallets() {
    let (_world, owner, _) = market().await;
    let spare = owner.new_wallet().await;
    for dollars in ["1", "2"] {
        owner.pay(&owner.wallet, &spare, dollars).await.expect(201);
    }
    for query in ["limit=1", "limit=3", "limit=1&since=2031-03-10", "limit=50"] {
        let rows = owner.list(&format!("/v1/activity?{query}")).await;
        let changes =
            Vec::from_iter(rows.iter().map(|row| figure(row, "balance_change") / 1_000_000));
        assert_eq!(changes, [-2, 2, -1, 1, 100], "{query}");
    }
    assert_eq!(
        owner.get("/v1/activity?limit=1").await.expect(200)["data"].as_array().unwrap().len(),
        1
    );
}

#[tokio::test]
async fn a_key_sees_its_own_tree_however_large() {
    let (_world, owner, seller) = market().await;
    let (root, other) = (owner.delegate(parent(50)).await, owner.delegate(daily(9)).await);
    other.buy(&seller, 1).await.expect(200);
    seller.pay(&seller.wallet, &owner.wallet, "0.000001").await.expect(201);
    for children in 1..=10 {
        let child = root.delegate(daily(9)).await;
        child.buy(&seller, 2).await.expect(200);
        child.hold(3, json!({})).await.expect(201);
        assert_eq!(sum(&child.list("/v1/activity").await, "budget_used"), 5);
        let rows = root.list("/v1/activity").await;
        assert_eq!((rows.len(), sum(&rows, "budget_used")), (2 * children, 5 * children as i64));
        child.get(&format!("/v1/activity?delegate_id={}", root.id)).await.expect(404);
    }
    assert_eq!(root.list("/v1/activity?kind=HOLD").await.len(), 10);
    assert_names(root.get("/v1/activity?kind=gift").await, (400, "invalid_request"), "kind");
}

#[tokio::test]
async fn a_grantee_sees_only_what_was_spent_and_a_confined_key_only_its_wallet() {
    let (world, owner, seller) = market().await;
    let (spare, (agency, _)) = (owner.new_wallet().await, grantee(&world, &owner, json!({})).await);
    agency.pay(&owner.wallet, &spare, "3").await.expect(201);
    owner.hold(1, json!({})).await.expect(201);
    owner.pay(&spare, &owner.wallet, "1").await.expect(201);
    let on_wallet = format!("/v1/activity?wallet_id={}", owner.wallet);
    assert_eq!(column(&agency.list(&on_wallet).await, "balance_change"), ["0", "-3000000"]);
    assert_eq!(
        column(&agency.list(&wallet_path(&owner, "/transactions")).await, "amount"),
        ["3.00"]
    );
    assert!(agency.list("/v1/activity").await.is_empty());
    seller.get(&on_wallet).await.expect(404);

    let (confined, _) =
        owner.new_key(json!({"permissions": ["payments:read"], "walletIds": [spare]})).await;
    assert_eq!(
        column(&confined.list("/v1/activity").await, "balance_change"),
        ["-1000000", "3000000"]
    );
    confined.get(&on_wallet).await.expect(403);
    let (blind, _) = owner.new_key(json!({"permissions": ["wallets:read"]})).await;
    blind.get("/v1/activity").await.expect(403);
}

#[tokio::test]
async fn a_cards_refund_takes_back_the_money_and_the_credits_that_are_left_once() {
    let world = World::start().await;
    let names = trade(&world).await;
    let [buyer, seller] = ["owner_key", "seller_key"].map(|key| world.a.with_key(names.text(key)));
    let charges = buyer.list("/v1/activity?kind=card").await;
    assert_eq!(column(&charges, "status"), ["pending", "failed", "completed", "completed"]);
    assert_eq!(column(&charges, "budget_used"), [&usd(7), "0", &usd(7), &usd(7)]);
    let refund = async |at: usize, reference: &str| {
        operate(
            &world,
            &format!("charges reverse --charge {} --reference {reference}", charges[at].text("id")),
        )
        .await
    };
    let fails = async |at, reference, cause| {
        let error = changes_nothing(&world, refund(at, reference)).await.unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    };
    fails(0, "re_1", "is pending").await;
    let sale = seller.list("/v1/activity?kind=card").await.pop().unwrap();
    assert_names(
        reverse(&seller, sale.text("id"), json!({})).await,
        (400, "VALIDATION_ERROR"),
        "purser charges reverse",
    );

    let wallet = names.text("seller_wallet");
    seller.pay(wallet, names.text("wallet"), "23.50").await.expect(201);
    refund(3, "re_1").await.unwrap();
    operate(&world, &format!("deposit --wallet {wallet} --amount 2.50 --reference top-up"))
        .await
        .unwrap();
    changes_nothing(&world, refund(3, "re_1")).await.unwrap();
    fails(3, "re_2", "left").await;

    seller
        .get(&format!("/v1/wallets/{wallet}/balance"))
        .await
        .expect(200)
        .has(json!({"balance": "0.00"}));
    seller.list("/v1/activity?kind=reversal").await[0].has(json!({
        "reference": "re_1", "balance_change": "-7000000", "counterparty": sale["counterparty"],
    }));
    buyer.list("/v1/activity?kind=card").await[3]
        .has(json!({"status": "reversed", "budget_used": usd(7)}));
    let (plan, address) = (charges[3]["counterparty"].text("id"), sale["counterparty"].text("id"));
    let credits =
        world.a.get(&format!("/api/v1/protocol/plans/{plan}/balance/{address}")).await.expect(200);
    assert_eq!(credits["balance"].to_string().trim_matches('"'), "0");
    assert_books_add_up(&seller).await;
    crate::audit::assert_clean(&world).await;
}
