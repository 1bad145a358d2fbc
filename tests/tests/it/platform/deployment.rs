//! Live mode, the table's format version, and the guard on the local routes.

use purser_tests::world::Instance;

use crate::support::*;

#[tokio::test]
async fn live_mode_has_its_own_keys_and_no_test_funding() {
    let world = World::start_with(0, |options| options.live = true).await;
    let owner = world.account(0).await;
    assert!(owner.key().starts_with("psr_live_"));
    assert!(owner.delegate(daily(1)).await.key().starts_with("dk_live_"));
    owner.get("/v1/account").await.expect(200).has(json!({"mode": "live", "card_providers": []}));
    owner.get(&wallet_path(&owner, "")).await.expect(200).has(json!({"environment": "PRODUCTION"}));
    for path in [&wallet_path(&owner, "/fund"), "/v1/sandbox/fund"] {
        let funding = json!({"walletId": owner.wallet, "amount": "1"});
        owner.post(path, funding).await.refused(403, "SANDBOX_ONLY");
    }
    let key = json!({"name": "n", "permissions": ["wallets:read"], "environment": "SANDBOX"});
    owner.post("/v1/api-keys", key).await.refused(403, "ENVIRONMENT_MISMATCH");
}

#[tokio::test]
async fn a_table_of_a_newer_format_is_refused_and_left_alone() {
    let world = World::start().await;
    let key = json!({"pk": {"S": "format"}, "sk": {"S": "-"}});
    let mut format = world.table().call("GetItem", json!({"Key": key})).await["Item"].take();
    format.has(json!({"version": {"N": "3"}}));
    format["version"]["N"] = json!("4");
    world.table().call("PutItem", json!({"Item": format})).await;

    let started = changes_nothing(&world, Instance::start(&world.harness, |_| {})).await;
    let error = format!("{:#}", started.err().expect("the instance refuses to start"));
    assert!(error.contains("format") && error.contains('4'), "{error}");
}

#[tokio::test]
async fn a_new_instance_takes_up_the_keys_tokens_and_counters_of_the_others() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(2)).await;
    bot.buy(&seller, DOLLAR).await.expect(200);
    let (quote, link) = (seller.quote(DOLLAR).await, reveal_link(&world, &owner, &bot).await);
    let newcomer = Instance::start(&world.harness, |_| {}).await.unwrap();
    newcomer.set_clock(NOON).await;
    bot.via(&newcomer).settle(&quote, "a").await.expect(200);
    over_limit(bot.via(&newcomer).buy(&seller, 1).await, "daily_amount_limit");
    act(&newcomer, &link).await.expect(200).has(json!({"api_key": bot.key()}));
}

#[tokio::test]
async fn the_local_routes_answer_only_to_a_loopback_host_and_origin() {
    let world = World::start().await;
    let port = world.a.base_url().rsplit(':').next().unwrap();
    let account = json!({"name": "n", "email": "n@example.com", "balance": "1"});
    for (header, value, allowed) in [
        ("host", format!("localhost:{port}"), true),
        ("host", format!("[::1]:{port}"), true),
        ("origin", world.a.base_url().to_owned(), true),
        ("host", format!("shop.example:{port}"), false),
        ("host", "127.0.0.1.shop.example".to_owned(), false),
        ("origin", "https://shop.example".to_owned(), false),
        ("origin", "http://localhost.shop.example".to_owned(), false),
        ("origin", "null".to_owned(), false),
    ] {
        for (method, route, body) in [
            ("POST", "accounts", account.clone()),
            ("POST", "clock", json!({"now": NOON})),
            ("POST", "sweep", json!({})),
            ("GET", "outbox", json!({})),
        ] {
            let request = world.a.request(method, &format!("/_local/{route}"));
            let reply = Reply::to(request.header(header, &value).json(&body)).await;
            assert!(
                if allowed { reply.is_success() } else { reply.status == 403 },
                "{value}: {reply}"
            );
        }
    }
}

#[tokio::test]
async fn a_route_that_is_not_served_is_not_found() {
    let (_world, owner, _) = market().await;
    for path in ["/v1/transfers", &wallet_path(&owner, "/statements")] {
        owner.get(path).await.refused(404, "NOT_FOUND");
    }
    owner.get("/api/v1/organizations").await.refused(404, "BCK.HTTP.404");
}

#[tokio::test]
async fn the_service_is_ready_only_while_it_can_serve_its_table() {
    let world = World::start().await;
    world.a.get("/ready").await.expect(200).has(json!({"status": "ok"}));
    world.a.front.cut_off_after(0);
    assert_eq!(world.a.get("/ready").await.status, 503);
    world.a.get("/health").await.expect(200);

    world.b.get("/ready").await.expect(200);
    let format = json!({"pk": {"S": "format"}, "sk": {"S": "-"}, "version": {"N": "2"}});
    world.table().call("PutItem", json!({"Item": format})).await;
    let refusal = world.b.get("/ready").await;
    assert!(refusal.status == 503 && refusal.text.contains("purser migrate"), "{refusal}");
}
