//! Handing on a narrower key, within an organisation and across two.

use crate::support::*;

#[tokio::test]
async fn a_spend_counts_against_every_ancestor_and_names_the_one_that_refuses() {
    let (_world, owner, seller) = market().await;
    let keys = chain(&owner, 4).await;
    keys[3].me().await.has(json!({"parent_id": keys[2].id, "wallet_id": owner.wallet}));
    keys[3].try_delegate(daily(1)).await.refused(400, "chain_too_deep");

    keys[3].buy(&seller, 3 * DOLLAR).await.expect(200);
    keys[0].buy(&seller, 6 * DOLLAR).await.expect(200);
    for (key, used) in keys.iter().zip([9, 3, 3, 3]) {
        key.me().await.has(json!({"daily_amount_used": usd(used)}));
    }
    let details = over_limit(keys[3].buy(&seller, 2 * DOLLAR).await, "daily_amount_limit");
    details.has(json!({"delegate_id": keys[0].id, "used": usd(9)}));
}

#[tokio::test]
async fn nothing_wider_than_an_ancestor_is_created_or_patched_in() {
    let (_world, owner, seller) = market().await;
    for (field, bound, wider) in [
        ("max_amount_per_tx", json!("5"), json!("6")),
        ("daily_amount_limit", json!("5"), json!("6")),
        ("daily_tx_limit", json!(5), json!(6)),
        ("monthly_amount_limit", json!("5"), json!("6")),
        ("total_amount_limit", json!("5"), json!("6")),
        ("approval_above", json!("5"), json!("6")),
        ("allowed_payees", json!([seller.wallet]), json!([seller.wallet, owner.wallet])),
        ("expires_at", json!(after(HOUR)), json!(after(HOUR + 1))),
    ] {
        // The middle key leaves the field out, so only the root binds it.
        let filler = if field == "daily_tx_limit" { "max_amount_per_tx" } else { "daily_tx_limit" };
        let plain = json!({filler: 9, "can_delegate": true});
        let with = |value: &Value| merged(plain.clone(), json!({field: value}));
        let middle = owner.delegate(with(&bound)).await.delegate(plain.clone()).await;
        assert_names(middle.try_delegate(with(&wider)).await, (400, "wider_than_parent"), field);
        let leaf = middle.delegate(with(&bound)).await;
        for patcher in [&*middle, &*owner] {
            patcher
                .patch(&leaf.path, json!({field: wider}))
                .await
                .refused(400, "wider_than_parent");
        }
    }
}

#[tokio::test]
async fn a_key_hands_on_only_if_allowed_and_only_its_own_wallet() {
    let (_world, owner, _) = market().await;
    let root = owner.delegate(parent(10)).await;
    root.delegate(daily(5)).await.try_delegate(daily(1)).await.refused(403, "forbidden");
    let elsewhere = merged(daily(1), json!({"wallet_id": owner.new_wallet().await}));
    let reply = root.try_delegate(elsewhere).await;
    assert!(matches!(reply.status, 400 | 403 | 404), "{reply}");
    owner.patch(&root.path, json!({"can_delegate": false})).await.expect(200);
    root.try_delegate(daily(1)).await.refused(403, "forbidden");
}

