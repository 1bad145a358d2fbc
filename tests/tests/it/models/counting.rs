//! What a call is counted at, and how it shows in the books.

use purser_tests::harness::Logged;

use super::gateway::*;
use crate::audit::{assert_clean, assert_named, damage::Damage};
use crate::notifications::{Function, Receiver};

#[tokio::test]
async fn the_count_equals_the_providers_bill_on_every_route() {
    let gateway = Gateway::start().await;
    let parent = gateway.key(parent(1)).await;
    let key = parent.delegate(daily(1)).await;
    for (route, streams) in Route::ALL.into_iter().flat_map(|it| [(it, false), (it, true)]) {
        let (cache_read, cache_write, output) =
            if route == Route::Embeddings { (0, 0, 0) } else { (31, 17, 23) };
        let script = Script { cache_read, cache_write, output, ..Script::default() };
        let reply = call(&key, route, script, streams).await;
        assert_eq!(reply.status, 200, "{reply}");
        let billed = gateway.fake.received().pop().unwrap();
        let input = billed.body.len() as u64 / 4 - cache_read - cache_write;
        let provider = if route == Route::Messages { "claude" } else { "gpt" };
        gateway.row_of(&reply).await.has(json!({
            "status": "captured",
            "amount": billed.cost.to_string(),
            "budget_used": billed.cost.to_string(),
            "balance_change": "0",
            "counterparty": {"id": provider, "name": provider},
            "delegate_id": key.id,
            "reference": billed.request_id,
            "model": MODEL,
            "estimated": false,
            "tokens": {"input": input, "cache_read": cache_read, "cache_write": cache_write, "output": output},
        }));
    }
    gateway.assert_count_is_bill(&key).await;
    gateway.assert_count_is_bill(&parent).await;
    key.me().await.has(json!({"daily_tx_used": 8}));
    assert_eq!(parent.list("/v1/activity").await.len(), 8);
    assert!(gateway.owner.list("/v1/holds").await.is_empty());
}

#[tokio::test]
async fn an_error_status_gives_all_back_and_a_proxys_time_out_does_not() {
    let gateway = Gateway::start().await;
    let key = gateway.key(daily(1)).await;
    for status in [400, 429, 500, 529] {
        let reply = call(&key, Route::Messages, ending(Ending::Status(status)), true).await;
        assert_eq!((reply.status, reply.header("retry-after")), (status, Some("7")));
        reply.error().has(json!({"message": "the provider's own words"}));
        gateway.row_of(&reply).await.has(json!({"status": "voided", "budget_used": "0"}));
    }
    key.me().await.has(json!({"daily_amount_used": "0", "daily_tx_used": 0}));

    let reply = call(&key, Route::Messages, ending(Ending::Status(504)), true).await;
    gateway.row_of(&reply).await.has(json!({"status": "captured", "estimated": true}));
    assert!(gateway.counted(&key).await > 1024 * 4);
    assert_clean(&gateway.world).await;
}

#[tokio::test]
async fn a_cost_above_the_reservation_counts_as_far_as_the_windows_allow() {
    let gateway = Gateway::start().await;
    let fields =
        json!({"max_amount_per_tx": "6000", "approval_above": "6000", "allowed_payees": []});
    let key = gateway.key(merged(budget(30_000), fields)).await;
    let script = Script { hidden_input: 20_000, ..Script::default() };
    call(&key, Route::Messages, script, true).await.expect(200);
    gateway.assert_count_is_bill(&key).await;

    let reply = call(&key, Route::Messages, script, true).await;
    let uncounted = gateway.fake.bill() - 30_000;
    gateway.row_of(&reply).await.has(json!({"uncounted_amount": uncounted.to_string()}));
    assert_eq!(gateway.counted(&key).await, 30_000);
    assert_clean(&gateway.world).await;
}

#[tokio::test]
async fn only_the_owner_corrects_an_estimate_and_nobody_ends_a_call_under_way() {
    let gateway = Gateway::start().await;
    let Gateway { owner, world, .. } = &gateway;
    let parent = gateway.key(parent(1)).await;
    let key = parent.delegate(daily(1)).await;
    let (payer, _) = owner.new_key(json!({"permissions": ["payments:write"]})).await;
    let refuse = async |caller: &Client, hold: &Value, status, code| {
        capture(caller, hold, 1).await.refused(status, code);
        act(caller, &hold_path(hold, "/void")).await.refused(status, code);
    };

    let running = gateway.begin(&key, json!({})).await;
    let hold = json!({"hold_id": call_id(&running)});
    for caller in [&**owner, &parent, &key] {
        refuse(caller, &hold, 409, "hold_not_open").await;
    }
    gateway.finish(running).await;
    refuse(owner, &hold, 409, "hold_not_open").await;

    let reply = call(&key, Route::Chat, ending(Ending::NoUsage), false).await;
    let estimate = json!({"hold_id": reply.header("purser-call-id")});
    for caller in [&payer, &parent, &key] {
        refuse(caller, &estimate, 403, "forbidden").await;
    }
    refuse(&*world.account(0).await, &estimate, 404, "hold_not_found").await;
    capture(owner, &estimate, gateway.fake.received()[1].cost).await.expect(200);
    gateway.row_of(&reply).await.has(json!({"estimated": false}));
    gateway.assert_count_is_bill(&key).await;
}

