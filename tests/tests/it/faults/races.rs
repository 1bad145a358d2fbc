//! Limits hold exactly when payments race: none passes, and none that fits is refused.

use purser_tests::harness::{Fault, Faults};

use super::{Order, race, successes};
use crate::support::*;

const OVER_LIMIT: (u16, &str) = (403, "spending_limit_exceeded");

fn stormy() -> Faults {
    Faults { throttled: 0.05, torn_reads: 0.3, ..Faults::realistic() }
}

async fn fifty_race_for_ten(limits: Value, balance: u64, refusal: (u16, &str)) {
    let (world, _, seller) = market().await;
    let owner = world.account(balance * DOLLAR).await;
    let bot = owner.delegate(limits).await;
    let orders = Order::purchases(50, &[&bot], &seller).await;
    world.set_faults(stormy());
    assert_outcomes(&race(&world, &orders).await, &[((200, ""), 10), (refusal, 40)]);
    assert!(world.count(Fault::Conflict) > 0 && world.count(Fault::TornRead) > 0);

    world.set_faults(Faults::default());
    bot.me().await.has(json!({"daily_amount_used": usd(10), "daily_tx_used": 10}));
    assert_eq!(
        (owner.balance().await, seller.balance().await),
        ((balance - 10) * DOLLAR, 10 * DOLLAR)
    );
}

#[tokio::test]
async fn fifty_payments_on_a_daily_amount_of_ten_give_ten() {
    fifty_race_for_ten(daily(10), 100, OVER_LIMIT).await;
}

#[tokio::test]
async fn fifty_payments_on_a_daily_count_of_ten_give_ten() {
    fifty_race_for_ten(json!({"daily_tx_limit": 10}), 100, OVER_LIMIT).await;
}

#[tokio::test]
async fn fifty_payments_on_a_monthly_or_lifetime_amount_of_ten_give_ten() {
    for limit in ["monthly_amount_limit", "total_amount_limit"] {
        fifty_race_for_ten(json!({limit: usd(10)}), 100, OVER_LIMIT).await;
    }
}

#[tokio::test]
async fn fifty_payments_on_a_balance_of_ten_give_ten() {
    fifty_race_for_ten(daily(100), 10, (400, "insufficient_balance")).await;
}

#[tokio::test]
async fn ten_children_of_a_ten_dollar_parent_spend_ten_between_them() {
    let (world, owner, seller) = market().await;
    let root = owner.delegate(parent(10)).await;
    let mut orders = Vec::new();
    for _ in 0..10 {
        orders.extend(Order::purchases(3, &[&*root.delegate(daily(10)).await], &seller).await);
    }
    world.set_faults(stormy());
    assert_outcomes(&race(&world, &orders).await, &[((200, ""), 10), (OVER_LIMIT, 20)]);
    assert_eq!(seller.balance().await, 10 * DOLLAR);
}

#[tokio::test]
async fn keys_and_grantees_together_neither_pass_a_policy_nor_overdraw() {
    let (world, _, _) = market().await;
    for (balance, rules, refusal) in [
        (100, json!({"dailyLimit": "7"}), "policy_denied"),
        (100, json!({"monthlyLimit": "7"}), "policy_denied"),
        (7, json!({"maxTransactionAmount": "1"}), "insufficient_"),
    ] {
        world.set_faults(Faults::default());
        let (owner, seller) = (world.account(balance * DOLLAR).await, world.account(0).await);
        add_policy(&owner, &owner, rules).await;
        let mut orders = Vec::new();
        for _ in 0..2 {
            let (agency, _) = grantee(&world, &owner, json!({})).await;
            let (key, _) = owner.new_key(json!({"permissions": ["payments:write"]})).await;
            orders.extend(
                [&*agency, &key]
                    .repeat(4)
                    .iter()
                    .map(|payer| Order::payment(payer, &owner, &seller)),
            );
            orders.extend(Order::purchases(4, &[&*owner.delegate(daily(50)).await], &seller).await);
        }
        world.set_faults(stormy());
        let replies = race(&world, &orders).await;
        assert_eq!((successes(&replies), seller.balance().await), (7, 7 * DOLLAR));
        for reply in replies.iter().filter(|reply| !reply.is_success()) {
            assert!(reply.outcome().1.to_lowercase().starts_with(refusal), "{reply}");
        }
    }
}

#[tokio::test]
async fn a_daily_policy_made_amid_payments_counts_each_of_them() {
    let (world, owner, seller) = market().await;
    let mut orders: Vec<_> = (0..16).map(|_| Order::payment(&owner, &owner, &seller)).collect();
    let policy = json!({"name": "Cap", "dailyLimit": "20"});
    orders.insert(3, Order::new(&owner, "POST", &wallet_path(&owner, "/policies"), policy));
    world.set_faults(Faults::realistic());
    assert_outcomes(&race(&world, &orders).await, &[((201, ""), 17)]);
    owner.pay(&owner.wallet, &seller.wallet, "4.000001").await.refused(403, "POLICY_DENIED");
    owner.pay(&owner.wallet, &seller.wallet, "4").await.expect(201);
}

#[tokio::test]
async fn wallets_that_pay_each_other_at_once_are_never_refused_and_conserve_money() {
    let world = World::start().await;
    let (east, west) = (world.account(12 * DOLLAR).await, world.account(12 * DOLLAR).await);
    let both_ways = |_| [Order::payment(&east, &east, &west), Order::payment(&west, &west, &east)];
    let orders: Vec<_> = (0..12).flat_map(both_ways).collect();
    world.set_faults(stormy());
    assert_outcomes(&race(&world, &orders).await, &[((201, ""), 24)]);
    assert_eq!((east.balance().await, west.balance().await), (12 * DOLLAR, 12 * DOLLAR));
}

#[tokio::test]
async fn simultaneous_patches_of_different_fields_all_take_effect() {
    let (world, owner, _) = market().await;
    // Without conflicts, only a write's own condition can tell that it read stale terms.
    for conflicts in [true, false] {
        world.set_faults(Faults { conflicts, ..Faults::realistic() });
        let bot = owner.delegate(daily(10)).await;
        let changes = [
            daily(5),
            json!({"name": "New"}),
            json!({"daily_tx_limit": 3}),
            json!({"max_amount_per_tx": "7"}),
        ];
        let orders = changes.clone().map(|change| Order::new(&owner, "PATCH", &bot.path, change));
        assert_outcomes(&race(&world, &orders).await, &[((200, ""), 4)]);
        bot.me().await.has(changes.into_iter().fold(json!({}), merged));
    }
}
