//! Revoking an account key in the ordinary way stops what was made with it.

use futures_util::future::join_all;

use purser_tests::harness::{Call, Logged, Moment};

use super::*;
use crate::audit::damage::{delete, put};

fn hook(world: &World) -> Value {
    json!({"url": world.a.base_url(), "events": ["payment.completed"]})
}

async fn preview(owner: &Client, id: &str, limit: usize) -> Vec<Value> {
    let (mut rows, mut cursor) = (Vec::new(), String::new());
    loop {
        let path = format!("{}/cascade?limit={limit}&cursor={cursor}", key_path(id));
        let page = owner.get(&path).await.expect(200);
        rows.extend(page.items("data").iter().cloned());
        match page["cursor"].as_str() {
            Some(next) => cursor = next.into(),
            None => return rows,
        }
    }
}

#[tokio::test]
async fn a_plain_revocation_stops_all_that_the_key_made_and_says_so_once() {
    let (world, owner, seller) = market().await;
    let (leaked, id) = owner.new_key(everything()).await;
    let (child, child_id) = leaked.new_key(everything()).await;
    let (grandchild, _) = child.new_key(everything()).await;
    let (own, bystander) = (owner.delegate(daily(5)).await, owner.delegate(daily(5)).await);
    let bots = [
        leaked.delegate(daily(5)).await,
        grandchild.delegate(daily(5)).await,
        rotate(&leaked, &own, json!({})).await,
    ];
    let grant =
        json!({"walletId": owner.wallet, "granteeOrgId": seller.id, "permissions": ["send"]});
    leaked.post("/v1/delegations", grant).await.expect(201);
    let hook = leaked.post("/v1/webhooks", hook(&world)).await.expect(201);
    let order = child.hold(DOLLAR, paying(&seller)).await.expect(201);
    let work = child.hold(DOLLAR, json!({})).await.expect(201);
    // Retiring the key in between must not shield what is below it.
    leaked.delete(&format!("{}?cascade=false", key_path(&child_id))).await.expect(204);

    owner.delete(&key_path(&id)).await.expect(204);
    grandchild.get("/v1/account").await.expect(401);
    for bot in &bots {
        bot.buy(&seller, 1).await.refused(403, "delegate_paused");
    }
    seller.pay(&owner.wallet, &seller.wallet, "1").await.refused(403, "DELEGATION_PAUSED");
    let hook = owner.get(&format!("/v1/webhooks/{}", hook.text("id"))).await;
    hook.expect(200).has(json!({"enabled": false}));
    capture(&seller, &order, 1).await.refused(409, "hold_not_open");
    capture(&owner, &work, 1).await.expect(200);
    bystander.buy(&seller, 1).await.expect(200);

    changes_nothing(&world, owner.delete(&key_path(&id))).await.expect(204);
    let [mail] = &world.mail_to(&owner).await[..] else { panic!("not one mail") };
    let named = |text: &str| mail.text("text").contains(text);
    assert!(bots.iter().all(|bot| named(&bot.id)) && !named(&bystander.id), "{mail}");
    assert!(named("/resume") && named("rotate"), "{mail}");
    assert!(
        named(&format!("blocked: hold {}", order.text("hold_id"))) && !named(work.text("hold_id")),
        "{mail}"
    );
    resume(&owner, &bots[0].path).await.expect(200);
    bots[0].buy(&seller, 1).await.expect(200);
    assert_clean(&world).await;
}

