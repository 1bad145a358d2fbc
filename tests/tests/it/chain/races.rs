//! Every signature that leaves has been counted, whatever the store does.

use std::time::Duration;

use futures_util::future::join_all;
use purser_tests::harness::{Call, Fault, Faults, Moment};

use super::*;

/// Sends all at once over both instances, and keeps every reply, not only the last.
async fn race(world: &World, key: &Client, orders: &[Value]) -> Vec<Reply> {
    let insist = async |(turn, order): (usize, &Value)| {
        let mut replies: Vec<Reply> = Vec::new();
        while replies.last().is_none_or(Reply::asks_for_retry) {
            assert!(replies.len() < 40, "no final answer");
            let instance = world.instance(turn + replies.len());
            replies.push(key.via(instance).post(PAYMENTS, order.clone()).await);
        }
        replies
    };
    join_all(orders.iter().enumerate().map(insist)).await.into_iter().flatten().collect()
}

fn submit_all(scene: &Scene, replies: &[Reply]) {
    for reply in replies.iter().filter(|reply| reply.text.contains("signature")) {
        assert!(matches!(scene.submit(&reply.body), Ok(_) | Err(Rejection::Used)), "{reply}");
    }
}

fn contended() -> Faults {
    Faults { conflicts: true, write_latency: Duration::from_millis(3), ..Faults::default() }
}

async fn fifty_race_for_ten(faults: Faults) -> World {
    let scene = Scene::start().await;
    let bot = scene.key(daily(10)).await;
    let orders = Vec::from_iter((0..50).map(|_| order(SELLER, DOLLAR)));
    scene.world.set_faults(faults);
    let mut replies = race(&scene.world, &bot, &orders).await;
    scene.world.set_faults(Faults::default());

    submit_all(&scene, &replies);
    replies.retain(|reply| !reply.asks_for_retry());
    assert_outcomes(&replies, &[((201, ""), 10), ((403, "spending_limit_exceeded"), 40)]);
    assert_eq!((scene.moved(), counted(&bot).await), (10 * DOLLAR, 10 * DOLLAR));
    assert_clean(&scene.world).await;
    scene.world
}

#[tokio::test]
async fn fifty_racing_requests_on_a_budget_of_ten_get_ten_authorizations() {
    assert!(fifty_race_for_ten(contended()).await.count(Fault::Conflict) > 0);
}

#[tokio::test]
async fn and_so_they_do_when_writes_and_their_replies_are_lost() {
    let faults = Faults { lost_replies: 0.3, lost_requests: 0.1, torn_reads: 0.2, ..contended() };
    assert!(fifty_race_for_ten(faults).await.count(Fault::LostReply) > 0);
}

#[tokio::test]
async fn twins_that_race_get_one_authorization() {
    let scene = Scene::start().await;
    let bot = scene.key(daily(10)).await;
    scene.world.set_faults(contended());
    let mut replies = race(&scene.world, &bot, &vec![order(SELLER, DOLLAR); 10]).await;
    submit_all(&scene, &replies);
    replies.retain(|reply| !reply.asks_for_retry());
    assert!(replies.iter().all(|reply| reply.body == replies[0].body));
    assert_eq!((scene.moved(), counted(&bot).await), (DOLLAR, DOLLAR));
}

#[tokio::test]
async fn a_crash_at_any_step_lets_out_no_signature_that_is_not_counted() {
    let scene = Scene::start().await;
    let (world, bot) = (&scene.world, scene.key(daily(50)).await);
    let mut statuses = Vec::new();
    for calls in 0..8 {
        let request = order(SELLER, DOLLAR);
        world.b.front.cut_off_after(calls);
        let crashed = bot.via(&world.b).post(PAYMENTS, request.clone()).await;
        statuses.push(crashed.status);
        submit_all(&scene, &[crashed]);
        assert!(scene.moved() <= counted(&bot).await, "cut off after {calls} calls");

        submit_all(&scene, &[bot.post(PAYMENTS, request).await]);
        let spent = (calls as u64 + 1) * DOLLAR;
        assert_eq!((scene.moved(), counted(&bot).await), (spent, spent));
    }
    assert_eq!((statuses[0], statuses[7]), (503, 201));
    assert_clean(world).await;
}

