//! Who may set up a webhook, and what ends one.

use super::*;

const WEBHOOKS: &str = "/v1/webhooks";

fn permitting(permissions: &[&str]) -> Value {
    json!({"permissions": permissions})
}

#[tokio::test]
async fn a_bad_address_or_type_and_an_eleventh_webhook_are_refused() {
    let (world, owner, _) = market().await;
    let good = Receiver::answering(200).await.request(&["payment.reversed"]);
    for (fields, cause) in [
        (json!({"url": "hooks"}), "absolute URL"),
        (json!({"url": "ftp://127.0.0.1"}), "https"),
        (json!({"url": "http://a:b@127.0.0.1"}), "password"),
        (json!({"events": []}), "at least one"),
        (json!({"events": ["payment.failed"]}), "payment.failed"),
    ] {
        let reply = owner.post(WEBHOOKS, merged(good.clone(), fields)).await;
        assert_names(reply, (400, "VALIDATION_ERROR"), cause);
    }
    for _ in 0..9 {
        owner.post(WEBHOOKS, good.clone()).await.expect(201);
    }
    let other = owner.via(&world.b);
    let last = tokio::join!(owner.post(WEBHOOKS, good.clone()), other.post(WEBHOOKS, good));
    assert_outcomes(&[last.0, last.1], &[((201, ""), 1), ((409, "TOO_MANY_WEBHOOKS"), 1)]);
}

#[tokio::test]
async fn a_key_subscribes_only_to_what_it_can_read_and_for_as_long_as_it_lasts() {
    let (world, owner, seller) = market().await;
    let function = Function::start(&world).await;
    let receiver = Receiver::answering(200).await;
    let paid = receiver.request(&["payment.completed"]);
    let rights = permitting(&["webhooks:write", "payments:read"]);
    let (confined, _) =
        owner.new_key(merged(rights.clone(), json!({"walletIds": [owner.wallet]}))).await;
    assert_names(
        confined.post(WEBHOOKS, paid.clone()).await,
        (403, "PERMISSION_DENIED"),
        "confined",
    );
    let (brief, _) = owner.new_key(merged(rights, json!({"expiresAt": after(HOUR)}))).await;
    brief.post(WEBHOOKS, receiver.request(&["*"])).await.refused(403, "PERMISSION_DENIED");
    let lasting = receiver.subscribe(&owner, &["payment.reversed"]).await;
    assert_names(brief.patch(&lasting, paid.clone()).await, (403, "PERMISSION_DENIED"), "expires");
    brief.patch(&lasting, json!({"enabled": false})).await.expect(200);

    let webhook = brief.post(WEBHOOKS, paid).await.expect(201);
    assert_time(&webhook["expiresAt"], &after(HOUR));
    world.set_clock(&after(HOUR)).await;
    function.service.clock().stop_at(Some(after(HOUR).parse().unwrap()));
    owner.pay(&owner.wallet, &seller.wallet, "1").await.expect(201);
    function.catch_up().await;
    assert!(receiver.events().is_empty());
    assert_eq!(owner.get(WEBHOOKS).await.expect(200).items("data").len(), 1);
}

#[tokio::test]
async fn a_cascade_ends_the_webhooks_that_its_key_made_or_changed() {
    let (world, owner, seller) = market().await;
    let function = Function::start(&world).await;
    let receiver = Receiver::answering(500).await;
    let (leaked, id) = owner.new_key(permitting(&["webhooks:write", "payments:read"])).await;
    let spared = receiver.subscribe(&owner, &["x402.signed"]).await;
    let changed = receiver.subscribe(&owner, &["x402.signed"]).await;
    leaked.patch(&changed, json!({"events": ["x402.lapsed"]})).await.expect(200);
    receiver.subscribe(&leaked, &["payment.completed"]).await;
    owner.pay(&owner.wallet, &seller.wallet, "1").await.expect(201);
    function.catch_up().await;

    let preview = owner.get(&format!("/v1/api-keys/{id}/cascade")).await.expect(200);
    assert_eq!(column(preview.items("data"), "kind"), ["webhook", "webhook"]);
    owner.delete(&format!("/v1/api-keys/{id}?cascade=true")).await.expect(204);
    let left = owner.get(WEBHOOKS).await.expect(200);
    assert_eq!(left.items("data"), [owner.get(&spared).await.expect(200)]);
    sweep_at(&world, MINUTE).await;
    assert_eq!(receiver.events().len(), 1, "what was waiting is not sent");
}

