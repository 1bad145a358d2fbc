//! The keys of an older table: what they hold, and what they made.

use super::*;

#[tokio::test]
async fn a_key_that_held_everything_still_does_and_no_other_gains() {
    for dump in ["1", "2"] {
        let (_world, service, names) = migrated(dump).await;
        let owner = service.with_key(names.text("owner_key"));
        owner.get("/v1/webhooks").await.expect(200);
        owner.get("/v1/model-providers").await.expect(200);
        assert_eq!(owner.get("/v1/account").await.expect(200).items("permissions").len(), 19);
        if let Some(maker) = names["maker_key"].as_str() {
            let account = service.with_key(maker).get("/v1/account").await.expect(200);
            assert_eq!(account.items("permissions").len(), 3);
        }
    }
}

#[tokio::test]
async fn older_records_get_their_makers_and_their_place_in_the_new_lists() {
    let (world, service, names) = migrated("1").await;
    let owner = service.with_key(names.text("owner_key"));
    let first = owner.get("/v1/account").await.expect(200)["key_id"].take();
    let (rescuer, _) = owner.new_key(everything()).await;
    let parent = format!("/v1/delegates/{}", names.text("parent"));
    owner.get(&parent).await.expect(200).has(json!({"created_by_key_id": first}));
    let rotated = act(&rescuer, &format!("{parent}/key/rotate")).await.expect(200);
    assert_eq!(Delegate::from_reply(&owner, &rotated).list("/v1/holds").await.len(), 4);

    let cascade = format!("/v1/api-keys/{}?cascade=true", first.as_str().unwrap());
    rescuer.delete(&cascade).await.expect(204);
    assert!(rescuer.list("/v1/delegates?status=active").await.is_empty());
    assert_eq!(column(&rescuer.list("/v1/delegations").await, "status"), ["REVOKED"]);
    service.sweep().await;
    assert!(rescuer.list("/v1/holds?status=held").await.is_empty());
    assert_clean(&world).await;
}

#[tokio::test]
async fn what_an_older_secret_made_is_paused_with_it_and_its_grace_is_kept() {
    for dump in ["1", "2"] {
        let (world, service, names) = restore(dump).await;
        let items = world.table().scan().await;
        let old_keys = items.iter().map(|it| &it["holder"]["M"]["key"]["M"]["superseded"]["M"]);
        let deadlines = Vec::from_iter(old_keys.filter_map(|it| it["expires_at"]["S"].as_str()));
        migration::migrate(&world).await;
        let [owner, bot] = ["owner_key", "bot_key"].map(|key| service.with_key(names.text(key)));
        let keys = owner.list("/v1/delegates").await;
        let kept =
            Vec::from_iter(keys.iter().filter_map(|it| it["previous_key_expires_at"].as_str()));
        assert!(kept == deadlines && !kept.is_empty(), "{kept:?} {deadlines:?}");

        let rotation = format!("/v1/delegates/{}/key/rotate", names.text("parent"));
        owner.post(&rotation, json!({"grace_period_seconds": 0})).await.expect(200);
        bot.hold(1, json!({})).await.refused(403, "delegate_paused");
        assert!(
            !owner
                .list(&format!("/v1/events?actor_key_id={}", names.text("parent")))
                .await
                .is_empty()
        );
        let seller = items.iter().find(|it| it["id"]["S"] == names["seller"]).unwrap();
        let listed = merged(daily(1), json!({"allowed_payees": [seller["address"]["S"]]}));
        assert_names(owner.try_delegate(listed).await, (400, "invalid_request"), "card address");
        assert_clean(&world).await;
    }
}

#[tokio::test]
async fn the_sweep_finishes_a_cascade_that_format_2_left_half_done() {
    let (world, service, names) = restore("2").await;
    let (items, maker) = (world.table().scan().await, &names["maker"]);
    let key = items.iter().find(|it| it["id"]["S"] == *maker && it.get("prefix").is_some());
    let revoked = json!({"cascaded": {"BOOL": true}, "revoked_at": {"S": names["now"]}});
    put(&world, &merged(key.unwrap().clone(), revoked)).await;
    let (id, pk) = (json!({"S": maker}), format!("cascade#{}", names.text("maker")));
    put(&world, &json!({"pk": {"S": pk}, "sk": id, "root": id, "key": id})).await;

    migration::migrate(&world).await;
    service.set_clock(&after(END + MINUTE)).await;
    service.sweep().await.has(json!({"cascades_finished": 1}));
    service.with_key(names.text("made_key")).get("/v1/delegates/me").await.expect(401);
    assert_clean(&world).await;
}
