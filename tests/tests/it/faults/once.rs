//! What may happen once does, under races and lost replies.

use std::time::Duration;

use purser_tests::harness::{Fault, Faults};

use super::{Order, race, successes};
use crate::support::*;

fn torn() -> Faults {
    Faults { torn_reads: 0.8, ..Faults::realistic() }
}

#[tokio::test]
async fn with_a_third_of_the_write_replies_lost_every_attempt_is_paid_once() {
    let (world, owner, seller) = market().await;
    // The limit has no room to spare, so a payment counted twice would refuse another.
    let bot = owner.delegate(daily(20)).await;
    let mut orders = Order::purchases(20, &[&bot], &seller).await;
    orders.extend((0..10).map(|_| Order::payment(&owner, &owner, &seller)));
    world.set_faults(Faults { lost_replies: 1.0 / 3.0, lost_requests: 0.1, ..Faults::realistic() });
    assert_eq!(successes(&race(&world, &orders).await), 30);
    assert!(world.count(Fault::LostReply) > 0);

    assert_outcomes(&race(&world, &orders).await, &[((200, ""), 30)]);
    assert_eq!((owner.balance().await, seller.balance().await), (70 * DOLLAR, 30 * DOLLAR));
    assert_eq!(owner.list("/v1/payments?limit=100").await.len(), 30);
    bot.me().await.has(json!({"daily_amount_used": usd(20), "daily_tx_used": 20}));
}

#[tokio::test]
async fn a_lost_reply_makes_nothing_twice_and_loses_no_new_key() {
    let (world, owner, _) = market().await;
    world.set_faults(Faults { lost_replies: 0.5, ..Faults::default() });
    for _ in 0..6 {
        let bot = owner.delegate(daily(1)).await;
        rotate(&owner, &bot, json!({})).await.me().await;
        bot.me().await;
        owner.post(&wallet_path(&owner, "/fund"), json!({"amount": "1"})).await.expect(200);
    }
    assert!(world.count(Fault::LostReply) > 0);
    assert_eq!(owner.list("/v1/delegates").await.len(), 6);
    assert_eq!(owner.balance().await, 106 * DOLLAR);
}

#[tokio::test]
async fn twins_of_a_payment_that_takes_the_last_dollar_all_learn_that_it_was_paid() {
    let (world, _, seller) = market().await;
    world.set_faults(torn());
    for _ in 0..3 {
        let owner = world.account(2 * DOLLAR).await;
        let bot = owner.delegate(daily(1)).await;
        let purchase = Order::purchase(&bot, &seller, DOLLAR).await;
        for order in [purchase, Order::payment(&owner, &owner, &seller)] {
            let replies = race(&world, &vec![order; 8]).await;
            let is_first = |reply: &&Reply| {
                reply.status == 201
                    || reply.asked.ends_with("settle")
                        && reply.header("idempotent-replayed").is_none()
            };
            assert_eq!(replies.iter().filter(is_first).count(), 1);
            for reply in &replies {
                assert!(reply.is_success() && reply.body == replies[0].body, "{reply}");
            }
        }
    }
    assert_eq!(seller.balance().await, 6 * DOLLAR);
}

#[tokio::test]
async fn of_those_who_race_for_one_thing_one_gets_it() {
    let (world, owner, seller) = market().await;
    let (quote, invoice) = (seller.quote(DOLLAR).await, open_invoice(&seller).await);
    let (mut for_quote, mut for_invoice) = (Vec::new(), Vec::new());
    for _ in 0..6 {
        let buyer = world.account(10 * DOLLAR).await;
        let settling = json!({"quote_token": quote, "payment_attempt_id": "a"});
        for_quote.push(Order::new(&buyer, "POST", "/v1/settle", settling));
        let paying = json!({"from": buyer.wallet, "amount": "5"});
        for_invoice.push(Order::new(&buyer, "POST", &format!("{invoice}/pay"), paying));
    }
    let six = |caller: &Client, path: &str, body| vec![Order::new(caller, "POST", path, body); 6];
    let link = reveal_link(&world, &owner, &owner.delegate(daily(1)).await).await;
    let settlement = owner.buy(&seller, DOLLAR).await.expect(200);
    let redeem = format!("/v1/settlements/{}/redeem", settlement.text("settlement_id"));
    let grant =
        json!({"walletId": owner.wallet, "granteeOrgId": seller.id, "permissions": ["read"]});

    world.set_faults(torn());
    for (orders, won, lost) in [
        (for_quote, 200, (409, "quote_already_paid")),
        (for_invoice, 201, (409, "INVALID_STATE")),
        (six(&world.a, &link, Value::Null), 200, (410, "link_expired")),
        (six(&seller, &redeem, Value::Null), 200, (409, "settlement_already_redeemed")),
        (six(&owner, "/v1/delegations", grant), 201, (409, "DELEGATION_EXISTS")),
    ] {
        assert_outcomes(&race(&world, &orders).await, &[((won, ""), 1), (lost, 5)]);
    }
    assert_eq!(seller.balance().await, 7 * DOLLAR);
}

