//! The keys of an older table: what they hold, and what they made.

use super::*;

#[tokio::test]
async fn a_key_that_held_everything_still_does_and_no_other_gains() {
    for dump in ["1", "2"] {
        let (_world, service, names) = migrated(dump).await;
        let owner = service.with_key(names.text("owner_key"));
        owner.get("/v1/webhooks").await.expect(200);
        assert_eq!(owner.get("/v1/account").await.expect(200).items("permissions").len(), 16);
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
