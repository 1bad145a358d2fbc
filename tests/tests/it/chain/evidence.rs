//! Only a finalized block ends an authorization.

use purser_tests::chain::{FINALITY_BLOCKS, NODE_KEY};

use super::*;
use crate::platform::log::logged_by;

const NOTHING: [u64; 3] = [0; 3];

/// A key, a payment of $1 that the seller has taken, and one of $2 that it has not.
async fn one_taken_and_one_not(scene: &Scene) -> (Delegate, Value, Value) {
    let bot = scene.key(daily(3)).await;
    let (mut taken, left) = (buy(&bot, DOLLAR).await.expect(201), buy(&bot, 2 * DOLLAR).await);
    taken["transaction"] = scene.submit(&taken).unwrap().into();
    (bot, taken, left.expect(201))
}

fn broken_nodes() -> Vec<NodeFaults> {
    use NodeOutage::*;
    let sound = NodeFaults::default();
    let mut all = Vec::from([Down, Limiting, Errors, Empty, Garbled].map(outage));
    all.extend([
        NodeFaults { chain_id: Some(8453), ..sound },
        NodeFaults { has_no_code: true, ..sound },
        NodeFaults { state_blocks: Some(0), ..sound },
    ]);
    all
}

#[tokio::test]
async fn neither_the_caller_nor_a_stop_nor_the_wall_clock_gives_budget_back() {
    let scene = Scene::start().await;
    let Scene { world, owner, .. } = &scene;
    let root = scene.key(parent(1)).await;
    let bot = root.delegate(daily(1)).await;
    // The seller has answered 500, and keeps the signature.
    let payment = buy(&bot, DOLLAR).await.expect(201);
    for path in [payment_path(&payment), format!("/v1/holds/{}", payment.text("id"))] {
        act(&bot, &format!("{path}/void")).await.expect(404);
    }
    owner.delete(&bot.path).await.expect(200);
    scene.set_frozen(true).await;
    for seconds in [LIFE, HOUR, 40 * DAY] {
        world.set_clock(&after(seconds)).await;
        assert_eq!(scene.sweep().await[..2], [0, 0]);
        assert_eq!(counted(&root).await, DOLLAR);
    }
    let transaction = scene.submit(&payment).unwrap();
    scene.node.chain().mine(FINALITY_BLOCKS);
    assert_eq!(scene.sweep().await, [1, 0, 0]);
    scene.read(&payment).await.has(json!({"status": "settled", "transaction": transaction}));
    assert_eq!((scene.moved(), counted(&root).await), (DOLLAR, DOLLAR));
    assert_clean(world).await;
}

#[tokio::test]
async fn each_ends_at_the_first_finalized_block_that_shows_its_fate() {
    let scene = Scene::start().await;
    let (bot, taken, left) = one_taken_and_one_not(&scene).await;
    scene.finalize(-2).await;
    assert_eq!(scene.sweep().await, NOTHING);
    scene.finalize(0).await;
    assert_eq!(scene.sweep().await, [1, 0, 0]);
    scene.read(&taken).await.has(json!({"status": "settled", "transaction": taken["transaction"]}));

    scene.finalize(LIFE - 2).await;
    assert_eq!(changes_nothing(&scene.world, scene.sweep()).await, NOTHING);
    over_limit(buy(&bot, 1).await, "daily_amount_limit");
    scene.node.chain().mine(1);
    scene.world.set_clock(&after(LIFE - 1)).await;
    assert_eq!(
        scene.sweep().await,
        NOTHING,
        "Purser's own clock must have reached the deadline too"
    );
    scene.world.set_clock(&after(LIFE)).await;
    assert_eq!(scene.sweep().await, [0, 1, 0]);
    scene.read(&left).await.has(json!({"status": "lapsed", "transaction": null}));
    assert_eq!(scene.submit(&left), Err(Rejection::Expired));
    assert_eq!(counted(&bot).await, DOLLAR);
    assert_eq!(changes_nothing(&scene.world, scene.sweep()).await, NOTHING);
    assert_clean(&scene.world).await;
}

