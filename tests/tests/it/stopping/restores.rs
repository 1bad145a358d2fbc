//! A restored table revives nothing that was stopped since, once that is carried over.

use purser_domain::{accounts::account::Mode, id::Id};
use purser_service::{Platform, Service};
use purser_store::Store;
use purser_tests::{
    harness::{Call, Moment, TABLE},
    model_provider::FakeProvider,
};

use super::*;
use crate::{
    cards::market::{Market, new_agent},
    chain::chain_owner,
};

const OLD: &str = "old";

fn service_on(url: &str) -> Service {
    let platform = Platform::Local { public_url: String::new(), card_credentials: None };
    let service = Service::new(Store::local(url, TABLE, Mode::Test), platform);
    service.clock().stop_at(NOON.parse().ok());
    service
}

/// Runs `since`, keeps what it left as the old table, and turns the world's own table back.
async fn restore_to_before<T>(world: &World, since: impl Future<Output = T>) -> T {
    let (table, backup) = (world.table(), world.table().scan().await);
    let output = since.await;
    Store::local(world.store_url(), OLD, Mode::Test).create_table_if_missing().await.unwrap();
    for item in table.scan().await {
        let key = json!({"pk": item["pk"], "sk": item["sk"]});
        let puts = json!({"RequestItems": {OLD: [{"PutRequest": {"Item": item}}]}});
        table.call("BatchWriteItem", puts).await;
        table.call("DeleteItem", json!({"Key": key})).await;
    }
    for item in backup {
        table.call("PutItem", json!({"Item": item})).await;
    }
    output
}

/// Returns how many changes it made, or `None` if anything failed.
async fn try_carry_over(world: &World) -> Option<usize> {
    let (old, mut outcomes) = (Store::local(world.store_url(), OLD, Mode::Test), Vec::new());
    service_on(world.store_url()).carry_over(&old, |outcome| outcomes.push(outcome)).await.ok()?;
    println!("{outcomes:#?}");
    outcomes.iter().all(Result::is_ok).then_some(outcomes.len())
}

/// The books stay right, and a second run finds nothing to do.
async fn carry_over(world: &World) -> usize {
    let changes = try_carry_over(world).await.unwrap();
    assert_clean(world).await;
    assert_eq!(changes_nothing(world, try_carry_over(world)).await, Some(0));
    changes
}

#[tokio::test]
async fn revocations_pauses_and_freezes_bind_again() {
    let (world, owner, seller) = market().await;
    let team = owner.delegate(parent(10)).await;
    let worker = team.delegate(daily(5)).await;
    let (paused, untouched) = (owner.delegate(daily(5)).await, owner.delegate(daily(5)).await);
    let (partner, delegation) = grantee(&world, &owner, json!({})).await;
    let frozen = world.account(DOLLAR).await;
    restore_to_before(&world, async {
        owner.delete(&team.path).await.expect(200);
        pause(&owner, &paused.path).await.expect(200);
        assert!(owner.delete(&format!("/v1/delegations/{delegation}")).await.is_success());
        act(&frozen, &wallet_path(&frozen, "/freeze")).await.expect(200);
    })
    .await;
    worker.buy(&seller, DOLLAR).await.expect(200);

    assert_eq!(carry_over(&world).await, 4);
    let keys = [&team, &worker, &paused, &untouched];
    assert_eq!(statuses(&owner, keys).await, "revoked revoked paused active");
    assert!(!worker.buy(&seller, 1).await.is_success());
    assert!(!partner.pay(&owner.wallet, &seller.wallet, "1").await.is_success());
    assert_eq!(frozen.pay(&frozen.wallet, &seller.wallet, "1").await.outcome().1, "WALLET_FROZEN");
    resume(&owner, &paused.path).await.expect(200);
    paused.buy(&seller, 1).await.expect(200);
}

