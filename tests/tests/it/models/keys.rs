//! `models` on a delegate, and which account keys may hand it out.

use purser_tests::cards::{new_plan, plan_offer};

use crate::audit::assert_clean;
use crate::support::*;

const ISSUE: [&str; 3] = ["delegations:read", "delegations:write", "payments:write"];

fn calling(models: Value) -> Value {
    merged(parent(5), json!({"models": models}))
}

fn below(parent: &Delegate, fields: Value) -> Value {
    merged(fields, json!({"parent_id": parent.id}))
}

#[track_caller]
fn assert_wider(reply: Reply) {
    reply.refused(400, "wider_than_parent")["details"].has(json!({"limit": "models"}));
}

#[tokio::test]
async fn a_list_is_shown_changed_and_logged() {
    let (world, owner, _) = market().await;
    owner.delegate(daily(1)).await.me().await.has(json!({"models": null}));
    let bot = owner.delegate(calling(json!(["OpenAI/gpt-5-mini", "a/Org/m-*", "a/Org/m-*"]))).await;
    let listed = json!(["a/Org/m-*", "openai/gpt-5-mini"]);
    owner.patch(&bot.path, daily(4)).await.expect(200).has(json!({"models": listed}));
    owner.patch(&bot.path, json!({"models": null})).await.expect(200);
    bot.me().await.has(json!({"models": null}));
    let log = owner.list(&format!("/v1/events?subject_id={}", bot.id)).await;
    assert_eq!([&log[0]["before"]["models"], &log[0]["after"]["models"]], [&listed, &Value::Null]);
    assert_clean(&world).await;
}

#[tokio::test]
async fn an_entry_that_could_never_match_as_meant_is_refused() {
    let (_world, owner, _) = market().await;
    let long = format!("a/{}", "m".repeat(201));
    for entry in ["", "gpt-5", "open*", "*/gpt-5", "/m", "a/", "a/*-mini", "a/**", "a/ m", &long] {
        let reply = owner.try_delegate(calling(json!(["a/m", entry]))).await;
        assert_names(reply, (400, "invalid_request"), "models[1]");
    }
    let many = |count| calling((0..count).map(|number| format!("a/{number}")).collect());
    owner.delegate(many(100)).await;
    assert_names(owner.try_delegate(many(101)).await, (400, "invalid_request"), "100");
}

#[tokio::test]
async fn a_list_only_narrows_down_a_chain() {
    let (_world, owner, _) = market().await;
    let top = owner.delegate(calling(json!(["a/small-*", "b/*"]))).await;
    let middle = top.delegate(parent(5)).await;
    let child = middle.delegate(calling(json!(["a/small-1*", "b/large"]))).await;
    for wider in ["*", "a/*", "a/small*", "a/large", "c/small-1"] {
        assert_wider(middle.try_delegate(calling(json!([wider]))).await);
        assert_wider(owner.try_delegate(below(&middle, calling(json!([wider])))).await);
        assert_wider(top.patch(&child.path, json!({"models": [wider]})).await);
    }
    assert_wider(child.try_delegate(calling(json!(["b/small"]))).await);

    let plain = owner.delegate(parent(5)).await;
    assert_wider(plain.try_delegate(calling(json!(["a/m"]))).await);
    plain.delegate(calling(json!([]))).await;
}

#[tokio::test]
async fn only_the_owners_dollar_wallets_take_models() {
    let (world, owner, _) = market().await;
    let (partner, _) = grantee(&world, &owner, json!({})).await;
    let mut offer = plan_offer(700, 10);
    offer["priceConfig"]["currency"] = json!("EUR");
    new_plan(&owner, offer).await;
    let wallets = owner.list("/v1/wallets").await;
    let euros = wallets.iter().find(|it| it["currency"] == "EUR").unwrap();
    for (maker, wallet, cause) in
        [(&partner, owner.wallet.as_str(), "delegation"), (&owner, euros.text("id"), "dollars")]
    {
        let (fields, all) =
            (merged(parent(5), json!({"wallet_id": wallet})), json!({"models": ["*"]}));
        let key = maker.delegate(fields.clone()).await;
        for reply in [
            maker.try_delegate(merged(fields, all.clone())).await,
            maker.patch(&key.path, all).await,
            key.try_delegate(calling(json!(["*"]))).await,
        ] {
            assert_names(reply, (400, "invalid_request"), cause);
        }
    }
}