#[tokio::test]
async fn a_transfer_that_a_reorganisation_undoes_stays_counted_until_its_fate_is_final() {
    let scene = Scene::start().await;
    let bot = scene.key(daily(3)).await;
    let (again, never) = (buy(&bot, DOLLAR).await.expect(201), buy(&bot, 2 * DOLLAR).await.body);
    scene.move_to(60).await;
    let first = scene.submit(&again).unwrap();
    scene.submit(&never).unwrap();
    // Signing is long ago on Purser's clock, so that it does ask.
    scene.world.set_clock(&after(90 * MINUTE)).await;
    assert_eq!(scene.sweep().await, NOTHING);
    assert_eq!(scene.node.chain().reorganise(), 2);
    assert_eq!(scene.sweep().await, NOTHING);
    assert_eq!((scene.moved(), counted(&bot).await), (0, 3 * DOLLAR));

    let second = scene.submit(&again).unwrap();
    assert_ne!(first, second);
    scene.finalize(LIFE).await;
    assert_eq!(scene.sweep().await, [1, 1, 0]);
    scene.read(&again).await.has(json!({"transaction": second}));
    assert_eq!((scene.moved(), counted(&bot).await), (DOLLAR, DOLLAR));
    assert_clean(&scene.world).await;
}

#[tokio::test]
async fn a_broken_or_lagging_node_ends_nothing_until_it_recovers() {
    let scene = Scene::start().await;
    scene.move_to(60).await;
    let (bot, ..) = one_taken_and_one_not(&scene).await;
    scene.finalize(60 + LIFE).await;
    // Such a node has not seen the transfer, and would call its nonce unused.
    let behind = FINALITY_BLOCKS + 160;
    let lagging = [
        NodeFaults { blocks_behind: 160, ..NodeFaults::default() },
        NodeFaults { blocks_behind: behind, state_blocks: Some(128), ..NodeFaults::default() },
        NodeFaults { calls_behind: behind, ..NodeFaults::default() },
    ];
    for faults in broken_nodes().into_iter().chain(lagging) {
        scene.node.set(faults);
        let asked = scene.node.calls("eth_getBlockByNumber") + scene.node.calls("eth_chainId");
        assert_eq!(scene.sweep().await, NOTHING, "{faults:?}");
        assert!(scene.node.calls("eth_getBlockByNumber") + scene.node.calls("eth_chainId") > asked);
    }
    assert_eq!(counted(&bot).await, 3 * DOLLAR);
    scene.node.set(NodeFaults::default());
    assert_eq!(scene.sweep().await, [1, 1, 0]);
    assert_eq!(counted(&bot).await, DOLLAR);
    assert_clean(&scene.world).await;
}

#[tokio::test]
async fn a_node_with_only_recent_state_and_few_logs_is_enough() {
    let scene = Scene::start().await;
    let (bot, taken, _) = one_taken_and_one_not(&scene).await;
    let plain = NodeFaults { state_blocks: Some(128), log_blocks: Some(0), ..Default::default() };
    scene.node.set(plain);
    scene.finalize(LIFE - 2).await;
    assert_eq!(
        scene.sweep().await,
        NOTHING,
        "its latest block is past the deadline, but not final"
    );
    scene.finalize(LIFE).await;
    assert_eq!(scene.sweep().await, [1, 1, 0]);
    scene.read(&taken).await.has(json!({"status": "settled", "transaction": null}));
    assert_eq!(counted(&bot).await, DOLLAR);
    assert_clean(&scene.world).await;
}

#[tokio::test]
async fn a_finalized_block_from_the_future_ends_nothing_and_raises_the_alarm() {
    let scene = Scene::start().await;
    let (bot, _, left) = one_taken_and_one_not(&scene).await;
    let finality = 2 * FINALITY_BLOCKS;
    // The last is a time in milliseconds.
    for ahead in [61, HOUR, 999 * at(0).as_second()] {
        let seconds_ahead = finality + ahead.unsigned_abs();
        scene.node.set(NodeFaults { seconds_ahead, ..NodeFaults::default() });
        let log = logged_by(async { assert_eq!(scene.sweep().await, [0, 0, 2], "{ahead}") }).await;
        let metric = log.iter().find(|line| line["name"] == "StuckAuthorizations");
        assert_eq!(metric.map(|line| &line["value"]), Some(&json!(2)), "{log:?}");
        assert!(json!(log).to_string().contains("ahead of Purser's clock"), "{log:?}");
        over_limit(buy(&bot, 1).await, "daily_amount_limit");
    }
    scene.node.set(NodeFaults { seconds_ahead: finality + 60, ..NodeFaults::default() });
    assert_eq!(scene.sweep().await, NOTHING);

    scene.submit(&left).unwrap();
    scene.node.set(NodeFaults::default());
    scene.finalize(0).await;
    assert_eq!(scene.sweep().await, [2, 0, 0]);
    assert_eq!((scene.moved(), counted(&bot).await), (3 * DOLLAR, 3 * DOLLAR));
    assert_clean(&scene.world).await;
}