#[tokio::test]
async fn a_spend_that_had_read_the_restored_terms_is_fenced_out() {
    let (world, owner, seller) = market().await;
    let (bot, frozen) = (owner.delegate(daily(5)).await, world.account(DOLLAR).await);
    restore_to_before(&world, async {
        pause(&owner, &bot.path).await.expect(200);
        act(&frozen, &wallet_path(&frozen, "/freeze")).await.expect(200);
    })
    .await;
    let (quote, payer) = (seller.quote(DOLLAR).await, frozen.via(&world.b));
    let [mut one, mut other] = [&world.a, &world.b].map(|it| it.front.hold_next_write());
    let (settled, paid, ()) = tokio::join!(
        bot.settle(&quote, "late"),
        payer.pay(&frozen.wallet, &seller.wallet, "1"),
        async {
            one.reached().await;
            other.reached().await;
            try_carry_over(&world).await.unwrap();
            drop((one, other));
        }
    );
    assert!(!settled.is_success() && !paid.is_success(), "{settled} {paid}");
    assert_eq!(seller.balance().await, 0);
}

#[tokio::test]
async fn terms_and_policies_are_only_ever_narrowed() {
    let (world, owner, seller) = market().await;
    let terms = json!({"daily_tx_limit": 2, "models": ["a/x*", "b/y"]});
    let bot = owner.delegate(merged(parent(10), terms)).await;
    let (_, delegation) = grantee(&world, &owner, json!({})).await;
    let delegation = format!("/v1/delegations/{delegation}");
    let (stranger, resumed) = (world.account(0).await, owner.delegate(daily(1)).await);
    pause(&owner, &resumed.path).await.expect(200);
    let lowered = add_policy(&owner, &owner, json!({"maxTransactionAmount": "9"})).await;
    let deleted = add_policy(&owner, &owner, json!({"dailyLimit": "50"})).await;
    let narrower = json!({
        "daily_amount_limit": usd(3), "approval_above": usd(2), "can_delegate": false,
        "expires_at": after(DAY), "allowed_payees": [seller.wallet],
    });
    restore_to_before(&world, async {
        let wider = json!({"daily_tx_limit": 9, "models": ["a/x1", "c/z"]});
        owner.patch(&bot.path, merged(narrower.clone(), wider)).await.expect(200);
        owner.patch(&delegation, json!({"permissions": ["wallets:read"]})).await.expect(200);
        resume(&owner, &resumed.path).await.expect(200);
        owner.patch(&lowered, json!({"maxTransactionAmount": "4"})).await.expect(200);
        assert!(owner.delete(&deleted).await.is_success());
        add_policy(&owner, &owner, json!({"blockedRecipients": [stranger.wallet]})).await;
    })
    .await;

    carry_over(&world).await;
    let mut key = bot.me().await;
    assert_time(&key["expires_at"], &after(DAY));
    key["expires_at"] = narrower["expires_at"].clone();
    key.has(merged(narrower, json!({"daily_tx_limit": 2, "models": ["a/x1"]})));
    owner.get(&delegation).await.expect(200).has(json!({"permissions": ["wallets:read"]}));
    assert_eq!(statuses(&owner, [&resumed]).await, "paused");
    owner.get(&deleted).await.expect(200);
    assert_eq!(owner.pay(&owner.wallet, &seller.wallet, "5").await.status, 403);
    assert_eq!(owner.pay(&owner.wallet, &stranger.wallet, "1").await.status, 403);
    assert!(owner.pay(&owner.wallet, &seller.wallet, "4").await.is_success());
}

#[tokio::test]
async fn a_secret_that_was_rotated_away_lasts_no_longer_and_its_successor_is_not_copied() {
    let (world, owner, seller) = market().await;
    let (leaked, routine) = (owner.delegate(daily(9)).await, owner.delegate(daily(9)).await);
    let hold = leaked.hold(DOLLAR, paying(&seller)).await.expect(201);
    let successor = restore_to_before(&world, async {
        rotate(&owner, &routine, json!({"grace_period_seconds": HOUR})).await;
        rotate(&owner, &leaked, json!({"grace_period_seconds": 0})).await
    })
    .await;
    leaked.buy(&seller, 1).await.expect(200);

    assert_eq!(carry_over(&world).await, 2);
    for key in [&leaked, &successor] {
        assert_eq!(key.buy(&seller, 1).await.status, 401);
    }
    assert!(!capture(&seller, &hold, DOLLAR).await.is_success());
    routine.buy(&seller, 1).await.expect(200);

    let revealed = act(&world.a, &reveal_link(&world, &owner, &routine).await).await.expect(200);
    let renewed = rotate(&owner, &leaked, json!({"grace_period_seconds": 0})).await;
    assert_eq!(carry_over(&world).await, 0);
    world.set_clock(&after(HOUR)).await;
    assert_eq!(routine.buy(&seller, 1).await.status, 401);
    owner.with_key(revealed.text("api_key")).buy(&seller, 1).await.expect(200);
    renewed.buy(&seller, 1).await.expect(200);
}