#[tokio::test]
async fn an_account_key_needs_models_write_and_every_wallet_to_gain_a_key_with_models() {
    let (world, owner, _) = market().await;
    let top =
        owner.delegate(merged(calling(json!(["a/*"])), json!({"expires_at": after(DAY)}))).await;
    let heir = top.delegate(daily(1)).await;
    let listed = top.delegate(calling(json!(["a/m"]))).await;
    let (plain, paused) = (owner.delegate(daily(1)).await, top.delegate(daily(1)).await);
    act(&owner, &format!("{}/pause", paused.path)).await.expect(200);
    let named = |fields| merged(fields, json!({"name": "n"}));
    let gains = [
        ("POST", "/v1/delegates".into(), named(calling(json!(["*"])))),
        ("POST", "/v1/delegates".into(), named(below(&top, daily(1)))),
        ("PATCH", plain.path.clone(), json!({"models": ["a/m"]})),
        ("PATCH", listed.path.clone(), json!({"models": null})),
        ("PATCH", top.path.clone(), json!({"models": ["*"]})),
        ("PATCH", top.path.clone(), json!({"expires_at": null})),
        ("PATCH", heir.path.clone(), daily(2)),
        ("PATCH", heir.path.clone(), json!({"can_delegate": true})),
        ("POST", format!("{}/resume", paused.path), json!({})),
        ("POST", format!("{}/key/rotate", heir.path), json!({})),
        ("POST", format!("{}/key/reveal", heir.path), json!({})),
    ];

    let (lacking, _) = owner.new_key(json!({"permissions": ISSUE})).await;
    let session = lacking.with_key(act(&lacking, "/v1/sessions").await.expect(201).text("token"));
    let enough = json!({"permissions": ([&ISSUE[..], &["models:write"]].concat())});
    let (confined, _) =
        owner.new_key(merged(enough.clone(), json!({"walletIds": [owner.wallet]}))).await;
    changes_nothing(&world, async {
        for (caller, cause) in
            [(&lacking, "models:write"), (&session, "models:write"), (&confined, "confined")]
        {
            for (method, path, body) in &gains {
                assert_names(
                    caller.call(method, path, body.clone()).await,
                    (403, "forbidden"),
                    cause,
                );
            }
        }
    })
    .await;
    let (entitled, _) = owner.new_key(enough).await;
    for (method, path, body) in gains {
        let reply = entitled.call(method, &path, body).await;
        assert!(reply.is_success(), "{reply}");
    }
}

#[tokio::test]
async fn narrowing_and_stopping_need_no_new_permission_and_nor_does_a_key_with_no_models() {
    let (_world, owner, _) = market().await;
    let top = owner.delegate(calling(json!(["a/*"]))).await;
    let (lacking, _) = owner.new_key(json!({"permissions": ISSUE})).await;
    let without = lacking.delegate(below(&top, calling(json!([])))).await;
    rotate(&lacking, &without, json!({})).await;
    for narrower in [daily(4), json!({"name": "n"}), json!({"models": ["a/m"]})] {
        lacking.patch(&top.path, narrower).await.expect(200);
    }
    act(&lacking, &format!("{}/pause", top.path)).await.expect(200);
    lacking.delete(&top.path).await.expect(200);
}

#[tokio::test]
async fn a_cascade_pauses_the_keys_to_which_its_key_gave_a_model() {
    let (_world, owner, _) = market().await;
    let (leaked, id) = owner.new_key(everything()).await;
    let mut keys = Vec::new();
    for (models, status) in [("a/m", "active"), ("*", "paused")] {
        let key = owner.delegate(calling(json!(["a/*"]))).await;
        leaked.patch(&key.path, json!({"models": [models]})).await.expect(200);
        keys.push((key, status));
    }
    owner.delete(&format!("/v1/api-keys/{id}")).await.expect(204);
    for (key, status) in keys {
        key.me().await.has(json!({"status": status}));
    }
}
