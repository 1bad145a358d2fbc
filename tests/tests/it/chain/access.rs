//! Who may pay from a chain wallet, and who sees what was paid.

use std::collections::BTreeSet;

use super::*;

async fn ids(caller: &Client, query: &str) -> BTreeSet<String> {
    let listed = caller.list(&format!("{PAYMENTS}?{query}")).await;
    column(&listed, "id").into_iter().map(str::to_owned).collect()
}

fn ids_of(payments: &[&Value]) -> BTreeSet<String> {
    payments.iter().map(|payment| payment.text("id").to_owned()).collect()
}

#[tokio::test]
async fn paying_needs_payments_write_on_that_very_wallet() {
    let scene = Scene::start().await;
    let Scene { world, owner, .. } = &scene;
    let reading = json!({"permissions": ["payments:read"]});
    let (onlooker, _) = grantee(world, owner, reading.clone()).await;
    let (reader, _) = owner.new_key(reading).await;
    let elsewhere = json!({"permissions": DELEGABLE, "walletIds": [owner.new_wallet().await]});
    let (confined, _) = owner.new_key(elsewhere).await;
    let (on_ledger, stranger) = (owner.delegate(daily(5)).await, world.account(0).await);
    // Not even as a replay of the owner's own request.
    let request = scene.on_wallet(order(SELLER, 1));
    owner.post(PAYMENTS, request.clone()).await.expect(201);
    for caller in [&*onlooker, &reader, &confined, &on_ledger, &stranger] {
        let reply = changes_nothing(world, caller.post(PAYMENTS, request.clone())).await;
        assert!(matches!(reply.status, 403 | 404), "{reply}");
    }
    for caller in [&**owner, &on_ledger] {
        assert_names(buy(caller, 1).await, (400, "invalid_request"), "ledger wallet");
    }
}

#[tokio::test]
async fn each_caller_reads_and_lists_only_what_it_may() {
    let scene = Scene::start().await;
    let Scene { world, owner, .. } = &scene;
    let root = scene.key(parent(5)).await;
    let (leaf, sibling) = (root.delegate(daily(5)).await, scene.key(daily(5)).await);
    let (agency, delegation) =
        grantee(world, owner, json!({"permissions": ["payments:write"]})).await;
    let (auditor, _) = grantee(world, owner, json!({"permissions": ["payments:read"]})).await;
    let elsewhere = json!({"permissions": DELEGABLE, "walletIds": [owner.new_wallet().await]});
    let (confined, stranger) = (owner.new_key(elsewhere).await.0, world.account(0).await);
    let (by_root, by_leaf) = (buy(&root, 1).await.expect(201), buy(&leaf, 1).await.expect(201));
    let by_agency = agency.post(PAYMENTS, scene.on_wallet(order(SELLER, 1))).await.expect(201);
    let all = [&by_root, &by_leaf, &by_agency];
    let (of_wallet, of_leaf) =
        (format!("wallet_id={}", owner.wallet), format!("delegate_id={}", leaf.id));

    for (caller, query, readable, listed) in [
        (&**owner, "limit=1", &all[..], &all[..]),
        (owner, &of_leaf, &all, &all[1..2]),
        (&auditor, &of_wallet, &all, &all),
        (&root, &of_leaf, &all[..2], &all[1..2]),
        (&leaf, "", &all[1..2], &all[1..2]),
        (&agency, "", &all[2..], &all[2..]),
        (&sibling, &of_wallet, &[], &[]),
        (&confined, "", &[], &[]),
        (&stranger, "", &[], &[]),
    ] {
        assert_eq!(ids(caller, query).await, ids_of(listed), "{query}");
        for payment in all {
            let reply = caller.get(&payment_path(payment)).await;
            assert_eq!(reply.is_success(), readable.contains(&payment), "{reply}");
            assert!(reply.status < 500 && !reply.text.contains("signature"), "{reply}");
        }
    }
    for (caller, query) in [
        (&*sibling, &of_leaf),
        (&agency, &of_leaf),
        (&agency, &of_wallet),
        (&confined, &of_leaf),
        (&confined, &of_wallet),
        (&stranger, &of_leaf),
        (&stranger, &of_wallet),
    ] {
        let reply = caller.get(&format!("{PAYMENTS}?{query}")).await;
        assert!(matches!(reply.status, 403 | 404), "{query}: {reply}");
    }

    owner.delete(&format!("/v1/delegations/{delegation}")).await.expect(200);
    scene.submit(&by_leaf).unwrap();
    assert_eq!(ids(owner, "status=signed").await, ids_of(&all));
    scene.finalize(LIFE).await;
    scene.sweep().await;
    assert_eq!(ids(owner, "status=settled").await, ids_of(&[&by_leaf]));
    assert_eq!(ids(&agency, "status=lapsed").await, ids_of(&[&by_agency]));
    assert!(ids(owner, "status=signed").await.is_empty());
    assert_names(
        owner.get(&format!("{PAYMENTS}?status=paid")).await,
        (400, "invalid_request"),
        "status",
    );
}

#[tokio::test]
async fn a_list_for_another_wallet_reads_none_of_this_ones_payments() {
    let scene = Scene::start().await;
    let (owner, bot) = (&scene.owner, scene.key(daily(5)).await);
    buy(&bot, 1).await.expect(201);
    let other = owner.new_wallet().await;
    let (confined, _) =
        owner.new_key(json!({"permissions": ["payments:read"], "walletIds": [other]})).await;
    let both = format!("{PAYMENTS}?wallet_id={other}&delegate_id={}", bot.id);
    for (caller, path) in [(&confined, PAYMENTS), (owner, &both)] {
        let (rows, log) = scene.world.a.front.record(caller.list(path)).await;
        let mut read = log.iter().flat_map(|logged| &logged.call.items);
        assert!(rows.is_empty() && !read.any(|item| item.pk.starts_with("x402#")), "{path}");
    }
}
