//! The books add up after any mix of spends.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::*;
use crate::audit::{assert_clean, trade::trade};

const STEPS: usize = 70;

async fn buy_from_paywall(world: &World, key: &Client, amount: u64, is_taken: bool) {
    let paywall = format!("/_local/paywall?amount={amount}");
    let demand = world.a.get(&paywall).await.expect(402);
    let order = json!({"payment_required": demand, "payment_attempt_id": unique("x402")});
    let signed = key.post("/v1/x402/payments", order).await.expect(201);
    if is_taken {
        let paid = world
            .a
            .request("GET", &paywall)
            .header("payment-signature", signed["header"].text("value"));
        Reply::to(paid).await.expect(200);
    }
}

#[tokio::test]
async fn balance_changes_add_up_to_balances_and_budgets_to_usage() {
    let (mut kinds, mut checked) = (BTreeSet::new(), 0);
    for seed in seeds(1) {
        let (world, mut dice) = (World::start().await, Rng::with_seed(seed));
        let names = trade(&world).await;
        let (owner, seller) = (world.account(900 * DOLLAR).await, world.account(50 * DOLLAR).await);
        let (spare, (agency, _)) =
            (owner.new_wallet().await, grantee(&world, &owner, json!({})).await);
        let root = owner.delegate(parent(900)).await;
        let child = root.delegate(parent(900)).await;
        let agencys = agency.delegate(merged(daily(900), json!({"wallet_id": owner.wallet}))).await;
        let keys = [child.delegate(daily(900)).await, child, root, agencys];
        let on_chain = owner
            .post("/v1/wallets", json!({"name": "n", "network": "eip155:84532"}))
            .await
            .expect(201);
        owner
            .post("/v1/sandbox/fund", json!({"walletId": on_chain["id"], "amount": "900"}))
            .await
            .expect(200);
        let agent = owner.delegate(merged(daily(900), json!({"wallet_id": on_chain["id"]}))).await;

        let (mut now, mut holds) = (13 * HOUR, Vec::new());
        for _ in 0..STEPS {
            let (key, amount) = (&keys[dice.usize(..keys.len())], dice.u64(2..DOLLAR));
            let dollars = format!("0.{amount:06}");
            match dice.u8(..12) {
                0 => drop(key.buy(&seller, amount).await.expect(200)),
                1 => drop(agency.pay(&owner.wallet, &seller.wallet, &dollars).await.expect(201)),
                2 => drop(owner.pay(&owner.wallet, &spare, &dollars).await.expect(201)),
                3 => {
                    let payment = json!({"from": owner.wallet, "amount": "5"});
                    owner
                        .post(&format!("{}/pay", open_invoice(&seller).await), payment)
                        .await
                        .expect(201);
                }
                4 | 5 => {
                    let kinds = [
                        json!({"payee_wallet_id": seller.wallet}),
                        json!({"payee_wallet_id": spare}),
                        json!({"on_expiry": "capture"}),
                        json!({}),
                    ];
                    let fields = merged(
                        kinds[dice.usize(..4)].clone(),
                        json!({"expires_in_seconds": 12 * HOUR}),
                    );
                    holds.push((key, key.hold(amount, fields).await.expect(201)));
                }
                6 | 7 if !holds.is_empty() => {
                    let (key, hold) = holds.swap_remove(dice.usize(..holds.len()));
                    let ending =
                        hold_path(&hold, if dice.u8(..4) == 0 { "/void" } else { "/capture" });
                    let reply = key
                        .post(&ending, json!({"amount": amount.to_string(), "allow_overrun": true}))
                        .await;
                    assert!([200, 409].contains(&reply.status), "{reply}");
                }
                8 => buy_from_paywall(&world, &agent, amount, dice.bool()).await,
                9 | 10 => {
                    let side = if dice.bool() { &seller } else { &owner };
                    let mut received = side.list("/v1/payments?status=completed").await;
                    received.retain(|payment| (payment["to"] == spare) != (side.id == seller.id));
                    if let Some(payment) = dice.choice(&received) {
                        let part =
                            if dice.bool() { json!({}) } else { json!({"amount": "0.000001"}) };
                        reverse(side, payment.text("id"), part).await.expect(200);
                    }
                }
                _ => {
                    now += 7 * HOUR;
                    world.set_clock(&after(now)).await;
                    if dice.bool() {
                        world.a.sweep().await;
                    }
                }
            }
        }
        let traders = ["owner_key", "seller_key"].map(|key| world.a.with_key(names.text(key)));
        for account in [&*owner, &seller, &traders[0], &traders[1]] {
            checked += assert_books_add_up(account).await;
            kinds.extend(
                column(&account.list("/v1/activity").await, "kind").into_iter().map(str::to_owned),
            );
        }
        assert_clean(&world).await;
    }
    assert!(checked > 10, "{checked}");
    assert_eq!(kinds.len(), 9, "{kinds:?}");
}
