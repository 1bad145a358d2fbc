//! Headers for a receiver that wants credentials.

use super::*;
use crate::platform::log::logged_by;

const WEBHOOKS: &str = "/v1/webhooks";
const PASSWORD: &str = "Bearer open-sesame";

impl Receiver {
    fn last_header(&self, name: &str) -> Option<String> {
        self.inbox.last_headers.lock().unwrap().get(name).map(|it| it.to_str().unwrap().into())
    }

    fn guarded_request(&self) -> Value {
        merged(
            self.request(&["*"]),
            json!({"headers": {"Authorization": PASSWORD, "X-Team": " a "}}),
        )
    }
}

#[tokio::test]
async fn they_go_with_every_try_and_show_nowhere_else() {
    let (world, owner, seller) = market().await;
    let (function, receiver) = (Function::start(&world).await, Receiver::answering(500).await);
    let mut shown = Vec::new();
    let log = logged_by(async {
        let made = post_under(&owner, "a", WEBHOOKS, &receiver.guarded_request()).await.expect(201);
        made.has(json!({"hasHeaders": true}));
        let path = format!("{WEBHOOKS}/{}", made.text("id"));
        shown.extend([made, act(&owner, &format!("{path}/test")).await.expect(200)]);
        assert_eq!(receiver.last_header("x-team").as_deref(), Some("a"));
        owner.pay(&owner.wallet, &seller.wallet, "1").await.expect(201);
        function.catch_up().await;
        assert_eq!(receiver.last_header("authorization").as_deref(), Some(PASSWORD));

        let change = json!({"headers": {"X-Key": "open-sesame-2"}});
        shown.push(owner.patch(&path, change).await.expect(200));
        sweep_at(&world, MINUTE).await;
        let sent = ["authorization", "x-key"].map(|name| receiver.last_header(name));
        assert_eq!(sent, [None, Some("open-sesame-2".into())]);
        function.catch_up().await;
    })
    .await;
    for path in [WEBHOOKS, "/v1/webhooks/dlq?status=PENDING", "/v1/events"] {
        shown.push(owner.get(path).await.expect(200));
    }
    let all = json!([shown, log, receiver.events(), world.table().scan().await]).to_string();
    assert!(!all.contains("sesame"), "{all}");
}

#[tokio::test]
async fn they_never_follow_a_change_of_address() {
    let (_world, owner, _) = market().await;
    let (old, new) = (Receiver::answering(200).await, Receiver::answering(200).await);
    let made = owner.post(WEBHOOKS, old.guarded_request()).await.expect(201);
    let path = format!("{WEBHOOKS}/{}", made.text("id"));
    let (same, moved) = (old.request(PAID), new.request(PAID));
    owner.patch(&path, same).await.expect(200).has(json!({"hasHeaders": true}));
    assert_names(owner.patch(&path, moved.clone()).await, (400, "VALIDATION_ERROR"), "headers");

    for (headers, sent) in [
        (json!({"authorization": "new"}), Some("new")),
        (json!({}), None),
        (json!({"authorization": "newer"}), Some("newer")),
        (Value::Null, None),
    ] {
        let changed = owner.patch(&path, merged(moved.clone(), json!({"headers": headers}))).await;
        changed.expect(200).has(json!({"hasHeaders": sent.is_some()}));
        act(&owner, &format!("{path}/test")).await.expect(200);
        assert_eq!(new.last_header("authorization").as_deref(), sent);
    }
}

#[tokio::test]
async fn bad_ones_are_refused_without_being_repeated() {
    let (world, owner, _) = market().await;
    let receiver = Receiver::answering(200).await;
    let path = receiver.subscribe(&owner, PAID).await;
    let six = Value::from_iter((0..6).map(|it| (format!("x-{it}"), PASSWORD)));
    for (headers, cause) in [
        (six, "at most 5"),
        (json!(PASSWORD), "an object"),
        (json!([PASSWORD]), "an object"),
        (json!({"x-key": 12}), "strings"),
        (json!({"Authorization: Bearer open-sesame": "a"}), "name"),
        (json!({"x-key": "sesame\r\nx-other: b"}), "x-key"),
        (json!({"x-key": "sésame"}), "ASCII"),
        (json!({"x-key": " "}), "x-key"),
        (json!({"x-key": "sesame".repeat(700)}), "4096"),
        (json!({"x-key": PASSWORD, "X-Key": PASSWORD}), "twice"),
        (json!({"Host": PASSWORD}), "host"),
        (json!({"Content-Length": "1"}), "content-length"),
        (json!({"Transfer-Encoding": "chunked"}), "transfer-encoding"),
        (json!({"Webhook-Signature": PASSWORD}), "webhook-signature"),
        (json!({"Wallgent-Signature": PASSWORD}), "wallgent-signature"),
    ] {
        let request = merged(receiver.request(PAID), json!({"headers": headers}));
        for (method, path) in [("POST", WEBHOOKS), ("PATCH", &path)] {
            let reply = changes_nothing(&world, owner.call(method, path, request.clone())).await;
            assert!(!reply.text.contains("sesame"), "{reply}");
            assert_names(reply, (400, "VALIDATION_ERROR"), cause);
        }
    }
}
