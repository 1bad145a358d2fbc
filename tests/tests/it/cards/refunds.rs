//! The operator records refunds and disputes, and rules on charges whose outcome is unknown.

use jiff::Timestamp;
use purser_tests::providers::{Bank, Mishap};

use super::market::*;
use crate::audit::{assert_clean, damage::Damage::Add, trade::operate};

/// A shopper who has been charged $7 and has burnt one credit of ten, and the charge's id.
async fn charged(market: &Market) -> (Shopper, String) {
    let shopper = market.shopper("stripe", json!({})).await;
    assert_eq!(result(&market.settle(&shopper.token, 1).await), "paid");
    let charge = shopper.transactions().await[0].text("id").to_owned();
    (shopper, charge)
}

async fn refund(market: &Market, charge: &str, options: &str) -> anyhow::Result<()> {
    operate(market, &format!("charges reverse --charge {charge} --reference {options}")).await
}

async fn assert_fails(
    market: &Market,
    command: impl Future<Output = anyhow::Result<()>>,
    cause: &str,
) {
    let error = changes_nothing(market, command).await.unwrap_err().to_string();
    assert!(error.contains(cause), "{error}");
}

async fn assert_funds(seller: &Account, [balance, available]: [&str; 2]) {
    let funds = seller.get(&wallet_path(seller, "/balance")).await.expect(200);
    funds.has(json!({"balance": balance, "available": available}));
    seller.get(&wallet_path(seller, "")).await.expect(200).has(json!({"balance": balance}));
}

#[tokio::test]
async fn each_part_of_a_refund_takes_its_share_of_the_credits_once() {
    let market = Market::on_test_rail().await;
    let (shopper, charge) = &charged(&market).await;
    for (options, credits, status, cents) in [
        ("re_1 --amount 1.05", 8, "completed", 105),
        ("re_2 --amount 1.05", 6, "completed", 210),
        ("dp_3", 0, "reversed", 700),
    ] {
        refund(&market, charge, options).await.unwrap();
        changes_nothing(&market, refund(&market, charge, options)).await.unwrap();
        assert_eq!(market.credits(shopper).await, credits);
        assert_eq!(market.seller.balance().await, (PRICE - cents) * DOLLAR / 100);
        shopper.transactions().await[0].has(json!({
            "status": status, "amountCents": "700", "reversedAmountCents": cents.to_string(),
        }));
        for (options, cause) in [
            ("re_1 --amount 1.06", "1.05"),
            ("re_1", "1.05"),
            ("re_9 --amount 5.96", "left"),
            ("re_9 --amount 0.005", "whole cents"),
            ("re_9 --amount 0", "zero"),
        ] {
            assert_fails(&market, refund(&market, charge, options), cause).await;
        }
    }
    assert_fails(&market, refund(&market, charge, "re_9"), "left").await;
    assert_clean(&market).await;
}

