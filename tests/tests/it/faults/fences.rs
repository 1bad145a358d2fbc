//! Once a change of terms has been answered, nothing that it forbids commits.

use std::cell::Cell;
use std::time::Duration;

use futures_util::future::join_all;

use purser_tests::harness::{Call, Fault, Faults, Moment};

use super::Order;
use crate::support::*;

#[derive(Clone, Copy, Debug)]
enum Change {
    RevokeKey,
    RevokeRoot,
    RotateKey,
    LowerLimit,
    NarrowRoot,
    RevokeDelegation,
    Freeze,
    AddPolicy,
    AddDailyPolicy,
    TightenPolicy,
    RevokeBeforeCapture,
    FreezeBeforeCapture,
}

const CHANGES: [Change; 12] = [
    Change::RevokeKey,
    Change::RevokeRoot,
    Change::RotateKey,
    Change::LowerLimit,
    Change::NarrowRoot,
    Change::RevokeDelegation,
    Change::Freeze,
    Change::AddPolicy,
    Change::AddDailyPolicy,
    Change::TightenPolicy,
    Change::RevokeBeforeCapture,
    Change::FreezeBeforeCapture,
];

/// A spend that would pass now, and the owner's request that forbids it.
async fn stage(world: &World, seller: &Account, change: Change) -> (Order, Order) {
    stage_in(world, seller, change, 1).await
}

async fn stage_in(world: &World, seller: &Account, change: Change, lanes: usize) -> (Order, Order) {
    let owner = world.account(100 * DOLLAR).await;
    let keys = chain(&owner, 2).await;
    let (root, leaf) = (&keys[0], &keys[1]);
    join_all([&owner.wallet, &root.id, &leaf.id].map(|id| world.table().widen(id, lanes))).await;
    let by_owner = |method, path: &str, body| Order::new(&owner, method, path, body);
    let policy = |rules| {
        by_owner("POST", &wallet_path(&owner, "/policies"), merged(json!({"name": "n"}), rules))
    };
    let freeze = by_owner("POST", &wallet_path(&owner, "/freeze"), Value::Null);
    let mut spend = Order::purchase(leaf, seller, 2 * DOLLAR).await;
    if matches!(change, Change::RevokeBeforeCapture | Change::FreezeBeforeCapture) {
        let hold = leaf.hold(DOLLAR, json!({"payee_wallet_id": seller.wallet})).await.expect(201);
        spend =
            Order::new(seller, "POST", &hold_path(&hold, "/capture"), json!({"amount": usd(1)}));
    }
    let forbid = match change {
        Change::RevokeKey => by_owner("DELETE", &leaf.path, Value::Null),
        Change::RevokeRoot | Change::RevokeBeforeCapture => {
            by_owner("DELETE", &root.path, Value::Null)
        }
        Change::RotateKey => by_owner(
            "POST",
            &format!("{}/key/rotate", leaf.path),
            json!({"grace_period_seconds": 0}),
        ),
        Change::LowerLimit => by_owner("PATCH", &leaf.path, daily(1)),
        Change::NarrowRoot => by_owner("PATCH", &root.path, json!({"allowed_payees": []})),
        Change::RevokeDelegation => {
            let (agency, id) = grantee(world, &owner, json!({})).await;
            spend = Order::payment(&agency, &owner, seller);
            by_owner("DELETE", &format!("/v1/delegations/{id}"), Value::Null)
        }
        Change::Freeze | Change::FreezeBeforeCapture => freeze,
        Change::AddPolicy => policy(json!({"blockedRecipients": [seller.wallet]})),
        Change::AddDailyPolicy => policy(json!({"dailyLimit": "1"})),
        Change::TightenPolicy => {
            let path = add_policy(&owner, &owner, json!({"dailyLimit": "50"})).await;
            by_owner("PATCH", &path, json!({"dailyLimit": "1"}))
        }
    };
    (spend, forbid)
}

/// Lets the spend read the old terms on `b`, holds its write until `meanwhile` is done, and
/// asserts that it is then refused.
async fn overtake<T>(world: &World, spend: &Order, meanwhile: impl Future<Output = T>) -> T {
    let deals = |call: &Call| {
        call.items
            .iter()
            .all(|it| ["shares#", "meter#", "pocket#"].iter().any(|kind| it.pk.starts_with(kind)))
    };
    let mut gate = world.b.front.gate(Moment::Request, move |call| call.is_write() && !deals(call));
    let (reply, output) = tokio::join!(spend.insist(&world.b), async {
        gate.reached().await;
        let output = meanwhile.await;
        gate.release();
        output
    });
    assert!(matches!(reply.status, 401 | 403 | 404 | 409), "{reply}");
    output
}

#[tokio::test]
async fn a_spend_that_read_the_old_terms_is_stopped_by_the_fence() {
    let (world, _, seller) = market().await;
    for lanes in [1, 16] {
        for change in CHANGES {
            println!("{change:?}, {lanes} lanes");
            let (spend, forbid) = stage_in(&world, &seller, change, lanes).await;
            let answer = overtake(&world, &spend, forbid.send(&world.a)).await;
            assert!(answer.is_success(), "{answer}");
            assert_eq!(seller.balance().await, 0);
        }
    }
    crate::audit::assert_clean(&world).await;
}

