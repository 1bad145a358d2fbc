//! From a write to a receiver: who is told what, and what faults on the way change.

use purser_tests::harness::Fault;

use super::*;
use crate::cards::market::Market;

#[tokio::test]
async fn each_account_is_told_what_the_api_shows_it_and_no_more() {
    let (world, owner, seller) = market().await;
    let function = Function::start(&world).await;
    let (agency, _) = grantee(&world, &owner, json!({})).await;
    let stranger = world.account(DOLLAR).await;
    world.set_clock(&after(1)).await;
    let mut receivers = Vec::new();
    for account in [&owner, &seller, &agency, &stranger] {
        receivers.push(Receiver::of(account, &["*"]).await);
    }
    let payment = agency.pay(&owner.wallet, &seller.wallet, "1").await.expect(201);
    let bot = owner.delegate(daily(9)).await;
    bot.buy(&seller, DOLLAR).await.expect(200);
    function.catch_up().await;

    let told = Vec::from_iter(receivers.iter().map(Receiver::events));
    assert_eq!(types(&told[0]), ["delegate.created", PAID[0], PAID[0]]);
    assert_eq!(types(&told[1]), [PAID[0], PAID[0]]);
    assert_eq!((types(&told[2]), &told[2][0]["data"]), (PAID.to_vec(), &payment));
    assert!(told[3].is_empty());
    for (account, events) in [&owner, &seller].into_iter().zip(&told) {
        for event in events.iter().filter(|event| event["type"] == PAID[0]) {
            let path = format!("/v1/payments/{}", event["data"].text("id"));
            assert_eq!(event["data"], account.get(&path).await.expect(200));
        }
    }
    let logged = told[0].iter().find(|event| event["type"] == "delegate.created").unwrap();
    assert!(owner.list("/v1/events").await.contains(&logged["data"]));
    assert!(!json!(told).to_string().contains(bot.key()));
    assert!(!json!(told[1]).to_string().contains(&agency.id));
}

#[tokio::test]
async fn repeated_and_reordered_records_and_a_cut_at_any_step_lose_and_double_nothing() {
    for cut in 0..200 {
        let (world, owner, seller) = market().await;
        let function = Function::start(&world).await;
        let receiver = Receiver::of(&owner, &[PAID[0], "budget.threshold"]).await;
        let bot = owner.delegate(daily(5)).await;
        bot.buy(&seller, 4 * DOLLAR).await.expect(200);
        let mut records = function.records().await;
        records.extend(records.clone());
        fastrand::Rng::with_seed(cut as u64).shuffle(&mut records);

        function.front.cut_off_after(cut);
        let failed = function.invoke(&records).await;
        function.front.reconnect();
        // Lambda repeats only what was reported.
        if failed > 0 {
            assert_eq!(function.invoke(&records).await, 0);
        }
        let later = function.records().await.split_off(records.len() / 2);
        assert_eq!(function.invoke(&later).await, 0);
        sweep_at(&world, MINUTE).await;

        assert_eq!(types(&receiver.distinct()), ["budget.threshold", PAID[0]], "cut at {cut}");
        assert_eq!(world.mail_to(&owner).await.len(), 1, "cut at {cut}");
        if function.front.count(Fault::CutOff) == 0 {
            assert!(cut > 5);
            return assert_eq!(receiver.events().len(), 2);
        }
    }
    panic!("the function never finished");
}

#[tokio::test]
async fn a_receiver_that_fails_hangs_or_redirects_is_tried_again_and_holds_up_no_other() {
    let (world, owner, seller) = market().await;
    let function = Function::start(&world).await;
    let mut receivers = Vec::new();
    for status in [HANG, 500, 307, 204] {
        let receiver = Receiver::answering(status).await;
        receiver.subscribe(&owner, PAID).await;
        receivers.push(receiver);
    }
    owner.pay(&owner.wallet, &seller.wallet, "1").await.expect(201);
    function.catch_up().await;
    let counts = || Vec::from_iter(receivers.iter().map(|it| it.events().len()));
    assert_eq!(counts(), [1, 1, 1, 1]);
    let failing = owner.get("/v1/webhooks/dlq?status=PENDING").await.expect(200);
    let statuses = failing.items("data").iter().map(|it| it["lastStatusCode"].as_u64());
    assert_eq!(BTreeSet::from_iter(statuses), [None, Some(307), Some(500)].into());

    receivers.iter().for_each(|receiver| receiver.answer(200));
    sweep_at(&world, MINUTE - 1).await.has(json!({"events_sent": 0}));
    sweep_at(&world, MINUTE).await.has(json!({"events_sent": 3}));
    sweep_at(&world, HOUR).await.has(json!({"events_sent": 0}));
    assert_eq!(counts(), [2, 2, 2, 1]);
    assert!(receivers.iter().all(|it| it.distinct() == receivers[3].events()));
}

