//! Ending all that a leaked account key made.

use purser_tests::cards::{CREATE, delegation_request};

use super::*;

/// A key with every permission, and one of each thing that it can leave behind.
struct Leak {
    id: String,
    key: Client,
    child: Client,
    child_id: String,
    /// Its own, its child key's, and one of the owner's that it rotated.
    bots: [Delegate; 3],
    agency: Account,
    card_delegation: String,
    hold: Value,
}

impl Leak {
    async fn of(world: &World, owner: &Account, seller: &Account) -> Self {
        let (key, id) = owner.new_key(everything()).await;
        let (child, child_id) = key.new_key(everything()).await;
        let owners = owner.delegate(daily(5)).await;
        let bots = [
            key.delegate(daily(5)).await,
            child.delegate(daily(5)).await,
            rotate(&key, &owners, json!({})).await,
        ];
        let agency = world.account(0).await;
        let grant =
            json!({"walletId": owner.wallet, "granteeOrgId": agency.id, "permissions": ["send"]});
        key.post("/v1/delegations", grant).await.expect(201).has(json!({"createdByKeyId": id}));
        world.test_card(owner, "stripe", "approve").await;
        let made = key.post(CREATE, delegation_request("stripe", 500, DAY)).await.expect(201);
        let card_delegation = format!("/api/v1/delegation/{}", made.text("delegationId"));
        let hold = key.hold(DOLLAR, json!({"payee_wallet_id": seller.wallet})).await.expect(201);
        Self { id, key, child, child_id, bots, agency, card_delegation, hold }
    }

    fn cascade(&self) -> String {
        format!("{}?cascade=true", key_path(&self.id))
    }

    async fn assert_ended(&self, world: &World, owner: &Account, seller: &Account) {
        for key in [&self.key, &self.child] {
            key.get("/v1/account").await.expect(401);
        }
        for bot in &self.bots {
            bot.buy(seller, 1).await.expect(401);
        }
        self.agency.pay(&owner.wallet, &seller.wallet, "1").await.expect(404);
        owner.get(&self.card_delegation).await.expect(200).has(json!({"status": "Revoked"}));
        capture(seller, &self.hold, 1).await.refused(409, "hold_not_open");
        owner
            .get(&wallet_path(owner, "/balance"))
            .await
            .expect(200)
            .has(json!({"pending": "0.00"}));
        assert_clean(world).await;
    }
}

#[tokio::test]
async fn records_name_the_key_that_made_them() {
    let (world, owner, seller) = market().await;
    let leak = Leak::of(&world, &owner, &seller).await;
    let keys = owner.list("/v1/api-keys").await;
    assert_eq!(keys[0]["id"], leak.child_id);
    keys[0].has(json!({"createdByKeyId": leak.id}));
    keys[2].has(json!({"createdByKeyId": null}));
    leak.bots[1].me().await.has(json!({"created_by_key_id": leak.child_id}));
    owner.get(&leak.card_delegation).await.expect(200).has(json!({"createdByKeyId": leak.id}));
    leak.hold.has(json!({"key_id": leak.id}));
    leak.key.buy(&seller, 1).await.expect(200).has(json!({"key_id": leak.id}));
    leak.key
        .pay(&owner.wallet, &seller.wallet, "1")
        .await
        .expect(201)
        .has(json!({"keyId": leak.id}));
    leak.bots[0].buy(&seller, 1).await.expect(200).has(json!({"key_id": null}));
}

#[tokio::test]
async fn a_cascade_ends_what_its_preview_shows_also_for_a_key_that_was_retired() {
    let (world, owner, seller) = market().await;
    let leak = Leak::of(&world, &owner, &seller).await;
    let bystander = owner.delegate(daily(5)).await;
    owner.delete(&format!("{}?cascade=false", key_path(&leak.id))).await.expect(204);
    leak.bots[0].buy(&seller, 1).await.expect(200);

    let preview = async || owner.get(&format!("{}/cascade", key_path(&leak.id))).await.expect(200);
    let shown = changes_nothing(&world, preview()).await;
    let mut kinds = column(shown.items("data"), "kind");
    kinds.sort();
    let expected = "api_key card_delegation delegate delegate delegate delegation hold";
    assert_eq!(kinds.join(" "), expected);

    owner.delete(&leak.cascade()).await.expect(204);
    leak.assert_ended(&world, &owner, &seller).await;
    bystander.buy(&seller, 1).await.expect(200);
    preview().await.has(json!({"data": [], "hasMore": false}));
    changes_nothing(&world, owner.delete(&leak.cascade())).await.expect(204);
}

