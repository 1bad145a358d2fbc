//! No key, session or link is kept in the clear, or shown a second time.

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::support::*;

/// The text of an item in DynamoDB's JSON, with its binary attributes decoded.
fn readable(value: &Value) -> String {
    match value {
        Value::Object(fields) => match fields.get("B").and_then(Value::as_str) {
            Some(binary) => {
                String::from_utf8_lossy(&BASE64_STANDARD.decode(binary).unwrap()).into()
            }
            None => fields.values().map(readable).collect(),
        },
        Value::Array(elements) => elements.iter().map(readable).collect(),
        scalar => scalar.to_string(),
    }
}

#[tokio::test]
async fn no_secret_is_in_the_table_the_audit_log_or_a_list() {
    let (world, owner, seller) = market().await;
    let (key, _) = owner.new_key(json!({"permissions": ["payments:write"]})).await;
    let session = act(&key, "/v1/sessions").await.expect(201);
    let first = owner.delegate(parent(5)).await;
    let second = rotate(&owner, &first, json!({})).await;
    let child = second.delegate(daily(1)).await;
    child.buy(&seller, 1).await.expect(200);
    let link = reveal_link(&world, &owner, &second).await;

    // The local outbox stands in for the owner's mailbox, and is the one place for the link.
    let subject = world.mail_to(&owner).await[0].text("subject").to_owned();
    let items: Vec<_> = world.table().scan().await.iter().map(readable).collect();
    let (mail, rest): (Vec<_>, Vec<_>) =
        items.into_iter().partition(|item| item.contains(&subject));
    assert_eq!(mail.len(), 1);
    let mut kept = rest.concat();
    assert!(kept.contains(&child.id), "the table is being read");
    for list in ["events", "delegates", "api-keys", "settlements"] {
        kept += &owner.get(&format!("/v1/{list}")).await.expect(200).to_string();
    }
    let tail = |secret: &str| secret[secret.len() - 24..].to_owned();
    assert!(!kept.contains(&tail(&link)));
    kept += &mail[0];
    for secret in
        [owner.key(), key.key(), session.text("token"), first.key(), second.key(), child.key()]
    {
        assert!(!kept.contains(&tail(secret)), "{secret:.12} is in the clear");
    }
}
