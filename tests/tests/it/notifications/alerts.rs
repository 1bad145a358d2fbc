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
    capture(&bot, &hold, 1).await.expect(200);
    function.catch_up().await;
    let data = &receiver.events()[0]["data"];
    data.has(json!({"delegate_id": bot.id, "percent": 80, "used": usd(4), "allowed": usd(5)}));
    assert_time(&data["resets_at"], &after(12 * HOUR));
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
async fn past_twenty_mails_a_day_the_rest_come_in_an_hourly_digest_the_largest_first() {
    let (world, owner, seller) = market().await;
    let function = Function::start(&world).await;
    let receiver = Receiver::of(&owner, THRESHOLD).await;
    let exhaust = async |name: &str, amount: u64| {
        let bot = owner.delegate(json!({"name": name, "daily_amount_limit": amount})).await;
        bot.buy(&seller, amount).await.expect(200);
    };
    for _ in 0..22 {
        exhaust("Small", 1).await;
    }
    let boaster = owner.delegate(json!({"name": "Boaster", "daily_amount_limit": 10})).await;
    let hold = boaster.hold(1, json!({})).await.expect(201);
    let cost = json!({"amount": usd(1_000), "already_spent": true});
    boaster.post(&hold_path(&hold, "/capture"), cost).await.expect(200);
    function.catch_up().await;
    exhaust("Large", 50 * DOLLAR).await;
    function.catch_up().await;
    sweep_at(&world, HOUR - 1).await;
    assert_eq!((world.mail_to(&owner).await.len(), receiver.distinct().len()), (20, 48));

    for seconds in [HOUR, 2 * HOUR] {
        sweep_at(&world, seconds).await;
    }
    let [digest] = &world.mail_to(&owner).await[20..] else { panic!("one digest") };
    let lines = Vec::from_iter(digest.text("text").lines().filter(|line| line.starts_with("- ")));
    assert!(lines.len() == 5 && lines[0].contains("Large"), "{digest}");

    function.service.clock().stop_at(Some(after(DAY).parse().unwrap()));
    exhaust("Next", 1).await;
    function.catch_up().await;
    assert_eq!(world.mail_to(&owner).await.len(), 22);
    crate::audit::assert_clean(&world).await;
}

#[tokio::test]
async fn what_is_only_held_raises_nothing_until_it_is_captured() {
    for lanes in [1, 4] {
        let (world, owner, _) = market().await;
        let function = Function::start(&world).await;
        let receiver = Receiver::of(&owner, THRESHOLD).await;
        let limits = json!({"monthly_amount_limit": usd(5), "total_tx_limit": 2});
        let bot = owner.delegate(merged(daily(5), limits)).await;
        if lanes > 1 {
            world.table().widen(&bot.id, lanes).await;
        }
        let cheap = bot.hold(5 * DOLLAR, json!({})).await.expect(201);
        function.catch_up().await;
        capture(&bot, &cheap, 1).await.expect(200);
        let dear = bot.hold(4 * DOLLAR, json!({})).await.expect(201);
        function.catch_up().await;
        assert_eq!(raised(&receiver), [""; 0]);

        capture(&bot, &dear, 4 * DOLLAR).await.expect(200);
        function.catch_up().await;
        assert_eq!(
            raised(&receiver),
            [
                "daily_amount_limit 80",
                "monthly_amount_limit 80",
                "total_tx_limit 100",
                "total_tx_limit 80"
            ]
        );
        assert_eq!(world.mail_to(&owner).await.len(), 3, "one for each limit");
        crate::audit::assert_clean(&world).await;
    }
}

#[tokio::test]
async fn a_hold_from_an_earlier_window_hides_nothing() {
    let (world, owner, seller) = market().await;
    let function = Function::start(&world).await;
    let receiver = Receiver::of(&owner, THRESHOLD).await;
    let bot = owner.delegate(merged(daily(5), json!({"weekly_amount_limit": usd(5)}))).await;
    world.set_clock(&after(6 * DAY)).await;
    bot.hold(5 * DOLLAR, json!({"expires_in_seconds": 7 * DAY})).await.expect(201);
    world.set_clock(&after(7 * DAY)).await;
    bot.buy(&seller, 4 * DOLLAR).await.expect(200);
    function.catch_up().await;
    assert_eq!(raised(&receiver), ["daily_amount_limit 80", "weekly_amount_limit 80"]);
}

#[tokio::test]
async fn a_spend_is_judged_by_the_limit_of_its_time_and_a_new_value_is_raised_again() {
    for limit in ["daily_amount_limit", "total_amount_limit"] {
        let (world, owner, seller) = market().await;
        let function = Function::start(&world).await;
        let receiver = Receiver::of(&owner, THRESHOLD).await;
        let bot = owner.delegate(json!({limit: usd(5)})).await;
        // The stream is read only after all of these.
        for (spent, then) in [(4, 10), (4, 50), (1, 9)] {
            bot.buy(&seller, spent * DOLLAR).await.expect(200);
            owner.patch(&bot.path, json!({limit: usd(then)})).await.expect(200);
        }
        function.catch_up().await;
        let figures =
            |it: &Value| (it["data"].whole("used") / DOLLAR, it["data"].whole("allowed") / DOLLAR);
        let all = BTreeSet::from_iter(receiver.events().iter().map(figures));
        assert_eq!(all, [(4, 5), (8, 10)].into(), "{limit}");
    }
}

#[tokio::test]
async fn a_mail_gives_its_times_by_the_wallets_clock() {
    let (world, _, seller) = market().await;
    let function = Function::start(&world).await;
    let owner =
        Account::open_in(&world.a, 9 * DOLLAR, purser_tests::calendar::Zone::LOS_ANGELES).await;
    let bot = owner.delegate(merged(daily(5), json!({"approval_above": usd(4)}))).await;
    approval_id(bot.buy(&seller, 5 * DOLLAR).await);
    bot.buy(&seller, 4 * DOLLAR).await.expect(200);
    function.catch_up().await;
    let mail = column(&world.mail_to(&owner).await, "text").concat();
    for time in ["lapses at 2031-03-11 05:00", "afresh at 2031-03-11 00:00"] {
        assert!(mail.contains(&format!("{time} (America/Los_Angeles)")), "{mail}");
    }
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