#[tokio::test]
async fn a_repeat_gets_the_same_secret_which_the_table_never_holds_in_the_clear() {
    let (world, owner, _) = market().await;
    let request = Receiver::answering(200).await.request(&["*"]);
    let create = || post_under(&owner, "a", WEBHOOKS, &request);
    let first = create().await.expect(201);
    assert_eq!(create().await.expect(201), first);
    let listed = owner.get(WEBHOOKS).await.expect(200);
    assert_eq!(listed.items("data").len(), 1);
    let secret = first.text("secret").strip_prefix("whsec_").unwrap();
    assert!(!json!([listed, world.table().scan().await]).to_string().contains(secret));
    owner.delete(&format!("{WEBHOOKS}/{}", first.text("id"))).await.expect(204);
    create().await.refused(409, "IDEMPOTENCY_KEY_REUSE");
}

#[tokio::test]
async fn a_model_providers_event_has_neither_its_key_nor_its_path() {
    let (world, owner, _) = market().await;
    let function = Function::start(&world).await;
    let receiver = Receiver::answering(200).await;
    let (lacking, _) = owner.new_key(permitting(&["webhooks:write"])).await;
    let refusal = lacking.post(WEBHOOKS, receiver.request(&["model_provider.created"])).await;
    assert_names(refusal, (403, "PERMISSION_DENIED"), "models:read");
    receiver.subscribe(&owner, &["model_provider.created"]).await;
    let base_url = "http://127.0.0.1:1/hidden";
    let provider =
        json!({"name": "a", "api": "openai", "api_key": "hidden-1234", "base_url": base_url});
    owner.post("/v1/model-providers", provider).await.expect(201);
    function.catch_up().await;
    let events = json!(receiver.events());
    events[0]["data"]["after"].has(json!({"name": "a", "base_url": "http://127.0.0.1:1"}));
    assert!(!events.to_string().contains("hidden"), "{events}");
}

/// The ids of a webhook whose receiver refuses everything, and of a delivery to it.
pub async fn failed_delivery(world: &World, owner: &Account) -> (String, String) {
    let function = Function::start(world).await;
    let refusing =
        json!({"url": format!("{}/health", world.a.base_url()), "events": ["api_key.created"]});
    let webhook = owner.post(WEBHOOKS, refusing).await.expect(201);
    owner.new_key(permitting(&["wallets:read"])).await;
    function.catch_up().await;
    let failing = owner.get("/v1/webhooks/dlq?status=PENDING").await.expect(200);
    (webhook.text("id").into(), failing["data"][0].text("id").into())
}

#[tokio::test]
async fn a_dead_letter_is_not_retried_while_its_webhook_is_off() {
    let (world, owner, _) = market().await;
    let (function, receiver) = (Function::start(&world).await, Receiver::answering(410).await);
    let webhook = receiver.subscribe(&owner, &["delegate.created"]).await;
    owner.delegate(daily(1)).await;
    function.catch_up().await;
    let retry = format!("/v1/webhooks/dlq/{}/retry", failures(&owner, "DEAD").await[0].text("id"));
    act(&owner, &retry).await.refused(409, "WEBHOOK_DISABLED");
    owner.patch(&webhook, json!({"enabled": true})).await.expect(200);
    act(&owner, &retry).await.expect(200);
}