#[tokio::test]
async fn a_leaked_key_and_all_that_its_cascade_stopped_stay_stopped() {
    let (world, owner, _) = market().await;
    let (leaked, id) = owner.new_key(everything()).await;
    let (child, _) = leaked.new_key(permitting(&["wallets:read"])).await;
    let bot = leaked.delegate(daily(1)).await;
    let provider = FakeProvider::start().await;
    provider.add_to(&leaked, "theirs", "openai").await;
    provider.add_to(&owner, "deleted", "openai").await;
    let webhook = async |maker: &Client| {
        let request = json!({"url": provider.url(), "events": ["payment.completed"]});
        format!("/v1/webhooks/{}", maker.post("/v1/webhooks", request).await.expect(201).text("id"))
    };
    let (theirs, deleted) = (webhook(&leaked).await, webhook(&owner).await);
    let session = owner.with_key(&owner.session_token);
    restore_to_before(&world, async {
        assert!(owner.delete(&key_path(&id)).await.is_success());
        for path in ["/v1/model-providers/deleted", &deleted] {
            assert!(owner.delete(path).await.is_success());
        }
        assert!(session.delete("/v1/sessions/current").await.is_success());
    })
    .await;
    let newer = webhook(&owner).await;
    provider.add_to(&owner, "newer", "openai").await;

    carry_over(&world).await;
    for caller in [&leaked, &child, &session] {
        assert_eq!(caller.get("/v1/wallets").await.status, 401);
    }
    assert_eq!(statuses(&owner, [&bot]).await, "paused");
    for (path, enabled) in [
        (theirs.as_str(), json!(false)),
        ("/v1/model-providers/theirs", json!(false)),
        (&newer, json!(true)),
        ("/v1/model-providers/newer", json!(true)),
    ] {
        owner.get(path).await.expect(200).has(json!({"enabled": enabled}));
    }
    for path in ["/v1/model-providers/deleted", &deleted] {
        assert_eq!(owner.get(path).await.status, 404);
    }
}

#[tokio::test]
async fn a_cascade_that_the_old_table_had_not_finished_is_finished() {
    let (world, owner, _) = market().await;
    let (leaked, id) = owner.new_key(everything()).await;
    let bot = leaked.delegate(daily(1)).await;
    restore_to_before(&world, async {
        let mut gate = world.a.front.gate(Moment::Reply, Call::is_write);
        let path = key_path(&id);
        let (reply, ()) = tokio::join!(owner.delete(&path), async {
            gate.reached().await;
            world.a.front.cut_off_after(0);
            drop(gate);
        });
        assert_eq!(reply.status, 503);
        world.a.front.reconnect();
        assert_eq!(leaked.get("/v1/wallets").await.status, 401);
        assert_eq!(statuses(&owner, [&bot]).await, "active");
    })
    .await;

    try_carry_over(&world).await.unwrap();
    assert_eq!(statuses(&owner, [&bot]).await, "paused");
    assert_clean(&world).await;
}

