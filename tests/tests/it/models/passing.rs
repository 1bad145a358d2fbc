//! What passes between the caller and the provider, and what is kept of it.

use purser_tests::model_provider::{ANSWER, PROMPT, PROVIDER_KEY};

use super::gateway::*;
use crate::notifications::{Function, Receiver};
use crate::platform::log::all_logged_by;

#[tokio::test]
async fn each_side_gets_only_the_headers_that_it_needs() {
    let gateway = Gateway::start().await;
    let key = gateway.key(daily(1)).await;
    let request = Client::new(key.base_url())
        .request("POST", &format!("{}?beta=true", path(Route::Messages)))
        .header("x-api-key", key.key())
        .header("authorization", "Bearer left-in-the-environment")
        .header("anthropic-version", "2023-06-01")
        .header("anthropic-beta", "a-beta")
        .header("cookie", "the-callers=own")
        .header("purser-description", "Résumé of ticket 7".as_bytes())
        .body(Script::default().request(Route::Messages, false).to_string());
    let reply = Reply::to(request).await;
    gateway.row_of(&reply).await.has(json!({"description": "Résumé of ticket 7"}));

    let [sent] = &gateway.fake.received()[..] else { panic!("{reply}") };
    assert_eq!(sent.path, "/v1/messages?beta=true");
    assert_eq!(sent.headers["anthropic-beta"], "a-beta");
    let headers = format!("{:?}", sent.headers);
    assert!(
        ["dk_", "left-in", "cookie", "purser-d"].iter().all(|it| !headers.contains(it)),
        "{headers}"
    );
    let names =
        ["request-id", "x-ratelimit-remaining-requests", "openai-organization", "set-cookie"];
    assert_eq!(names.map(|it| reply.header(it)), [Some("req_0"), Some("99"), None, None]);
}

/// A Function URL takes one value for each header.
#[tokio::test]
async fn a_header_that_the_provider_repeats_comes_back_once() {
    let gateway = Gateway::start().await;
    let running = gateway.begin(&*gateway.key(daily(1)).await, json!({})).await;
    let values = running.headers().get_all("x-ratelimit-remaining-requests");
    assert_eq!(Vec::from_iter(values), ["99"]);
    gateway.finish(running).await;
}

#[tokio::test]
async fn a_stream_has_its_usage_only_for_a_caller_that_asked() {
    let gateway = Gateway::start().await;
    let key = gateway.key(daily(1)).await;
    for asks in [false, true] {
        let options =
            if asks { json!({"stream_options": {"include_usage": true}}) } else { json!({}) };
        let reply = chat(&key, merged(json!({"stream": true}), options)).await;
        assert_eq!(reply.text.matches(ANSWER).count(), 20);
        assert_eq!(reply.text.contains("prompt_tokens"), asks);
    }
    gateway.assert_count_is_bill(&key).await;
}

#[tokio::test]
async fn a_request_that_cannot_be_priced_reaches_no_provider_and_changes_nothing() {
    let gateway = Gateway::start().await;
    let key = gateway.key(daily(1)).await;
    let with = |fields| merged(Script::default().request(Route::Chat, false), fields).to_string();
    let refusing = async {
        for (body, status, code) in [
            (String::new(), 400, "invalid_request"),
            ("{\"model\":".into(), 400, "invalid_request"),
            ("[".repeat(100_000), 400, "invalid_request"),
            (with(json!({})).replacen('{', r#"{"model":"small-2","#, 1), 400, "invalid_request"),
            (with(json!({"max_tokens": -1})), 400, "invalid_request"),
            (with(json!({"n_predict": 9})), 400, "not_priceable"),
            (with(json!({"user": "a".repeat(6 << 20)})), 413, "request_too_large"),
        ] {
            Reply::to(key.request("POST", &path(Route::Chat)).body(body))
                .await
                .refused(status, code);
        }
        for (method, path) in [
            ("POST", "/models/gpt/v1/files"),
            ("GET", "/models/gpt/v1/chat/completions"),
            ("POST", "/models/gpt/v1/messages"),
            ("POST", "/models/other/v1/chat/completions"),
            ("GET", "/models/gpt"),
        ] {
            key.call(method, path, json!({"model": MODEL})).await.expect(404);
        }
        let described = key.request("POST", &path(Route::Chat)).body(with(json!({})));
        let described = described.header("purser-description", "a".repeat(501));
        assert_names(Reply::to(described).await, (400, "invalid_request"), "description");
    };
    changes_nothing(&gateway.world, refusing).await;
    assert!(gateway.fake.received().is_empty());

    let listed = json!({"extra_fields": ["n_predict"]});
    gateway.owner.patch("/v1/model-providers/gpt", listed).await.expect(200);
    chat(&key, json!({"n_predict": 9, "user": "a".repeat(1 << 20)})).await.expect(200);
}

#[tokio::test]
async fn a_rejected_provider_key_is_a_502_and_one_mail_a_day() {
    let gateway = Gateway::start().await;
    let Gateway { world, owner, .. } = &gateway;
    let key = gateway.key(daily(1)).await;
    owner.patch("/v1/model-providers/gpt", json!({"api_key": "sk-withdrawn"})).await.expect(200);
    for (hours, mails) in [(0, 1), (1, 1), (24, 2)] {
        world.set_clock(&after(hours * HOUR)).await;
        for reply in [chat(&key, json!({})).await, key.get("/models/gpt/v1/models").await] {
            assert!(!reply.text.contains("own words"));
            reply.refused(502, "provider_key_rejected");
        }
        world.a.sweep().await;
        assert_eq!(
            column(&world.mail_to(owner).await, "subject"),
            vec!["A model provider rejects its key"; mails]
        );
    }
    assert_eq!(gateway.counted(&key).await, 0);
}

#[tokio::test]
async fn no_key_prompt_or_answer_is_in_a_log_an_event_an_error_or_the_table() {
    let gateway = Gateway::start().await;
    let function = Function::start(&gateway.world).await;
    let receiver = Receiver::of(&gateway.owner, &["*", "model.completed"]).await;
    let key = gateway.key(daily(1)).await;
    let mut kept = String::new();
    let log = all_logged_by(async {
        for how in [Ending::Usage, Ending::Broken, Ending::ErrorEvent, Ending::Status(500)] {
            for route in Route::ALL {
                call(&key, route, ending(how), true).await;
            }
        }
        let prompt = Script::default().request(Route::Responses, false)["input"].take();
        for field in ["messages", "max_tokens", "stream", "tools", "unknown"] {
            let reply = chat(&key, json!({field: prompt})).await;
            kept += if reply.is_success() { "" } else { &reply.text };
        }
        kept += &call(&key, Route::Chat, ending(Ending::Status(401)), true).await.text;
        function.catch_up().await;
    })
    .await;
    kept += &json!([log, receiver.distinct(), gateway.world.table().scan().await]).to_string();
    for sign in ["answered", "did not end well", "model.completed", "hold#", "not_priceable"] {
        assert!(kept.contains(sign), "`{sign}` shows what is being searched");
    }
    for secret in [PROMPT, ANSWER.trim(), PROVIDER_KEY, key.key()] {
        assert!(!kept.contains(secret), "{secret}");
    }
}
