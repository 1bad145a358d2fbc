//! A request costs what its own job takes, however much else the table holds.

use purser_tests::costs::{self, BusyAccount, Cost, Costs};
use purser_tests::world::Instance;

use crate::audit::assert_clean;
use crate::support::*;

#[track_caller]
fn assert_flat(small: Costs, large: Costs) {
    let has_grown = |((_, small), (_, large)): &((_, Cost), (_, Cost))| {
        large.growth_from(*small) > 1.0 || large.bytes > small.bytes + 1024
    };
    let grown = Vec::from_iter(small.into_iter().zip(large).filter(has_grown));
    assert!(grown.is_empty(), "{grown:?}");
}

#[tokio::test]
async fn a_page_and_a_revocation_read_nothing_of_other_wallets_and_keys() {
    let mut account = BusyAccount::open().await;
    assert_flat(account.costs_with(3).await, account.costs_with(30).await);
}

#[tokio::test]
async fn nothing_that_a_counterparty_stores_is_read() {
    assert_flat(costs::stranger_with(0).await, costs::stranger_with(2).await);
}

#[tokio::test]
async fn the_sweep_of_approvals_is_linear() {
    let (few, many) = (costs::sweep_of_expired(3).await, costs::sweep_of_expired(30).await);
    assert!(many.growth_from(few) <= 10.0 && many.bytes <= 11 * few.bytes, "{few:?}, {many:?}");
}

#[tokio::test]
async fn the_sweep_below_an_ended_delegation_loads_only_its_open_holds() {
    let (world, owner, _) = market().await;
    let (partner, delegation) = grantee(&world, &owner, json!({})).await;
    let on_wallet = json!({"wallet_id": owner.wallet});
    let team = partner.delegate(merged(parent(5), on_wallet.clone())).await;
    let worker = team.delegate(daily(1)).await;
    let ended = worker.hold(1, json!({})).await.expect(201);
    capture(&worker, &ended, 1).await.expect(200);
    let unrelated = owner.hold(1, json!({})).await.expect(201);
    partner.hold(1, on_wallet).await.expect(201);
    worker.hold(1, json!({})).await.expect(201);

    owner.delete(&format!("/v1/delegations/{delegation}")).await.expect(200);
    let (report, log) = world.a.front.record(world.a.sweep()).await;
    report.has(json!({"holds_released": 2, "failures": 0}));
    let read = Vec::from_iter(log.iter().flat_map(|it| &it.call.items).map(|it| &it.pk));
    for hold in [ended, unrelated] {
        assert!(!read.contains(&&format!("hold#{}", hold.text("hold_id"))), "{hold}");
    }
    assert_clean(&world).await;
}

#[tokio::test]
async fn a_large_team_is_listed_whole_whether_it_is_busy_or_idle() {
    let (world, owner, _) = market().await;
    let (team, other) = (owner.delegate(parent(5)).await, owner.delegate(daily(5)).await);
    let mut holds = Vec::new();
    for number in 0..101 {
        let worker = team.delegate(daily(1)).await;
        if number % 25 == 0 {
            holds.insert(0, worker.hold(1, json!({})).await.expect(201));
        }
    }
    let mut items_read = Vec::new();
    for others in [0, 110, 20] {
        for _ in 0..others {
            other.hold(1, json!({})).await.expect(201);
        }
        for (list, id) in [("activity", "id"), ("holds", "hold_id")] {
            let rows = team.list(&format!("/v1/{list}?limit=2")).await;
            assert_eq!(column(&rows, id), column(&holds, "hold_id"), "{list}");
        }
        let (_, log) = world.a.front.record(team.get("/v1/activity?limit=2")).await;
        items_read.push(Cost::of(&log).items);
    }
    assert_eq!(items_read[1], items_read[2]);
}

#[tokio::test]
async fn the_local_stack_reads_its_stream_in_small_parts_and_only_once() {
    let (world, owner, _) = market().await;
    // The size of each read, by a stack that starts, catches up and stops.
    let follow = async || {
        let stack = Instance::start(&world.harness, |it| it.follows_stream = true).await.unwrap();
        let (_, log) = stack.front.record(stack.sweep()).await;
        let reads = log.iter().filter(|it| it.call.operation == "GetRecords");
        Vec::from_iter(reads.map(|it| it.answer_bytes))
    };
    costs::add_full_policies(&owner, &costs::wallets_to_block(&world).await, 4).await;
    follow().await;
    for number in 0..40 {
        owner
            .patch(&wallet_path(&owner, ""), json!({"name": number.to_string()}))
            .await
            .expect(200);
    }
    let reads = follow().await;
    let all: usize = reads.iter().sum();
    assert!(reads.iter().all(|bytes| *bytes < all / 8), "{reads:?}");
    let again: usize = follow().await.iter().sum();
    assert!(again < all / 100, "{again} of {all} bytes were read again");
}

#[tokio::test]
async fn the_audit_goes_by_the_tables_own_time_once_the_clock_has_moved() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(5)).await;
    world.table().widen(&bot.id, 4).await;
    bot.buy(&seller, DOLLAR).await.expect(200);
    let payments = seller.list("/v1/payments").await;
    world.set_clock(&after(402 * DAY)).await;
    act(&seller, &format!("/v1/payments/{}/reverse", payments[0].text("id"))).await.expect(200);
    assert_clean(&world).await;
}