#[tokio::test]
async fn what_the_key_widened_or_resumed_is_listed_and_paused_and_what_it_narrowed_is_not() {
    for query in ["", "?cascade=true"] {
        let (world, owner, seller) = market().await;
        let (leaked, id) = owner.new_key(everything()).await;
        let terms = json!({
            "daily_amount_limit": usd(5), "daily_tx_limit": 5, "approval_above": usd(1),
            "allowed_payees": [seller.wallet], "expires_at": after(DAY),
        });
        let mut widened = Vec::new();
        for change in [
            daily(90),
            json!({"daily_tx_limit": null}),
            json!({"approval_above": usd(2)}),
            json!({"allowed_payees": null}),
            json!({"allowed_payees": [owner.new_wallet().await]}),
            json!({"expires_at": after(2 * DAY)}),
            json!({"can_delegate": true}),
            Value::Null,
        ] {
            let bot = owner.delegate(terms.clone()).await;
            if change.is_null() {
                pause(&owner, &bot.path).await.expect(200);
                resume(&leaked, &bot.path).await.expect(200);
            } else {
                leaked.patch(&bot.path, change).await.expect(200);
            }
            widened.push(bot.id);
        }
        let (_, delegation) = grantee(&world, &owner, json!({"permissions": ["read"]})).await;
        let more = json!({"permissions": ["read", "send"]});
        leaked.patch(&format!("/v1/delegations/{delegation}"), more).await.expect(200);
        widened.push(delegation);
        let narrowed = owner.delegate(terms).await;
        leaked.patch(&narrowed.path, merged(daily(4), json!({"name": "New"}))).await.expect(200);

        let rows = preview(&owner, &id, 100).await;
        widened.sort();
        assert_eq!(column(&rows, "id"), widened);
        rows[0].has(json!({"byDefault": "paused", "withCascade": "paused"}));
        owner.delete(&format!("{}{query}", key_path(&id))).await.expect(204);
        assert_eq!(owner.list("/v1/delegates?status=paused").await.len(), 8);
        assert_eq!(column(&owner.list("/v1/delegations").await, "status"), ["PAUSED"]);
        narrowed.buy(&seller, 1).await.expect(200);
        assert_clean(&world).await;
    }
}

#[tokio::test]
async fn a_key_is_replaced_without_a_cascade_and_no_default_locks_the_account() {
    let (world, owner, seller) = market().await;
    let first = key_path(owner.get("/v1/account").await.expect(200).text("key_id"));
    let old_bot = owner.delegate(daily(5)).await;
    let order = owner.hold(DOLLAR, paying(&seller)).await.expect(201);
    let (successor, successor_id) = owner.new_key(everything()).await;
    let refusal = changes_nothing(&world, owner.delete(&first)).await;
    assert_names(refusal, (409, "LAST_KEY"), "cascade=false");

    owner.delete(&format!("{first}?cascade=false")).await.expect(204);
    old_bot.buy(&seller, 1).await.expect(200);
    capture(&seller, &order, 1).await.expect(200);
    assert!(world.mail_to(&owner).await.is_empty());

    // The default spares its caller, and so what its caller made.
    let new_bot = successor.delegate(daily(5)).await;
    let effects = preview(&successor, first.rsplit('/').next().unwrap(), 100).await;
    let of_new = effects.iter().find(|row| row["id"] == new_bot.id).unwrap();
    of_new.has(json!({"byDefault": null, "withCascade": "revoked"}));
    successor.delete(&first).await.expect(204);
    assert_eq!(statuses(&successor, [&old_bot, &new_bot]).await, "paused active");
    successor.delete(&key_path(&successor_id)).await.refused(409, "LAST_KEY");

    let (helper, helper_id) = successor.new_key(everything()).await;
    let helpers = helper.delegate(daily(1)).await;
    helper.delete(&key_path(&helper_id)).await.expect(204);
    helper.get("/v1/account").await.expect(401);
    assert_eq!(statuses(&successor, [&helpers]).await, "paused");
    assert_clean(&world).await;
}