#[tokio::test]
async fn a_lie_that_the_wait_for_finality_hides_gives_back_nothing_that_was_spent() {
    let scene = Scene::start().await;
    let (bot, taken, _) = one_taken_and_one_not(&scene).await;
    // The finalized block is from before both were signed, and passes for one after their deadline.
    scene.move_to(10 * MINUTE).await;
    scene.node.set(NodeFaults { seconds_ahead: 18 * 60, ..NodeFaults::default() });
    assert_eq!(scene.sweep().await, [1, 1, 0]);
    scene.read(&taken).await.has(json!({"status": "settled"}));
    assert_eq!((scene.moved(), counted(&bot).await), (DOLLAR, DOLLAR));
    assert_clean(&scene.world).await;
}

#[tokio::test]
async fn a_late_sweep_finds_each_transaction_whatever_the_pace_of_blocks() {
    // Each chain starts with a block every two seconds, and changes its pace after an hour.
    for (block_millis, log_blocks) in [(2_000, 2_000), (200, 2_000), (200, 500), (12_000, 100)] {
        let scene = Scene::start().await;
        let Scene { node, owner, .. } = &scene;
        node.set(NodeFaults { log_blocks: Some(log_blocks), ..NodeFaults::default() });
        let mut taken = Vec::new();
        for (hours, delay) in [(0, 0), (1, 0), (3, 20 * MINUTE), (30, LIFE - 20)] {
            scene.move_to(hours * HOUR).await;
            if hours == 1 {
                node.chain().set_block_millis(block_millis);
            }
            let signed = match delay {
                ..LIFE => owner.post(PAYMENTS, scene.on_wallet(order(SELLER, 1))).await.expect(201),
                _ => withdraw(owner, owner, withdrawal(OTHER, 1)).await.expect(201),
            };
            scene.move_to(hours * HOUR + delay).await;
            taken.push((scene.submit(&signed).unwrap(), signed));
        }
        scene.finalize(40 * HOUR).await;
        assert_eq!(scene.sweep().await, [4, 0, 0]);
        for (transaction, signed) in taken {
            assert_eq!(scene.read(&signed).await["transaction"], transaction, "{block_millis} ms");
        }
        let calls = ["eth_getLogs", "eth_getBlockByNumber"].map(|method| node.calls(method));
        assert!(calls[0] <= 25 && calls[1] <= 60, "{block_millis} ms: {calls:?}");
    }
}

#[tokio::test]
async fn one_is_stuck_two_hours_past_its_deadline_until_the_node_recovers() {
    let scene = Scene::start().await;
    one_taken_and_one_not(&scene).await;
    scene.node.set(outage(NodeOutage::Down));
    scene.move_to(LIFE + 2 * HOUR - 1).await;
    assert_eq!(scene.sweep().await, NOTHING);
    scene.move_to(LIFE + 2 * HOUR).await;
    for faults in broken_nodes() {
        scene.node.set(faults);
        assert_eq!(scene.sweep().await, [0, 0, 2], "{faults:?}");
    }
    let log = logged_by(scene.sweep()).await;
    let metric = log.iter().find(|line| line["name"] == "StuckAuthorizations");
    assert_eq!(metric.map(|line| &line["value"]), Some(&json!(2)), "{log:?}");
    assert_eq!(scene.owner.list(&format!("{PAYMENTS}?status=signed")).await.len(), 2);
    scene.node.set(NodeFaults::default());
    assert_eq!(scene.sweep().await, [1, 1, 0]);
}

#[tokio::test]
async fn the_nodes_url_reaches_no_log_or_reply() {
    let scene = Scene::start().await;
    let Scene { world, owner, .. } = &scene;
    let (bot, mut told) = (scene.key(daily(9)).await, String::new());
    buy(&bot, 1).await.expect(201);
    scene.finalize(LIFE).await;
    for faults in broken_nodes() {
        scene.node.set(faults);
        let log = logged_by(async {
            told += &buy(&bot, 1).await.text;
            told += &owner.get(&wallet_path(owner, "/balance")).await.text;
            told += &world.a.sweep().await.to_string();
        })
        .await;
        assert!(log.iter().any(|line| line.to_string().contains("node")), "{faults:?}: {log:?}");
        told += &json!(log).to_string();
    }
    assert!(!told.contains(NODE_KEY) && !told.contains("127.0.0.1"), "{told}");
}