#[tokio::test]
async fn a_repeat_finishes_a_change_that_crashed_after_any_write() {
    let (world, _, seller) = market().await;
    for change in [
        Change::RevokeRoot,
        Change::RotateKey,
        Change::LowerLimit,
        Change::RevokeDelegation,
        Change::Freeze,
        Change::TightenPolicy,
    ] {
        let (spend, forbid) = stage(&world, &seller, change).await;
        let (_, steps) =
            overtake(&world, &spend, world.a.front.record(forbid.send(&world.a))).await;
        // A crash after a read leaves what a crash before it does.
        for calls in (1..steps.len()).filter(|calls| steps[calls - 1].call.is_write()) {
            println!("{change:?}, cut off after {calls} calls");
            let (spend, forbid) = stage(&world, &seller, change).await;
            overtake(&world, &spend, async {
                world.a.front.cut_off_after(calls);
                let crashed = forbid.send(&world.a).await;
                world.a.front.reconnect();
                let answer =
                    if crashed.is_success() { crashed } else { forbid.send(&world.a).await };
                assert!(answer.is_success(), "{answer}");
            })
            .await;
        }
    }
    assert_eq!(seller.balance().await, 0);
}

#[tokio::test]
async fn a_daily_policy_that_is_in_force_is_exact_even_if_its_request_crashed() {
    let (world, owner, seller) = market().await;
    world.table().widen(&owner.wallet, 8).await;
    let spend = Order::payment(&owner, &owner, &seller);
    let policy = Order::new(
        &owner,
        "POST",
        &wallet_path(&owner, "/policies"),
        json!({"name": "n", "dailyLimit": "1"}),
    );
    overtake(&world, &spend, async {
        let mut written = world.a.front.gate(Moment::Reply, Call::is_write);
        let (crashed, ()) = tokio::join!(policy.send(&world.a), async {
            written.reached().await;
            world.a.front.cut_off_after(0);
            written.release();
        });
        assert!(crashed.status >= 500, "{crashed}");
        world.a.front.reconnect();
        owner.pay(&owner.wallet, &seller.wallet, "1").await.expect(201);
    })
    .await;
}

#[tokio::test]
async fn a_revocation_also_stops_the_writes_that_move_no_money() {
    let (world, owner, _) = market().await;
    let on_wallet = merged(daily(1), json!({"name": "n", "wallet_id": owner.wallet}));
    for (path, body) in [
        (wallet_path(&owner, "/freeze"), Value::Null),
        (wallet_path(&owner, "/policies"), json!({"name": "n"})),
        ("/v1/invoices".to_owned(), invoice_request(&owner)),
        ("/v1/delegates".to_owned(), on_wallet),
    ] {
        for lanes in [1, 4] {
            let (agency, id) = grantee(&world, &owner, json!({})).await;
            world.table().widen(&id, lanes).await;
            let (order, delegation) =
                (Order::new(&agency, "POST", &path, body.clone()), format!("/v1/delegations/{id}"));
            overtake(&world, &order, owner.delete(&delegation)).await.expect(200);
        }
    }
}

#[tokio::test]
async fn a_warm_instance_refuses_at_the_first_try_what_another_has_revoked() {
    let (world, owner, seller) = market().await;
    let (bot, keys) = (owner.delegate(daily(10)).await, chain(&owner, 4).await);
    let (key, key_id) = owner.new_key(json!({"permissions": ["payments:write"]})).await;
    world.set_faults(Faults { index_lag: Duration::from_secs(600), ..Faults::default() });
    let key_path = format!("/v1/api-keys/{key_id}");
    for (payer, path) in [(&*bot, &bot.path), (&*keys[3], &keys[0].path), (&key, &key_path)] {
        let payer = payer.via(&world.b);
        payer.buy(&seller, 1).await.expect(200);
        assert!(owner.delete(path).await.is_success());
        payer.buy(&seller, 1).await.refused(401, "invalid_token");
    }
}

#[tokio::test]
async fn a_revocation_or_a_freeze_gets_through_a_flood_and_nothing_commits_after_it() {
    let world = World::start().await;
    for change in [Change::RevokeKey, Change::RevokeRoot, Change::RevokeDelegation, Change::Freeze]
    {
        println!("{change:?}");
        world.set_faults(Faults::default());
        let seller = world.account(0).await;
        let (spend, forbid) = stage(&world, &seller, change).await;
        world.set_faults(Faults::realistic());
        let paid = Cell::new(0);
        let payer = async |turn| loop {
            let order = match spend.body.get("from") {
                Some(_) => Order {
                    body: merged(
                        spend.body.clone(),
                        json!({"amount": "0.000001", "idempotencyKey": unique("key")}),
                    ),
                    ..spend.clone()
                },
                None => Order::purchase(&spend.caller, &seller, 1).await,
            };
            let reply = order.insist(world.instance(turn)).await;
            if !reply.is_success() {
                break assert!(matches!(reply.status, 401 | 403 | 404), "{reply}");
            }
            paid.set(paid.get() + 1);
            assert!(paid.get() < 500, "the flood was not stopped");
        };
        let owner = async {
            while paid.get() < 4 {
                tokio::time::sleep(Duration::from_millis(5)).await;
            }
            forbid.send(&world.a).await.expect(200);
            seller.balance().await
        };
        let flood = async { tokio::join!(join_all((0..10).map(payer)), owner) };
        let (_, when_answered) =
            tokio::time::timeout(Duration::from_secs(90), flood).await.unwrap();
        assert_eq!((seller.balance().await, paid.get()), (when_answered, when_answered));
    }
    assert!(world.count(Fault::Conflict) > 0);
}
