//! A seller gives money back.

use futures_util::future::join_all;
use purser_tests::harness::Faults;

use super::*;
use crate::audit::{
    assert_clean,
    damage::{Damage::*, delete},
};

async fn used(key: &Delegate) -> [u64; 4] {
    let me = key.me().await;
    let amount = |name| me.text(name).parse::<u64>().unwrap() / DOLLAR;
    let count = me["daily_tx_used"].as_u64().unwrap();
    [amount("daily_amount_used"), amount("monthly_amount_used"), amount("total_amount_used"), count]
}

#[tokio::test]
async fn parts_go_back_until_nothing_is_left() {
    let (world, owner, seller) = market().await;
    let keys = chain(&owner, 2).await;
    let sale = keys[1].buy(&seller, 10 * DOLLAR).await.expect(200);
    let id = sale.text("settlement_id");
    let part = json!({"amount": "4", "reason": "Late", "idempotencyKey": "k"});
    let first = reverse(&seller, id, part.clone()).await.expect(200);
    first.has(json!({"status": "COMPLETED", "reversedAmount": "4.00", "delegateId": null}));
    changes_nothing(&world, async {
        let again = reverse(&seller, id, part).await;
        assert_eq!(again.header("idempotent-replayed"), Some("true"));
        assert_eq!(again.expect(200), first);
        reverse(&seller, id, json!({"idempotencyKey": "k"}))
            .await
            .refused(409, "IDEMPOTENCY_KEY_REUSE");
        assert_names(
            reverse(&seller, id, json!({"amount": "6.000001"})).await,
            (400, "INVALID_AMOUNT"),
            "6.00",
        );
        assert_names(
            reverse(&seller, id, json!({"amout": "1"})).await,
            (400, "VALIDATION_ERROR"),
            "amout",
        );
        let unset = reverse(&seller, id, json!({"amount": null})).await;
        assert_names(unset, (400, "VALIDATION_ERROR"), "amount cannot be null");
        let in_query = act(&seller, &format!("/v1/payments/{id}/reverse?amount=1")).await;
        assert_names(in_query, (400, "VALIDATION_ERROR"), "body");
        reverse(&seller, id, json!({"amount": "0"})).await.refused(400, "INVALID_AMOUNT");
    })
    .await;
    for key in &keys {
        assert_eq!(used(key).await, [6, 6, 6, 1]);
    }

    let all = json!({"status": "REVERSED", "reversedAmount": "10.00"});
    reverse(&seller, id, Value::Null).await.expect(200).has(all.clone());
    changes_nothing(&world, reverse(&seller, id, Value::Null)).await.expect(200).has(all);
    assert_eq!((owner.balance().await, seller.balance().await), (100 * DOLLAR, 0));
    assert_eq!(used(&keys[0]).await, [0, 0, 0, 1]);
    assert_eq!(owner.list("/v1/payments?status=REVERSED").await.len(), 1);
    assert!(owner.list("/v1/payments?status=COMPLETED").await.is_empty());
    act(&seller, &format!("/v1/settlements/{id}/redeem")).await.refused(409, "settlement_reversed");
    assert_clean(&world).await;
}

#[tokio::test]
async fn an_invoice_a_hold_and_a_settlement_each_show_what_came_back() {
    let (world, owner, seller) = market().await;
    let invoice = open_invoice(&seller).await;
    let order = json!({"from": owner.wallet, "amount": "5"});
    owner.post(&format!("{invoice}/pay"), order).await.expect(201);
    let hold = owner.hold(9 * DOLLAR, json!({"payee_wallet_id": seller.wallet})).await.expect(201);
    capture(&seller, &hold, 5 * DOLLAR).await.expect(200);
    let sale = owner.buy(&seller, 5 * DOLLAR).await.expect(200);
    let sale = format!("/v1/settlements/{}", sale.text("settlement_id"));

    for (part, dollars) in [(json!({"amount": "2"}), 2), (json!({}), 5)] {
        for payment in seller.list("/v1/payments").await {
            reverse(&seller, payment.text("id"), part.clone()).await.expect(200);
        }
        let in_micros = json!({"reversed_amount": usd(dollars)});
        for (list, one, shown) in [
            ("/v1/invoices", &invoice, &json!({"reversedAmount": format!("{dollars}.00")})),
            ("/v1/holds", &hold_path(&hold, ""), &in_micros),
            ("/v1/settlements", &sale, &in_micros),
        ] {
            seller.get(one).await.expect(200).has(shown.clone());
            seller.list(list).await[0].has(shown.clone());
        }
        capture(&seller, &hold, 5 * DOLLAR).await.expect(200).has(in_micros);
    }
    assert_clean(&world).await;
}

#[tokio::test]
async fn the_amount_goes_back_to_the_day_and_month_that_counted_it_even_in_an_ended_grant() {
    let (world, owner, seller) = market().await;
    let keys = chain(&owner, 2).await;
    world.set_clock("2031-03-31T23:59:00Z").await;
    let hold =
        keys[1].hold(5 * DOLLAR, json!({"payee_wallet_id": seller.wallet})).await.expect(201);
    world.set_clock("2031-04-01T00:01:00Z").await;
    capture(&keys[1], &hold, 3 * DOLLAR).await.expect(200);
    keys[0].buy(&seller, DOLLAR).await.expect(200);
    owner.delete(&keys[1].path).await.expect(200);
    let captured = seller.list("/v1/activity?kind=hold").await.remove(0);
    reverse(&seller, captured.text("payment_id"), json!({"amount": "2"})).await.expect(200);
    assert_eq!(used(&keys[0]).await, [1, 1, 2, 1]);
    assert_eq!(assert_books_add_up(&owner).await, 4);
    assert_clean(&world).await;

    // As DynamoDB does after 400 days.
    world.set_clock("2032-05-06T00:00:00Z").await;

    let is_old_day = |item: &Value| item["pk"].text("S").ends_with("#2031-03-31");
    for item in world.table().scan().await.iter().filter(|item| is_old_day(item)) {
        delete(&world, item).await;
    }
    reverse(&seller, captured.text("payment_id"), json!({})).await.expect(200);
    assert_eq!(used(&keys[0]).await, [0, 0, 1, 0]);
    assert!(!world.table().scan().await.iter().any(is_old_day));
}

