//! Budget alerts: when each is raised, and how many are mailed.

use super::*;

const THRESHOLD: &[&str] = &["budget.threshold"];

fn raised(receiver: &Receiver) -> Vec<String> {
    let name =
        |event: &Value| format!("{} {}", event["data"].text("limit"), event["data"]["percent"]);
    let mut names = Vec::from_iter(receiver.events().iter().map(name));
    names.sort();
    names
}

#[tokio::test]
async fn each_threshold_is_raised_once_in_its_window() {
    let (world, owner, seller) = market().await;
    let function = Function::start(&world).await;
    let receiver = Receiver::of(&owner, THRESHOLD).await;
    let bot = owner.delegate(daily(5)).await;
    bot.buy(&seller, 4 * DOLLAR - 1).await.expect(200);
    function.catch_up().await;
    assert!(receiver.events().is_empty());

    let hold = bot.hold(1, json!({})).await.expect(201);
    act(&bot, &hold_path(&hold, "/void")).await.expect(200);
    function.catch_up().await;
    let data = &receiver.events()[0]["data"];
    data.has(json!({"delegate_id": bot.id, "percent": 80, "used": usd(4), "allowed": usd(5)}));
    assert_time(&data["resets_at"], &after(12 * HOUR));
    bot.buy(&seller, 1).await.expect(200);
    bot.buy(&seller, DOLLAR).await.expect(200);
    function.catch_up().await;
    assert_eq!(raised(&receiver), ["daily_amount_limit 100", "daily_amount_limit 80"]);
    let mail = world.mail_to(&owner).await;
    assert_eq!(column(&mail, "subject"), ["A budget is running out", "A budget is used up"]);
    assert!(mail[0].text("text").contains("80% of its daily limit: 4.00 of 5.00 USD"));

    world.set_clock(&after(DAY)).await;
    bot.buy(&seller, 4 * DOLLAR).await.expect(200);
    function.catch_up().await;
    assert_eq!(raised(&receiver).len(), 3);
    crate::audit::assert_clean(&world).await;
}

#[tokio::test]
async fn a_muted_grant_raises_none_of_its_own_and_silences_no_other() {
    let (world, owner, seller) = market().await;
    let function = Function::start(&world).await;
    let receiver = Receiver::of(&owner, THRESHOLD).await;
    let limits = json!({"limits": {"dailyAmount": "5"}, "alerts": false});
    let (agency, _) = grantee(&world, &owner, limits).await;
    let terms = json!({
        "wallet_id": owner.wallet, "can_delegate": true,
        "monthly_amount_limit": usd(5), "total_amount_limit": usd(5),
    });
    let child =
        agency.delegate(terms).await.delegate(merged(daily(5), json!({"alerts": false}))).await;
    child.me().await.has(json!({"alerts": false}));
    child.buy(&seller, 4 * DOLLAR).await.expect(200);
    function.catch_up().await;
    assert_eq!(raised(&receiver), ["monthly_amount_limit 80", "total_amount_limit 80"]);
    agency
        .patch(&child.path, json!({"alerts": true}))
        .await
        .expect(200)
        .has(json!({"alerts": true}));
}

#[tokio::test]
async fn an_account_is_mailed_twenty_alerts_a_day_and_its_webhook_hears_all() {
    let (world, owner, seller) = market().await;
    let function = Function::start(&world).await;
    let receiver = Receiver::of(&owner, THRESHOLD).await;
    let exhaust = async || {
        let bot = owner.delegate(json!({"daily_tx_limit": 1})).await;
        bot.buy(&seller, 1).await.expect(200);
    };
    for _ in 0..11 {
        exhaust().await;
    }
    function.catch_up().await;
    sweep_at(&world, MINUTE).await;
    assert_eq!((world.mail_to(&owner).await.len(), receiver.distinct().len()), (20, 22));
    function.service.clock().stop_at(Some(after(DAY).parse().unwrap()));
    exhaust().await;
    function.catch_up().await;
    assert_eq!(world.mail_to(&owner).await.len(), 22);
}

#[tokio::test]
async fn a_widened_grant_is_judged_by_what_its_lanes_have_spent_together() {
    let (world, owner, seller) = market().await;
    let function = Function::start(&world).await;
    let receiver = Receiver::of(&owner, THRESHOLD).await;
    let bot = owner.delegate(daily(5)).await;
    world.table().widen(&bot.id, 64).await;
    // These leave nearly all the room dealt out, and no lane near a threshold by itself.
    for turn in 0..4 {
        bot.via(world.instance(turn)).buy(&seller, DOLLAR - 1).await.expect(200);
    }
    function.catch_up().await;
    assert!(receiver.events().is_empty());

    bot.buy(&seller, 4).await.expect(200);
    function.catch_up().await;
    assert_eq!(raised(&receiver), ["daily_amount_limit 80"]);
    receiver.events()[0]["data"].has(json!({"used": usd(4)}));
}

#[tokio::test]
async fn an_hourly_limit_is_raised_each_hour_and_never_mailed() {
    let (world, owner, seller) = market().await;
    let function = Function::start(&world).await;
    let receiver = Receiver::of(&owner, THRESHOLD).await;
    let bot = owner.delegate(json!({"hourly_amount_limit": usd(5)})).await;
    for hour in 1..=2 {
        bot.buy(&seller, 4 * DOLLAR).await.expect(200);
        function.catch_up().await;
        assert_time(&receiver.events().last().unwrap()["data"]["resets_at"], &after(hour * HOUR));
        world.set_clock(&after(hour * HOUR)).await;
    }
    assert_eq!(raised(&receiver), ["hourly_amount_limit 80"; 2]);
    assert!(world.mail_to(&owner).await.is_empty());
}

#[tokio::test]
async fn an_uncounted_cost_is_an_event_and_a_mail_even_from_a_muted_child() {
    let (world, owner, _) = market().await;
    let function = Function::start(&world).await;
    let receiver = Receiver::of(&owner, &["budget.overrun"]).await;
    let child = json!({"max_amount_per_tx": usd(2), "alerts": false});
    let bot = owner.delegate(parent(50)).await.delegate(child).await;
    for cost in [2, 12] {
        let hold = bot.hold(DOLLAR, json!({})).await.expect(201);
        let request = json!({"amount": usd(cost), "already_spent": true});
        bot.post(&hold_path(&hold, "/capture"), request).await.expect(200);
    }
    function.catch_up().await;
    let (events, mail) = (receiver.events(), world.mail_to(&owner).await);
    assert_eq!((events.len(), mail.len()), (1, 1));
    events[0]["data"].has(json!({"delegate_id": bot.id, "uncounted_amount": usd(10)}));
    assert!(mail[0].text("text").contains("no room for 10.00"));
}
