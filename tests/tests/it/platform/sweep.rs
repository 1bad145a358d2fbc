//! The scheduled sweep only tidies, and is safe to repeat, overlap, miss and interrupt.

use purser_tests::harness::Faults;

use crate::support::*;

/// Leaves one of each thing that falls due within the hour, and gives the key that outlives them.
async fn leave_work(world: &World, owner: &Account, seller: &Account) -> Delegate {
    owner.delegate(merged(daily(1), json!({"expires_at": after(HOUR)}))).await;
    grantee(world, owner, json!({"expiresAt": after(HOUR)})).await;
    let bot = owner.delegate(merged(daily(5), json!({"expires_at": after(HOUR)}))).await;
    owner.patch(&bot.path, json!({"expires_at": null})).await.expect(200);
    bot.hold(DOLLAR, json!({"payee_wallet_id": seller.wallet})).await.expect(201);
    rotate(owner, &bot, json!({"grace_period_seconds": 60})).await
}

async fn assert_tidied_once(owner: &Account, survivor: &Delegate) {
    let mut events = owner.list("/v1/events").await;
    events.retain(|event| event.text("type").ends_with(".expired"));
    events.sort_by_key(|event| event["type"].to_string());
    assert_eq!(column(&events, "type"), ["delegate.expired", "delegation.expired"]);
    events[0]["actor"].has(json!({"account_id": null, "key_id": null}));
    survivor.me().await.has(json!({"status": "active", "total_amount_used": "0"}));
    let wallet = owner.get(&wallet_path(owner, "/balance")).await.expect(200);
    wallet.has(json!({"available": "100.00", "pending": "0.00"}));
}

#[tokio::test]
async fn a_late_sweep_finds_what_is_due_through_an_index_and_a_repeat_finds_nothing() {
    let (world, owner, seller) = market().await;
    let survivor = leave_work(&world, &owner, &seller).await;
    world.set_clock(&after(59)).await;
    let idle_report = changes_nothing(&world, world.a.sweep()).await;

    world.set_clock(&after(40 * DAY)).await;
    let (report, log) = world.a.front.record(world.a.sweep()).await;
    assert_ne!(report, idle_report);
    assert!(log.iter().all(|logged| logged.call.operation != "Scan"));
    assert_tidied_once(&owner, &survivor).await;
    assert_eq!(changes_nothing(&world, world.b.sweep()).await, idle_report);
}

#[tokio::test]
async fn overlapping_sweeps_do_each_thing_once() {
    let (world, owner, seller) = market().await;
    let survivor = leave_work(&world, &owner, &seller).await;
    world.set_clock(&after(HOUR)).await;
    world.set_faults(Faults { lost_replies: 0.2, ..Faults::realistic() });
    tokio::join!(world.a.sweep(), world.b.sweep(), world.a.sweep());
    assert_tidied_once(&owner, &survivor).await;
}

#[tokio::test]
async fn sweeps_that_keep_crashing_still_do_each_thing_once() {
    let (world, owner, seller) = market().await;
    let survivor = leave_work(&world, &owner, &seller).await;
    world.set_clock(&after(HOUR)).await;
    for calls in 0..40 {
        world.b.front.cut_off_after(calls);
        act(&world.b, "/_local/sweep").await;
    }
    world.a.sweep().await;
    assert_tidied_once(&owner, &survivor).await;
}

#[tokio::test]
async fn a_superseded_key_is_dropped_when_its_grace_is_over() {
    let (world, owner, _) = market().await;
    let bot = rotate(&owner, &owner.delegate(daily(1)).await, json!({})).await;
    let items = world.table().scan().await.len();
    for (seconds, dropped) in [(DAY - 1, 0), (DAY, 1)] {
        world.set_clock(&after(seconds)).await;
        world.a.sweep().await;
        assert_eq!(world.table().scan().await.len(), items - dropped);
    }
    bot.me().await;
}
