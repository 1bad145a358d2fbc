//! A wallet's time zone: where it comes from, and what goes by it.

use crate::audit::assert_clean;
use crate::books::assert_books_add_up;
use crate::support::*;

#[tokio::test]
async fn a_zone_is_set_once_and_defaults_to_that_of_the_first_wallet() {
    let world = World::start().await;
    let request = |zone| json!({"name": "A", "email": "a@example.com", "time_zone": zone});
    let refused = world.a.post("/_local/accounts", request("Pacific")).await;
    assert_names(refused, (400, "invalid_request"), "IANA");
    let opened = world.a.post("/_local/accounts", request("asia/tokyo")).await.expect(201);
    let owner = world.a.with_key(opened.text("apiKey"));
    let open =
        async |zone: Value| owner.post("/v1/wallets", json!({"name": "W", "timeZone": zone})).await;
    open(Value::Null).await.expect(201).has(json!({"timeZone": "Asia/Tokyo"}));
    assert_names(open(json!("+09:00")).await, (400, "VALIDATION_ERROR"), "timeZone");

    let wallet = open(json!("Europe/Paris")).await.expect(201);
    let path = format!("/v1/wallets/{}", wallet.text("id"));
    owner.patch(&path, json!({"timeZone": "Europe/Paris"})).await.expect(200);
    let changed = owner.patch(&path, json!({"timeZone": "UTC"})).await;
    assert_names(changed, (400, "VALIDATION_ERROR"), "cannot be changed");
}

#[tokio::test]
async fn a_delegation_its_keys_and_the_books_keep_the_wallets_calendar() {
    let (world, mut owner, _) = market().await;
    let fields = json!({"name": "West", "timeZone": "America/Los_Angeles"});
    owner.wallet = owner.post("/v1/wallets", fields).await.expect(201).text("id").into();
    let (agency, id) =
        grantee(&world, &owner, json!({"limits": {"hourlyCount": 1, "dailyAmount": "5"}})).await;
    let bot = agency.delegate(merged(daily(5), json!({"wallet_id": owner.wallet}))).await;

    world.set_clock("2031-03-11T23:30:00Z").await;
    bot.hold(4 * DOLLAR, json!({"expires_in_seconds": DAY})).await.expect(201);
    let hourly = over_limit(bot.hold(1, json!({})).await, "hourly_tx_limit");
    assert_time(&hourly["resets_at"], "2031-03-12T00:00:00Z");
    world.set_clock("2031-03-12T00:30:00Z").await;
    let daily = over_limit(bot.hold(2 * DOLLAR, json!({})).await, "daily_amount_limit");
    assert_time(&daily["resets_at"], "2031-03-12T07:00:00Z");
    bot.hold(DOLLAR, json!({})).await.expect(201);

    bot.me().await.has(json!({"time_zone": "America/Los_Angeles", "daily_tx_used": 2}));
    let id = id.rsplit('/').next().unwrap();
    let delegation = owner.get(&format!("/v1/delegations/{id}")).await.expect(200);
    delegation["usage"]
        .has(json!({"hourlyAmount": "1.00", "dailyAmount": "5.00", "totalCount": 2}));
    let evening = owner
        .list(&format!(
            "/v1/activity?delegate_id={}&since=2031-03-12T00:00:00Z&until=2031-03-12",
            bot.id
        ))
        .await;
    assert_eq!(column(&evening, "amount"), [usd(1)]);
    assert_eq!(bot.list("/v1/holds?since=2031-03-11&until=2031-03-12").await.len(), 2);
    assert_eq!(assert_books_add_up(&owner).await, 2);
    assert_clean(&world).await;
}

#[tokio::test]
async fn a_meter_drops_windows_that_ended_long_ago() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(5)).await;
    let first = bot.buy(&seller, DOLLAR).await.expect(200);
    let attributes = async || {
        let is_meter = |item: &Value| item["pk"].text("S") == format!("meter#{}", bot.id);
        let meter = world.table().scan().await.into_iter().find(is_meter).unwrap();
        meter.as_object().unwrap().keys().filter(|name| name.starts_with("2031-03")).count()
    };
    assert!(attributes().await >= 2);
    world.set_clock(&after(60 * DAY)).await;
    bot.buy(&seller, DOLLAR).await.expect(200);
    assert_eq!(attributes().await, 0);

    act(&seller, &format!("/v1/payments/{}/reverse", first.text("settlement_id")))
        .await
        .expect(200);
    bot.me().await.has(json!({"monthly_amount_used": usd(1), "total_amount_used": usd(1)}));
    assert_clean(&world).await;
}
