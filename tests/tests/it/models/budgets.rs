//! Limits bind calls exactly, and calls in flight refuse nobody.

use std::time::Duration;

use futures_util::future::join_all;
use purser_tests::harness::Faults;

use super::gateway::*;

fn over(reply: Reply, words: &[&str]) {
    assert_eq!(reply.header("x-should-retry"), Some("false"), "{reply}");
    let error = reply.refused(403, "spending_limit_exceeded");
    assert!(words.iter().all(|it| error.text("message").contains(it)), "{words:?}: {error}");
}

#[tokio::test]
async fn forty_greedy_callers_fill_a_small_budget_and_never_pass_it() {
    const BUDGET: u64 = 50_000;
    let gateway = Gateway::start().await;
    let key = gateway.key(budget(BUDGET)).await;
    gateway.world.set_faults(Faults::realistic());
    join_all((0..40).map(async |turn| {
        let caller = key.via(gateway.world.instance(turn));
        let script = Script { output: 200 + 20 * turn as u64, ..Script::default() };
        let route = [Route::Chat, Route::Responses, Route::Messages][turn % 3];
        loop {
            let reply = caller.insist("POST", &path(route), script.request(route, true)).await;
            assert!(gateway.fake.bill() <= BUDGET);
            if !reply.is_success() {
                return assert_eq!(reply.status, 403, "{reply}");
            }
        }
    }))
    .await;
    assert!(gateway.fake.bill() >= BUDGET * 95 / 100, "{}", gateway.fake.bill());
    gateway.assert_count_is_bill(&key).await;
}

