//! `/v1/model-providers`. No test here makes a call.

use futures_util::future::join_all;
use purser_tests::harness::Faults;

use crate::audit::assert_clean;
use crate::support::*;

const PROVIDERS: &str = "/v1/model-providers";
const SECRET: &str = "sk-throwaway-0123456789-wxyz";
const NOWHERE: &str = "http://127.0.0.1:1/v1";

fn provider(name: &str) -> Value {
    json!({"name": name, "api": "openai", "api_key": SECRET, "base_url": NOWHERE})
}

fn price() -> Value {
    json!({"input": "1.00", "output": "4", "context_tokens": 9000, "max_output_tokens": 500})
}

/// Gives its path.
async fn add(caller: &Client, name: &str) -> String {
    caller.post(PROVIDERS, provider(name)).await.expect(201);
    format!("{PROVIDERS}/{name}")
}

#[tokio::test]
async fn a_provider_is_made_read_changed_and_deleted_with_each_change_in_the_log() {
    let (world, owner, stranger) = market().await;
    let least = json!({"name": "claude", "api": "Anthropic", "api_key": format!(" {SECRET}\r\n")});
    let made = owner.post(PROVIDERS, least).await.expect(201);
    made.has(json!({
        "api": "anthropic", "base_url": "https://api.anthropic.com", "api_key_last4": "wxyz",
        "url": format!("{}/models/claude", world.a.base_url()),
        "enabled": true, "prices": {}, "default_output_tokens": 16384, "extra_fields": [],
    }));
    let path = &format!("{PROVIDERS}/claude");
    assert_eq!(owner.get(&format!("{PROVIDERS}/Claude")).await.expect(200), made);
    stranger.get(path).await.refused(404, "model_provider_not_found");
    owner.post(PROVIDERS, provider("claude")).await.refused(409, "model_provider_exists");
    add(&stranger, "claude").await;

    let settings = json!({"default_output_tokens": 1000, "extra_fields": ["top_k"]});
    let edit = merged(settings.clone(), json!({"prices": {"small-*": price()}}));
    owner.patch(path, edit.clone()).await.expect(200);
    let changed = changes_nothing(&world, owner.patch(path, edit)).await.expect(200);
    changed.has(settings);
    changed["prices"]["small-*"].has(json!({
        "output": "4.00", "cache_read": "1.00", "cache_write": "1.00", "max_image_tokens": 9000,
    }));
    owner.patch(path, json!({"prices": changed["prices"]})).await.expect(200);
    let defaults = json!({"prices": null, "default_output_tokens": null, "extra_fields": null});
    assert_eq!(owner.patch(path, defaults).await.expect(200), made);

    add(&owner, "a").await;
    let listed = owner.list(PROVIDERS).await;
    assert_eq!(column(&listed, "name"), ["a", "claude"]);
    assert!(listed[0].text("url").ends_with("/models/a/v1"));
    owner.delete(path).await.expect(204);
    owner.delete(path).await.expect(404);
    let log = owner.list(&format!("/v1/events?subject_id={}", made.text("id"))).await;
    let verbs =
        ["deleted", "updated", "updated", "created"].map(|it| format!("model_provider.{it}"));
    assert_eq!(column(&log, "type"), verbs);
    assert_eq!(log[2]["after"]["prices"], changed["prices"]);
    assert_clean(&world).await;
}