#[tokio::test]
async fn what_was_called_off_cannot_be_paid() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(merged(daily(20), json!({"approval_above": usd(2)}))).await;
    let hold = bot.hold(DOLLAR, paying(&seller)).await.expect(201);
    let invoice = open_invoice(&seller).await;
    let quote = seller.quote(3 * DOLLAR).await;
    let approval = |reply| format!("/v1/approvals/{}", approval_id(reply));
    let denied = approval(bot.buy(&seller, 4 * DOLLAR).await);
    let used = approval(bot.settle(&quote, "once").await);
    act(&owner, &format!("{used}/approve")).await.expect(200);
    let link = reveal_link(&world, &owner, &bot).await;
    restore_to_before(&world, async {
        act(&bot, &hold_path(&hold, "/void")).await.expect(200);
        act(&seller, &format!("{invoice}/void")).await.expect(200);
        act(&owner, &format!("{denied}/deny")).await.expect(200);
        bot.settle(&quote, "once").await.expect(200);
        act(&world.a, &link).await.expect(200);
    })
    .await;

    assert_eq!(carry_over(&world).await, 5);
    assert!(!capture(&seller, &hold, DOLLAR).await.is_success());
    seller.get(&invoice).await.expect(200).has(json!({"status": "VOID"}));
    assert!(!act(&owner, &format!("{denied}/approve")).await.is_success());
    approval_id(bot.settle(&quote, "once").await);
    assert!(!act(&world.a, &link).await.is_success());
    assert_eq!(seller.balance().await, 0);
}

#[tokio::test]
async fn no_card_that_was_removed_revoked_or_declined_is_charged() {
    let market = Market::on_test_rail().await;
    let shopper = async |behaviour| market.test_shopper("stripe", behaviour, json!({})).await;
    let (removed, revoked) = (shopper("approve").await, shopper("approve").await);
    let (declined, untouched) = (shopper("decline").await, shopper("approve").await);
    let agent =
        format!("/api/v1/protocol/agents/{}", new_agent(&market.seller, &market.plan).await);
    let plans = async || market.seller.get(&format!("{agent}/plans")).await.text;
    let resting = restore_to_before(&market, async {
        let card = format!("/api/v1/payment-methods/{}", removed.card);
        removed.account.delete(&card).await.expect(200);
        revoked.revoke().await;
        market.settle(&declined.token, 1).await;
        market.seller.delete(&format!("{agent}/plan/{}", market.plan)).await.expect(200);
        market.verdict(&declined.token, 1).await
    })
    .await;
    assert!(plans().await.contains(&market.plan));

    carry_over(&market).await;
    for shopper in [&removed, &revoked, &untouched] {
        market.settle(&shopper.token, 1).await;
        let charges = market.charged(&shopper.card).await.len();
        assert_eq!(charges, usize::from(shopper.card == untouched.card));
    }
    removed.account.get("/api/v1/payment-methods").await.expect(200)[0]
        .has(json!({"status": "Revoked"}));
    assert_eq!(market.verdict(&declined.token, 1).await, resting);
    assert!(!plans().await.contains(&market.plan));
}

#[tokio::test]
async fn an_exported_wallet_stays_closed_and_mail_goes_to_the_newer_address() {
    let world = World::start().await;
    let (mut owner, _) = chain_owner(&world).await;
    let bot = owner.delegate(merged(daily(1), json!({"wallet_id": owner.wallet}))).await;
    let operator = service_on(world.store_url());
    restore_to_before(&world, async {
        operator.export_wallet(&Id::parse(&owner.wallet).unwrap()).await.unwrap();
        operator.change_email(&Id::parse(&owner.id).unwrap(), "new@example.com").await.unwrap();
    })
    .await;
    assert_eq!(operator.store().open_chain_wallets().await.unwrap().len(), 1);

    carry_over(&world).await;
    act(&owner, &wallet_path(&owner, "/unfreeze")).await.refused(409, "WALLET_CLOSED");
    assert_eq!(operator.store().open_chain_wallets().await.unwrap(), []);
    owner.email = "new@example.com".into();
    reveal_link(&world, &owner, &bot).await;
}

#[tokio::test]
async fn a_table_of_another_deployment_is_refused() {
    let world = World::start().await;
    restore_to_before(&world, world.account(0)).await;
    world.account(0).await;
    assert_eq!(changes_nothing(&world, try_carry_over(&world)).await, None);
}