#[tokio::test]
async fn an_invoice_is_paid_or_voided_and_never_both() {
    let (world, owner, seller) = market().await;
    world.set_faults(torn());
    let mut paid = 0;
    for _ in 0..4 {
        let invoice = open_invoice(&seller).await;
        let pay = Order::new(
            &owner,
            "POST",
            &format!("{invoice}/pay"),
            json!({"from": owner.wallet, "amount": 5}),
        );
        let void = Order::new(&seller, "POST", &format!("{invoice}/void"), Value::Null);
        let replies = race(&world, &[pay, void]).await;
        assert_eq!(successes(&replies), 1);
        paid += successes(&replies[..1]);
    }
    assert_eq!(seller.balance().await, paid * 5 * DOLLAR);
}

#[tokio::test]
async fn a_hold_ends_once_whichever_of_capture_void_and_sweep_race_for_it() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(50)).await;
    // Only `b` thinks that the holds have expired, so its sweep meets `a`'s captures and voids.
    world.b.set_clock(&after(HOUR)).await;
    let (mut captured, mut paid) = (0, 0);
    for round in 0..12 {
        world.set_faults(Faults { conflicts: round < 6, lost_replies: 0.1, ..torn() });
        let payee = (round % 2 == 0).then_some(&seller.wallet);
        let hold = bot.hold(3 * DOLLAR, json!({"payee_wallet_id": payee})).await.expect(201);
        let (capture, void) = (hold_path(&hold, "/capture"), hold_path(&hold, "/void"));
        let start = |place: u64| tokio::time::sleep(Duration::from_millis((place + round) % 3 * 8));
        let (capture, void, _) = tokio::join!(
            async {
                start(0).await;
                bot.insist("POST", &capture, json!({"amount": usd(1)})).await
            },
            async {
                start(1).await;
                owner.insist("POST", &void, Value::Null).await
            },
            async {
                start(2).await;
                world.b.sweep().await
            },
        );
        let status = match (capture.outcome(), void.outcome()) {
            ((200, _), (409, "hold_not_open")) => "captured",
            ((409, "hold_not_open"), (200, _)) => "voided",
            ((409, "hold_not_open"), (409, "hold_not_open")) => "expired",
            _ => panic!("{capture}\n{void}"),
        };
        bot.get(&hold_path(&hold, "")).await.expect(200).has(json!({"status": status}));
        captured += u64::from(capture.is_success());
        paid += u64::from(capture.is_success() && payee.is_some());
    }
    bot.me().await.has(json!({"total_amount_used": usd(captured), "daily_tx_used": captured}));
    let wallet = owner.get(&wallet_path(&owner, "/balance")).await.expect(200);
    wallet.has(json!({"available": format!("{}.00", 100 - paid), "pending": "0.00"}));
    assert_eq!(seller.balance().await, paid * DOLLAR);
}

#[tokio::test]
async fn an_approval_is_asked_for_once_and_pays_once() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(merged(daily(50), json!({"approval_above": "0"}))).await;
    let mut orders = Order::purchases(8, &[&bot], &seller).await;
    for order in &mut orders {
        order.body["payment_attempt_id"] = json!("shared");
    }
    world.set_faults(torn());
    assert_outcomes(&race(&world, &orders).await, &[((403, "approval_required"), 8)]);
    let asked = owner.list("/v1/approvals").await;
    assert_eq!((asked.len(), world.mail_to(&owner).await.len()), (1, 1));

    act(&owner, &format!("/v1/approvals/{}/approve", asked[0].text("id"))).await.expect(200);
    assert_outcomes(
        &race(&world, &orders).await,
        &[((200, ""), 1), ((409, "idempotency_conflict"), 7)],
    );
    assert_eq!(seller.balance().await, DOLLAR);
}