#[tokio::test]
async fn a_faulty_field_is_refused_by_name_and_changes_nothing() {
    let (world, owner, _) = market().await;
    let path = add(&owner, "a").await;
    let priced = |fields| json!({"prices": {"m": merged(price(), fields)}});
    let many_prices = Value::from_iter((0..101).map(|number| (number.to_string(), price())));
    let faults = [
        (json!({"name": "Upper"}), "name"),
        (json!({"name": "n".repeat(33)}), "name"),
        (json!({"api": "gemini"}), "api"),
        (json!({"api_key": null}), "api_key"),
        (json!({"api_key": format!("{SECRET}\r\nx: y")}), "api_key"),
        (json!({"base_url": "localhost"}), "base_url"),
        (json!({"base_url": "ftp://127.0.0.1"}), "https"),
        (json!({"base_url": "http://a:b@127.0.0.1"}), "password"),
        (json!({"base_url": "http://127.0.0.1:1/v1?a=b"}), "query"),
        (json!({"default_output_tokens": 255}), "default_output_tokens"),
        (json!({"extra_fields": [""]}), "extra_fields"),
        (json!({"extra_fields": Value::from_iter((0..33).map(|it| it.to_string()))}), "32"),
        (json!({"prices": many_prices}), "100"),
        (json!({"prices": {"*-mini": price()}}), "*-mini"),
        (priced(json!({"input": "-1"})), "input"),
        (priced(json!({"output": null})), "output"),
        (priced(json!({"context_tokens": 0})), "context_tokens"),
        (priced(json!({"max_image_tokens": 0})), "max_image_tokens"),
        (priced(json!({"cached": "1"})), "cached"),
        (json!({"price": {}}), "price"),
    ];
    changes_nothing(&world, async {
        for (fields, cause) in faults {
            let created = owner.post(PROVIDERS, merged(provider("b"), fields.clone())).await;
            for reply in [created, owner.patch(&path, fields).await] {
                assert!(!reply.text.contains(SECRET), "{reply}");
                assert_names(reply, (400, "invalid_request"), cause);
            }
        }
        let keyless = owner.post(PROVIDERS, json!({"name": "b", "api": "openai"})).await;
        assert_names(keyless, (400, "invalid_request"), "api_key is required");
    })
    .await;
}

#[tokio::test]
async fn a_new_base_url_needs_the_key_again() {
    let (_world, owner, _) = market().await;
    let path = add(&owner, "a").await;
    owner.patch(&path, json!({"base_url": format!("{NOWHERE}/")})).await.expect(200);
    for moved in [json!({"base_url": "http://127.0.0.1:1/v2"}), json!({"base_url": null})] {
        assert_names(owner.patch(&path, moved.clone()).await, (400, "invalid_request"), "api_key");
        let changed = owner.patch(&path, merged(moved, json!({"api_key": "short"}))).await;
        changed.expect(200).has(json!({"api_key_last4": ""}));
    }
    owner.get(&path).await.expect(200).has(json!({"base_url": "https://api.openai.com/v1"}));
}

#[tokio::test]
async fn the_key_is_in_no_reply_event_or_item_even_under_an_idempotency_key() {
    let (world, owner, _) = market().await;
    let first = post_under(&owner, "k", PROVIDERS, &provider("a")).await.expect(201);
    let repeat = post_under(&owner.via(&world.b), "k", PROVIDERS, &provider("a")).await;
    assert_eq!((repeat.status, repeat.header("idempotent-replayed")), (201, Some("true")));
    assert_eq!(repeat.body["id"], first["id"]);
    let other_key = merged(provider("a"), json!({"api_key": "another"}));
    post_under(&owner, "k", PROVIDERS, &other_key).await.refused(409, "idempotency_conflict");

    let path = format!("{PROVIDERS}/a");
    let changed = owner.patch(&path, json!({"api_key": SECRET})).await.expect(200);
    let items = world.table().scan().await;
    let sealed = items.iter().find_map(|item| item["sealed_key"]["S"].as_str()).unwrap();
    let seen = json!([first, changed, owner.list(PROVIDERS).await, owner.list("/v1/events").await]);
    assert!(!json!([seen, items]).to_string().contains(&SECRET[3..20]));

    owner.delete(&path).await.expect(204);
    let label = sealed.split_once(':').unwrap().0;
    assert!(!json!(world.table().scan().await).to_string().contains(label), "a copy is left");
}

#[tokio::test]
async fn racing_requests_make_no_more_than_twenty_and_no_name_twice() {
    let (world, owner, _) = market().await;
    for number in 0..17 {
        add(&owner, &number.to_string()).await;
    }
    world.set_faults(Faults::realistic());
    let race = async |names: [&str; 6]| {
        let callers = [owner.via(&world.a), owner.via(&world.b)];
        let requests = names.iter().zip(callers.iter().cycle());
        join_all(requests.map(|(name, caller)| caller.insist("POST", PROVIDERS, provider(name))))
            .await
    };
    assert_outcomes(&race(["x"; 6]).await, &[((201, ""), 1), ((409, "model_provider_exists"), 5)]);
    let replies = race(["a", "b", "c", "d", "e", "f"]).await;
    assert_outcomes(&replies, &[((201, ""), 2), ((409, "too_many_model_providers"), 4)]);
    assert_eq!(owner.list(PROVIDERS).await.len(), 20);
    owner.delete(&format!("{PROVIDERS}/x")).await.expect(204);
    add(&owner, "y").await;
}

