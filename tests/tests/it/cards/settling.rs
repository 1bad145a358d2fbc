//! Verify and settle: credits, top-ups, limits and receipts.

use super::market::*;

#[tokio::test]
async fn settle_tops_up_once_then_burns_credits_on_every_rail() {
    let market = Market::on_test_rail().await;
    for provider in ["stripe", "braintree", "visa"] {
        let shopper = market.shopper(provider, json!({})).await;
        let who = json!({"payer": address(&shopper.account), "network": provider});
        let verify = async || market.seller.post(VERIFY, market.claim(&shopper.token, 4)).await;
        let (verified, again) = (verify().await.expect(200), verify().await.expect(200));
        verified.has(who.clone());
        assert_eq!(verified["isValid"], true);
        assert_ne!(verified.text("agentRequestId"), again.text("agentRequestId"));
        market.assert_charges(&shopper, paid(0), "verify charges nothing").await;

        let mut burns = std::collections::HashSet::new();
        for (remaining, charged) in [("6", true), ("2", false), ("8", true)] {
            let receipt = market.settle(&shopper.token, 4).await.expect(200);
            receipt.has(who.clone());
            receipt.has(
                json!({"success": true, "creditsRedeemed": "4", "remainingBalance": remaining}),
            );
            assert_eq!(receipt.get("orderTx").map(Value::is_string), charged.then_some(true));
            assert!(is_hex(receipt.text("transaction"), 64));
            assert!(burns.insert(receipt.text("transaction").to_owned()));
        }
        market.assert_charges(&shopper, paid(2), provider).await;
    }
    assert_eq!(market.seller.balance().await, 3 * 2 * 7 * DOLLAR);
}

#[tokio::test]
async fn the_amount_defaults_to_the_plans_least_and_is_capped_at_its_most() {
    let mut market = Market::on_test_rail().await;
    let plan = with(plan_request(), "/creditsConfig/minAmount", json!("2"));
    market.plan =
        new_plan(&market.seller, with(plan, "/creditsConfig/maxAmount", json!("5"))).await;
    let shopper = market.shopper("stripe", json!({})).await;
    let settle = async |amount| {
        market
            .seller
            .post(SETTLE, with(market.claim(&shopper.token, 0), "/maxAmount", amount))
            .await
    };
    for (amount, redeemed, charges) in
        [(json!("0"), "0", 0), (Value::Null, "2", 1), (json!("99"), "5", 1)]
    {
        settle(amount).await.expect(200).has(json!({"success": true, "creditsRedeemed": redeemed}));
        market.assert_charges(&shopper, paid(charges), redeemed).await;
    }
    for amount in ["-1", "1.5", "many"] {
        settle(json!(amount)).await.refused(400, "BCK.HTTP.400");
    }
    assert_eq!(market.credits(&shopper).await, 3);
}

#[tokio::test]
async fn a_top_up_may_reach_a_limit_but_not_pass_it_and_bought_credits_stay_usable() {
    let market = Market::on_test_rail().await;
    for (terms, top_ups, status, reason) in [
        (json!({"spendingLimitCents": 2 * PRICE}), 2, "Exhausted", "BUDGET_EXCEEDED"),
        (json!({"spendingLimitCents": 2 * PRICE - 1}), 1, "Active", "BUDGET_EXCEEDED"),
        (json!({"maxTransactions": 2}), 2, "Exhausted", "TRANSACTION_LIMIT_REACHED"),
    ] {
        let case = terms.to_string();
        let shopper = market.shopper("stripe", terms).await;
        for _ in 0..2 * top_ups {
            assert_eq!(result(&market.settle(&shopper.token, CREDITS / 2).await), "paid", "{case}");
        }
        market.assert_refused(market.claim(&shopper.token, 1), reason, &case).await;
        market.assert_charges(&shopper, paid(top_ups), &case).await;
        assert_eq!(shopper.delegation().await["status"], status, "{case}");
    }
}

