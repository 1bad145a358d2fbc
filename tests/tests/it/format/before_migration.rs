//! What an older release would misread is refused until the table is migrated.

use super::{migration::migrate, *};

#[tokio::test]
async fn what_needs_format_2_names_the_command_and_works_as_soon_as_it_has_run() {
    let (world, service, names) = restore("1").await;
    let [owner, agency, bot] =
        ["owner_key", "agency_key", "bot_key"].map(|key| service.with_key(names.text(key)));
    let second = Account::open(&service, 0).await;
    let grant =
        json!({"walletId": names["wallet"], "granteeOrgId": second.id, "permissions": DELEGABLE});
    owner.post("/v1/delegations", grant).await.expect(201);
    let freeze = format!("/v1/wallets/{}/freeze", names.text("wallet"));
    let (_, spare) = owner.new_key(everything()).await;
    let key = |fields| merged(json!({"name": "n", "permissions": ["wallets:read"]}), fields);
    let keeping = json!({"amount": "1", "payment_attempt_id": "k", "on_expiry": "capture"});
    let capture = format!("/v1/holds/{}/capture", names.text("open_hold"));
    let requests = [
        (&owner, "POST", "/v1/api-keys", key(json!({"expiresAt": after(9 * DAY)}))),
        (&owner, "POST", "/v1/api-keys", key(json!({"permissions": ["payments:receive"]}))),
        (&owner, "DELETE", &format!("/v1/api-keys/{spare}?cascade=true"), Value::Null),
        (&owner, "POST", "/v1/api-keys", key(json!({"permissions": ["webhooks:read"]}))),
        (&owner, "POST", "/v1/webhooks", json!({"url": service.base_url(), "events": ["*"]})),
        (&owner, "POST", "/v1/delegates", merged(daily(1), json!({"name": "n", "alerts": false}))),
        (&bot, "POST", "/v1/holds", keeping),
        (&bot, "POST", &capture, json!({"amount": usd(3), "allow_overrun": true})),
    ];
    for (caller, method, path, body) in &requests {
        let reply = changes_nothing(&world, caller.call(method, path, body.clone())).await;
        assert!(reply.status == 409 && reply.text.contains("purser migrate"), "{reply}");
    }
    act(&agency, &freeze).await.expect(200);
    assert_names(act(&second, &freeze).await, (409, "MIGRATION_REQUIRED"), "purser migrate");
    act(&agency, &freeze.replace("freeze", "unfreeze")).await.expect(200);

    migrate(&world).await;
    for (caller, method, path, body) in requests {
        let reply = caller.call(method, path, body).await;
        assert!(reply.is_success(), "{reply}");
    }
    assert_clean(&world).await;
}

#[tokio::test]
async fn older_records_get_their_makers_and_their_place_in_the_new_lists() {
    let (world, service, names) = restore("1").await;
    let owner = service.with_key(names.text("owner_key"));
    let first = owner.get("/v1/account").await.expect(200)["key_id"].take();
    let (rescuer, _) = owner.new_key(everything()).await;
    let parent = format!("/v1/delegates/{}", names.text("parent"));
    let rotated = act(&owner, &format!("{parent}/key/rotate")).await.expect(200);
    let above = Delegate::from_reply(&owner, &rotated);
    let recent = owner.hold(1, json!({})).await.expect(201);
    assert_eq!(above.list("/v1/holds").await.len(), 4);

    migrate(&world).await;
    assert_eq!(above.list("/v1/holds").await.len(), 4);
    owner.get(&parent).await.expect(200).has(json!({"created_by_key_id": first}));
    rescuer
        .delete(&format!("/v1/api-keys/{}?cascade=true", first.as_str().unwrap()))
        .await
        .expect(204);
    assert!(rescuer.list("/v1/delegates?status=active").await.is_empty());
    assert_eq!(column(&rescuer.list("/v1/delegations").await, "status"), ["REVOKED"]);
    rescuer.get(&hold_path(&recent, "")).await.expect(200).has(json!({"status": "voided"}));
    service.sweep().await;
    assert!(rescuer.list("/v1/holds?status=held").await.is_empty());
    assert_clean(&world).await;
}
