//! A good request for each route of the delegate dialect, the controls and the pages.

use super::*;

pub async fn rows(world: &World, owner: &Account, partner: &Account) -> Vec<Row> {
    let row = rows_of(owner);
    let bot = owner.delegate(merged(daily(50), json!({"approval_above": "5"}))).await;
    let link = reveal_link(world, owner, &bot).await;
    let sale = partner.buy(owner, 1).await.expect(200);
    let sale = sale.text("settlement_id");
    let (hold, other_hold) = (bot.hold(1, json!({})).await.body, bot.hold(1, json!({})).await.body);
    let ask = async || approval_id(bot.hold(6, json!({})).await);
    let on_wallet = |fields| merged(json!({"wallet_id": owner.wallet}), fields);
    let settling = json!({"quote_token": partner.quote(1).await, "payment_attempt_id": "a"});
    let price = json!({"input": "1", "output": "1", "context_tokens": 9, "max_output_tokens": 9});
    let settings = json!({
        "api_key": "k", "base_url": "http://127.0.0.1:1", "prices": {"m": price},
        "default_output_tokens": 300, "extra_fields": ["f"],
    });
    let provider = |name| merged(settings.clone(), json!({"name": name, "api": "openai"}));
    owner.post("/v1/model-providers", provider("the-owners")).await.expect(201);
    vec![
        row("GET /health", PUBLIC),
        row("GET /ready", PUBLIC),
        row("GET /openapi.json", PUBLIC),
        row("GET /console", PUBLIC),
        row("GET /console/{}", PUBLIC).on("index.html"),
        row("GET /v1/account", READS_OWN),
        row("POST /v1/sessions", MAKES_OWN),
        row("DELETE /v1/sessions/current", [401, 403, 403])
            .by(&owner.with_key(&owner.session_token)),
        row("POST /v1/delegates", OWNED).with(on_wallet(json!({"name": "n", "daily_tx_limit": 1}))),
        row("GET /v1/delegates", READS_OWN),
        row("GET /v1/delegates/me", [401, 200, 403]).by(&bot),
        row("GET /v1/delegates/{}", OWNED).on(&bot.id),
        row("GET /v1/delegates/{}/usage", OWNED).on(&bot.id),
        row("PATCH /v1/delegates/{}", OWNED)
            .on(&bot.id)
            .with(merged(daily(40), json!({"models": ["a/m"]}))),
        row("POST /v1/delegates/{}/pause", OWNED).on(&bot.id),
        row("POST /v1/delegates/{}/resume", OWNED).on(&bot.id),
        row("GET /v1/reveal/{}", PUBLIC).on(last_segment(&link)),
        // The link is the credential, so the first caller uses it up.
        row("POST /v1/reveal/{}", [200, 410, 410]).on(last_segment(&link)),
        row("POST /v1/delegates/{}/key/reveal", OWNED).on(&bot.id),
        row("POST /v1/delegates/{}/key/rotate", OWNED).on(&bot.id),
        row("POST /v1/quote", OWNED).with(on_wallet(json!({"quote_amount": "1"}))),
        // The delegate key is let in, and then stopped by its limit of nothing.
        row("POST /v1/settle", OWNED).with(on_wallet(settling)),
        row("POST /v1/settle/check", [401, 200, 403]).with(json!({"amount": "1"})).by(&bot),
        row("GET /v1/settlements", [401, 200, 200]),
        row("GET /v1/settlements/{}", OWNED_OR_MADE).on(sale),
        row("POST /v1/settlements/{}/redeem", OWNED).on(sale),
        row("POST /v1/holds", OWNED)
            .with(on_wallet(json!({"amount": "1", "payment_attempt_id": "b"}))),
        row("GET /v1/holds", [401, 200, 200]),
        row("GET /v1/holds/{}", OWNED_OR_MADE).on(hold.text("hold_id")),
        row("POST /v1/holds/{}/capture", OWNED_OR_MADE)
            .on(hold.text("hold_id"))
            .with(json!({"amount": "1"})),
        row("POST /v1/holds/{}/void", OWNED_OR_MADE).on(other_hold.text("hold_id")),
        row("GET /v1/approvals", READS_OWN),
        row("POST /v1/approvals/{}/approve", OWNED).on(&ask().await),
        row("POST /v1/approvals/{}/deny", OWNED).on(&ask().await),
        row("POST /v1/model-providers", MAKES_OWN).with(provider("new")),
        row("GET /v1/model-providers", READS_OWN),
        row("GET /v1/model-providers/{}", OWNED).on("the-owners"),
        row("PATCH /v1/model-providers/{}", OWNED).on("the-owners").with(settings),
        row("DELETE /v1/model-providers/{}", OWNED).on("the-owners"),
        row("GET /v1/activity", [401, 200, 200]),
        row("GET /v1/refusals", [401, 200, 200]),
        row("GET /v1/reports/spend", [401, 200, 200]),
        row("GET /v1/events", READS_OWN),
        row("DELETE /v1/delegates/{}", OWNED).on(&bot.id),
    ]
}
