//! When a counter widens, and what it carries along.

use futures_util::future::join_all;
use purser_tests::harness::Faults;

use super::*;
use crate::format::migrated;

/// Sixteen clients each buy a micro-unit three times.
async fn crowd(bot: &Client, seller: &Client) {
    let client = async |_| {
        for _ in 0..3 {
            let quote = seller.post("/v1/quote", json!({"quote_amount": "1"})).await.expect(201);
            let order =
                json!({"quote_token": quote["quote_token"], "payment_attempt_id": unique("a")});
            bot.insist("POST", "/v1/settle", order).await.expect(200);
        }
    };
    join_all((0..16).map(client)).await;
}

#[tokio::test]
async fn a_crowd_widens_the_key_and_both_wallets_and_a_lone_payer_none() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(1)).await;
    let lanes = async || {
        join_all([&bot.id, &owner.wallet, &seller.wallet].map(|id| world.table().lanes(id))).await
    };
    world.set_faults(Faults::realistic());
    for _ in 0..8 {
        bot.buy(&seller, 1).await.expect(200);
    }
    assert_eq!(lanes().await, [None, Some(1), Some(1)]);

    let events = owner.list("/v1/events").await;
    crowd(&bot, &seller).await;
    assert!(lanes().await.iter().all(|lanes| *lanes > Some(1)), "{:?}", lanes().await);
    bot.me().await.has(json!({"daily_amount_used": "56", "daily_tx_used": 56}));
    assert_eq!(owner.list("/v1/events").await, events);
    assert_clean(&world).await;
}

#[tokio::test]
async fn format_1_widens_and_keeps_the_days_spend() {
    let (world, service, names) = migrated("1").await;
    let [owner, seller, bot] =
        ["owner_key", "seller_key", "bot_key"].map(|key| service.with_key(names.text(key)));
    let used = async || bot.get("/v1/delegates/me").await.expect(200).whole("daily_amount_used");
    service.front.set(Faults::realistic());
    crowd(&bot, &seller).await;
    crowd(&bot, &seller).await;
    for counter in ["parent", "wallet"] {
        assert!(world.table().lanes(names.text(counter)).await > Some(1), "{counter}");
    }
    assert_eq!(used().await, 2 * DOLLAR + 96);
    // The hold was made in a pocket, and ends in a lane.
    capture(&bot, &json!({"hold_id": names["open_hold"]}), DOLLAR).await.expect(200);
    let balance = owner.get(&format!("/v1/wallets/{}/balance", names.text("wallet"))).await;
    balance.expect(200).has(json!({"available": "85.999904", "pending": "0.00"}));
    assert_clean(&world).await;
}

#[tokio::test]
async fn a_spend_that_read_one_lane_cannot_take_what_has_been_shared_out_since() {
    for (limits, balance, status) in [(daily(1), 100, 403), (daily(100), 1, 400)] {
        let (world, _, seller) = market().await;
        let owner = world.account(balance * DOLLAR).await;
        let bot = owner.delegate(limits).await;
        let (through_b, mut gate) = (bot.via(&world.b), world.b.front.hold_next_write());
        let (late, ()) = tokio::join!(through_b.buy(&seller, DOLLAR), async {
            gate.reached().await;
            world.table().widen(if status == 403 { &bot.id } else { &owner.wallet }, 64).await;
            bot.buy(&seller, DOLLAR).await.expect(200);
            gate.release();
        });
        late.expect(status);
        assert_clean(&world).await;
    }
}

#[tokio::test]
async fn eight_lanes_pay_what_no_one_of_them_holds_and_keep_a_policy() {
    let (world, _, seller) = market().await;
    let owner = world.account(0).await;
    world.table().widen(&owner.wallet, 8).await;
    let funding = json!({"walletId": owner.wallet, "amount": "8"});
    assert!(owner.post("/v1/sandbox/fund", funding).await.is_success());
    for dollars in ["0.5", "3"] {
        owner.pay(&owner.wallet, &seller.wallet, dollars).await.expect(201);
    }
    owner.pay(&owner.wallet, &seller.wallet, "4.500001").await.expect(402);
    add_policy(&owner, &owner, json!({"dailyLimit": "6"})).await;
    owner.pay(&owner.wallet, &seller.wallet, "2.500001").await.refused(403, "POLICY_DENIED");
    owner.pay(&owner.wallet, &seller.wallet, "2.5").await.expect(201);
    assert_clean(&world).await;
}
