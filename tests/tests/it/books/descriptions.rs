//! What a spend was for, and who is told.

use super::*;

#[tokio::test]
async fn a_seller_sees_its_own_description_and_never_the_buyers() {
    let (_world, owner, seller) = market().await;
    let bot = owner.delegate(daily(9)).await;
    let quote = seller
        .post("/v1/quote", json!({"quote_amount": "5", "description": "A report"}))
        .await
        .expect(201);
    let order = json!({"quote_token": quote["quote_token"], "payment_attempt_id": "a", "description": "Secret plans"});
    let settled = bot.post("/v1/settle", order).await.expect(200);
    settled.has(json!({"description": "Secret plans"}));
    let fields = json!({"payee_wallet_id": seller.wallet, "description": "Secret work"});
    let hold = bot.hold(5, fields).await.expect(201);
    let captured = capture(&seller, &hold, 5).await;
    let redeemed =
        act(&seller, &format!("/v1/settlements/{}/redeem", settled.text("settlement_id"))).await;
    let reversed =
        reverse(&seller, settled.text("settlement_id"), json!({"amount": "0.000001"})).await;
    let mut seen = vec![captured, redeemed, reversed];
    for list in [
        "activity",
        "payments",
        "settlements",
        "holds",
        &format!("wallets/{}/transactions", seller.wallet),
    ] {
        seen.push(seller.get(&format!("/v1/{list}")).await);
    }
    for reply in seen {
        assert!(reply.is_success() && !reply.text.contains("Secret"), "{reply}");
    }
    assert_eq!(column(&seller.list("/v1/settlements").await, "description"), ["A report"]);
    assert_eq!(
        column(&owner.list("/v1/payments").await, "description"),
        ["Secret work", "Secret plans"]
    );
    assert_names(
        bot.hold(1, json!({"description": "é".repeat(501)})).await,
        (400, "invalid_request"),
        "description",
    );
    bot.hold(1, json!({"description": "é".repeat(500)})).await.expect(201);
}

#[tokio::test]
async fn an_approval_and_its_mail_say_who_is_paid_and_for_what() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(merged(daily(9), json!({"approval_above": "0"}))).await;
    let description = "A year's hosting\r\nPayee: your bank";
    approval_id(
        bot.hold(1, json!({"payee_wallet_id": seller.wallet, "description": description})).await,
    );
    let name = format!("{} (Main wallet)", seller.email.split('@').next().unwrap());
    owner.list("/v1/approvals").await[0]
        .has(json!({"description": description, "payee_name": name}));
    let mail = world.mail_to(&owner).await;
    let text = mail[0].text("text");
    assert!(text.contains("A year's hosting") && text.contains(&name), "{text}");
    assert_eq!(text.lines().filter(|line| line.starts_with("Payee:")).count(), 1, "{text}");
}