#[tokio::test]
async fn a_change_to_a_grant_binds_all_below_it_without_touching_them() {
    let (world, owner, seller) = market().await;
    let (narrowed, revoked, expiring) =
        (chain(&owner, 3).await, chain(&owner, 3).await, chain(&owner, 3).await);
    owner.patch(&narrowed[0].path, json!({"max_amount_per_tx": "5"})).await.expect(200);
    over_limit(narrowed[2].buy(&seller, 6).await, "max_amount_per_tx");
    let (_, log) = world.a.front.record(owner.delete(&revoked[0].path)).await;
    let touched = format!("{:?}", log.iter().map(|logged| &logged.call.items).collect::<Vec<_>>());
    assert!(touched.contains(&revoked[0].id) && !touched.contains(&revoked[2].id), "{touched}");
    owner.patch(&expiring[0].path, json!({"expires_at": after(1)})).await.expect(200);
    world.set_clock(&after(1)).await;

    for (keys, status) in [(&revoked, "revoked"), (&expiring, "expired")] {
        let leaf = &keys[2];
        leaf.via(&world.b).buy(&seller, 1).await.refused(401, "invalid_token");
        leaf.try_delegate(daily(1)).await.refused(401, "invalid_token");
        owner.get(&leaf.path).await.expect(200).has(json!({"status": status}));
        owner.patch(&leaf.path, daily(1)).await.refused(409, "delegate_not_active");
        assert_eq!(owner.list(&format!("/v1/delegates?status={status}")).await.len(), 3);
    }
}

#[tokio::test]
async fn a_key_manages_its_descendants_and_nothing_else() {
    let (_world, owner, _) = market().await;
    let keys = chain(&owner, 4).await;
    let (root, actor) = (&keys[0], &keys[1]);
    let sibling = root.delegate(parent(10)).await;
    let nephew = sibling.delegate(daily(1)).await;
    let mut listed = actor.list("/v1/delegates").await;
    listed.sort_by_key(|key| key["id"] != keys[2].id);
    assert_eq!(column(&listed, "id"), [&keys[2].id, &keys[3].id]);

    for (target, is_below) in [
        (root, false),
        (actor, false),
        (&sibling, false),
        (&nephew, false),
        (&keys[3], true),
        (&keys[2], true),
    ] {
        let reveal = act(actor, &format!("{}/key/reveal", target.path)).await;
        assert!(matches!(reveal.status, 403 | 404), "{reveal}");
        for (method, rest, body) in [
            ("GET", "", Value::Null),
            ("PATCH", "", daily(1)),
            ("POST", "/key/rotate", Value::Null),
            ("DELETE", "", Value::Null),
        ] {
            let reply = actor.call(method, &format!("{}{rest}", target.path), body).await;
            let expected: &[u16] = if is_below { &[200] } else { &[403, 404] };
            assert!(expected.contains(&reply.status), "{reply}");
        }
    }
}

#[tokio::test]
async fn an_agency_s_keys_on_a_client_s_wallet_hang_from_its_delegation() {
    let (world, client, seller) = market().await;
    let (agency, delegation) =
        grantee(&world, &client, json!({"limits": {"dailyAmount": "10"}})).await;
    let on_client = |dollars| merged(parent(dollars), json!({"wallet_id": client.wallet}));
    agency.try_delegate(on_client(11)).await.refused(400, "wider_than_parent");
    let (reader, _) = grantee(&world, &client, json!({"permissions": ["wallets:read"]})).await;
    reader.try_delegate(on_client(1)).await.refused(403, "forbidden");

    let bot = agency.delegate(on_client(10)).await;
    bot.me().await.has(json!({"parent_id": delegation, "wallet_id": client.wallet}));
    let below = chain(&bot, 2).await;
    below[1].try_delegate(daily(1)).await.refused(400, "chain_too_deep");
    agency.pay(&client.wallet, &seller.wallet, "6").await.expect(201);
    below[1].buy(&seller, 4 * DOLLAR).await.expect(200);
    let refusal = below[1].buy(&seller, 1).await.refused(403, "spending_limit_exceeded");
    refusal["details"].has(json!({"delegate_id": delegation}));
    assert_eq!(client.balance().await, 90 * DOLLAR);

    for account in [&client, &agency] {
        assert_eq!(account.list("/v1/delegates").await.len(), 3);
    }
    client.delete(&below[1].path).await.expect(200).has(json!({"status": "revoked"}));
    client.delete(&format!("/v1/delegations/{delegation}")).await.expect(200);
    client.grant(&agency, json!({"permissions": DELEGABLE})).await;
    for key in [&bot, &below[0]] {
        key.buy(&seller, 1).await.refused(401, "invalid_token");
    }
}