#[tokio::test]
async fn twenty_modest_callers_who_do_not_all_fit_at_once_are_all_served_in_full() {
    let gateway = Gateway::start_with(|it| it.tuning.call_wait = Duration::from_secs(50)).await;
    // Each reserves more than 4,000, and costs less than 200.
    let key = gateway.key(budget(20_000)).await;
    gateway.world.set_faults(Faults::realistic());
    let script = Script { waits: true, ..Script::default() };
    let request = merged(script.request(Route::Chat, true), json!({"max_tokens": 1000}));
    let calls = join_all((0..20).map(async |turn| {
        key.via(gateway.world.instance(turn)).post(&path(Route::Chat), request.clone()).await
    }));
    let provider = async {
        gateway.fake.waiting(4).await;
        assert_eq!(gateway.fake.received().len(), 4);
        loop {
            gateway.fake.release();
            gateway.fake.waiting(1).await;
        }
    };
    let replies = tokio::select! { replies = calls => replies, () = provider => unreachable!() };
    assert_outcomes(&replies, &[((200, ""), 20)]);
    assert!(replies.iter().all(|reply| reply.header("purser-output-cap").is_none()));
    assert!(gateway.fake.received().iter().all(|it| it.body.contains(r#""max_tokens":1000"#)));
    gateway.assert_count_is_bill(&key).await;
}

#[tokio::test]
async fn what_would_fit_but_for_calls_in_flight_is_told_to_try_again() {
    let gateway = Gateway::start_with(|it| it.tuning.call_wait = Duration::from_millis(200)).await;
    for limits in [budget(10_000), json!({"daily_tx_limit": 1})] {
        let key = gateway.key(limits).await;
        let running = gateway.begin(&key, json!({})).await;
        for reply in [chat(&key, json!({})).await, key.hold(1000, json!({})).await] {
            assert_eq!(reply.header("retry-after"), Some("1"));
            reply.refused(429, "busy");
        }
        key.get("/models/gpt/v1/models").await.expect(200);
        gateway.finish(running).await;
    }
}

#[tokio::test]
async fn the_cap_is_lowered_to_what_fits_but_not_below_a_useful_answer() {
    let gateway = Gateway::start().await;
    let key = gateway.key(daily(1)).await;
    let reply = chat(&key, json!({})).await;
    assert_eq!(reply.header("purser-output-cap"), Some("8192"));
    assert_eq!(gateway.last_sent()["max_tokens"], 8192);

    let greedy = Script { output: 8000, ..Script::default() };
    for name in ["max_amount_per_tx", "approval_above", "hourly_amount_limit", "total_amount_limit"]
    {
        let key = gateway.key(merged(daily(1), json!({name: "5000"}))).await;
        let reply = call(&key, Route::Chat, greedy, false).await;
        let cap: u64 = reply.header("purser-output-cap").unwrap().parse().unwrap();
        assert_eq!(gateway.last_sent()["max_tokens"], cap);
        assert!((4000..=5000).contains(&gateway.counted(&key).await), "{name}");

        let key = gateway.key(merged(daily(1), json!({name: "1000"}))).await;
        over(chat(&key, json!({})).await, &[name, "$0.001"]);
        chat(&key, json!({"max_tokens": 10})).await.expect(200);
    }
}

#[tokio::test]
async fn a_refusal_says_what_is_left_and_when_it_resets_and_reaches_no_provider() {
    let gateway = Gateway::start().await;
    let parent = gateway.key(merged(budget(10_000), json!({"can_delegate": true}))).await;
    let key = parent.delegate(json!({"daily_tx_limit": 5})).await;
    // An open hold is used budget, so nobody waits for it.
    parent.hold(9_500, json!({})).await.expect(201);
    let left = ["daily_amount_limit", &parent.id, "$0.0005 of $0.01 left", "2031-03-11T00:00:00Z"];
    over(chat(&key, json!({})).await, &left);
    over(key.get("/models/gpt/v1/models").await, &left);
    let counting = Script::default().request(Route::Responses, false);
    over(key.post("/models/gpt/v1/responses/input_tokens", counting.clone()).await, &left);
    over(key.post(&path(Route::Responses), counting).await, &left);

    let reply = call(&key, Route::Messages, Script::default(), true).await;
    assert_eq!((reply.status, &reply.body["type"]), (403, &json!("error")));
    reply.error().has(json!({"type": "permission_error"}));
    assert!(reply.error().text("message").starts_with("spending_limit_exceeded: "));
    assert!(gateway.fake.received().is_empty());
}

#[tokio::test]
async fn the_count_route_is_asked_only_when_the_requests_size_is_not_enough() {
    let gateway = Gateway::start().await;
    let paths = async |limits: Value, fields: Value| {
        let (key, before) = (gateway.key(limits).await, gateway.fake.received().len());
        let request = merged(json!({"model": MODEL, "max_output_tokens": 100}), fields);
        key.post(&path(Route::Responses), request).await.expect(200);
        Vec::from_iter(gateway.fake.received().drain(before..).map(|it| it.path))
    };
    let long = json!({"input": "word ".repeat(4000)});
    let counted = ["/v1/responses/input_tokens", "/v1/responses"];
    assert_eq!(paths(daily(1), long.clone()).await, ["/v1/responses"]);
    assert_eq!(paths(budget(10_000), long).await, counted);
    let referring = json!({"input": "Go on", "previous_response_id": "resp_1"});
    assert_eq!(paths(daily(1), referring).await, counted);
}

#[tokio::test]
async fn a_call_that_needs_a_count_is_not_refused_as_over_a_limit_while_that_route_fails() {
    let gateway = Gateway::start().await;
    let refer = async |key: &Client, status| {
        let request = ending(Ending::CountStatus(status)).request(Route::Responses, false);
        let fields = json!({"previous_response_id": "resp_1"});
        key.post(&path(Route::Responses), merged(request, fields)).await
    };
    let small = gateway.key(budget(50_000)).await;
    for status in [408, 429, 500, 529] {
        let reply = refer(&small, status).await;
        assert_eq!((reply.status, reply.header("retry-after")), (status, Some("7")), "{reply}");
    }
    refer(&small, 401).await.refused(502, "provider_key_rejected");
    assert!(small.list("/v1/refusals").await.is_empty());
    // These will not pass, so the input is taken to fill the context.
    for status in [400, 404, 501] {
        over(refer(&small, status).await, &["daily_amount_limit"]);
    }
    assert!(gateway.rows().await.is_empty());

    let large = gateway.key(daily(1)).await;
    refer(&large, 429).await.expect(200);
    gateway.assert_count_is_bill(&large).await;
}

#[tokio::test]
async fn a_long_lived_cache_write_is_priced_or_refused_wherever_it_is_asked_for() {
    let gateway = Gateway::start().await;
    let key = gateway.key(daily(1)).await;
    let said = |part: &Value| json!([{"role": "user", "content": [part]}]);
    // With no usage, all that was reserved is counted.
    let post = async |route, fields: Value| {
        let mut request = merged(json!({"model": MODEL}), fields);
        request["metadata"] = ending(Ending::NoUsage).request(Route::Embeddings, false);
        key.post(&path(route), request).await
    };

    for (ttl, status) in [("30m", 200), ("12h", 400)] {
        let part = json!({"type": "text", "prompt_cache_breakpoint": {"ttl": ttl}});
        let output = json!([{"type": "function_call_output", "output": [part]}]);
        for (route, fields) in [
            (Route::Chat, json!({"messages": said(&part)})),
            (Route::Chat, json!({"messages": [], "prediction": {"content": [part]}})),
            (Route::Responses, json!({"input": said(&part)})),
            (Route::Responses, json!({"input": output})),
            (Route::Responses, json!({"input": [{"type": "agent_message", "content": [part]}]})),
            (Route::Responses, json!({"prompt": {"id": "p", "variables": {"a": "", "b": part}}})),
        ] {
            let reply = post(route, fields.clone()).await;
            assert_eq!(reply.status, status, "{fields}");
            assert!(reply.is_success() || reply.outcome().1 == "not_priceable", "{reply}");
        }
    }

    let mut reserved = Vec::new();
    for ttl in ["5m", "1h"] {
        let part = json!({"type": "text", "cache_control": {"ttl": ttl}});
        let found =
            json!({"type": "tool_search_tool_result", "content": {"tool_references": [part]}});
        for (route, fields) in [
            (Route::Messages, json!({"messages": said(&found)})),
            (Route::Chat, json!({"messages": said(&part)})),
            (Route::Chat, json!({"messages": [part]})),
            (Route::Chat, json!({"messages": [], "tools": [{"cache_control": {"ttl": ttl}}]})),
        ] {
            let row = gateway.row_of(&post(route, fields.clone()).await).await;
            reserved.push((row.whole("amount"), fields));
        }
    }
    let (brief, lasting) = reserved.split_at(reserved.len() / 2);
    for ((brief, _), (lasting, fields)) in brief.iter().zip(lasting) {
        assert!(lasting > brief, "{fields}");
    }
}

#[tokio::test]
async fn stops_and_model_lists_bind_a_call_and_payees_policies_and_the_balance_do_not() {
    let gateway = Gateway::start().await;
    let Gateway { owner, fake, .. } = &gateway;
    add_policy(owner, owner, json!({"dailyLimit": "0.000001"})).await;
    let fields = json!({"allowed_payees": [], "models": ["gpt/small-1", "gpt/unpriced"]});
    let key = gateway.key(merged(daily(1), fields)).await;
    chat(&key, json!({})).await.expect(200);
    let listed = key.get("/models/gpt/v1/models").await.expect(200);
    assert_eq!(column(listed.items("data"), "id"), [MODEL]);

    let all_refuse = async |key: &Client, status, code| {
        chat(key, json!({})).await.refused(status, code);
        key.get("/models/gpt/v1/models").await.refused(status, code);
        let counting = json!({"model": MODEL, "input": "Hi"});
        key.post("/models/gpt/v1/responses/input_tokens", counting).await.refused(status, code);
    };
    chat(&key, json!({"model": "small-2"})).await.refused(403, "model_not_allowed");
    assert_names(
        chat(&key, json!({"model": "unpriced"})).await,
        (400, "model_not_priced"),
        "prices",
    );
    assert_eq!(call(&key, Route::Messages, Script::default(), false).await.status, 403);
    all_refuse(&*owner.delegate(daily(1)).await, 403, "model_not_allowed").await;
    all_refuse(owner, 401, "invalid_token").await;

    for (stop, undo, code) in [
        (format!("{}/pause", key.path), format!("{}/resume", key.path), "delegate_paused"),
        (wallet_path(owner, "/freeze"), wallet_path(owner, "/unfreeze"), "wallet_frozen"),
    ] {
        act(owner, &stop).await.expect(200);
        all_refuse(&key, 403, code).await;
        act(owner, &undo).await.expect(200);
    }
    owner.patch("/v1/model-providers/gpt", json!({"enabled": false})).await.expect(200);
    all_refuse(&key, 403, "model_not_allowed").await;
    owner.delete("/v1/model-providers/gpt").await.expect(204);
    all_refuse(&key, 404, "model_provider_not_found").await;
    owner.delete(&key.path).await.expect(200);
    all_refuse(&key, 401, "invalid_token").await;
    assert_eq!(fake.received().len(), 2);
}

#[tokio::test]
async fn a_waiting_call_goes_by_the_terms_and_the_price_that_hold_when_it_is_let_in() {
    let gateway = Gateway::start().await;
    let Gateway { owner, world, .. } = &gateway;
    let free =
        json!({"input": "0", "output": "0", "context_tokens": 1000, "max_output_tokens": 300});
    for is_narrowed in [true, false] {
        let key = gateway.key(budget(10_000)).await;
        let running = gateway.begin(&key, json!({})).await;
        let reads = world.b.front.gate(purser_tests::harness::Moment::Reply, |call| {
            call.items.iter().any(|item| item.pk.starts_with("model-provider#"))
        });
        let (through_b, mut reads) = (key.via(&world.b), reads);
        let (reply, ()) = tokio::join!(chat(&through_b, json!({})), async {
            reads.reached().await;
            match is_narrowed {
                true => owner.patch(&key.path, json!({"models": ["gpt/small-2"]})).await,
                false => {
                    owner.patch("/v1/model-providers/gpt", json!({"prices": {"*": free}})).await
                }
            }
            .expect(200);
            reads.release();
        });
        if is_narrowed {
            reply.refused(403, "model_not_allowed");
        } else {
            assert_eq!(reply.header("purser-output-cap"), Some("300"), "{reply}");
            gateway.row_of(&reply).await.has(json!({"status": "captured", "amount": "0"}));
        }
        gateway.finish(running).await;
    }
}

#[tokio::test]
async fn a_call_that_a_limit_or_the_list_of_models_refuses_is_listed() {
    let gateway = Gateway::start().await;
    for (fields, limit) in [
        (budget(1), "daily_amount_limit"),
        (merged(daily(1), json!({"models": ["gpt/other"]})), "models"),
    ] {
        let key = gateway.key(fields).await;
        chat(&key, json!({})).await.expect(403);
        let [row] = &key.list("/v1/refusals").await[..] else { panic!("one for {limit}") };
        row.has(
            json!({"kind": "model", "limit": limit, "counterparty": {"id": "gpt", "name": null}}),
        );
    }
}