#[tokio::test]
async fn a_hanging_receivers_backlog_does_not_go_before_another_webhooks_retry() {
    let (world, owner, seller) = market().await;
    let function = Function::start(&world).await;
    let (hanging, sound) = (Receiver::answering(HANG).await, Receiver::answering(200).await);
    hanging.subscribe(&owner, PAID).await;
    sound.subscribe(&owner, &["delegate.created"]).await;
    for _ in 0..16 {
        owner.pay(&owner.wallet, &seller.wallet, "1").await.expect(201);
    }
    function.store_only().await;
    function.service.clock().stop_at(Some(after(1).parse().unwrap()));
    owner.delegate(daily(1)).await;
    function.store_only().await;
    tokio::select! {
        _ = sound.first_event() => assert!(hanging.events().len() < 16),
        _ = sweep_at(&world, HOUR) => panic!("the sweep ended first"),
    }
}

#[tokio::test]
async fn after_a_day_a_delivery_waits_to_be_retried_or_discarded() {
    let (world, owner, seller) = market().await;
    let function = Function::start(&world).await;
    let receiver = Receiver::answering(503).await;
    receiver.subscribe(&owner, PAID).await;
    for _ in 0..2 {
        owner.pay(&owner.wallet, &seller.wallet, "1").await.expect(201);
    }
    function.catch_up().await;
    let queue =
        async |query: &str| owner.get(&format!("/v1/webhooks/dlq{query}")).await.expect(200);
    sweep_at(&world, DAY - MINUTE).await;
    queue("").await.has(json!({"data": []}));
    sweep_at(&world, DAY).await;
    sweep_at(&world, 2 * DAY).await.has(json!({"events_unsent": 0}));
    let (first, second) = (queue("?limit=1").await, queue("?offset=1").await);
    assert_eq!([&first["hasMore"], &second["hasMore"]], [true, false]);
    let (kept, discarded) = (&first["data"][0], &second["data"][0]);
    kept.has(json!({"status": "DEAD", "attempts": 3, "lastStatusCode": 503}));

    let path = |letter: &Value, verb| format!("/v1/webhooks/dlq/{}/{verb}", letter.text("id"));
    act(&owner, &path(kept, "retry")).await.expect(200).has(json!({"status": "PENDING"}));
    act(&owner, &path(discarded, "discard")).await.expect(200).has(json!({"status": "FAILED"}));
    act(&owner, &path(discarded, "retry")).await.refused(404, "NOT_FOUND");
    receiver.answer(200);
    world.a.sweep().await.has(json!({"events_sent": 1}));
    assert_eq!(receiver.events().last().unwrap()["id"], kept["eventId"]);
    queue("").await.has(json!({"data": []}));
    crate::audit::assert_clean(&world).await;
}

#[tokio::test]
async fn a_rewritten_record_raises_nothing_and_an_unreadable_one_stops_nothing() {
    let (world, owner, seller) = market().await;
    let receiver = Receiver::of(&owner, &["*"]).await;
    owner.delegate(daily(1)).await.buy(&seller, DOLLAR).await.expect(200);
    let function = Function::start(&world).await;
    for mut item in world.table().scan().await {
        item["relisted"] = json!({"S": "yes"});
        world.table().call("PutItem", json!({"Item": item})).await;
    }
    let damaged = json!({"pk": {"S": "payment#pay_1"}, "sk": {"S": "-"}});
    world.table().call("PutItem", json!({"Item": damaged})).await;
    owner.pay(&owner.wallet, &seller.wallet, "1").await.expect(201);
    function.catch_up().await;
    assert_eq!(types(&receiver.events()), PAID);
    assert!(world.mail_to(&owner).await.is_empty());
}

#[tokio::test]
async fn a_decline_is_told_to_the_cards_owner() {
    let market = Market::on_test_rail().await;
    let function = Function::start(&market).await;
    let shopper = market.test_shopper("stripe", "decline", json!({})).await;
    let receiver = Receiver::of(&shopper.account, &["card.declined", PAID[0]]).await;
    market.settle(&shopper.token, 1).await;
    function.catch_up().await;
    let events = receiver.events();
    assert_eq!(types(&events), ["card.declined"]);
    assert_eq!(events[0]["data"], shopper.transactions().await[0]);
}