#[tokio::test]
async fn keys_and_grants_come_before_holds_and_what_has_ended_costs_nothing() {
    let (world, owner, seller) = market().await;
    let (leaked, id) = owner.new_key(everything()).await;
    for _ in 0..12 {
        let held = join_all((0..10).map(|_| leaked.hold(1, json!({})))).await;
        for hold in held {
            capture(&leaked, &hold.expect(201), 1).await.expect(200);
        }
    }
    for _ in 0..30 {
        leaked.delete(&leaked.delegate(daily(1)).await.path).await.expect(200);
    }
    world.a.sweep().await;
    leaked.hold(1, paying(&seller)).await.expect(201);
    let (child, _) = leaked.new_key(everything()).await;
    leaked.new_key(everything()).await.0.delegate(daily(1)).await;
    child.new_key(everything()).await;
    child.delegate(daily(1)).await;

    for limit in [1, 2, 100] {
        let kinds = "api_key api_key api_key delegate delegate hold";
        assert_eq!(column(&preview(&owner, &id, limit).await, "kind").join(" "), kinds);
    }
    let (caller, path) = (owner.via(&world.b), format!("{}?cascade=true", key_path(&id)));
    let (reply, log) = world.b.front.record(caller.delete(&path)).await;
    reply.expect(204);
    assert!(log.iter().map(|it| it.items_read).sum::<usize>() < 200);
    let touches = |kind: &'static str| {
        move |it: &Logged| it.call.items.iter().any(|it| it.pk.starts_with(kind))
    };
    assert!(log.iter().rposition(touches("key#")) < log.iter().position(touches("hold#")));
    assert!(log.iter().rposition(touches("grant#")) < log.iter().position(touches("hold#")));
}

#[tokio::test]
async fn the_sweep_finishes_a_revocation_that_was_cut_off() {
    for calls in (3..).step_by(5) {
        assert!(calls < 200, "it never finishes");
        let (world, owner, seller) = market().await;
        let (leaked, id) = owner.new_key(everything()).await;
        let bot = leaked.new_key(everything()).await.0.delegate(daily(1)).await;
        world.b.front.cut_off_after(calls);
        let reply = owner.via(&world.b).delete(&key_path(&id)).await;
        if leaked.get("/v1/account").await.status == 401 {
            let report = purser::audit::run_local(world.store_url()).await.unwrap();
            assert_eq!(report.discrepancies, [""; 0]);
            world.set_clock(&after(2 * MINUTE)).await;
            world.a.sweep().await.has(json!({"failures": 0}));
            bot.buy(&seller, 1).await.refused(403, "delegate_paused");
            world.set_clock(&after(4 * MINUTE)).await;
            world.a.sweep().await;
            assert_eq!(world.mail_to(&owner).await.len(), 1);
            assert_clean(&world).await;
        }
        if reply.status == 204 {
            break;
        }
    }
}

#[tokio::test]
async fn a_widening_on_its_way_does_not_land_behind_the_revocation() {
    let (world, owner, _) = market().await;
    let (leaked, id) = owner.new_key(everything()).await;
    let bot = owner.delegate(daily(5)).await;
    let (leaked, mut write) = (leaked.via(&world.b), world.b.front.hold_next_write());
    let (late, ()) = tokio::join!(leaked.patch(&bot.path, daily(90)), async {
        write.reached().await;
        owner.delete(&key_path(&id)).await.expect(204);
        write.release();
    });
    late.expect(401);
    bot.me().await.has(daily(5));
}

#[tokio::test]
async fn a_thief_can_neither_soften_the_preview_nor_use_up_the_owners_mail() {
    let (world, owner, _) = market().await;
    let (leaked, id) = owner.new_key(everything()).await;
    let bot = leaked.new_key(everything()).await.0.delegate(daily(1)).await;
    leaked.patch(&bot.path, daily(2)).await.expect(200);
    while act(&leaked, &format!("{}/key/reveal", bot.path)).await.status == 202 {}

    preview(&owner, &id, 100).await[1].has(json!({"id": bot.id, "withCascade": "revoked"}));
    owner.delete(&key_path(&id)).await.expect(204);
    let mail = world.mail_to(&owner).await;
    assert!(mail.iter().any(|it| it.text("text").contains("paused: delegate")));
}

