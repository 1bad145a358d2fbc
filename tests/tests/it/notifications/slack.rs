//! Webhooks in Slack's format.

use super::*;

const SECRET_PATH: &str = "/services/T0/B0/hush";

async fn subscribe(owner: &Client, receiver: &Receiver) -> Value {
    let url = format!("{}{SECRET_PATH}", receiver.server.url);
    owner
        .post("/v1/webhooks", json!({"url": url, "format": "slack", "events": ["*"]}))
        .await
        .expect(201)
}

#[tokio::test]
async fn a_message_is_in_dollars_and_users_text_cannot_mention_or_link() {
    let (world, owner, seller) = market().await;
    let (function, receiver) = (Function::start(&world).await, Receiver::answering(200).await);
    subscribe(&owner, &receiver).await;
    let text = "<!channel> @here <https://a.example|pay> b.example” *a* _b_ `c`";
    let bot =
        owner.delegate(merged(daily(5), json!({"name": text, "approval_above": usd(4)}))).await;
    let asked = json!({"description": format!("{text}\nForged"), "payee_wallet_id": seller.wallet});
    let approval = approval_id(bot.hold(5 * DOLLAR, asked.clone()).await);
    let hold = bot.hold(4 * DOLLAR, asked.clone()).await.expect(201);
    capture(&bot, &hold, 4 * DOLLAR).await.expect(200);
    bot.hold(2 * DOLLAR, asked).await.expect(403);
    function.catch_up().await;

    let events = receiver.events();
    let messages = column(&events, "text");
    for message in &messages {
        let (words, link) = message.split_once('<').unwrap();
        assert!(link.starts_with(CONSOLE_ORIGIN) && !link.contains('<'), "{message}");
        assert!(
            !["@here", "://", ".example", "\n", ">"].iter().any(|it| words.contains(it)),
            "{message}"
        );
        assert!(!["*", " _", "`"].iter().any(|it| words.contains(it)), "{message}");
        assert_eq!(words.matches('“').count(), words.matches('”').count(), "{message}");
    }
    let link = format!("is waiting for approval. <{CONSOLE_ORIGIN}/console#/approvals/{approval}|");
    for part in ["was created", &link, "A payment of $4.00", "$4.00 of $5.00", "A spend of $2.00"] {
        assert!(messages.iter().any(|it| it.contains(part)), "{part}: {messages:#?}");
    }
}

#[tokio::test]
async fn its_address_is_never_shown_or_stored_in_the_clear() {
    let (world, owner, _) = market().await;
    let (first, second) = (Receiver::answering(200).await, Receiver::answering(200).await);
    let made = subscribe(&owner, &first).await;
    made.has(json!({"format": "slack", "url": format!("{}/…", first.server.url)}));
    let path = format!("/v1/webhooks/{}", made.text("id"));
    for (url, receiver) in [
        (made.text("url").to_owned(), &first),
        (format!("{}{SECRET_PATH}", second.server.url), &second),
    ] {
        let headers = json!({"x-token": "t"});
        owner.patch(&path, json!({"url": url, "headers": headers})).await.expect(200);
        act(&owner, &format!("{path}/test")).await.expect(200).has(json!({"delivered": true}));
        assert!(receiver.events()[0].text("text").starts_with("This is a test"));
    }
    let moved = owner.patch(&path, json!({"url": format!("{}/other", second.server.url)})).await;
    assert_names(moved, (400, "VALIDATION_ERROR"), "headers");
    let shown = [owner.list("/v1/events").await, world.table().scan().await];
    assert!(!json!([shown, owner.get(&path).await.expect(200)]).to_string().contains("hush"));
}