#[tokio::test]
async fn revoking_stops_issued_tokens_and_leaves_the_credits_with_the_buyer() {
    let market = Market::on_test_rail().await;
    let shopper = market.shopper("stripe", json!({})).await;
    assert_eq!(result(&market.settle(&shopper.token, 1).await), "paid");
    shopper.account.via(&market.b).delete(&shopper.path()).await.expect(200);
    for credits in [1, CREDITS] {
        let claim = market.claim(&shopper.token, credits);
        market.assert_refused(claim, "DELEGATION_INACTIVE", "revoked").await;
    }

    let one_cent = json!({"spendingLimitCents": 1});
    let next = market.shopper_with(shopper.account, "stripe", shopper.card, one_cent).await;
    market.settle(&next.token, 1).await.expect(200).has(json!({"remainingBalance": "8"}));
    assert_eq!(market.charged(&next.card).await, [PRICE]);
}

#[tokio::test]
async fn a_request_id_gives_one_receipt_and_belongs_to_its_caller() {
    let market = Market::on_test_rail().await;
    let shopper = market.shopper("stripe", json!({})).await;
    let other = market.shopper("stripe", json!({})).await;
    for (request_id, credits_left) in [("with a charge", 7), ("without one", 4)] {
        let claim = market.claim_as(request_id, &shopper.token, 3);
        let receipt = market.seller.post(SETTLE, claim.clone()).await.expect(200);
        assert_eq!(market.seller.via(&market.b).post(SETTLE, claim).await.expect(200), receipt);
        for (token, credits) in [(&shopper.token, 2), (&other.token, 3)] {
            let changed = market.claim_as(request_id, token, credits);
            market.seller.post(SETTLE, changed).await.refused(409, "BCK.HTTP.409");
        }
        assert_eq!(market.credits(&shopper).await, credits_left);
    }

    let claim = market.claim_as("without one", &shopper.token, 3);
    shopper
        .account
        .post(SETTLE, claim.clone())
        .await
        .expect(200)
        .has(json!({"remainingBalance": "1"}));
    shopper.revoke().await;
    market.seller.post(SETTLE, claim).await.expect(200).has(json!({"remainingBalance": "4"}));
    market.assert_charges(&other, paid(0), "its token only clashed").await;
}

#[tokio::test]
async fn the_generic_form_verifies_and_burns_on_every_call() {
    let market = Market::on_test_rail().await;
    let shopper = market.shopper("stripe", json!({})).await;
    let claim = generic_claim(&shopper.token, 2);
    assert_eq!(market.seller.post(VERIFY, claim.clone()).await.expect(200)["isValid"], true);
    for remaining in ["8", "6"] {
        let receipt = market.seller.post(SETTLE, claim.clone()).await.expect(200);
        receipt.has(json!({"success": true, "remainingBalance": remaining}));
    }
    let other_plan = with(claim, "/paymentRequirements/asset", json!("plan_other"));
    market.assert_refused(other_plan, "INVALID_PAYLOAD", "another asset").await;
    market.seller.post(SETTLE, json!({})).await.refused(400, "BCK.HTTP.400");
}

#[tokio::test]
async fn the_test_rail_declines_and_loses_replies_when_told_to() {
    let market = Market::on_test_rail().await;
    for provider in ["stripe", "braintree", "visa"] {
        for (behaviour, first, meanwhile, second, finally) in [
            ("decline", "CARD_DECLINED", paid(0), "CARD_DECLINED", paid(0)),
            ("lose_reply", "retry", in_doubt(1), "paid", paid(1)),
        ] {
            let case = format!("{provider} {behaviour}");
            let shopper = market.test_shopper(provider, behaviour, json!({})).await;
            for (expected, charges) in [(first, meanwhile), (second, finally)] {
                let settled = market.seller.post(SETTLE, market.claim_as(&case, &shopper.token, 1));
                assert_eq!(result(&settled.await), expected, "{case}");
                market.assert_charges(&shopper, charges, &case).await;
            }
        }
    }
}

#[tokio::test]
async fn the_owner_hears_of_declines_at_most_once_an_hour() {
    let market = Market::on_test_rail().await;
    let shopper = market.test_shopper("stripe", "decline", json!({})).await;
    for (minutes, mails) in [(0, 1), (58, 1), (60, 2)] {
        market.move_to(minutes * MINUTE).await;
        let token = market.token(&shopper.account, &shopper.delegation, json!({})).await;
        assert_eq!(result(&market.settle(&token, 1).await), "CARD_DECLINED");
        market.sweep_at((minutes + 1) * MINUTE).await;
        let mail = market.mail_to(&shopper.account).await;
        assert_eq!(mail.len(), mails, "after {minutes} minutes");
        assert!(mail[0].text("text").contains(&shopper.delegation), "{}", mail[0]);
    }
    assert!(market.mail_to(&market.seller).await.is_empty());
}