#[tokio::test]
async fn each_route_needs_its_permission_and_every_wallet() {
    let (_world, owner, _) = market().await;
    let path = &add(&owner, "a").await;
    let key = async |fields| owner.new_key(fields).await.0;
    let reader = key(json!({"permissions": ["models:read", "delegations:read"]})).await;
    let writer = key(json!({"permissions": ["models:write", "delegations:read"]})).await;
    let confined = key(merged(everything(), json!({"walletIds": [owner.wallet]}))).await;
    for (method, path, body, allowed, refused) in [
        ("GET", PROVIDERS, Value::Null, &reader, &writer),
        ("GET", path, Value::Null, &reader, &writer),
        ("POST", PROVIDERS, provider("b"), &writer, &reader),
        ("PATCH", path, json!({"enabled": false}), &writer, &reader),
        ("DELETE", path, Value::Null, &writer, &reader),
    ] {
        for (caller, cause) in [(refused, "models:"), (&confined, "confined")] {
            assert_names(caller.call(method, path, body.clone()).await, (403, "forbidden"), cause);
        }
        assert!(allowed.call(method, path, body).await.is_success());
    }
    for (caller, is_told) in [(&reader, true), (&writer, false), (&confined, false)] {
        let log = json!(caller.list("/v1/events").await).to_string();
        assert_eq!(log.contains("model_provider."), is_told);
    }
}

#[tokio::test]
async fn a_key_that_expires_leaves_no_server_of_its_own_behind() {
    let (_world, owner, _) = market().await;
    let path = &add(&owner, "a").await;
    let (brief, _) = owner.new_key(merged(everything(), json!({"expiresAt": after(HOUR)}))).await;
    brief.post(PROVIDERS, merged(provider("b"), json!({"base_url": null}))).await.expect(201);
    brief.patch(path, json!({"prices": {"m": price()}})).await.expect(200);
    brief.patch(path, json!({"enabled": false})).await.expect(200);
    let moved = json!({"base_url": NOWHERE, "api_key": SECRET});
    for reply in [
        brief.post(PROVIDERS, provider("c")).await,
        brief.patch(&format!("{PROVIDERS}/b"), moved).await,
        brief.patch(path, json!({"enabled": true})).await,
    ] {
        assert_names(reply, (403, "forbidden"), "expires");
    }
}

#[tokio::test]
async fn a_cascade_stops_the_providers_that_its_key_made_or_changed() {
    let (world, owner, _) = market().await;
    let (leaked, id) = owner.new_key(everything()).await;
    add(&leaked, "made").await;
    leaked
        .patch(&add(&owner, "changed").await, json!({"prices": {"*": price()}}))
        .await
        .expect(200);
    leaked.patch(&add(&owner, "untouched").await, json!({})).await.expect(200);
    owner.delete(&add(&leaked, "replaced").await).await.expect(204);
    add(&owner, "replaced").await;
    leaked.new_key(json!({"permissions": ["models:read"]})).await;

    let key = format!("/v1/api-keys/{id}");
    let preview = owner.list(&format!("{key}/cascade")).await;
    let row =
        |it: &Value| ["kind", "byDefault", "withCascade"].map(|field| it.text(field)).join(" ");
    let mut rows = Vec::from_iter(preview.iter().map(row));
    rows.sort();
    let expected = [
        "api_key revoked revoked",
        "model_provider disabled deleted",
        "model_provider disabled disabled",
    ];
    assert_eq!(rows, expected);

    let standing = async || {
        let all = owner.list(PROVIDERS).await;
        Value::from_iter(all.iter().map(|it| (it.text("name"), it["enabled"].clone())))
    };
    owner.delete(&key).await.expect(204);
    let left = json!({"changed": false, "untouched": true, "replaced": true});
    assert_eq!(standing().await, merged(left.clone(), json!({"made": false})));
    assert!(world.mail_to(&owner).await[0].text("text").contains("disabled: model_provider"));
    owner.delete(&format!("{key}?cascade=true")).await.expect(204);
    assert_eq!(standing().await, left);
    let back = owner.patch(&format!("{PROVIDERS}/changed"), json!({"enabled": true})).await;
    back.expect(200).has(json!({"enabled": true}));
    assert_clean(&world).await;
}