#[tokio::test]
async fn a_cascade_needs_the_targets_permissions_and_spares_its_caller() {
    let (_world, owner, _) = market().await;
    let (_, payer) = owner.new_key(permitting(&["payments:write"])).await;
    let (janitor, _) = owner.new_key(permitting(&["api_keys:write"])).await;
    janitor
        .delete(&format!("{}?cascade=true", key_path(&payer)))
        .await
        .refused(403, "PERMISSION_DENIED");
    owner
        .delete(&format!("{}?cascade=yes", key_path(&payer)))
        .await
        .refused(400, "VALIDATION_ERROR");

    let (leaked, id) = owner.new_key(everything()).await;
    let (rescuer, rescuer_id) = leaked.new_key(everything()).await;
    rescuer.delete(&format!("{}?cascade=TRUE", key_path(&id))).await.expect(204);
    leaked.get("/v1/account").await.expect(401);

    let bot = rescuer.delegate(daily(1)).await;
    rescuer.delete(&format!("{}?cascade=true", key_path(&rescuer_id))).await.expect(204);
    rescuer.get("/v1/account").await.expect(401);
    bot.get("/v1/delegates/me").await.expect(401);
}

#[tokio::test]
async fn a_repeat_finishes_a_cascade_that_was_cut_off_at_any_call() {
    let (world, owner, seller) = market().await;
    let leak = Leak::of(&world, &owner, &seller).await;
    for calls in 0.. {
        assert!(calls < 100, "it never finishes");
        world.b.front.cut_off_after(calls);
        let reply = owner.via(&world.b).delete(&leak.cascade()).await;
        if reply.status != 503 {
            reply.expect(204);
            assert!(calls > 5);
            break;
        }
    }
    leak.assert_ended(&world, &owner, &seller).await;
}

#[tokio::test]
async fn what_a_key_was_making_during_its_cascade_never_pays() {
    let (world, owner, seller) = market().await;
    for makes_hold in [false, true] {
        let (key, id) = owner.new_key(everything()).await;
        let (key, mut write) = (key.via(&world.b), world.b.front.hold_next_write());
        let making = async {
            match makes_hold {
                true => key.hold(DOLLAR, json!({"payee_wallet_id": seller.wallet})).await,
                false => key.try_delegate(daily(1)).await,
            }
        };
        let (made, ()) = tokio::join!(making, async {
            write.reached().await;
            owner.delete(&format!("{}?cascade=true", key_path(&id))).await.expect(204);
            write.release();
        });
        if makes_hold {
            capture(&seller, &made.expect(201), 1).await.refused(409, "hold_not_open");
        } else {
            assert!(!made.is_success(), "{made}");
            assert!(owner.list("/v1/delegates").await.is_empty());
        }
    }
}

#[tokio::test]
async fn the_holds_below_a_very_large_team_end_without_a_query_for_each_key() {
    let (world, owner, _) = market().await;
    let team = owner.delegate(parent(5)).await;
    let worker = team.delegate(daily(1)).await;
    worker.hold(1, json!({})).await.expect(201);
    owner.delegate(daily(1)).await.hold(1, json!({})).await.expect(201);
    let key = purser_tests::harness::key(&format!("grant#{}", worker.id));
    let item = world.table().call("GetItem", json!({"Key": key})).await["Item"].take();
    for batch in 0..10 {
        let copy = |number| {
            let id = format!("del_{batch}-{number}");
            let position = format!("{:044x}", batch * 100 + number);
            let fields = json!({"pk": {"S": format!("grant#{id}")}, "id": {"S": id}, "pos": {"S": position}});
            json!({"Put": {"TableName": "purser", "Item": merged(item.clone(), fields)}})
        };
        let items = json!({"TransactItems": Vec::from_iter((0..100).map(copy))});
        world.table().call("TransactWriteItems", items).await;
    }
    owner.delete(&team.path).await.expect(200);
    let (report, log) = world.a.front.record(world.a.sweep()).await;
    report.has(json!({"holds_released": 1}));
    assert!(log.len() < 200, "{}", log.len());
}