#[tokio::test]
async fn a_single_use_token_with_no_request_id_has_one_success_after_a_lost_reply() {
    let market = Market::on_test_rail().await;
    for sweep_first in [false, true] {
        let shopper = market.test_shopper("stripe", "lose_reply", json!({})).await;
        let token =
            market.token(&shopper.account, &shopper.delegation, json!({"tokenVersion": 3})).await;
        assert_eq!(market.settle(&token, 1).await.status, 503);
        if sweep_first {
            market.sweep_at(10 * MINUTE).await;
        }
        assert_eq!(result(&market.settle(&token, 1).await), "paid", "{sweep_first}");
        assert_eq!(market.settle(&token, 1).await.status, 402, "{sweep_first}");
        market.assert_charges(&shopper, paid(1), "one charge").await;
        assert_eq!(market.credits(&shopper).await, CREDITS - 1);
    }
}

#[tokio::test]
async fn a_fixed_price_is_burnt_whole_and_a_verify_of_zero_is_checked_at_it() {
    let mut market = Market::on_test_rail().await;
    let plan = with(plan_request(), "/creditsConfig/minAmount", json!("5"));
    market.plan =
        new_plan(&market.seller, with(plan, "/creditsConfig/maxAmount", json!("5"))).await;
    let shopper = market.shopper("stripe", json!({"spendingLimitCents": PRICE})).await;
    for claim in [market.claim(&shopper.token, 1), generic_claim(&shopper.token, 4)] {
        assert_eq!(market.verdict(&shopper.token, 0).await, "valid");
        market.seller.post(SETTLE, claim).await.expect(200).has(json!({"creditsRedeemed": "5"}));
    }
    assert_eq!(market.verdict(&shopper.token, 0).await, "BUDGET_EXCEEDED");
}

#[tokio::test]
async fn a_verify_of_zero_needs_credits_or_budget() {
    let market = Market::on_test_rail().await;
    let shopper = market.shopper("stripe", json!({"spendingLimitCents": PRICE - 1})).await;
    assert_eq!(market.verdict(&shopper.token, 0).await, "BUDGET_EXCEEDED");
}

#[tokio::test]
async fn a_settle_with_no_id_that_was_answered_503_burns_nothing() {
    let market = Market::on_test_rail().await;
    for sweep_first in [false, true] {
        let shopper = market.test_shopper("stripe", "lose_reply", json!({})).await;
        assert_eq!(market.settle(&shopper.token, 5).await.status, 503);
        if sweep_first {
            market.sweep_at(10 * MINUTE).await;
            assert_eq!(market.credits(&shopper).await, CREDITS);
        }
        let receipt = market.settle(&shopper.token, 5).await.expect(200);
        receipt.has(json!({"creditsRedeemed": "5", "remainingBalance": "5"}));
        market.assert_charges(&shopper, paid(1), "one charge").await;
    }
}

#[tokio::test]
async fn a_top_up_that_a_limit_refuses_is_listed_unless_the_buyer_only_asked() {
    let market = Market::on_test_rail().await;
    let buyer = market.shopper("stripe", json!({"spendingLimitCents": PRICE - 1})).await;
    let (account, claim) = (&buyer.account, market.claim(&buyer.token, 2));
    for (minute, caller, path, kept) in
        [(0, account, VERIFY, 0), (1, &market.seller, VERIFY, 1), (2, &market.seller, SETTLE, 2)]
    {
        market.move_to(minute * MINUTE).await;
        caller.post(path, claim.clone()).await;
        assert_eq!(account.list("/v1/refusals").await.len(), kept, "{path}");
    }
    account.list(&format!("/v1/refusals?delegate_id={}", buyer.delegation)).await[0].has(
        json!({"kind": "card", "limit": "total_amount_limit", "amount": usd(7), "wallet_id": null}),
    );
    assert!(market.seller.list("/v1/refusals").await.is_empty());
}
