//! The `Idempotency-Key` header.

use futures_util::future::join_all;
use purser_tests::cards::{CREATE, PLANS, TOKEN, delegation_request, new_plan, plan_offer};
use purser_tests::harness::Faults;

use crate::support::*;

#[tokio::test]
async fn every_post_that_makes_or_moves_something_happens_once() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(5)).await;
    let (draft, bill) = (draft_invoice(&owner).await, open_invoice(&seller).await);
    let sold = seller.post(&wallet_path(&seller, "/fund"), json!({"amount": "1"})).await;
    sold.expect(200);
    let sold = seller.buy(&owner, 1).await.expect(200);
    let plan = new_plan(&owner, plan_offer(700, 10)).await;
    world.test_card(&owner, "stripe", "approve").await;
    let inline = json!({"spendingLimitCents": 700, "durationSecs": 60});
    let visa =
        json!({"cardId": "c", "last4": "4242", "brand": "visa", "expMonth": 1, "expYear": 2040});
    let profile = json!({"metadataAttributes": {"name": "n"}});
    let agent =
        owner.post("/api/v1/protocol/agents", merged(profile.clone(), json!({"plans": []})));
    let agent = agent.await.expect(201);
    let posts = [
        ("/v1/sessions", json!({})),
        ("/v1/api-keys", merged(everything(), json!({"name": "n"}))),
        ("/v1/delegates", merged(daily(1), json!({"name": "n"}))),
        (&format!("{}/key/rotate", bot.path), json!({})),
        (&format!("{}/key/reveal", bot.path), json!({})),
        ("/v1/quote", json!({"quote_amount": "1"})),
        ("/v1/settle", json!({"quote_token": seller.quote(1).await})),
        (&format!("/v1/settlements/{}/redeem", sold.text("settlement_id")), json!({})),
        ("/v1/holds", json!({"amount": "1"})),
        (
            "/v1/delegations",
            json!({"walletId": owner.wallet, "granteeOrgId": seller.id, "permissions": ["read"]}),
        ),
        ("/v1/wallets", json!({"name": "n"})),
        (&wallet_path(&owner, "/fund"), json!({"amount": "1"})),
        ("/v1/sandbox/fund", json!({"walletId": owner.wallet, "amount": "1"})),
        (&wallet_path(&owner, "/policies"), json!({"name": "n"})),
        ("/v1/payments", json!({"from": owner.wallet, "to": seller.wallet, "amount": "1"})),
        ("/v1/invoices", invoice_request(&owner)),
        (&format!("{draft}/finalize"), json!({})),
        (&format!("{draft}/void"), json!({})),
        (&format!("{bill}/pay"), json!({"from": owner.wallet, "amount": "5"})),
        (&wallet_path(&owner, "/freeze"), json!({})),
        (&wallet_path(&owner, "/unfreeze"), json!({})),
        (PLANS, plan_offer(700, 10)),
        ("/api/v1/protocol/agents", json!({"metadataAttributes": {"name": "n"}, "plans": [plan]})),
        ("/api/v1/protocol/agents/plans", json!({"agent": profile, "plan": plan_offer(700, 10)})),
        (
            &format!("/api/v1/protocol/agents/{}/plan/{plan}", agent["data"].text("agentId")),
            json!({}),
        ),
        (CREATE, delegation_request("stripe", 700, DAY)),
        (TOKEN, json!({"planId": plan, "delegationConfig": inline, "tokenVersion": 3})),
        ("/api/v1/delegation/setup-intent", json!({})),
        ("/api/v1/delegation/braintree-client-token", json!({})),
        ("/api/v1/delegation/enroll-braintree", json!({"paymentMethodNonce": "fake-valid-nonce"})),
        ("/api/v1/delegation/enroll-visa", visa),
    ];
    let mut firsts = Vec::new();
    for (path, body) in &posts {
        let first = post_under(&owner, path, path, body).await;
        assert!(first.is_success() && first.header("idempotent-replayed").is_none(), "{first}");
        firsts.push(first);
    }
    changes_nothing(&world, async {
        for ((path, body), first) in posts.iter().zip(&firsts) {
            let repeat = post_under(&owner.via(&world.b), path, path, body).await;
            assert_eq!(repeat.body, first.body, "{repeat}");
            assert_eq!(repeat.header("idempotent-replayed"), Some("true"), "{repeat}");
        }
    })
    .await;
    let table = json!(world.table().scan().await).to_string();
    for field in ["token", "secret", "api_key", "clientSecret", "clientToken"] {
        let secrets = Vec::from_iter(firsts.iter().filter_map(|first| first.body[field].as_str()));
        assert!(
            !secrets.is_empty() && !secrets.iter().any(|secret| table.contains(secret)),
            "{field}"
        );
    }
}