#[tokio::test]
async fn only_the_sellers_owner_may_and_only_its_balance_and_freeze_bind_it() {
    let (world, owner, seller) = market().await;
    let payment = owner.pay(&owner.wallet, &seller.wallet, "5").await.expect(201);
    let ask = async |caller: &Client| reverse(caller, payment.text("id"), json!({})).await;
    let (agency, _) = grantee(&world, &seller, json!({})).await;
    let (receiver, _) = seller.new_key(json!({"permissions": ["payments:receive"]})).await;
    let elsewhere =
        json!({"permissions": ["payments:write"], "walletIds": [seller.new_wallet().await]});
    let (confined, bot) = (seller.new_key(elsewhere).await.0, seller.delegate(daily(9)).await);
    for caller in [&*owner, &agency, &receiver, &confined, &bot] {
        ask(caller).await.expect(403);
    }
    ask(&*world.account(0).await).await.expect(404);

    let hold = seller.hold(1, json!({"payee_wallet_id": owner.wallet})).await.expect(201);
    ask(&seller).await.refused(402, "INSUFFICIENT_FUNDS");
    act(&seller, &hold_path(&hold, "/void")).await.expect(200);
    act(&seller, &wallet_path(&seller, "/freeze")).await.expect(200);
    ask(&seller).await.refused(403, "WALLET_FROZEN");
    act(&seller, &wallet_path(&seller, "/unfreeze")).await.expect(200);
    let rules = json!({"dailyLimit": "1", "maxTransactionAmount": "1", "blockedRecipients": [owner.wallet]});
    add_policy(&seller, &seller, rules).await;
    act(&owner, &wallet_path(&owner, "/freeze")).await.expect(200);
    ask(&seller).await.expect(200);
    assert_eq!(owner.balance().await, 100 * DOLLAR);
    assert_clean(&world).await;
}

#[tokio::test]
async fn a_reversal_that_read_before_a_freeze_does_not_land_after_it() {
    let (world, owner, seller) = market().await;
    let payment = owner.pay(&owner.wallet, &seller.wallet, "5").await.expect(201);
    let mut gate = world.a.front.hold_next_write();
    let (reply, ()) = tokio::join!(reverse(&seller, payment.text("id"), json!({})), async {
        gate.reached().await;
        act(&seller.via(&world.b), &wallet_path(&seller, "/freeze")).await.expect(200);
        drop(gate);
    });
    reply.refused(403, "WALLET_FROZEN");
}

#[tokio::test]
async fn racing_and_repeated_reversals_return_no_more_than_was_paid() {
    let world = World::start().await;
    let (owner, seller) = (world.account(100 * DOLLAR).await, world.account(100 * DOLLAR).await);
    let bot = owner.delegate(daily(10)).await;
    let sale = bot.buy(&seller, 5 * DOLLAR).await.expect(200);
    let path = &format!("/v1/payments/{}/reverse", sale.text("settlement_id"));
    world.set_faults(Faults { lost_replies: 0.15, torn_reads: 0.3, ..Faults::realistic() });
    let (world, seller) = (&world, &seller);
    let replies = join_all((0..24).map(|turn| async move {
        let part = json!({"amount": "1", "idempotencyKey": format!("k{}", turn / 2)});
        seller.via(world.instance(turn)).insist("POST", path, part).await
    }))
    .await;
    world.set_faults(Faults::default());
    assert_outcomes(&replies, &[((200, ""), 10), ((400, "INVALID_AMOUNT"), 14)]);
    assert!(replies.chunks(2).all(|twins| twins[0].status == twins[1].status));
    assert_eq!((owner.balance().await, seller.balance().await), (100 * DOLLAR, 100 * DOLLAR));
    assert_eq!(used(&bot).await, [0, 0, 0, 1]);
    assert_clean(world).await;
}

#[tokio::test]
async fn the_audit_names_a_reversal_that_disagrees_with_its_payment() {
    let (world, owner, seller) = market().await;
    let sale = owner.delegate(daily(9)).await.buy(&seller, 5 * DOLLAR).await.expect(200);
    reverse(&seller, sale.text("settlement_id"), json!({"amount": "2"})).await.expect(200);
    for (damage, text) in [
        (Delete(&["reversal#"]), "the reversed amount"),
        (Add(&["reversal#"], "amount", 4_000_000), "6.00 was given back"),
        (Add(&["reversal#"], "amount", 1), "the available money"),
        (Add(&["payment#"], "reversed", 1), "the meter's amount"),
        (Set(&["reversal#"], "currency", json!({"S": "EUR"})), "not between the same two sides"),
        (Delete(&["payment#"]), "not between the same two sides"),
    ] {
        let found = damage.audit(&world).await.unwrap().discrepancies;
        assert!(found.iter().any(|line| line.contains(text)), "no line has {text:?}: {found:#?}");
    }
}
