//! An attempt id stands for one authorization, which is handed out again only while it could be signed.

use super::*;

#[tokio::test]
async fn a_retry_gets_the_same_authorization_and_anything_else_a_conflict() {
    let scene = Scene::start().await;
    let (world, bot) = (&scene.world, scene.key(daily(1)).await);
    let request = order(SELLER, DOLLAR);
    let first = bot.post(PAYMENTS, request.clone()).await;
    assert_eq!((first.status, first.header("idempotent-replayed")), (201, None));
    scene.move_to(LIFE - 1).await;
    let again = changes_nothing(world, bot.via(&world.b).post(PAYMENTS, request.clone())).await;
    assert_eq!(again.header("idempotent-replayed"), Some("true"));
    assert_eq!(again.expect(201), first.body);

    let attempt = json!({"payment_attempt_id": request["payment_attempt_id"]});
    for other in [order(OTHER, DOLLAR), order(SELLER, 1)] {
        bot.post(PAYMENTS, merged(other, attempt.clone())).await.expect(409);
    }
    bot.hold(DOLLAR, attempt).await.expect(409);
    let sibling = scene.key(daily(1)).await.post(PAYMENTS, request).await.expect(201);
    let nonce = |payment: &Value| payment["payload"]["authorization"].text("nonce").to_owned();
    assert_ne!(nonce(&sibling), nonce(&first.body));
    assert_clean(world).await;
}

#[tokio::test]
async fn a_replay_has_no_signature_once_anything_has_stopped_the_payment() {
    let mut scene = Scene::start().await;
    for stop in ["freeze", "policy", "payees", "delegation", "deadline", "lapse"] {
        scene = scene.with_new_owner().await;
        let Scene { world, owner, .. } = &scene;
        world.set_clock(NOON).await;
        let (agency, delegation) = grantee(world, owner, json!({})).await;
        let bot = agency.delegate(scene.on_wallet(daily(5))).await;
        // A key under an ended grant is not let in at all, but a former grantee is.
        let caller: &Client = if stop == "delegation" { &agency } else { &bot };
        let request = scene.on_wallet(order(SELLER, DOLLAR));
        let first = caller.post(PAYMENTS, request.clone()).await.expect(201);
        match stop {
            "freeze" => scene.set_frozen(true).await,
            "policy" => {
                drop(add_policy(owner, owner, json!({"blockedRecipients": [SELLER]})).await)
            }
            "payees" => drop(agency.patch(&bot.path, json!({"allowed_payees": [OTHER]})).await),
            "delegation" => drop(owner.delete(&format!("/v1/delegations/{delegation}")).await),
            "deadline" => world.set_clock(&after(LIFE)).await,
            _ => {
                scene.finalize(LIFE).await;
                scene.sweep().await;
                // The clock of the function that answers is behind the sweep's.
                world.set_clock(NOON).await;
            }
        }
        let again = caller.post(PAYMENTS, request.clone()).await.expect(201);
        again.has(json!({"id": first["id"]}));
        assert_eq!((again.get("header"), again.get("payload")), (None, None), "{stop}");
        if stop == "freeze" {
            scene.set_frozen(false).await;
            assert_eq!(caller.post(PAYMENTS, request).await.expect(201), first);
        }
    }
    assert_clean(&scene.world).await;
}
