//! A pause stops a grant and all below it, and ends nothing.

use super::*;
use crate::chain::{chain_owner, stand_in::sign_for};

#[tokio::test]
async fn a_pause_binds_the_whole_tree_and_a_resume_gives_everything_back() {
    let (world, owner, seller) = market().await;
    let team = owner.delegate(parent(10)).await;
    let worker = team.delegate(merged(parent(10), json!({"approval_above": usd(3)}))).await;
    let quote = seller.quote(DOLLAR).await;
    let first = worker.settle(&quote, "first").await.expect(200);
    let approval = approval_id(worker.hold(4 * DOLLAR, json!({})).await);

    pause(&owner, &team.path).await.expect(200).has(json!({"status": "paused"}));
    changes_nothing(&world, pause(&owner, &team.path)).await.expect(200);
    worker.me().await.has(json!({"status": "paused", "daily_amount_used": usd(1)}));
    assert_eq!(owner.list("/v1/delegates?status=paused").await.len(), 2);
    changes_nothing(&world, async {
        for reply in [
            worker.buy(&seller, 1).await,
            worker.hold(1, json!({})).await,
            worker.try_delegate(daily(1)).await,
            team.patch(&worker.path, daily(1)).await,
            act(&team, &format!("{}/key/rotate", worker.path)).await,
            team.delete(&worker.path).await,
            pause(&team, &worker.path).await,
            resume(&team, &worker.path).await,
        ] {
            reply.refused(403, "delegate_paused")["details"].has(json!({"delegate_id": team.id}));
        }
    })
    .await;
    let check = worker.post("/v1/settle/check", json!({"amount": "1"})).await.expect(200);
    check.has(json!({"allowed": false, "max_amount": "0"}));
    assert_eq!(worker.settle(&quote, "first").await.expect(200), first);
    world.a.sweep().await;
    assert_eq!(column(&owner.list("/v1/approvals?status=pending").await, "id"), [approval]);

    resume(&owner, &team.path).await.expect(200).has(json!({"status": "active"}));
    changes_nothing(&world, resume(&owner, &team.path)).await.expect(200);
    worker.buy(&seller, DOLLAR).await.expect(200);
    let events = owner.list(&format!("/v1/events?subject_id={}", team.id)).await;
    let kinds = ["delegate.resumed", "delegate.paused", "delegate.created"];
    assert_eq!(column(&events, "type"), kinds);
    events[1]["after"].has(json!({"status": "paused"}));
    assert_clean(&world).await;
}

#[tokio::test]
async fn work_that_is_done_is_captured_during_a_pause_and_a_payee_waits() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(10)).await;
    let work = bot.hold(2 * DOLLAR, json!({})).await.expect(201);
    let order = bot.hold(2 * DOLLAR, paying(&seller)).await.expect(201);
    pause(&owner, &bot.path).await.expect(200);
    world.a.sweep().await;

    let overrun = json!({"amount": usd(3), "allow_overrun": true});
    bot.post(&hold_path(&work, "/capture"), overrun).await.refused(403, "delegate_paused");
    capture(&bot, &work, DOLLAR).await.expect(200);
    for caller in [&*bot, &*seller, &*owner] {
        capture(caller, &order, DOLLAR).await.refused(403, "delegate_paused");
    }
    resume(&owner, &bot.path).await.expect(200);
    capture(&seller, &order, DOLLAR).await.expect(200);
    assert_clean(&world).await;
}

#[tokio::test]
async fn only_the_owner_resumes_what_the_owner_has_paused() {
    let (world, owner, _) = market().await;
    let team = owner.delegate(parent(10)).await;
    let worker = team.delegate(daily(1)).await;
    let (agency, _) = grantee(&world, &owner, json!({})).await;
    let theirs = agency.delegate(merged(daily(1), json!({"wallet_id": owner.wallet}))).await;
    for (manager, key) in [(&*team, &worker), (&*agency, &theirs)] {
        pause(manager, &key.path).await.expect(200);
        resume(manager, &key.path).await.expect(200).has(json!({"status": "active"}));
        pause(manager, &key.path).await.expect(200);
        pause(&owner, &key.path).await.expect(200).has(json!({"paused_by": "owner"}));
        pause(manager, &key.path).await.expect(200);
        assert_names(resume(manager, &key.path).await, (403, "forbidden"), "owner");
        resume(&owner, &key.path).await.expect(200).has(json!({"status": "active"}));
    }
    pause(&agency, &theirs.path).await.expect(200);
    resume(&owner, &theirs.path).await.refused(403, "forbidden");
    pause(&team, &team.path).await.refused(404, "delegate_not_found");

    let (guard, _) = owner.new_key(permitting(&["delegations:write"])).await;
    pause(&guard, &team.path).await.expect(200);
    resume(&guard, &team.path).await.refused(403, "forbidden");
    owner.delete(&team.path).await.expect(200).has(json!({"status": "revoked"}));
    resume(&owner, &team.path).await.refused(409, "delegate_not_active");
    pause(&owner, &worker.path).await.refused(409, "delegate_not_active");
    assert_clean(&world).await;
}

