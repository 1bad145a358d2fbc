//! What an ending does to the counters.

use purser_tests::harness::Faults;

use super::*;

#[tokio::test]
async fn a_lapse_goes_back_to_the_day_and_month_in_which_it_was_counted() {
    let mut scene = Scene::start().await;
    // Midnight, and then the end of March.
    for (midnight, month_used) in [(12 * HOUR, 3), (21 * DAY + 12 * HOUR, 1)] {
        scene = scene.with_new_owner().await;
        let root = scene.key(parent(9)).await;
        let leaf = root.delegate(daily(9)).await;
        scene.move_to(midnight - 10).await;
        buy(&leaf, 4 * DOLLAR).await.expect(201);
        scene.submit(&buy(&leaf, 2 * DOLLAR).await.expect(201)).unwrap();
        scene.move_to(midnight).await;
        scene.submit(&buy(&leaf, DOLLAR).await.expect(201)).unwrap();
        scene.finalize(midnight + LIFE).await;
        assert_eq!(scene.sweep().await, [2, 1, 0]);

        for (seconds, day_used, month_used) in [(midnight, 1, month_used), (midnight - 1, 2, 0)] {
            scene.world.set_clock(&after(seconds)).await;
            for key in [&root, &leaf] {
                let me = key.me().await;
                me.has(json!({
                    "daily_amount_used": usd(day_used), "daily_tx_used": 1, "total_amount_used": usd(3),
                }));
                if month_used > 0 {
                    me.has(json!({"monthly_amount_used": usd(month_used)}));
                }
            }
        }
    }
    assert_clean(&scene.world).await;
}

#[tokio::test]
async fn a_lapse_makes_room_under_the_wallets_policies_only_in_its_own_period() {
    let mut scene = Scene::start().await;
    for (rule, end) in [("dailyLimit", 12 * HOUR), ("monthlyLimit", 21 * DAY + 12 * HOUR)] {
        scene = scene.with_new_owner().await;
        let bot = scene.key(daily(50)).await;
        scene.move_to(end - HOUR).await;
        // What was signed before the policy counts too.
        buy(&bot, 2 * DOLLAR).await.expect(201);
        add_policy(&scene.owner, &scene.owner, json!({rule: "5"})).await;
        buy(&bot, 3 * DOLLAR).await.expect(201);
        buy(&bot, 1).await.refused(403, "policy_denied");
        scene.finalize(end - HOUR + LIFE).await;
        assert_eq!(scene.sweep().await, [0, 2, 0]);

        scene.move_to(end - 2).await;
        buy(&bot, 5 * DOLLAR).await.expect(201);
        scene.move_to(end).await;
        scene.submit(&buy(&bot, 5 * DOLLAR).await.expect(201)).unwrap();
        scene.finalize(end + LIFE).await;
        assert_eq!(scene.sweep().await, [1, 1, 0]);
        buy(&bot, 1).await.refused(403, "policy_denied");
    }
    assert_clean(&scene.world).await;
}

#[tokio::test]
async fn settling_writes_only_the_record() {
    let scene = Scene::start().await;
    add_policy(&scene.owner, &scene.owner, json!({"dailyLimit": "5"})).await;
    let payment = buy(&*scene.key(daily(5)).await, DOLLAR).await.expect(201);
    scene.submit(&payment).unwrap();
    scene.finalize(0).await;
    let (ended, log) = scene.world.a.front.record(scene.sweep()).await;
    let written = log.iter().filter(|it| it.call.is_write()).flat_map(|it| &it.call.items);
    assert_eq!(ended, [1, 0, 0]);
    assert_eq!(
        Vec::from_iter(written.map(|it| it.pk.clone())),
        [format!("x402#{}", payment.text("id"))]
    );
}

#[tokio::test]
async fn sweeps_that_crash_overlap_and_lose_replies_give_back_once() {
    let scene = Scene::start().await;
    let (world, bot) = (&scene.world, scene.key(daily(50)).await);
    for is_crashing in [true, false] {
        let (start, before) = (if is_crashing { 0 } else { HOUR }, counted(&bot).await);
        scene.move_to(start).await;
        scene.submit(&buy(&bot, 7 * DOLLAR).await.expect(201)).unwrap();
        for _ in 0..3 {
            buy(&bot, DOLLAR).await.expect(201);
        }
        scene.finalize(start + LIFE).await;
        if is_crashing {
            for calls in 0..20 {
                world.b.front.cut_off_after(calls);
                act(&world.b, "/_local/sweep").await;
            }
            world.b.front.reconnect();
        } else {
            world.set_faults(Faults { lost_replies: 0.3, ..Faults::realistic() });
            tokio::join!(world.a.sweep(), world.b.sweep(), world.a.sweep());
            world.set_faults(Faults::default());
        }
        scene.sweep().await;
        assert_eq!(counted(&bot).await, before + 7 * DOLLAR);
    }
    assert_clean(world).await;
}

#[tokio::test]
async fn a_backlog_is_ended_on_one_finalized_block_and_a_failing_node_is_soon_left_alone() {
    const COUNT: usize = 130;
    let scene = Scene::start().await;
    let (node, bot) = (&scene.node, scene.key(daily(1)).await);
    for turn in 0..COUNT {
        let payment = buy(&bot, 1).await.expect(201);
        if turn % 10 == 0 {
            scene.submit(&payment).unwrap();
        }
    }
    let calls_of = async |ended: [u64; 3]| {
        let calls = || ["eth_getBlockByNumber", "eth_call"].map(|method| node.calls(method));
        let before = calls();
        assert_eq!(scene.sweep().await, ended);
        (calls()[0] - before[0], calls()[1] - before[1])
    };
    assert_eq!(calls_of([0; 3]).await, (1, 0), "no finalized block can show them yet");
    scene.finalize(LIFE).await;
    node.set(NodeFaults { has_no_code: true, ..NodeFaults::default() });
    assert!(calls_of([0; 3]).await.1 < COUNT);
    node.set(NodeFaults::default());
    assert_eq!(calls_of([13, 117, 0]).await, (2, COUNT));
    bot.me().await.has(json!({"daily_amount_used": "13", "daily_tx_used": 13}));
    assert_clean(&scene.world).await;
}
