//! Rotating a delegate's key, and revealing it by a mailed link.

use crate::support::*;

async fn works(key: &Delegate) -> bool {
    let reply = key.get("/v1/delegates/me").await;
    assert!(matches!(reply.outcome(), (200, _) | (401, "invalid_token")), "{reply}");
    reply.is_success()
}

#[tokio::test]
async fn both_keys_share_one_budget_until_the_grace_period_ends() {
    let (world, owner, seller) = market().await;
    let old = owner.delegate(daily(3)).await;
    old.buy(&seller, DOLLAR).await.expect(200);
    let rotated = act(&owner, &format!("{}/key/rotate", old.path)).await.expect(200);
    assert_time(&rotated["previous_key_expires_at"], &after(DAY));
    let new = Delegate::from_reply(&owner, &rotated);
    assert!(new.id == old.id && new.key() != old.key());

    old.buy(&seller, DOLLAR).await.expect(200);
    new.buy(&seller, DOLLAR).await.expect(200);
    for key in [&old, &new] {
        over_limit(key.buy(&seller, 1).await, "daily_amount_limit");
    }
    world.set_clock(&after(DAY - 1)).await;
    old.buy(&seller, 1).await.expect(200);
    world.set_clock(&after(DAY)).await;
    old.buy(&seller, 1).await.refused(401, "invalid_token");
    assert!(new.key().starts_with(new.me().await.text("key_prefix")));
}

#[tokio::test]
async fn a_grace_period_is_cut_short_by_zero_or_a_revocation() {
    let (_world, owner, _) = market().await;
    let first = owner.delegate(daily(3)).await;
    let second = rotate(&owner, &first, json!({"grace_period_seconds": 0})).await;
    assert_eq!([works(&first).await, works(&second).await], [false, true]);
    let third = rotate(&owner, &first, json!({"grace_period_seconds": 604_800})).await;
    let fourth = rotate(&owner, &first, json!({})).await;
    assert_eq!(
        [works(&second).await, works(&third).await, works(&fourth).await],
        [true, true, true]
    );
    owner.delete(&first.path).await.expect(200);
    assert_eq!([works(&third).await, works(&fourth).await], [false, false]);
}

#[tokio::test]
async fn a_reveal_link_survives_being_opened_and_gives_the_key_once() {
    let (world, owner, _) = market().await;
    let name = "<script>alert(1)</script>";
    let bot = owner.delegate(merged(daily(3), json!({"name": name}))).await;
    let bot = rotate(&owner, &bot, json!({})).await;
    let asked = act(&owner, &format!("{}/key/reveal", bot.path)).await.expect(202);
    assert_time(&asked["expires_at"], &after(15 * MINUTE));
    assert!(!asked.to_string().contains("/v1/reveal/"));

    let link = reveal_link(&world, &owner, &bot).await;
    for _ in 0..2 {
        let page = changes_nothing(&world, world.a.get(&link)).await;
        assert!(page.status == 200 && page.text.contains("<button"), "{page}");
        assert!(!page.text.contains(bot.key()) && !page.text.contains(name), "{page}");
    }
    act(&world.b, &link).await.expect(200).has(json!({"api_key": bot.key()}));
    act(&world.a, &link).await.refused(410, "link_expired");
}

#[tokio::test]
async fn a_browser_is_given_the_key_on_a_page_that_is_not_cached() {
    let (world, owner, _) = market().await;
    let bot = owner.delegate(daily(3)).await;
    let link = reveal_link(&world, &owner, &bot).await;
    let submit = world.a.request("POST", &link).header("accept", "text/html").form(&[("", ""); 0]);
    let page = Reply::to(submit).await;
    assert!(page.header("content-type").unwrap().starts_with("text/html"));
    assert!(page.header("cache-control").unwrap().contains("no-store"));
    assert!(page.text.contains(bot.key()), "{page}");
}

#[tokio::test]
async fn a_reveal_link_dies_with_time_a_rotation_or_a_revocation() {
    let (world, owner, _) = market().await;
    let mut links = Vec::new();
    for _ in 0..4 {
        let bot = owner.delegate(daily(3)).await;
        links.push((reveal_link(&world, &owner, &bot).await, bot));
    }
    let [rotated, revoked, in_time, late] = &links[..] else { unreachable!() };
    rotate(&owner, &rotated.1, json!({})).await;
    act(&world.a, &rotated.0).await.refused(410, "link_expired");
    owner.delete(&revoked.1.path).await.expect(200);
    act(&world.a, &revoked.0).await.refused(410, "link_expired");
    world.set_clock(&after(15 * MINUTE - 1)).await;
    act(&world.a, &in_time.0).await.expect(200);
    world.set_clock(&after(15 * MINUTE)).await;
    act(&world.a, &late.0).await.refused(410, "link_expired");
    act(&world.a, "/v1/reveal/made-up").await.refused(410, "link_expired");
}