#[tokio::test]
async fn a_chargeback_after_a_payout_is_a_debt_that_stops_every_lane_until_it_is_made_good() {
    for lanes in [1, 8, 16] {
        let market = Market::on_test_rail().await;
        let (seller, other) = (&market.seller, market.account(100 * DOLLAR).await);
        market.table().widen(&seller.wallet, lanes).await;
        let (_, charge) = &charged(&market).await;
        let to_other = json!({"payee_wallet_id": other.wallet});
        let hold = seller.hold(DOLLAR, to_other.clone()).await.expect(201);
        let bank = async |kind: &str, amount: &str| {
            let (wallet, reference) = (&seller.wallet, unique("wire"));
            let words = format!("--wallet {wallet} --amount {amount} --reference {reference}");
            operate(&market, &format!("{kind} {words}")).await
        };
        bank("payout", "5").await.unwrap();

        // This payment has found its money, and is on its way to the table.
        seller.pay(&seller.wallet, &other.wallet, "0.01").await.expect(201);
        let mut gate = market.a.front.hold_next_write();
        let (late, ()) = tokio::join!(seller.pay(&seller.wallet, &other.wallet, "0.01"), async {
            gate.reached().await;
            refund(&market, charge, "dp_1").await.unwrap();
            drop(gate);
        });
        late.refused(402, "INSUFFICIENT_FUNDS");
        assert_funds(seller, ["-5.01", "-6.01"]).await;

        bank("deposit", "3").await.unwrap();
        let sale = other.pay(&other.wallet, &seller.wallet, "2").await.expect(201);
        for turn in 0..16 {
            let caller = seller.via(market.instance(turn));
            let payment = caller.pay(&seller.wallet, &other.wallet, "0.01").await;
            payment.refused(402, "INSUFFICIENT_FUNDS");
        }
        seller.hold(1, to_other).await.refused(400, "insufficient_balance");
        let reversal = format!("/v1/payments/{}/reverse", sale.text("id"));
        seller.post(&reversal, json!({"amount": "0.01"})).await.expect(402);
        bank("payout", "0.01").await.unwrap_err();
        capture(&other, &hold, DOLLAR).await.expect(200);
        assert_funds(seller, ["-1.01", "-1.01"]).await;
        assert_clean(&market).await;

        let funded = seller.post(&wallet_path(seller, "/fund"), json!({"amount": "1"})).await;
        assert_eq!(funded.body["newBalance"], "-0.01", "{funded}");
        bank("deposit", "1.01").await.unwrap();
        seller.pay(&seller.wallet, &other.wallet, "1.01").await.expect(402);
        seller.pay(&seller.wallet, &other.wallet, "1").await.expect(201);
        assert_clean(&market).await;
    }
}

#[tokio::test]
async fn the_audit_finds_what_a_refund_does_not_explain() {
    let market = Market::on_test_rail().await;
    let (_, charge) = &charged(&market).await;
    refund(&market, charge, "re_1 --amount 1.40").await.unwrap();
    for (damage, text) in [
        (Add(&["pocket#"], "available", -7_000_001), "owes more"),
        (Add(&["reversal#"], "card.credits", 1), "more than its share"),
        (Add(&["charge#"], "reversed", 10_000), "given back"),
    ] {
        let found = damage.audit(&market).await.unwrap().discrepancies;
        assert!(found.iter().any(|line| line.contains(text)), "no line has {text:?}: {found:#?}");
    }
}

#[tokio::test]
async fn a_charge_is_ruled_failed_only_once_the_provider_has_not_found_it_after_six_hours() {
    let market = Market::with_providers().await;
    // The operator's commands go by the real clock, so all this happened yesterday.
    let start = Timestamp::now().duration_since(after_noon(0)).as_secs() - DAY;
    let braintree = market.fake("braintree");
    for (mishap, bank, is_missing) in
        [(Some(Mishap::LostRequest), Bank::Approves, true), (None, Bank::TakesItsTime, false)]
    {
        market.move_to(start).await;
        let shopper = market.shopper("braintree", json!({})).await;
        braintree.books().bank = bank;
        braintree.books().mishaps.extend(mishap);
        assert_eq!(result(&market.settle(&shopper.token, 1).await), "retry");
        let charge = shopper.transactions().await[0].text("id").to_owned();
        let words = &format!("charges resolve --failed --charge {charge}");

        assert_fails(&market, operate(&market, words), "six hours").await;
        for (seconds, is_shut_out) in [(6 * HOUR - 1, false), (6 * HOUR, true)] {
            braintree.books().key_revoked = is_shut_out;
            market.sweep_at(start + seconds).await;
            assert_fails(&market, operate(&market, words), "six hours").await;
        }
        braintree.books().key_revoked = false;
        market.sweep_at(start + 6 * HOUR).await;
        assert_eq!(operate(&market, words).await.is_ok(), is_missing);
        market.assert_charges(&shopper, if is_missing { paid(0) } else { in_doubt(0) }, "").await;
    }
}
