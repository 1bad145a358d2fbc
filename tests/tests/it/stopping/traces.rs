//! Whatever redirects an account's notifications is in its audit log.

use super::*;
use crate::audit::trade::operate;
use crate::notifications::{Function, Receiver};

#[tokio::test]
async fn webhooks_and_the_accounts_address_leave_events_without_a_secret() {
    let (world, owner, _) = market().await;
    let (function, receiver) = (Function::start(&world).await, Receiver::answering(200).await);
    owner.post("/v1/webhooks", receiver.request(&["webhook.created"])).await.expect(201);
    let request = json!({"url": "http://127.0.0.1:1/token", "events": ["card.declined"]});
    let hook = owner.post("/v1/webhooks", request.clone()).await.expect(201);
    let path = format!("/v1/webhooks/{}", hook.text("id"));
    for _ in 0..2 {
        owner.patch(&path, json!({"enabled": false})).await.expect(200);
    }
    owner.delete(&path).await.expect(204);
    let command = format!("account email --account {} --email new@example.com", owner.id);
    for _ in 0..2 {
        operate(&world, &command).await.unwrap();
    }

    let events = owner.list("/v1/events").await;
    let kinds = ["account.updated", "webhook.deleted", "webhook.updated", "webhook.created"];
    let of = |kind: &str| events.iter().find(|it| it["type"] == kind).unwrap();
    assert_eq!(events.len(), 6);
    of(kinds[0])
        .has(json!({"before": {"email": owner.email}, "after": {"email": "new@example.com"}}));
    of(kinds[1]).has(json!({"subject_id": hook["id"], "after": null}));
    of(kinds[2])["after"].has(json!({"enabled": false}));
    of(kinds[3])["after"].has(request);
    assert!(!json!(events).to_string().contains("secret"));
    let (reader, _) = owner.new_key(permitting(&["delegations:read"])).await;
    assert_eq!(column(&reader.list("/v1/events").await, "type"), ["account.updated"]);

    // A URL may itself be a secret, and another receiver is not shown it.
    function.catch_up().await;
    let sent = json!(receiver.distinct()).to_string();
    assert!(sent.contains(hook.text("id")) && !sent.contains("/token"), "{sent}");
    assert_clean(&world).await;
}

#[tokio::test]
async fn the_log_shows_what_one_key_did() {
    let (world, owner, seller) = market().await;
    let (key, id) = owner.new_key(everything()).await;
    let team = key.delegate(parent(5)).await;
    let worker = team.delegate(daily(1)).await;
    key.patch(&worker.path, daily(2)).await.expect(200);
    let (agency, _) = grantee(&world, &owner, json!({})).await;
    agency.delegate(merged(daily(1), json!({"wallet_id": owner.wallet}))).await;
    agency.delegate(daily(1)).await;
    let agency_key = agency.get("/v1/account").await.expect(200)["key_id"].take();

    let done = async |reader: &Client, actor: &str, more: &str| {
        reader.list(&format!("/v1/events?actor_key_id={actor}{more}")).await
    };
    assert_eq!(column(&done(&owner, &id, "").await, "subject_id"), [&worker.id, &team.id]);
    assert_eq!(column(&done(&owner, &team.id, "").await, "subject_id"), [&worker.id]);
    assert_eq!(done(&owner, &id, &format!("&subject_id={}", worker.id)).await.len(), 1);
    assert!(done(&seller, &id, "").await.is_empty());
    assert_eq!(done(&owner, agency_key.as_str().unwrap(), "").await.len(), 1);
    assert_eq!(done(&agency, agency_key.as_str().unwrap(), "").await.len(), 2);
}