#[tokio::test]
async fn a_paused_delegation_reads_and_does_not_write() {
    let (world, owner, seller) = market().await;
    let (agency, id) = grantee(&world, &owner, json!({})).await;
    let (path, on_wallet) = (format!("/v1/delegations/{id}"), json!({"wallet_id": owner.wallet}));
    let bot = agency.delegate(merged(daily(5), on_wallet.clone())).await;
    let work = agency.hold(DOLLAR, on_wallet.clone()).await.expect(201);
    pause(&agency, &path).await.refused(404, "NOT_FOUND");
    pause(&owner, &path).await.expect(200).has(json!({"status": "PAUSED"}));

    agency.get(&wallet_path(&owner, "/balance")).await.expect(200);
    agency.get(&path).await.expect(200).has(json!({"status": "PAUSED"}));
    let quote = merged(json!({"quote_amount": "1"}), on_wallet.clone());
    changes_nothing(&world, async {
        for reply in [
            agency.pay(&owner.wallet, &seller.wallet, "1").await,
            act(&agency, &wallet_path(&owner, "/freeze")).await,
            agency.patch(&wallet_path(&owner, ""), json!({"name": "Mine"})).await,
            agency.post(&wallet_path(&owner, "/policies"), json!({"name": "n"})).await,
            agency.post("/v1/invoices", invoice_request(&owner)).await,
        ] {
            reply.refused(403, "DELEGATION_PAUSED");
        }
        for reply in [
            bot.buy(&seller, 1).await,
            agency.try_delegate(merged(daily(1), on_wallet)).await,
            agency.patch(&bot.path, daily(9)).await,
            agency.post("/v1/quote", quote).await,
        ] {
            reply.refused(403, "delegate_paused");
        }
    })
    .await;
    capture(&agency, &work, DOLLAR).await.expect(200);
    let again =
        json!({"walletId": owner.wallet, "granteeOrgId": agency.id, "permissions": ["send"]});
    owner.post("/v1/delegations", again).await.refused(409, "DELEGATION_EXISTS");

    resume(&agency, &path).await.refused(404, "NOT_FOUND");
    resume(&owner, &path).await.expect(200).has(json!({"status": "ACTIVE"}));
    bot.buy(&seller, 1).await.expect(200);
    assert_clean(&world).await;
}

#[tokio::test]
async fn a_spend_that_read_its_terms_before_a_pause_does_not_land_after_it() {
    for lanes in [1, 4] {
        let (world, owner, seller) = market().await;
        let bot = owner.delegate(daily(5)).await;
        world.table().widen(&bot.id, lanes).await;
        bot.buy(&seller, 1).await.expect(200);
        let (through_b, mut write) = (bot.via(&world.b), world.b.front.hold_next_write());
        let (late, ()) = tokio::join!(through_b.buy(&seller, DOLLAR), async {
            write.reached().await;
            pause(&owner, &bot.path).await.expect(200);
            write.release();
        });
        late.refused(403, "delegate_paused");
        assert_clean(&world).await;
    }
}

#[tokio::test]
async fn a_paused_key_expires_and_gets_no_signature_again() {
    let world = World::start().await;
    let (owner, _) = chain_owner(&world).await;
    owner.post(&wallet_path(&owner, "/fund"), json!({"amount": "5"})).await.expect(200);
    let terms = json!({"wallet_id": owner.wallet, "expires_at": after(HOUR)});
    let bot = owner.delegate(merged(daily(1), terms)).await;
    let signed = sign_for(&world.a, &bot, "10").await.expect(201);
    pause(&owner, &bot.path).await.expect(200);
    sign_for(&world.a, &bot, "10").await.refused(403, "delegate_paused");
    let demand = world.a.get("/_local/paywall?amount=10").await;
    let repeat = json!({
        "payment_required": demand.header("payment-required"),
        "payment_attempt_id": signed["payment_attempt_id"],
    });
    let replay = bot.post("/v1/x402/payments", repeat).await.expect(201);
    assert_eq!((&replay["id"], replay.get("header")), (&signed["id"], None));

    world.set_clock(&after(HOUR)).await;
    world.a.sweep().await.has(json!({"grants_expired": 1}));
    assert_eq!(statuses(&owner, [&bot]).await, "expired");
    assert_clean(&world).await;
}

#[tokio::test]
async fn a_revocation_that_a_parent_had_under_way_does_not_land_behind_its_pause() {
    let (world, owner, _) = market().await;
    let team = owner.delegate(parent(5)).await;
    let worker = team.delegate(daily(1)).await;
    let (thief, mut write) = (team.via(&world.b), world.b.front.hold_next_write());
    let (late, ()) = tokio::join!(thief.delete(&worker.path), async {
        write.reached().await;
        pause(&owner, &team.path).await.expect(200);
        write.release();
    });
    late.refused(403, "delegate_paused");
    assert_eq!(statuses(&owner, [&worker]).await, "paused");
}
