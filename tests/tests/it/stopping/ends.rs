//! Nothing promises a time past the end of a key's chain, and a session ends when it is asked to.

use super::*;

#[tokio::test]
async fn every_deadline_is_within_the_earliest_expiry_of_the_chain() {
    let (world, owner, seller) = market().await;
    let end = after(10 * MINUTE);
    let team = owner.delegate(merged(parent(5), json!({"expires_at": end}))).await;
    let terms = merged(daily(2), json!({"approval_above": usd(1)}));
    let made = team.try_delegate(terms).await.expect(201);
    assert!(made["expires_at"].is_null() && made["last_used_at"].is_null());
    let worker = Delegate::from_reply(&owner, &made);
    let rotated = act(&owner, &format!("{}/key/rotate", worker.path)).await.expect(200);
    let link = act(&owner, &format!("{}/key/reveal", worker.path)).await.expect(202);
    approval_id(worker.buy(&seller, 2 * DOLLAR).await);
    world.set_clock(&after(MINUTE)).await;
    let hold = worker.hold(DOLLAR, json!({})).await.expect(201);
    let shown = worker.me().await;
    for time in [
        &made["ends_at"],
        &shown["ends_at"],
        &shown["previous_key_expires_at"],
        &rotated["previous_key_expires_at"],
        &link["expires_at"],
        &hold["expires_at"],
        &owner.list("/v1/approvals").await[0]["expires_at"],
    ] {
        assert_time(time, &end);
    }
    assert_time(&shown["last_used_at"], &after(MINUTE));
    assert_time(&team.me().await["last_used_at"], &after(MINUTE));
    let refusal = over_limit(worker.hold(DOLLAR + 1, json!({})).await, "daily_amount_limit");
    refusal.has(json!({"resets_at": null}));
    assert!(world.mail_to(&owner).await.iter().all(|mail| mail.text("text").contains(&end)));
}

#[tokio::test]
async fn a_session_that_is_ended_works_nowhere_and_is_not_handed_out_again() {
    let (world, owner, _) = market().await;
    let opened = post_under(&owner, "once", "/v1/sessions", &json!({})).await.expect(201);
    let session = owner.with_key(opened.text("token"));
    session.delete("/v1/sessions/current").await.expect(204);
    session.via(&world.b).get("/v1/account").await.expect(401);
    post_under(&owner, "once", "/v1/sessions", &json!({})).await.expect(409);
    assert_names(owner.delete("/v1/sessions/current").await, (403, "forbidden"), "session");
    owner.with_key(&owner.session_token).get("/v1/account").await.expect(200);
}
