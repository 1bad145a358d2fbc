//! Two days of business in all three dialects, which leave every kind of item in the table.

use clap::Parser;
use purser_tests::cards::*;

use crate::support::*;

/// Where the clocks stand afterwards: just past midnight.
pub const END: i64 = 12 * HOUR + MINUTE;

/// Runs an operator's command on the world's table.
pub async fn operate(world: &World, words: &str) -> anyhow::Result<()> {
    operate_at(world.store_url(), words).await
}

pub async fn operate_at(endpoint: &str, words: &str) -> anyhow::Result<()> {
    #[derive(Parser)]
    struct Line {
        #[command(subcommand)]
        command: purser::operator::Command,
    }
    let line = format!("purser {words} --dynamodb-endpoint {endpoint}");
    Line::try_parse_from(line.split(' '))?.command.run().await
}

/// Returns the ids, keys and requests that tests need, by name.
pub async fn trade(world: &World) -> Value {
    let (owner, seller) = (world.account(100 * DOLLAR).await, world.account(0).await);
    let parties = json!({
        "owner": owner.id, "owner_key": owner.key(), "wallet": owner.wallet,
        "seller": seller.id, "seller_key": seller.key(), "seller_wallet": seller.wallet,
    });
    let wallets = wallet_business(world, &owner, &seller).await;
    let delegates = delegate_business(world, &owner, &seller).await;
    let cards = card_business(world, &owner, &seller).await;
    let session = act(&owner, "/v1/sessions").await.expect(201);
    let session = json!({"session": session.text("token")});
    [wallets, delegates, cards, session].into_iter().fold(parties, merged)
}

/// Funds the owner with $10, pays out $2, and pays the seller $3 and $5.
async fn wallet_business(world: &World, owner: &Account, seller: &Account) -> Value {
    owner.post(&wallet_path(owner, "/fund"), json!({"amount": "10.00"})).await.expect(200);
    let payout = format!("payout --wallet {} --amount 2.00 --reference bank-1", owner.wallet);
    operate(world, &payout).await.unwrap();
    let (agency, delegation) = grantee(world, owner, json!({})).await;

    let rules = json!({"dailyLimit": "60.00", "blockedRecipients": [agency.wallet]});
    let policy = add_policy(owner, owner, rules).await;
    let transfer = agency.pay(&owner.wallet, &seller.wallet, "3.00").await.expect(201);
    act(owner, &wallet_path(owner, "/freeze")).await.expect(200);
    act(owner, &wallet_path(owner, "/unfreeze")).await.expect(200);
    // Below what has been spent, which is no discrepancy while nothing is spent under it.
    let passing = add_policy(owner, owner, json!({"dailyLimit": "1.00"})).await;
    assert!(owner.delete(&passing).await.is_success());
    owner.patch(&policy, json!({"maxTransactionAmount": "20.00"})).await.expect(200);

    let invoice = open_invoice(seller).await;
    let payment = json!({"from": owner.wallet, "amount": "5.00"});
    owner.post(&format!("{invoice}/pay"), payment).await.expect(201);
    json!({
        "agency_key": agency.key(), "delegation": delegation, "transfer": transfer["id"],
        "invoice": invoice.rsplit('/').next(),
    })
}