#[tokio::test]
async fn a_widened_grant_that_its_owner_paused_first_is_still_listed_and_mailed() {
    let (world, owner, _) = market().await;
    let (leaked, id) = owner.new_key(everything()).await;
    let bot = owner.delegate(daily(5)).await;
    leaked.patch(&bot.path, daily(90)).await.expect(200);
    pause(&owner, &bot.path).await.expect(200);
    assert_eq!(column(&preview(&owner, &id, 100).await, "id"), [&bot.id]);
    owner.delete(&key_path(&id)).await.expect(204);
    assert!(world.mail_to(&owner).await[0].text("text").contains(&bot.id));
    assert!(preview(&owner, &id, 100).await.is_empty());
}

#[tokio::test]
async fn a_key_that_revokes_itself_stops_first_and_a_step_out_of_sight_is_not_taken_for_done() {
    let (world, owner, seller) = market().await;
    let (leaked, id) = owner.new_key(everything()).await;
    let bot = leaked.delegate(daily(1)).await;
    let mut first_write = world.b.front.gate(Moment::Reply, Call::is_write);
    let (caller, path) = (leaked.via(&world.b), key_path(&id));
    let (reply, ()) = tokio::join!(caller.delete(&path), async {
        first_write.reached().await;
        world.b.front.cut_off_after(0);
        first_write.release();
    });
    reply.expect(503);
    leaked.get("/v1/account").await.expect(401);

    // As a query shows it in the middle of the transaction that replaces it.
    let mut items = world.table().scan().await.into_iter();
    let step = items.find(|it| it["pk"].text("S").starts_with("cascade-step#")).unwrap();
    delete(&world, &step).await;
    world.set_clock(&after(MINUTE)).await;
    world.a.sweep().await.has(json!({"cascades_finished": 0}));
    put(&world, &step).await;
    world.a.sweep().await.has(json!({"cascades_finished": 1}));
    bot.buy(&seller, 1).await.refused(403, "delegate_paused");
}

#[tokio::test]
async fn an_unused_approval_falls_with_the_key_that_gave_it() {
    for (query, status, repeat) in [("", "EXPIRED", 403), ("?cascade=false", "APPROVED", 200)] {
        let (world, owner, seller) = market().await;
        let (leaked, id) = owner.new_key(everything()).await;
        let bot = owner.delegate(merged(daily(90), json!({"approval_above": usd(5)}))).await;
        let quote = seller.quote(90 * DOLLAR).await;
        let path = format!("/v1/approvals/{}", approval_id(bot.settle(&quote, "big").await));
        act(&leaked, &format!("{path}/approve")).await.expect(200);
        owner.delete(&format!("{}{query}", key_path(&id))).await.expect(204);
        owner.get(&path).await.expect(200).has(json!({"status": status}));
        bot.settle(&quote, "big").await.expect(repeat);
        act(&owner, &format!("{path}/approve")).await.expect(200);
        bot.settle(&quote, "big").await.expect(200);
        assert_clean(&world).await;
    }
}

#[tokio::test]
async fn an_owners_pause_and_resume_leave_a_grantees_leaked_key_paused() {
    for owner_pauses_first in [true, false] {
        let (world, owner, seller) = market().await;
        let (agency, _) = grantee(&world, &owner, json!({})).await;
        let (leaked, id) = agency.new_key(everything()).await;
        let bot = leaked.delegate(merged(daily(5), json!({"wallet_id": owner.wallet}))).await;
        if owner_pauses_first {
            pause(&owner, &bot.path).await.expect(200);
        }
        agency.delete(&key_path(&id)).await.expect(204);
        pause(&owner, &bot.path).await.expect(200);
        resume(&owner, &bot.path).await.expect(200).has(json!({"status": "paused"}));
        bot.buy(&seller, 1).await.refused(403, "delegate_paused");
        resume(&agency, &bot.path).await.expect(200);
        bot.buy(&seller, 1).await.expect(200);
        assert_clean(&world).await;
    }
}