#[tokio::test]
async fn a_call_is_an_event_only_for_who_names_it_and_raises_no_alert_while_in_flight() {
    let gateway = Gateway::start().await;
    let function = Function::start(&gateway.world).await;
    let key = gateway.key(budget(10_000)).await;
    let named = Receiver::of(&gateway.owner, &["model.completed"]).await;
    let all = Receiver::of(&gateway.owner, &["*"]).await;

    let running = gateway.begin(&key, json!({})).await;
    let id = call_id(&running);
    assert!(gateway.shown(&key).await.whole("in_flight_amount") > 9_900);
    gateway.row(&id).await.has(json!({"status": "held", "tokens": null}));
    function.catch_up().await;
    gateway.finish(running).await;
    function.catch_up().await;

    let [event] = &named.distinct()[..] else { panic!("{:?}", named.distinct()) };
    let row = merged(gateway.row(&id).await, json!({"wallet_name": null, "delegate_name": null}));
    event.has(json!({"type": "model.completed", "data": row}));
    assert!(column(&all.distinct(), "type").iter().all(|it| it.ends_with(".created")));
    assert_eq!(gateway.world.mail_to(&gateway.owner).await, Vec::<Value>::new());
}

#[tokio::test]
async fn the_audit_names_a_call_that_its_key_could_not_make_or_that_is_not_in_flight() {
    let gateway = Gateway::start().await;
    let key = gateway.key(merged(daily(1), json!({"models": ["gpt/small-1"]}))).await;
    let running = gateway.begin(&key, json!({})).await;
    let id = call_id(&running);
    let (call, meter): (&[&str], &[&str]) = (&["hold#", &id], &["meter#", &key.id]);
    #[rustfmt::skip]
    assert_named(&gateway.world, &[
        (Damage::Set(call, "model", json!({"S": "large"})), &[&id, "calls gpt/large"]),
        (Damage::Add(meter, "calling", 1), &[&key.id, "in flight"]),
    ]).await;
    gateway.finish(running).await;
}

#[tokio::test]
async fn a_warm_call_waits_for_two_round_trips_and_costs_at_most_two_payments() {
    let gateway = Gateway::start().await;
    let Gateway { world, owner, .. } = &gateway;
    let (front, seller) = (&world.a.front, world.account(0).await);
    owner.post(&wallet_path(owner, "/fund"), json!({"amount": "1"})).await.expect(200);
    let shallow = gateway.key(parent(1)).await;
    let deep = chain_below(&shallow).await;
    for (key, lanes) in [(&shallow, 1), (&deep, 1), (&deep, 16)] {
        if lanes > 1 {
            world.table().widen(&shallow.id, lanes).await;
        }
        for _ in 0..2 {
            chat(key, json!({"max_tokens": 100})).await.expect(200);
            key.buy(&seller, 1).await.expect(200);
        }
        let quote = seller.quote(1).await;
        let (_, payment) = front.record(key.settle(&quote, &unique("attempt"))).await;
        let (running, before) = front.record(gateway.begin(key, json!({"max_tokens": 100}))).await;
        let ((), after) = front.record(gateway.finish(running)).await;
        for log in [&before, &after] {
            let operations = Vec::from_iter(log.iter().map(|it| &*it.call.operation));
            assert_eq!(operations, ["BatchGetItem", "TransactWriteItems"], "{lanes} lanes");
        }
        let units = |log: &[Logged]| [log[0].call.items.len(), log[1].write_units];
        let [payment, before, after] = [&payment, &before, &after].map(|log| units(log));
        println!("units read and written: payment {payment:?}, call {before:?} and {after:?}");
        assert!((0..2).all(|at| before[at] + after[at] <= 2 * payment[at]));
    }
}

async fn chain_below(top: &Delegate) -> Delegate {
    let mut key = top.clone();
    for _ in 0..3 {
        key = key.delegate(parent(1)).await;
    }
    key
}
