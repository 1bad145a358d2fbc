//! Receivers as they really behave: slow, gone, asking for a pause, or hanging in their hundreds.

use super::*;
use crate::audit::{
    assert_clean, assert_named,
    damage::{Damage::Set, string},
};

async fn pay(owner: &Account, seller: &Account) {
    owner.pay(&owner.wallet, &seller.wallet, "0.01").await.expect(201);
}

#[tokio::test]
async fn a_slow_receiver_gets_each_event_once() {
    let (world, owner, seller) = market().await;
    let (function, mut receivers) = (Function::start(&world).await, Vec::new());
    for delay in [3, 11].map(Duration::from_secs) {
        let receiver = Receiver::giving(Answer { status: 200, delay, retry_after: None }).await;
        receiver.subscribe(&owner, PAID).await;
        receivers.push(receiver);
    }
    pay(&owner, &seller).await;
    function.catch_up().await;
    sweep_at(&world, HOUR).await.has(json!({"events_sent": 0, "events_unsent": 0}));
    assert!(receivers.iter().all(|receiver| receiver.events().len() == 1));
}

#[tokio::test]
async fn a_sweep_begins_no_try_that_its_end_would_cut_off() {
    let (world, owner, seller) = market().await;
    let (function, receiver) = (Function::start(&world).await, Receiver::of(&owner, PAID).await);
    pay(&owner, &seller).await;
    function.store_only().await;
    function.service.clock().stop_at(after(MINUTE).parse().ok());
    assert!(!function.service.sweep(Duration::from_secs(14)).await.finished);
    assert!(receiver.events().is_empty());
    sweep_at(&world, MINUTE).await.has(json!({"events_sent": 1, "finished": true}));
}

#[tokio::test]
async fn a_410_turns_the_webhook_off_and_its_owner_is_told_once() {
    let (world, owner, seller) = market().await;
    let (function, receiver) = (Function::start(&world).await, Receiver::answering(410).await);
    let webhook = receiver.subscribe(&owner, PAID).await;
    pay(&owner, &seller).await;
    pay(&owner, &seller).await;
    function.catch_up().await;
    owner.get(&webhook).await.expect(200).has(json!({"enabled": false}));
    let mail = world.mail_to(&owner).await;
    assert_eq!(column(&mail, "subject"), ["A webhook was turned off"]);
    assert!(mail[0].text("text").contains(webhook.rsplit('/').next().unwrap()));
    let mut logged = owner.list("/v1/events").await;
    logged.retain(|event| event["type"] == "webhook.updated");
    assert_eq!(logged.len(), 1);
    assert_eq!([&logged[0]["before"]["enabled"], &logged[0]["after"]["enabled"]], [true, false]);

    let sent = receiver.events().len();
    pay(&owner, &seller).await;
    function.catch_up().await;
    sweep_at(&world, HOUR).await;
    assert_eq!(receiver.events().len(), sent);

    let letter = failures(&owner, "DEAD").await.remove(0);
    letter.has(json!({"attempts": 1, "lastStatusCode": 410}));
    let id = letter.text("id");
    receiver.answer(200);
    owner.patch(&webhook, json!({"enabled": true})).await.expect(200);
    act(&owner, &format!("/v1/webhooks/dlq/{id}/retry")).await.expect(200);
    assert_clean(&world).await;
    world.a.sweep().await.has(json!({"events_sent": 1}));
}

#[tokio::test]
async fn a_410_from_an_address_that_has_since_been_replaced_turns_nothing_off() {
    let (world, owner, seller) = market().await;
    let (function, new) = (Function::start(&world).await, Receiver::answering(200).await);
    let delay = Duration::from_secs(5);
    let old = Receiver::giving(Answer { status: 410, delay, retry_after: None }).await;
    let webhook = old.subscribe(&owner, PAID).await;
    pay(&owner, &seller).await;
    tokio::join!(function.catch_up(), async {
        old.first_event().await;
        owner.patch(&webhook, new.request(PAID)).await.expect(200);
    });
    owner.get(&webhook).await.expect(200).has(json!({"enabled": true}));
    assert_clean(&world).await;
    sweep_at(&world, MINUTE).await;
    assert_eq!(new.events(), old.events());
}

