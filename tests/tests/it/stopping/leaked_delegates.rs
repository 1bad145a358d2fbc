//! Rotating a delegate at once stops what its secrets made, and leaves the owner's keys below it.

use super::*;

fn at_once(fields: Value) -> Value {
    merged(json!({"grace_period_seconds": 0}), fields)
}

#[tokio::test]
async fn what_the_secret_touched_stops_as_far_as_was_asked() {
    for (request, expected) in [
        (at_once(json!({})), "paused paused paused active active"),
        (at_once(json!({"cascade": true})), "revoked paused paused active active"),
        (at_once(json!({"cascade": false})), "active active active active active"),
        (json!({}), "active active active active active"),
    ] {
        let (world, owner, seller) = market().await;
        let team = owner.delegate(parent(50)).await;
        let owners = async || owner.delegate(below(&team, daily(5))).await;
        let (lifted, taken, untouched) = (owners().await, owners().await, owners().await);
        let made = team.delegate(daily(5)).await;
        team.patch(&lifted.path, daily(50)).await.expect(200);
        rotate(&team, &taken, json!({})).await;

        let team = rotate(&owner, &team, request).await;
        assert_eq!(statuses(&owner, [&made, &lifted, &taken, &untouched, &team]).await, expected);
        let has_stopped = !expected.starts_with("active");
        assert_eq!(made.buy(&seller, 1).await.is_success(), !has_stopped);
        assert_eq!(world.mail_to(&owner).await.len(), usize::from(has_stopped));
        team.delegate(daily(1)).await.buy(&seller, 1).await.expect(200);
        assert_clean(&world).await;
    }
}

#[tokio::test]
async fn a_replay_pauses_nothing_again_and_a_routine_rotation_takes_no_cascade() {
    let (_world, owner, _) = market().await;
    let team = owner.delegate(parent(50)).await;
    let (made, path) = (team.delegate(daily(5)).await, format!("{}/key/rotate", team.path));
    let refusal = owner.post(&path, json!({"cascade": true})).await;
    assert_names(refusal, (400, "invalid_request"), "grace_period_seconds");

    let first = post_under(&owner, "once", &path, &at_once(json!({}))).await.expect(200);
    assert_eq!(statuses(&owner, [&made]).await, "paused");
    resume(&owner, &made.path).await.expect(200);
    assert_eq!(post_under(&owner, "once", &path, &at_once(json!({}))).await.expect(200), first);
    assert_eq!(statuses(&owner, [&made]).await, "active");
}

#[tokio::test]
async fn a_payee_cannot_take_a_hold_that_the_withdrawn_secret_made() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(5)).await;
    let before = bot.hold(DOLLAR, paying(&seller)).await.expect(201);
    let bot = rotate(&owner, &bot, at_once(json!({}))).await;
    let since = bot.hold(DOLLAR, paying(&seller)).await.expect(201);
    assert_names(capture(&seller, &before, 1).await, (403, "forbidden"), "paying side");
    capture(&seller, &since, 1).await.expect(200);
    capture(&bot, &before, 1).await.expect(200);
    assert_clean(&world).await;
}

#[tokio::test]
async fn a_key_that_the_secret_was_making_does_not_land_behind_the_rotation() {
    let (world, owner, _) = market().await;
    let team = owner.delegate(parent(50)).await;
    let (thief, mut write) = (team.via(&world.b), world.b.front.hold_next_write());
    let (late, ()) = tokio::join!(thief.try_delegate(daily(1)), async {
        write.reached().await;
        rotate(&owner, &team, at_once(json!({}))).await;
        write.release();
    });
    late.expect(401);
    assert_eq!(owner.list("/v1/delegates").await.len(), 1);
}

#[tokio::test]
async fn an_owner_puts_keys_below_a_team_whose_secret_nobody_holds() {
    let (world, owner, seller) = market().await;
    let team = owner.delegate(daily(3)).await;
    let worker = owner.delegate(below(&team, daily(2))).await;
    worker.me().await.has(json!({"parent_id": team.id, "wallet_id": owner.wallet}));
    worker.buy(&seller, 2 * DOLLAR).await.expect(200);
    let second = owner.delegate(below(&team, daily(2))).await;
    let refusal = over_limit(second.buy(&seller, 2 * DOLLAR).await, "daily_amount_limit");
    refusal.has(json!({"delegate_id": team.id}));

    owner.try_delegate(below(&team, daily(4))).await.refused(400, "wider_than_parent");
    let elsewhere = merged(daily(1), json!({"wallet_id": owner.new_wallet().await}));
    let refusal = owner.try_delegate(below(&team, elsewhere)).await;
    assert_names(refusal, (400, "invalid_request"), "wallet_id");
    let moved = owner.patch(&worker.path, json!({"parent_id": second.id})).await;
    assert_names(moved, (400, "invalid_request"), "parent_id");
    seller.try_delegate(below(&team, daily(1))).await.refused(404, "delegate_not_found");
    let other = owner.delegate(parent(1)).await;
    other.try_delegate(below(&team, daily(1))).await.refused(403, "forbidden");
    other.delegate(below(&other, daily(1))).await;
    owner.delete(&team.path).await.expect(200);
    owner.try_delegate(below(&team, daily(1))).await.refused(409, "delegate_not_active");
    assert_clean(&world).await;
}
