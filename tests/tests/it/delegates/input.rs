//! Bad input is refused by name and changes nothing; untidy input is understood.

use crate::support::*;

const INVALID: (u16, &str) = (400, "invalid_request");

/// JSON text that is not a whole number of micro-units within range.
const BAD_AMOUNTS: [&str; 15] = [
    r#""-1""#,
    "-1",
    r#""1.5""#,
    "1.5",
    r#""5.00""#,
    r#""1000000000000001""#,
    r#""18446744073709551617""#,
    "18446744073709551617",
    "1e400",
    r#""1e3""#,
    r#""""#,
    r#""+1""#,
    r#""٥""#,
    "true",
    "[1]",
];

async fn send(caller: &Client, method: &str, path: &str, body: impl Into<Vec<u8>>) -> Reply {
    let request = caller.request(method, path).header("content-type", "application/json");
    Reply::to(request.body(body.into())).await
}

#[tokio::test]
async fn a_bad_amount_is_refused_wherever_it_is_given() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(5)).await;
    let hold = hold_path(&bot.hold(DOLLAR, json!({})).await.expect(201), "/capture");
    changes_nothing(&world, async {
        for amount in BAD_AMOUNTS {
            println!("amount {amount}");
            for field in ["max_amount_per_tx", "daily_amount_limit", "approval_above"] {
                let body = format!(r#"{{"name": "n", "daily_tx_limit": 1, "{field}": {amount}}}"#);
                assert_names(send(&owner, "POST", "/v1/delegates", &*body).await, INVALID, field);
                assert_names(send(&owner, "PATCH", &bot.path, body).await, INVALID, field);
            }
            let reply = send(&bot, "POST", &hold, format!(r#"{{"amount": {amount}}}"#)).await;
            assert!(reply.status == 400 && reply.text.contains("amount"), "{reply}");
        }
        for amount in BAD_AMOUNTS.into_iter().chain([r#""0""#, "0"]) {
            let body = format!(r#"{{"quote_amount": {amount}}}"#);
            let reply = send(&seller, "POST", "/v1/quote", body).await;
            assert_names(reply, (400, "invalid_quote_amount"), "quote_amount");
            let body = format!(r#"{{"amount": {amount}, "payment_attempt_id": "a"}}"#);
            let reply = send(&bot, "POST", "/v1/holds", body).await;
            assert!(reply.status == 400 && reply.text.contains("amount"), "{amount}: {reply}");
        }
        assert_names(
            owner.try_delegate(json!({"daily_amount_limit": "5.00"})).await,
            INVALID,
            "micro",
        );
    })
    .await;
    let largest = seller.post("/v1/quote", json!({"quote_amount": 10_u64.pow(15)})).await;
    largest.expect(201).has(json!({"quote_amount": "1000000000000000"}));
}

#[tokio::test]
async fn a_bad_field_is_refused_by_name() {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(daily(5)).await;
    let rotate = format!("{}/key/rotate", bot.path);
    let quote = seller.quote(1).await;
    let create = (&*owner, "POST", "/v1/delegates", json!({"name": "n", "daily_tx_limit": 1}));
    let patch = (&*owner, "PATCH", &*bot.path, json!({}));
    let rotate = (&*owner, "POST", &*rotate, json!({}));
    let offer = (&*seller, "POST", "/v1/quote", json!({"quote_amount": "1"}));
    let settle =
        (&*bot, "POST", "/v1/settle", json!({"quote_token": quote, "payment_attempt_id": "a"}));
    let hold = (&*bot, "POST", "/v1/holds", json!({"amount": "1", "payment_attempt_id": "a"}));
    let too_many_payees: Vec<_> = (0..101).map(|n| format!("{}{n}", seller.wallet)).collect();
    let cases = [
        (&create, "name", json!(null)),
        (&create, "name", json!("")),
        (&create, "name", json!("n".repeat(5000))),
        (&create, "daily_amount_limt", json!("5")),
        (&create, "daily_tx_limit", json!(-1)),
        (&create, "daily_tx_limit", json!(1.5)),
        (&create, "expires_at", json!(after(-1))),
        (&create, "expires_at", json!(NOON)),
        (&create, "expires_at", json!("tomorrow")),
        (&create, "allowed_payees", json!(too_many_payees)),
        (&create, "allowed_payees", json!(seller.wallet)),
        (&create, "can_delegate", json!("yes")),
        (&patch, "dailyLimit", json!("5")),
        (&patch, "wallet_id", json!(seller.wallet)),
        (&patch, "daily_amount_used", json!("0")),
        (&patch, "expires_at", json!(after(-1))),
        (&rotate, "grace_period_seconds", json!(-1)),
        (&rotate, "grace_period_seconds", json!(604_801)),
        (&offer, "expires_in_seconds", json!(0)),
        (&offer, "expires_in_seconds", json!(86_401)),
        (&offer, "redeem_window_seconds", json!(29)),
        (&offer, "redeem_window_seconds", json!(604_801)),
        (&offer, "currency", json!("BTC")),
        (&offer, "scope", json!("all")),
        (&offer, "scope", json!({"text": "x".repeat(4096)})),
        (&settle, "quote_token", json!(null)),
        (&settle, "payment_attempt_id", json!(null)),
        (&settle, "payment_attempt_id", json!("")),
        (&settle, "payment_attempt_id", json!("a".repeat(256))),
        (&hold, "payment_attempt_id", json!(null)),
        (&hold, "expires_in_seconds", json!(0)),
        (&hold, "expires_in_seconds", json!(604_801)),
    ];
    changes_nothing(&world, async {
        for ((caller, method, path, base), field, value) in cases {
            let body = merged(base.clone(), json!({field: value}));
            assert_names(caller.call(method, path, body).await, INVALID, field);
        }
        assert_names(owner.try_delegate(json!({"daily_tx_limit": null})).await, INVALID, "limit");
        let repeated = r#"{"name": "n", "daily_tx_limit": 1, "daily_tx_limit": null}"#;
        for (method, path) in [("POST", "/v1/delegates"), ("PATCH", &bot.path)] {
            assert_names(send(&owner, method, path, repeated).await, INVALID, "daily_tx_limit");
        }
    })
    .await;
}

#[tokio::test]
async fn a_malformed_or_oversized_body_is_refused_in_the_route_s_dialect() {
    let (world, owner, _) = market().await;
    let padded =
        |size: usize| format!(r#"{{"name": "n", "daily_tx_limit": 1{}}}"#, " ".repeat(size - 34));
    let deep = format!(r#"{{"name": "n", "metadata": {}}}"#, "[".repeat(50_000));
    let malformed: [&[u8]; 7] =
        [b"{", b"[]", b"null", b"7", b"{} {}", b"{\"name\": \"\xff\"}", deep.as_bytes()];
    changes_nothing(&world, async {
        for (path, invalid, too_large) in [
            ("/v1/delegates", "invalid_request", "payload_too_large"),
            ("/v1/settle", "invalid_request", "payload_too_large"),
            ("/v1/wallets", "VALIDATION_ERROR", "PAYLOAD_TOO_LARGE"),
        ] {
            for body in malformed {
                send(&owner, "POST", path, body).await.refused(400, invalid);
            }
            send(&owner, "POST", path, padded(256 * 1024 + 1)).await.refused(413, too_large);
        }
    })
    .await;
    send(&owner, "POST", "/v1/delegates", padded(256 * 1024)).await.expect(201);
}

#[tokio::test]
async fn bad_paging_is_refused_by_name() {
    let (_world, owner, _) = market().await;
    let lists = [
        (INVALID, &["delegates", "settlements", "holds", "approvals", "events"]),
        (
            (400, "VALIDATION_ERROR"),
            &["delegations", "wallets", "payments", "invoices", "api-keys"],
        ),
    ];
    let long = "A".repeat(4000);
    for (outcome, names) in lists {
        for name in names {
            for (field, values) in
                [("limit", ["0", "101", "-1", "ten"]), ("cursor", ["junk", "e30", "%FF%00", &long])]
            {
                for value in values {
                    println!("{name}?{field}={value:.20}");
                    let reply = owner.get(&format!("/v1/{name}?{field}={value}")).await;
                    assert_names(reply, outcome, field);
                }
            }
        }
    }
    for name in ["delegates", "holds", "approvals"] {
        assert_names(owner.get(&format!("/v1/{name}?status=odd")).await, INVALID, "status");
    }
}

#[tokio::test]
async fn a_cursor_opens_no_other_account_s_list() {
    let (_world, owner, seller) = market().await;
    for _ in 0..2 {
        owner.delegate(daily(1)).await;
    }
    let page = owner.get("/v1/delegates?limit=1").await.expect(200);
    let borrowed = seller.request("GET", "/v1/delegates").query(&[("cursor", page.text("cursor"))]);
    let reply = Reply::to(borrowed).await;
    assert!(reply.outcome() == INVALID || reply.body["data"] == json!([]), "{reply}");
}

#[tokio::test]
async fn ordinary_untidy_requests_are_understood() {
    let (world, owner, seller) = market().await;
    let tidy = r#"{"name": "n", "daily_tx_limit": 1}"#;
    for (scheme, content_type, body) in [
        ("Bearer ", Some("application/json"), format!("\u{feff}{tidy}")),
        ("Bearer ", Some("application/json"), format!("\r\n{}\r\n", tidy.replace(' ', "\r\n\t"))),
        ("bearer ", Some("Application/JSON; charset=UTF-8"), tidy.to_owned()),
        ("BEARER  ", None, tidy.to_owned()),
        // What `curl -d` sends.
        ("Bearer ", Some("application/x-www-form-urlencoded"), tidy.to_owned()),
    ] {
        let mut request = world.a.request("POST", "/v1/delegates").body(body);
        request = request.header("authorization", format!("{scheme}{}", owner.key()));
        if let Some(content_type) = content_type {
            request = request.header("content-type", content_type);
        }
        Reply::to(request).await.expect(201);
    }
    let name = "Zoë's \"bot\" 🤖 <b>#1</b>";
    let expiry = "2031-03-11T14:00:00.000+02:00";
    let bot = owner.delegate(merged(daily(5), json!({"name": name, "expires_at": expiry}))).await;
    bot.me().await.has(json!({"name": name}));
    assert_time(&bot.me().await["expires_at"], &after(DAY));
    let attempt = "🤖".repeat(255);
    let paid = bot.settle(&seller.quote(1).await, &attempt).await.expect(200);
    paid.has(json!({"payment_attempt_id": attempt}));
}