#[tokio::test]
async fn the_next_try_comes_when_retry_after_asks_within_the_day() {
    let (world, _, seller) = market().await;
    let (function, mut cases) = (Function::start(&world).await, Vec::new());
    for (status, asked, next_try) in [
        (429, "600", 600),
        (503, "5", 5),
        (503, "Mon, 10 Mar 2031 14:00:00 GMT", 2 * HOUR),
        (503, "Monday, 10-Mar-31 14:00:00 GMT", 2 * HOUR),
        (429, "99999999999999999999999", DAY),
        (429, "Mon, 10 Mar 2031 11:00:00 GMT", MINUTE),
        (429, "0", MINUTE),
        (429, "-5", MINUTE),
        (429, "soon", MINUTE),
    ] {
        let answer = Answer { status, retry_after: Some(asked), ..Answer::default() };
        let (owner, receiver) = (world.account(DOLLAR).await, Receiver::giving(answer).await);
        receiver.subscribe(&owner, PAID).await;
        pay(&owner, &seller).await;
        cases.push((owner, receiver, next_try));
    }
    function.catch_up().await;
    for (owner, _, next_try) in &cases {
        assert_time(&failures(owner, "PENDING").await[0]["nextAttemptAt"], &after(*next_try));
    }
    let too_late = Set(&["delivery#"], "state.pending.next_try_at", string(&after(2 * DAY)));
    assert_named(&world, &[(too_late, &["after its day"])]).await;

    let (owner, receiver, _) = &cases[0];
    for (seconds, tries) in [(599, 1), (600, 2), (1_199, 2), (DAY, 3), (2 * DAY, 3)] {
        sweep_at(&world, seconds).await;
        assert_eq!(receiver.events().len(), tries, "at {seconds}");
    }
    assert_eq!(failures(owner, "DEAD").await.len(), 1);
}

#[tokio::test]
async fn sixteen_accounts_with_ten_hanging_receivers_each_delay_no_other() {
    for is_first_try in [true, false] {
        let (world, owner, seller) = market().await;
        let function = Function::start(&world).await;
        let (hanging, sound) = (Receiver::answering(HANG).await, Receiver::of(&owner, PAID).await);
        let mut crowd = Vec::new();
        for _ in 0..16 {
            let account = world.account(DOLLAR).await;
            for _ in 0..10 {
                hanging.subscribe(&account, PAID).await;
            }
            pay(&account, &seller).await;
            pay(&account, &seller).await;
            crowd.push(account);
        }
        if !is_first_try {
            function.store_only().await;
        }
        function.service.clock().stop_at(after(1).parse().ok());
        pay(&owner, &seller).await;
        let sending = async {
            if is_first_try {
                function.catch_up().await;
            } else {
                function.store_only().await;
                sweep_at(&world, HOUR).await;
            }
        };
        tokio::select! {
            _ = sound.first_event() => {}
            () = sending => panic!("it was never sent"),
        }
        for account in &crowd {
            assert!(failures(account, "PENDING").await.is_empty(), "it waited for a time-out");
        }
    }
}

#[tokio::test]
async fn past_ten_thousand_waiting_a_new_delivery_is_a_dead_letter_at_once() {
    let (world, owner, seller) = market().await;
    let (function, dead) = (Function::start(&world).await, Receiver::answering(500).await);
    dead.subscribe(&owner, PAID).await;
    pay(&owner, &seller).await;
    function.store_only().await;
    let is_delivery = |item: &Value| item["pk"].text("S").starts_with("delivery#");
    let model = world.table().scan().await.into_iter().find(is_delivery).unwrap();
    let is_payment = |it: &Value| it["dynamodb"]["Keys"]["pk"].text("S").starts_with("payment#");
    let payment = function.records().await.into_iter().find(is_payment);
    let copy = |number: usize| {
        let id = format!("{}{number}", model["id"].text("S"));
        merged(model.clone(), json!({"pk": string(&format!("delivery#{id}")), "id": string(&id)}))
    };
    for numbers in Vec::from_iter(2..10_000).chunks(25) {
        let puts =
            Vec::from_iter(numbers.iter().map(|it| json!({"PutRequest": {"Item": copy(*it)}})));
        world.table().call("BatchWriteItem", json!({"RequestItems": {LOCAL_TABLE: puts}})).await;
    }
    let sound = Receiver::of(&owner, PAID).await;
    // Each call is another payment, as the stream would bring it.
    let tell = async |id: &str| {
        let mut record = payment.clone().unwrap();
        record["dynamodb"]["NewImage"]["id"] = string(id);
        assert_eq!(function.invoke(&[record]).await, 0);
    };

    world.a.sweep().await;
    tell("pay_1").await;
    assert_eq!((dead.events().len(), failures(&owner, "DEAD").await.len()), (1, 0));
    world.a.sweep().await;
    tell("pay_2").await;
    let letters = failures(&owner, "DEAD").await;
    assert_eq!((dead.events().len(), sound.events().len(), letters.len()), (1, 2, 1));
    letters[0].has(json!({"attempts": 0, "lastError": "10,000 deliveries were already waiting"}));

    let waiting = failures(&owner, "PENDING").await.remove(0);
    act(&owner, &format!("/v1/webhooks/dlq/{}/discard", waiting.text("id"))).await.expect(200);
    world.a.sweep().await;
    function.service.clock().stop_at(after(2 * MINUTE).parse().ok());
    tell("pay_3").await;
    assert_eq!(dead.events().len(), 2, "there is room again");
}
