//! The owner's way to take USDC out.

use super::*;

#[tokio::test]
async fn a_withdrawal_is_a_call_that_anyone_can_submit_for_an_hour() {
    let scene = Scene::start().await;
    let owner = &scene.owner;
    let request = withdrawal(&OTHER.to_lowercase(), 1_234_567);
    let signed = withdraw(owner, owner, request.clone()).await.expect(201);
    signed.has(json!({"kind": "withdrawal", "pay_to": OTHER, "delegate_id": null}));
    assert_valid_before(&signed, HOUR);
    assert_eq!(withdraw(owner, owner, request.clone()).await.expect(201), signed);
    let attempt = json!({"payment_attempt_id": request["payment_attempt_id"]});
    owner
        .post(PAYMENTS, scene.on_wallet(merged(order(OTHER, 1_234_567), attempt)))
        .await
        .expect(409);

    scene.move_to(HOUR - 2).await;
    assert_eq!(scene.sweep().await, [0; 3]);
    let transaction = scene.node.chain().submit_call(&signed["transaction"]).unwrap();
    assert_eq!(scene.node.chain().balance(OTHER), 1_234_567);
    scene.finalize(HOUR).await;
    assert_eq!(scene.sweep().await, [1, 0, 0]);
    scene.read(&signed).await.has(json!({"status": "settled", "transaction": transaction}));
    assert_clean(&scene.world).await;
}

#[tokio::test]
async fn only_the_owner_withdraws() {
    let scene = Scene::start().await;
    let Scene { world, owner, .. } = &scene;
    let (agency, _) = grantee(world, owner, json!({})).await;
    let (reader, _) = owner.new_key(json!({"permissions": ["payments:read"]})).await;
    let elsewhere = json!({"walletIds": [owner.new_wallet().await]});
    let (confined, _) = owner.new_key(merged(json!({"permissions": DELEGABLE}), elsewhere)).await;
    let (bot, stranger) = (scene.key(daily(5)).await, world.account(0).await);
    for (caller, status) in
        [(&*agency, 403), (&reader, 403), (&confined, 403), (&bot, 403), (&stranger, 404)]
    {
        changes_nothing(world, withdraw(caller, owner, withdrawal(OTHER, 1))).await.expect(status);
    }
}

#[tokio::test]
async fn a_withdrawal_is_bound_by_the_freeze_the_policies_and_the_balance() {
    let scene = Scene::start().await;
    let owner = &scene.owner;
    let take = |to, amount| withdraw(owner, owner, withdrawal(to, amount));
    take(OTHER, FUNDS + 1).await.refused(400, "insufficient_balance");
    for (to, amount, cause) in
        [(MISTYPED, 1, "checksum"), (NOBODY, 1, "lost"), (USDC, 1, "lost"), (OTHER, 0, "amount")]
    {
        let reply = take(to, amount).await;
        assert!(reply.status == 400 && reply.text.contains(cause), "{reply}");
    }
    let rules =
        json!({"dailyLimit": "5", "maxTransactionAmount": "4", "blockedRecipients": [SELLER]});
    add_policy(owner, owner, rules).await;
    take(SELLER, 1).await.refused(403, "policy_denied");
    take(OTHER, 4 * DOLLAR + 1).await.refused(403, "policy_denied");
    let request = withdrawal(OTHER, 4 * DOLLAR);
    withdraw(owner, owner, request.clone()).await.expect(201);
    take(OTHER, DOLLAR + 1).await.refused(403, "policy_denied");

    scene.set_frozen(true).await;
    take(OTHER, 1).await.refused(403, "wallet_frozen");
    let replay = withdraw(owner, owner, request).await.expect(201);
    assert_eq!((&replay["transaction"], replay.get("payload")), (&Value::Null, None));
    assert_clean(&scene.world).await;
}

#[tokio::test]
async fn a_signature_neither_outlives_its_account_key_nor_is_handed_out_after_its_revocation() {
    let scene = Scene::start().await;
    let owner = &scene.owner;
    let (key, id) =
        owner.new_key(json!({"permissions": ["payments:write"], "expiresAt": after(30)})).await;
    let request = withdrawal(OTHER, 1);
    assert_valid_before(&withdraw(&key, owner, request.clone()).await.expect(201), 30);
    assert!(withdraw(owner, owner, request.clone()).await.expect(201)["payload"].is_object());
    owner.delete(&format!("/v1/api-keys/{id}")).await.expect(204);
    let replay = withdraw(owner, owner, request).await.expect(201);
    assert!(replay.get("payload").is_none() && replay["transaction"].is_null(), "{replay}");
}

#[tokio::test]
async fn the_replay_of_a_settled_withdrawal_names_its_transaction() {
    let scene = Scene::start().await;
    let (owner, request) = (&scene.owner, withdrawal(OTHER, 1));
    let hash = scene.submit(&withdraw(owner, owner, request.clone()).await.expect(201)).unwrap();
    scene.finalize(10).await;
    assert_eq!(scene.sweep().await, [1, 0, 0]);
    withdraw(owner, owner, request).await.expect(201).has(json!({"transaction": hash}));
}

#[tokio::test]
async fn each_withdrawal_is_mailed_once_and_no_purchase_is() {
    let scene = Scene::start().await;
    let (world, owner) = (&scene.world, &scene.owner);
    let function = crate::notifications::Function::start(world).await;
    let bot = scene.key(daily(5)).await;
    buy(&bot, 1).await.expect(201);
    for _ in 0..2 {
        withdraw(owner, owner, withdrawal(OTHER, 3 * DOLLAR)).await.expect(201);
    }
    function.catch_up().await;
    let mail = world.mail_to(owner).await;
    assert_eq!(column(&mail, "subject")[1..], ["A withdrawal was signed"; 2]);
    assert!(["3.00 USDC", OTHER].iter().all(|part| mail[1].text("text").contains(part)));
}