/// Pays the seller $1 by a key that is then revoked, and $12 by a key under a parent.
async fn delegate_business(world: &World, owner: &Account, seller: &Account) -> Value {
    let revoked = owner.delegate(daily(5)).await;
    revoked.buy(seller, DOLLAR).await.expect(200);
    let elsewhere = revoked.hold(2 * DOLLAR, json!({})).await.expect(201);
    capture(&revoked, &elsewhere, DOLLAR).await.expect(200);
    assert!(owner.delete(&revoked.path).await.is_success());

    let above = owner.delegate(merged(parent(30), json!({"approval_above": usd(5)}))).await;
    let bot = above.delegate(daily(20)).await;
    let quote = seller.quote(2 * DOLLAR).await;
    let settled = bot.settle(&quote, "first").await.expect(200);
    let large = seller.quote(6 * DOLLAR).await;
    let approval = approval_id(bot.settle(&large, "large").await);
    act(owner, &format!("/v1/approvals/{approval}/approve")).await.expect(200);
    bot.settle(&large, "large").await.expect(200);
    owner.patch(&above.path, daily(9)).await.expect(200);
    bot.buy(seller, DOLLAR).await.expect(200);
    owner.patch(&above.path, daily(1)).await.expect(200);
    owner.patch(&above.path, daily(30)).await.expect(200);

    let hold = async |dollars| {
        bot.hold(dollars * DOLLAR, json!({"payee_wallet_id": seller.wallet})).await.expect(201)
    };
    act(&bot, &hold_path(&hold(5).await, "/void")).await.expect(200);
    let expired = hold(5).await;
    world.set_clock(&after(END - 5 * MINUTE)).await;
    let captured = hold(4).await;
    world.set_clock(&after(END)).await;
    world.a.sweep().await;
    capture(&bot, &captured, 3 * DOLLAR).await.expect(200);
    let open = hold(2).await;

    let rotated = rotate(owner, &bot, json!({})).await;
    json!({
        "revoked": revoked.id, "revoked_key": revoked.key(), "parent": above.id, "bot": bot.id,
        "bot_key": rotated.key(), "link": reveal_link(world, owner, &rotated).await,
        "quote": quote, "settled": settled, "open_hold": open["hold_id"],
        "captured_hold": captured["hold_id"], "expired_hold": expired["hold_id"],
    })
}

/// A request to settle a new plan of ten credits for 7.00, against a new card.
pub async fn card_claim(
    world: &World,
    [buyer, seller]: [&Account; 2],
    behaviour: &str,
    currency: &str,
) -> (Value, String) {
    let mut offer = plan_offer(700, 10);
    offer["priceConfig"]["currency"] = json!(currency);
    offer["creditsConfig"]["minAmount"] = json!("3");
    let plan = new_plan(seller, offer).await;
    let agent = json!({"metadataAttributes": {"name": "Oracle"}, "plans": [plan]});
    seller.post("/api/v1/protocol/agents", agent).await.expect(201);
    let card = world.test_card(buyer, "stripe", behaviour).await;
    let on_card = json!({"currency": currency, "providerPaymentMethodId": card});
    let terms = merged(delegation_request("stripe", 1400, 7 * DAY), on_card);
    let delegation = buyer.post(CREATE, terms).await.expect(201).text("delegationId").to_owned();
    let version = json!({"tokenVersion": if currency == "EUR" { 3 } else { 2 }});
    let access = merged(token_request(&plan, &delegation), version);
    let claim = json!({
        "x402AccessToken": buyer.post(TOKEN, access).await.expect(201)["accessToken"],
        "paymentRequired": {"accepts": [{"scheme": "nvm:card-delegation", "planId": plan}]},
    });
    (claim, delegation)
}

/// A paid charge in each currency, a declined one, and one whose outcome is not known yet.
async fn card_business(world: &World, buyer: &Account, seller: &Account) -> Value {
    act(buyer, "/api/v1/delegation/setup-intent").await.expect(201);
    let settle = async |claim: &Value| seller.post(SETTLE, claim.clone()).await;
    let claim_on = |behaviour, currency| card_claim(world, [buyer, seller], behaviour, currency);

    let (claim, delegation) = claim_on("approve", "USD").await;
    settle(&claim).await.expect(200).has(json!({"remainingBalance": "7"}));
    settle(&claim).await.expect(200).has(json!({"remainingBalance": "4"}));
    let (single_use, _) = claim_on("approve", "EUR").await;
    settle(&single_use).await.expect(200).has(json!({"success": true}));
    settle(&claim_on("decline", "USD").await.0).await.expect(200).has(json!({"success": false}));
    let (in_doubt, pending) = claim_on("lose_reply", "USD").await;
    assert!(!settle(&in_doubt).await.is_success());
    json!({
        "card_claim": claim, "used_card_claim": single_use, "card_delegation": delegation,
        "pending_card_delegation": pending,
    })
}