#[tokio::test]
async fn a_key_belongs_to_one_credential_one_route_and_one_request_for_30_days() {
    let (world, owner, _) = market().await;
    let (other, _) = owner.new_key(everything()).await;
    let named = json!({"name": "n", "agentName": "a"});
    let open =
        async |caller: &Client| post_under(caller, "k", "/v1/wallets", &named).await.expect(201);
    post_under(&owner, "k", "/v1/wallets", &json!({})).await.expect(400);
    let first = open(&owner).await;
    assert_ne!(open(&other).await["id"], first["id"]);
    post_under(&owner, "k", "/v1/invoices", &invoice_request(&owner)).await.expect(201);
    post_under(&owner, "k", "/v1/wallets", &json!({"name": "m"}))
        .await
        .refused(409, "IDEMPOTENCY_KEY_REUSE");
    let retyped = "\u{feff}{ \"name\": \"n\",\r\n \"agentName\": \"a\" }";
    let request = owner.request("POST", "/v1/wallets").header("idempotency-key", "\"k\"");
    assert_eq!(Reply::to(request.body(retyped)).await.expect(201), first);

    let bots = [owner.delegate(daily(1)).await, owner.delegate(daily(1)).await];
    for (bot, status) in bots.iter().zip([200, 409]) {
        post_under(&owner, "k", &format!("{}/key/rotate", bot.path), &json!({}))
            .await
            .expect(status);
    }
    world.set_clock(&after(30 * DAY - 1)).await;
    assert_eq!(open(&owner).await, first);
    world.set_clock(&after(30 * DAY)).await;
    assert_ne!(open(&owner).await["id"], first["id"]);
}

#[tokio::test]
async fn the_header_stands_in_for_the_bodys_id_and_a_faulty_one_is_refused() {
    let (_world, owner, seller) = market().await;
    let transfer = json!({"from": owner.wallet, "to": seller.wallet, "amount": "1"});
    let keyed = |key| merged(transfer.clone(), json!({"idempotencyKey": key}));
    post_under(&owner, "a", "/v1/payments", &transfer)
        .await
        .expect(201)
        .has(json!({"idempotencyKey": "a"}));
    owner.post("/v1/payments", keyed("a")).await.expect(200);
    post_under(&owner, "a", "/v1/payments", &keyed("b")).await.expect(201);
    for faulty in ["a,b", &"k".repeat(256)] {
        for (path, body) in [("/v1/payments", &transfer), ("/v1/wallets", &json!({"name": "n"}))] {
            assert_names(
                post_under(&owner, faulty, path, body).await,
                (400, "VALIDATION_ERROR"),
                "Idempotency-Key",
            );
        }
    }
    assert_eq!(seller.balance().await, 2 * DOLLAR);
}

#[tokio::test]
async fn a_secret_is_replayed_only_while_it_is_current() {
    let (world, owner, _) = market().await;
    let post = async |path: &str, body: &Value| post_under(&owner, "k", path, body).await;
    let (new_bot, empty) = (merged(daily(1), json!({"name": "n"})), json!({}));
    let bot = Delegate::from_reply(&owner, &post("/v1/delegates", &new_bot).await.expect(201));
    let rotation = format!("{}/key/rotate", bot.path);
    for _ in 0..2 {
        post(&rotation, &empty).await.expect(200);
        bot.me().await;
    }
    post("/v1/delegates", &new_bot).await.refused(409, "idempotency_conflict");
    owner.delete(&bot.path).await.expect(200);
    post(&rotation, &empty).await.expect(409);

    let new_key = merged(everything(), json!({"name": "n"}));
    let key = post("/v1/api-keys", &new_key).await.expect(201);
    owner.delete(&format!("/v1/api-keys/{}", key.text("id"))).await.expect(204);
    post("/v1/api-keys", &new_key).await.expect(409);

    let session = post("/v1/sessions", &empty).await.expect(201);
    post_under(&owner.with_key(session.text("token")), "k", "/v1/sessions", &empty)
        .await
        .expect(403);
    world.set_clock(&after(HOUR)).await;
    post("/v1/sessions", &empty).await.expect(409);
}

#[tokio::test]
async fn racing_twins_all_get_the_one_result() {
    let (world, owner, seller) = market().await;
    world.set_faults(Faults { lost_replies: 0.2, ..Faults::realistic() });
    let grant =
        json!({"walletId": owner.wallet, "granteeOrgId": seller.id, "permissions": ["read"]});
    for (path, body) in
        [("/v1/delegations", grant), ("/v1/delegates", merged(daily(1), json!({"name": "n"})))]
    {
        let twin =
            async |turn| post_under(&owner.via(world.instance(turn)), "k", path, &body).await;
        let replies = join_all((0..6).map(twin)).await;
        let made = owner.list(path).await;
        assert_eq!(made.len(), 1);
        for reply in replies.iter().filter(|reply| !reply.asks_for_retry()) {
            assert_eq!((reply.status, &reply.body["id"]), (201, &made[0]["id"]), "{reply}");
        }
    }
}

#[tokio::test]
async fn a_former_grantee_learns_what_became_of_its_spends_and_makes_no_more() {
    let (world, owner, seller) = market().await;
    let (agency, delegation) = grantee(&world, &owner, json!({})).await;
    let from = &owner.wallet;
    let spends = [
        ("/v1/payments", json!({"from": from, "to": seller.wallet, "amount": "1"})),
        (&format!("{}/pay", open_invoice(&seller).await), json!({"from": from, "amount": "5"})),
        ("/v1/settle", json!({"quote_token": seller.quote(1).await, "wallet_id": from})),
        ("/v1/holds", json!({"amount": "1", "wallet_id": from})),
    ];
    let mut firsts = Vec::new();
    for (path, body) in &spends {
        firsts.push(post_under(&agency, path, path, body).await.body);
    }
    owner.delete(&format!("/v1/delegations/{delegation}")).await.expect(200);
    let (confined, _) =
        agency.new_key(merged(everything(), json!({"walletIds": [agency.wallet]}))).await;
    for ((path, body), first) in spends.iter().zip(firsts) {
        let repeat = post_under(&agency, path, path, body).await;
        assert!(repeat.is_success() && repeat.body == first, "{repeat}");
        post_under(&agency, "another", path, body).await.expect(404);
        post_under(&confined, path, path, body).await.expect(404);
    }
}