#[tokio::test]
async fn stacks_that_share_a_store_follow_its_stream_and_store_each_delivery_once() {
    let world = World::start_with(0, |options| options.follows_stream = true).await;
    let (owner, seller) = (world.account(DOLLAR).await, world.account(0).await);
    let receiver = Receiver::of(&seller, PAID).await;
    let payment = owner.pay(&owner.wallet, &seller.wallet, "1").await.expect(201);
    assert_eq!(receiver.first_event().await["data"]["id"], payment["id"]);
    tokio::join!(world.a.sweep(), world.b.sweep());
    assert_eq!(receiver.events().len(), 1);
}

#[tokio::test]
async fn a_payment_writes_no_more_for_a_webhook_or_an_alert() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(3)).await;
    bot.buy(&seller, DOLLAR).await.expect(200);
    let cost = async || {
        let quote = seller.quote(DOLLAR).await;
        let (reply, log) = world.a.front.record(bot.settle(&quote, &unique("attempt"))).await;
        reply.expect(200);
        (log.len(), log.iter().map(|call| call.write_units).sum::<usize>())
    };
    let before = cost().await;
    let _listening = (Function::start(&world).await, Receiver::of(&owner, &["*"]).await);
    assert_eq!(cost().await, before);
    assert!(before.0 == 2 && before.1 <= 18, "{before:?}");
}

#[tokio::test]
async fn the_function_writes_only_the_sums_for_a_payment_that_nobody_subscribes_to() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(9)).await;
    let function = Function::start(&world).await;
    let cost = async || {
        let seen = function.records().await.len();
        bot.buy(&seller, DOLLAR).await.expect(200);
        let records = function.records().await.split_off(seen);
        let (_, log) = function.front.record(function.invoke(&records)).await;
        let reads = log.iter().filter(|it| it.call.is_batch_read()).map(|it| it.call.items.len());
        (reads.sum::<usize>(), log.iter().map(|it| it.write_units).sum::<usize>())
    };
    cost().await;
    assert_eq!(cost().await, (9, 4));
    let _receiver = Receiver::of(&seller, PAID).await;
    cost().await;
    let (reads, write_units) = cost().await;
    // Six more while the delivery's item is under 1 KB.
    assert!(reads == 12 && [10, 14].contains(&write_units), "{reads} and {write_units}");
}

#[tokio::test]
async fn each_reversal_is_one_event_for_each_side() {
    let (world, owner, seller) = market().await;
    let function = Function::start(&world).await;
    let payers = Receiver::of(&owner, &["payment.reversed"]).await;
    let payees = Receiver::of(&seller, &["payment.reversed"]).await;
    let bot = owner.delegate(daily(9)).await;
    let id = bot.buy(&seller, 3 * DOLLAR).await.expect(200).text("settlement_id").to_owned();
    let reversal = format!("/v1/payments/{id}/reverse");
    seller.post(&reversal, json!({"amount": "1"})).await.expect(200);
    act(&seller, &format!("/v1/settlements/{id}/redeem")).await.expect(200);
    act(&seller, &reversal).await.expect(200);
    for _ in 0..2 {
        assert_eq!(function.invoke(&function.records().await).await, 0);
    }
    for (receiver, delegate) in [(payers, json!(bot.id)), (payees, Value::Null)] {
        let mut data =
            Vec::from_iter(receiver.distinct().iter().map(|event| event["data"].clone()));
        data.sort_by_key(|payment| payment["status"].to_string());
        assert_eq!(column(&data, "reversedAmount"), ["1.00", "3.00"]);
        data[1].has(json!({"id": id, "status": "REVERSED", "delegateId": delegate}));
    }
}

#[tokio::test]
async fn a_receiver_that_timed_out_is_left_to_the_sweep_which_drops_what_it_no_longer_wants() {
    let (world, owner, seller) = market().await;
    let (function, receiver) = (Function::start(&world).await, Receiver::answering(HANG).await);
    let webhook = receiver.subscribe(&owner, &["wallet.frozen", "payment.completed"]).await;
    act(&owner, &wallet_path(&owner, "/freeze")).await.expect(200);
    function.catch_up().await;

    receiver.answer(200);
    act(&owner, &wallet_path(&owner, "/unfreeze")).await.expect(200);
    owner.pay(&owner.wallet, &seller.wallet, "1").await.expect(201);
    function.invoke(&function.records().await).await;
    let earlier = receiver.events();
    assert!(!column(&earlier, "type").contains(&"payment.completed"));

    owner.patch(&webhook, json!({"events": ["payment.completed"]})).await.expect(200);
    world.set_clock(&after(10 * MINUTE)).await;
    world.a.sweep().await;
    assert_eq!(column(&receiver.events()[earlier.len()..], "type"), ["payment.completed"]);
}
