//! No route drops a query parameter, or repeats much of what it was sent.

use super::*;

const PAGES: [&str; 3] = ["GET /console", "GET /console/{}", "GET /v1/reveal/{}"];

impl Row {
    async fn ask(&self, query: &str) -> Reply {
        let (method, path) = self.target();
        self.rightful.call(method, &format!("{path}?{query}"), self.body.clone()).await
    }
}

#[tokio::test]
async fn every_json_route_refuses_by_name_a_parameter_that_it_lacks() {
    let (world, owner, _) = market().await;
    let rows = all_rows(&world, &owner).await;
    changes_nothing(&world, async {
        for row in &rows {
            for query in ["dry_run=true", "dry_run=", "dry_run"] {
                let reply = row.ask(query).await;
                if PAGES.contains(&row.route) {
                    reply.expect(200);
                } else {
                    assert!(reply.status == 400 && reply.text.contains("`dry_run`"), "{reply}");
                }
            }
        }
        let refusal = world.a.get("/_local/outbox?to=nobody").await;
        assert_names(refusal, (400, "invalid_request"), "`to`");
    })
    .await;
    world.a.get("/v1/nothing?limit=1").await.expect(404);
    world.a.get("/?utm_source=mail").await.expect(302);
}

#[tokio::test]
async fn a_change_is_refused_if_a_parameter_has_no_value() {
    let (world, owner, _) = market().await;
    let (_, key) = owner.new_key(everything()).await;
    for query in ["cascade", "cascade="] {
        let path = format!("/v1/api-keys/{key}?{query}");
        let reply = changes_nothing(&world, owner.delete(&path)).await;
        assert_names(reply, (400, "VALIDATION_ERROR"), "`cascade`");
    }
}

#[tokio::test]
async fn a_reveal_link_works_in_a_browser_with_a_mail_trackers_parameters() {
    let (world, owner, _) = market().await;
    let bot = owner.delegate(daily(1)).await;
    let link = format!("{}?utm_source=mail", reveal_link(&world, &owner, &bot).await);
    let shown = Reply::to(world.a.request("POST", &link).header("accept", "text/html")).await;
    assert!(shown.text.contains(bot.key()), "{shown}");
}

#[tokio::test]
async fn approvals_obey_the_filters_that_wallgents_sdk_sends() {
    let (_world, owner, _) = market().await;
    let bot = owner.delegate(merged(daily(5), json!({"approval_above": "1"}))).await;
    let denied = approval_id(bot.hold(2, json!({})).await);
    act(&owner, &format!("/v1/approvals/{denied}/deny")).await.expect(200);
    let pending = approval_id(bot.hold(2, json!({})).await);
    let (own, other) = (&owner.wallet, owner.new_wallet().await);
    for (query, expected) in [
        (format!("walletId={own}"), vec![&pending, &denied]),
        (format!("walletId={own}&status=PENDING"), vec![&pending]),
        (format!("walletId={own}&status=REJECTED"), vec![&denied]),
        (format!("walletId={other}"), vec![]),
    ] {
        let listed = owner.list(&format!("/v1/approvals?{query}")).await;
        assert_eq!(column(&listed, "id"), expected, "{query}");
    }
}

/// `value` with `odd` in each of its places in turn, as a value and as a name.
fn variants(value: &Value, odd: &str) -> Vec<Value> {
    let mut all = vec![json!(odd)];
    match value {
        Value::Object(fields) => {
            all.push(merged(value.clone(), json!({odd: odd})));
            for (name, field) in fields {
                let within = variants(field, odd).into_iter();
                all.extend(within.map(|it| merged(value.clone(), json!({name: it}))));
            }
        }
        Value::Array(items) => {
            all.extend(items.iter().take(1).flat_map(|it| variants(it, odd)).map(|it| json!([it])));
        }
        _ => {}
    }
    all
}

#[tokio::test]
async fn no_error_repeats_more_than_200_characters_of_what_was_sent() {
    let (world, owner, _) = market().await;
    // With the words that a parser's own message goes on with.
    let odd = format!("{0}, expected {0}", "§".repeat(500));
    for row in all_rows(&world, &owner).await {
        let mut replies = vec![row.ask(&format!("{odd}=1")).await];
        for body in variants(&row.body, &odd).into_iter().filter(|_| !row.body.is_null()) {
            replies.push(row.clone().with(body).call(&row.rightful).await);
        }
        for reply in replies.iter().filter(|reply| !reply.is_success()) {
            assert!(reply.text.matches('§').count() <= 200, "{reply}");
        }
    }
    let unknown = owner.try_delegate(json!({odd: 1})).await;
    assert_names(unknown, (400, "invalid_request"), "daily_amount_limit");
}

#[tokio::test]
async fn the_reasons_against_many_offers_repeat_at_most_200_characters_in_all() {
    let world = World::start().await;
    let (owner, _) = crate::chain::chain_owner(&world).await;
    let offers = vec![json!({"scheme": "Z".repeat(40), "network": "Z".repeat(40)}); 50];
    let request = json!({
        "wallet_id": owner.wallet,
        "payment_attempt_id": "a",
        "payment_required": {"x402Version": 2, "accepts": offers},
    });
    let refusal =
        owner.post("/v1/x402/payments", request).await.refused(400, "no_acceptable_offer");
    assert_eq!(refusal["details"].items("offers").len(), 50);
    assert_eq!(refusal.to_string().matches('Z').count(), 200);
}
