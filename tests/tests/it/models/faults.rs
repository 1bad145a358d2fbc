//! Whatever fails, the count is never below the provider's bill and nothing stays reserved.

use std::time::Duration;

use futures_util::future::join_all;
use purser_tests::harness::{Call, Fault, Faults, Moment, Outage};
use purser_tests::model_provider::ANSWER;

use super::gateway::*;
use crate::audit::assert_clean;

fn writes_call(status: &'static str) -> impl Fn(&Call) -> bool {
    move |call| call.is_write() && call.request.to_string().contains(&format!(r#""S":"{status}""#))
}

#[tokio::test]
async fn a_caller_that_leaves_is_counted_at_the_cost_of_the_whole_answer() {
    let gateway = Gateway::start().await;
    let key = gateway.key(daily(1)).await;
    let script = Script { output: 5000, waits: true, ..Script::default() };
    let request = key.request("POST", &path(Route::Chat)).json(&script.request(Route::Chat, true));
    let mut response = request.send().await.unwrap();
    assert!(response.chunk().await.unwrap().is_some(), "the answer is passed on as it arrives");
    gateway.fake.waiting(1).await;
    drop(response);
    gateway.fake.release();
    gateway.until_landed(&key).await;
    gateway.assert_count_is_bill(&key).await;
}

#[tokio::test]
async fn a_caller_that_stops_reading_is_counted_at_once_and_can_still_read_it_all() {
    // About 10 MB, which is more than the sockets hold.
    const TOKENS: u64 = 60_000;
    let gateway = Gateway::start().await;
    let key = gateway.key(daily(1)).await;
    let request = Script { output: TOKENS, ..Script::default() }.request(Route::Chat, true);
    let request = merged(request, json!({"max_tokens": TOKENS}));
    let unread = key.request("POST", &path(Route::Chat)).json(&request).send().await.unwrap();
    gateway.until_landed(&key).await;
    gateway.assert_count_is_bill(&key).await;
    assert_eq!(unread.text().await.unwrap().matches(ANSWER).count() as u64, TOKENS);
}

#[tokio::test]
async fn a_caller_that_leaves_before_the_answer_begins_leaves_nothing_reserved() {
    let gateway = Gateway::start().await;
    let key = gateway.key(daily(1)).await;
    let mut reserved = gateway.world.a.front.gate(Moment::Reply, writes_call("held"));
    tokio::select! {
        reply = chat(&key, json!({})) => panic!("{reply}"),
        () = reserved.reached() => reserved.release(),
    }
    gateway.until_landed(&key).await;
    gateway.assert_count_is_bill(&key).await;
}

#[tokio::test]
async fn the_last_event_waits_until_the_call_is_counted() {
    let gateway = Gateway::start().await;
    let key = gateway.key(daily(1)).await;
    let mut running = gateway.begin(&key, json!({})).await;
    let mut counting = gateway.world.a.front.gate(Moment::Request, writes_call("captured"));
    gateway.fake.release();
    counting.reached().await;
    while let Ok(chunk) = tokio::time::timeout(Duration::from_millis(300), running.chunk()).await {
        let chunk = chunk.unwrap().expect("the reply is still open");
        assert!(!String::from_utf8_lossy(&chunk).contains("[DONE]"));
    }
    counting.release();
    gateway.finish(running).await;
    gateway.assert_count_is_bill(&key).await;
}

#[tokio::test]
async fn an_answer_that_does_not_end_well_is_an_estimate_of_at_least_the_bill() {
    let gateway = Gateway::start().await;
    let key = gateway.key(daily(10)).await;
    for route in [Route::Chat, Route::Responses, Route::Messages] {
        for (how, streams) in [
            (Ending::NoUsage, false),
            (Ending::ZeroUsage, false),
            (Ending::Broken, true),
            (Ending::ErrorEvent, true),
            (Ending::EndlessLine, true),
        ] {
            let reply = call(&key, route, ending(how), streams).await;
            let (row, case) = (gateway.row_of(&reply).await, format!("{route:?} {how:?}"));
            assert_eq!(row["estimated"], true, "{case}");
            assert!(
                row.whole("budget_used") >= gateway.fake.received().pop().unwrap().cost,
                "{case}"
            );
            let last_event = reply.text.trim_end().rsplit("\n\n").next().unwrap();
            assert!(!streams || last_event.contains("error"), "{case}: {last_event:.200}");
            assert!(reply.text.len() < 16 << 20, "{case}");
            // Only Anthropic reports usage before the output, so only there is less than all counted.
            let is_partial = (route, how) == (Route::Messages, Ending::ErrorEvent);
            assert_eq!(row.whole("budget_used") < 1024 * 4, is_partial, "{case}");
        }
    }
    assert!(gateway.counted(&key).await > gateway.fake.bill());
    assert_clean(&gateway.world).await;
}

#[tokio::test]
async fn a_provider_that_falls_silent_is_cut_off_before_the_functions_deadline() {
    let gateway = Gateway::start_with(|it| it.tuning.call_time = Duration::from_secs(6)).await;
    let key = gateway.key(daily(1)).await;
    let running = gateway.begin(&key, json!({})).await;
    let id = call_id(&running);
    assert!(running.text().await.unwrap().contains("provider_failed"));
    gateway.row(&id).await.has(json!({"estimated": true}));
    assert!(gateway.counted(&key).await > gateway.fake.bill());
}

#[tokio::test]
async fn a_provider_that_is_never_reached_costs_nothing() {
    let Gateway { world, owner, fake } = Gateway::start().await;
    let key = owner.delegate(merged(daily(1), json!({"models": ["*"]}))).await;
    drop(fake);
    tokio::task::yield_now().await;
    chat(&key, json!({})).await.refused(502, "provider_unreachable");
    key.me().await.has(json!({"daily_amount_used": "0", "daily_tx_used": 0}));
    assert_clean(&world).await;
}

#[tokio::test]
async fn a_function_that_is_cut_off_at_any_step_leaves_an_estimate_at_worst() {
    let gateway = Gateway::start().await;
    let Gateway { world, fake, .. } = &gateway;
    let key = gateway.key(daily(1)).await;
    chat(&key, json!({})).await.expect(200);
    let mut statuses = Vec::new();
    for steps in 0..=4 {
        world.a.front.cut_off_after(steps);
        statuses.push(call(&key, Route::Chat, Script::default(), true).await.status);
        world.a.front.reconnect();
    }
    assert_eq!((statuses, fake.received().len()), (vec![503, 503, 200, 200, 200], 4));
    assert_clean(world).await;

    world.set_clock(&after(15 * MINUTE)).await;
    world.b.sweep().await.has(json!({"holds_released": 0}));
    world.set_clock(&after(16 * MINUTE)).await;
    world.b.sweep().await.has(json!({"holds_released": 2, "failures": 0}));
    assert_eq!(gateway.rows().await.iter().filter(|row| row["estimated"] == true).count(), 2);
    assert!(gateway.counted(&key).await > fake.bill());
    assert_clean(world).await;
}

#[tokio::test]
async fn lost_replies_and_contention_change_no_count_on_one_lane_or_many() {
    let gateway = Gateway::start().await;
    let world = &gateway.world;
    let top = gateway.key(parent(1)).await;
    let keys = [top.delegate(daily(1)).await, top.delegate(daily(1)).await];
    world.table().widen(&keys[0].id, 16).await;
    let lossy =
        Faults { lost_replies: 0.2, lost_requests: 0.1, torn_reads: 0.2, ..Faults::realistic() };
    world.set_faults(lossy);
    join_all((0..24).map(async |turn| {
        let caller = keys[turn / 2 % 2].via(world.instance(turn));
        let request = Script::default().request(Route::Messages, true);
        caller.insist("POST", &path(Route::Messages), request).await.expect(200);
    }))
    .await;
    world.set_faults(Faults::default());
    assert!(world.count(Fault::LostReply) > 0 && world.count(Fault::Conflict) > 0);
    assert_eq!(gateway.fake.received().len(), 24);
    gateway.assert_count_is_bill(&top).await;
}

#[tokio::test]
async fn a_reservation_in_doubt_is_given_back_whether_it_has_landed_or_is_late() {
    let gateway = Gateway::start().await;
    let world = &gateway.world;
    join_all([(&world.a, Moment::Reply), (&world.b, Moment::Request)].map(
        async |(instance, moment)| {
            let key = gateway.key(daily(1)).await;
            let unanswered = instance.front.gate(moment, writes_call("held"));
            chat(&key.via(instance), json!({})).await.refused(503, "unavailable");
            unanswered.release();
            tokio::time::sleep(Duration::from_millis(300)).await;
            assert_eq!(gateway.counted(&key).await, 0);
        },
    ))
    .await;
    assert_eq!(column(&gateway.rows().await, "status"), ["voided"; 2]);
    assert!(gateway.fake.received().is_empty());
    assert_clean(world).await;
}

#[tokio::test]
async fn the_count_outlasts_an_outage_that_would_end_any_other_request() {
    let gateway = Gateway::start().await;
    let key = gateway.key(daily(1)).await;
    let running = gateway.begin(&key, json!({})).await;
    gateway.world.set_faults(Faults { outage: Some(Outage::Down), ..Faults::default() });
    tokio::join!(gateway.finish(running), async {
        chat(&key, json!({})).await.refused(503, "unavailable");
        tokio::time::sleep(Duration::from_secs(1)).await;
        gateway.world.set_faults(Faults::default());
    });
    gateway.assert_count_is_bill(&key).await;
}

#[tokio::test]
async fn a_call_under_way_runs_to_its_end_whatever_stops_its_key() {
    for stop in ["revoke", "pause", "freeze", "expire", "cascade", "lower", "widen"] {
        let gateway = Gateway::start().await;
        let Gateway { world, owner, .. } = &gateway;
        let (maker, maker_id) = owner.new_key(everything()).await;
        let fields = json!({"models": ["*"], "expires_at": after(MINUTE)});
        let key = maker.delegate(merged(daily(1), fields)).await;
        let running = gateway.begin(&key, json!({})).await;
        match stop {
            "revoke" => drop(owner.delete(&key.path).await.expect(200)),
            "pause" => drop(act(owner, &format!("{}/pause", key.path)).await.expect(200)),
            "freeze" => drop(act(owner, &wallet_path(owner, "/freeze")).await.expect(200)),
            "expire" => world.set_clock(&after(2 * MINUTE)).await,
            "lower" => drop(owner.patch(&key.path, budget(1)).await.expect(200)),
            "widen" => world.table().widen(&key.id, 16).await,
            _ => assert!(
                owner.delete(&format!("/v1/api-keys/{maker_id}?cascade=true")).await.is_success()
            ),
        }
        world.b.sweep().await.has(json!({"holds_released": 0, "failures": 0}));
        gateway.finish(running).await;
        gateway.rows().await[0].has(json!({"estimated": false}));
        gateway.assert_count_is_bill(&key).await;
    }
}

#[tokio::test]
async fn a_cost_above_the_reservation_is_counted_under_a_stop_too() {
    let script = Script { hidden_input: 50_000, waits: true, ..Script::default() };
    let stops = ["revoke", "half revoke", "pause", "freeze", "expire"];
    for (stop, lanes) in stops.into_iter().flat_map(|stop| [(stop, 1), (stop, 16)]) {
        let gateway = Gateway::start().await;
        let Gateway { world, owner, .. } = &gateway;
        let top = gateway.key(parent(1)).await;
        let key = top.delegate(merged(daily(1), json!({"expires_at": after(MINUTE)}))).await;
        if lanes > 1 {
            world.table().widen(&key.id, lanes).await;
        }
        let running = gateway.begin(&key, script.request(Route::Chat, true)).await;
        match stop {
            "revoke" => drop(top.delete(&key.path).await.expect(200)),
            "half revoke" => {
                let mut revoked = world.b.front.gate(Moment::Reply, writes_call("revoked"));
                let through_b = owner.via(&world.b);
                tokio::join!(through_b.delete(&key.path), async {
                    revoked.reached().await;
                    gateway.fake.release();
                    gateway.until_landed(&key).await;
                    revoked.release();
                });
            }
            "pause" => drop(act(owner, &format!("{}/pause", key.path)).await.expect(200)),
            "freeze" => drop(act(owner, &wallet_path(owner, "/freeze")).await.expect(200)),
            _ => world.set_clock(&after(2 * MINUTE)).await,
        }
        gateway.finish(running).await;
        assert_eq!(gateway.counted(&top).await, gateway.fake.bill(), "{stop}, {lanes} lanes");
        gateway.assert_count_is_bill(&key).await;
    }
}

#[tokio::test]
async fn a_call_across_midnight_counts_on_the_day_that_reserved_it() {
    let gateway = Gateway::start().await;
    let Gateway { world, fake, .. } = &gateway;
    let key = gateway.key(budget(10_000)).await;
    world.set_clock(&after(12 * HOUR - 1)).await;
    let running = gateway.begin(&key, json!({})).await;
    world.set_clock(&after(12 * HOUR + 5 * MINUTE)).await;
    chat(&key, json!({})).await.expect(200);
    gateway.finish(running).await;

    let days = gateway.owner.get(&format!("{}/usage?days=2", key.path)).await.expect(200);
    let amounts = Vec::from_iter(days.items("data").iter().map(|day| day.whole("amount")));
    assert_eq!(amounts, Vec::from_iter(fake.received().iter().map(|it| it.cost)));
    gateway.assert_count_is_bill(&key).await;
}

#[tokio::test]
async fn an_overrun_past_midnight_is_a_row_of_its_own_day() {
    let gateway = Gateway::start().await;
    let key = gateway.key(daily(1)).await;
    let script = Script { hidden_input: 50_000, waits: true, ..Script::default() };
    gateway.world.set_clock(&after(12 * HOUR - 1)).await;
    let running = gateway.begin(&key, script.request(Route::Chat, true)).await;
    gateway.world.set_clock(&after(12 * HOUR)).await;
    gateway.finish(running).await;

    let [late, call] = &key.list("/v1/activity?kind=model").await[..] else { panic!("two rows") };
    assert_eq!(late.whole("budget_used"), key.me().await.whole("daily_amount_used"));
    assert_eq!(late.whole("amount") + call.whole("amount"), gateway.fake.bill());
    assert!(late["tokens"].is_null() && call["tokens"].is_object());
    gateway.assert_count_is_bill(&key).await;
}