#[tokio::test]
async fn what_was_counted_just_before_a_crash_is_handed_to_the_retry_or_lapses() {
    let scene = Scene::start().await;
    let (world, bot) = (&scene.world, scene.key(daily(2)).await);
    let orders = [order(SELLER, DOLLAR), order(SELLER, DOLLAR)];
    for order in &orders {
        let mut gate = world.b.front.gate(Moment::Reply, Call::is_write);
        let caller = bot.via(&world.b);
        tokio::select! {
            reply = caller.post(PAYMENTS, order.clone()) => panic!("{reply}"),
            () = gate.reached() => {}
        }
    }
    over_limit(buy(&bot, 1).await, "daily_amount_limit");
    scene.submit(&bot.post(PAYMENTS, orders[0].clone()).await.expect(201)).unwrap();
    scene.finalize(LIFE).await;
    assert_eq!(scene.sweep().await, [1, 1, 0]);
    assert_eq!((scene.moved(), counted(&bot).await), (DOLLAR, DOLLAR));
    assert_clean(world).await;
}

#[tokio::test]
async fn a_request_that_read_the_old_terms_is_not_signed_once_a_stop_is_answered() {
    let mut scene = Scene::start().await;
    for stop in ["key", "root", "delegation", "freeze", "policy"] {
        scene = scene.with_new_owner().await;
        let Scene { world, owner, .. } = &scene;
        let (agency, delegation) = grantee(world, owner, json!({})).await;
        let root = agency.delegate(scene.on_wallet(parent(5))).await;
        let leaf = root.delegate(daily(5)).await;
        let mut gate = world.b.front.gate(Moment::Request, Call::is_write);
        let overtake = async {
            gate.reached().await;
            let blocking = json!({"name": "n", "blockedRecipients": [SELLER]});
            let reply = match stop {
                "key" => agency.delete(&leaf.path).await,
                "root" => agency.delete(&root.path).await,
                "delegation" => owner.delete(&format!("/v1/delegations/{delegation}")).await,
                "freeze" => act(owner, &wallet_path(owner, "/freeze")).await,
                _ => owner.post(&wallet_path(owner, "/policies"), blocking).await,
            };
            assert!(reply.is_success(), "{reply}");
            gate.release();
        };
        let caller = leaf.via(&world.b);
        let (reply, ()) = tokio::join!(buy(&caller, DOLLAR), overtake);
        assert!(matches!(reply.status, 401 | 403), "{stop}: {reply}");
        assert!(owner.list(PAYMENTS).await.is_empty(), "{stop}");
    }
    assert_clean(&scene.world).await;
}

#[tokio::test]
async fn a_stop_in_the_middle_of_a_race_leaves_only_what_was_counted_by_its_answer() {
    let mut scene = Scene::start().await;
    for is_freeze in [false, true] {
        scene = scene.with_new_owner().await;
        let Scene { world, owner, .. } = &scene;
        let bot = scene.key(daily(50)).await;
        let first = buy(&bot, DOLLAR).await;
        let orders = Vec::from_iter((0..16).map(|_| order(SELLER, DOLLAR)));
        let freeze = wallet_path(owner, "/freeze");
        let (method, path) = if is_freeze { ("POST", &freeze) } else { ("DELETE", &bot.path) };
        let used = async || {
            owner.insist("GET", &bot.path, Value::Null).await.expect(200).whole("total_amount_used")
        };
        let mut gate = world.b.front.gate(Moment::Reply, Call::is_write);
        let stop = async {
            gate.reached().await;
            gate.release();
            owner.insist(method, path, Value::Null).await.expect(200);
            used().await
        };
        world.set_faults(Faults { lost_replies: 0.2, ..contended() });
        let (mut replies, by_then) = tokio::join!(race(world, &bot, &orders), stop);
        world.set_faults(Faults::default());

        let retries = race(world, &bot, &orders).await;
        assert!(retries.iter().all(|reply| !reply.text.contains("signature")));
        replies.push(first);
        submit_all(&scene, &replies);
        assert_eq!(used().await, by_then);
        assert!((DOLLAR..=by_then).contains(&scene.moved()), "{} of {by_then}", scene.moved());
    }
    assert_clean(&scene.world).await;
}

#[tokio::test]
async fn a_warm_signature_is_one_read_one_write_and_one_question_to_the_node() {
    let scene = Scene::start().await;
    let root = scene.key(parent(10)).await;
    let leaf = root.delegate(daily(5)).await;
    for key in [&root, &leaf] {
        buy(key, DOLLAR).await.expect(201);
        let asked = scene.node.calls("eth_call");
        let (reply, log) = scene.world.a.front.record(buy(key, DOLLAR)).await;
        reply.expect(201);
        let operations = Vec::from_iter(log.iter().map(|logged| &logged.call.operation));
        assert_eq!(operations, ["BatchGetItem", "TransactWriteItems"]);
        assert_eq!((scene.node.calls("eth_call"), scene.node.calls("eth_chainId")), (asked + 1, 1));
    }
}
