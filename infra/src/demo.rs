//! `purser demo`: the main job, over HTTP, against a stack that lives in memory.

use anyhow::{Context, Result, ensure};
use futures_util::future::try_join_all;
use purser_domain::{accounts::account::Mode, chain::Network, money::decimal};
use reqwest::{Client, Method};
use serde_json::{Value, json};

use crate::local::{EmbeddedStore, Options, Stack};

const DOLLAR: u64 = 1_000_000;

struct Demo {
    client: Client,
    url: String,
}

fn text<'a>(reply: &'a Value, field: &str) -> Result<&'a str> {
    reply[field].as_str().with_context(|| format!("the reply has no {field}: {reply}"))
}

fn refusal(reply: &Value) -> Option<String> {
    let (code, limit) =
        (reply["error"]["code"].as_str()?, reply["error"]["details"]["limit"].as_str());
    Some(limit.map_or(format!("refused: {code}"), |limit| format!("refused by {limit}")))
}

impl Demo {
    async fn call(&self, method: Method, path: &str, key: &str, body: Value) -> Result<Value> {
        Ok(self
            .client
            .request(method, format!("{}{path}", self.url))
            .bearer_auth(key)
            .json(&body)
            .send()
            .await?
            .json()
            .await?)
    }

    async fn account(&self, name: &str, dollars: u64) -> Result<Value> {
        let account = json!({
            "name": name,
            "email": "owner@example.com",
            "balance": (dollars * DOLLAR).to_string(),
        });
        self.call(Method::POST, "/_local/accounts", "", account).await
    }

    /// Has the seller quote `dollars`, pays the quote with `key`, and says what became of it.
    async fn pay(&self, seller: &str, key: &str, dollars: u64) -> Result<String> {
        let quote = self
            .call(
                Method::POST,
                "/v1/quote",
                seller,
                json!({ "quote_amount": (dollars * DOLLAR).to_string() }),
            )
            .await?;
        let payment =
            json!({ "quote_token": quote["quote_token"], "payment_attempt_id": quote["quote_id"] });
        let reply = self.call(Method::POST, "/v1/settle", key, payment).await?;
        Ok(refusal(&reply).unwrap_or("paid".into()))
    }

    /// Meets the sample seller's 402, has Purser sign for it, and asks again with the header.
    async fn buy(&self, key: &str, attempt: &str) -> Result<String> {
        let request = || self.client.get(format!("{}/_local/paywall?amount=10000", self.url));
        let demand: Value = request().send().await?.json().await?;
        let order = json!({ "payment_required": demand, "payment_attempt_id": attempt });
        let reply = self.call(Method::POST, "/v1/x402/payments", key, order).await?;
        if let Some(refusal) = refusal(&reply) {
            return Ok(refusal);
        }
        let paid =
            request().header(text(&reply["header"], "name")?, text(&reply["header"], "value")?);
        paid.send().await?.error_for_status()?;
        Ok("bought".into())
    }

    async fn show_x402(&self, owner: &str) -> Result<()> {
        say!("\nThe owner opens a chain wallet with 5 play USDC, and gives an agent $0.02 a day.");
        let opening = json!({ "name": "Agents", "network": Network::of(Mode::Test).id });
        let wallet = self.call(Method::POST, "/v1/wallets", owner, opening).await?;
        let path = format!("/v1/wallets/{}", text(&wallet, "id")?);
        self.call(Method::POST, &format!("{path}/fund"), owner, json!({ "amount": "5" })).await?;
        let limits =
            json!({ "name": "Agent", "wallet_id": wallet["id"], "daily_amount_limit": "20000" });
        let agent = self.call(Method::POST, "/v1/delegates", owner, limits).await?;
        for (attempt, expected) in
            [("1", "bought"), ("2", "bought"), ("3", "refused by daily_amount_limit")]
        {
            let outcome = self.buy(text(&agent, "api_key")?, attempt).await?;
            say!("  An x402 seller asks the agent for $0.01: {outcome}");
            ensure!(outcome == expected, "that should have been: {expected}");
        }
        let balance = self.call(Method::GET, &format!("{path}/balance"), owner, json!({})).await?;
        say!("  The chain wallet has {} USDC left.", text(&balance, "balance")?);
        Ok(())
    }

    async fn show_models(&self, owner: &str) -> Result<()> {
        say!("\nThe owner lets an agent call the sample model, for $0.025 a day.");
        let limits =
            json!({ "name": "Agent", "models": ["sample/*"], "daily_amount_limit": "25000" });
        let agent = self.call(Method::POST, "/v1/delegates", owner, limits).await?;
        let key = text(&agent, "api_key")?;
        for expected in [None, None, Some("refused: spending_limit_exceeded")] {
            let chat = json!({ "model": "sample-1", "messages": [{ "role": "user", "content": "Hello" }] });
            let reply =
                self.call(Method::POST, "/models/sample/v1/chat/completions", key, chat).await?;
            ensure!(refusal(&reply).as_deref() == expected, "the model call answered {reply}");
            if let Some(refusal) = expected {
                say!("  The agent calls the model: {refusal}");
                continue;
            }
            let me = self.call(Method::GET, "/v1/delegates/me", key, json!({})).await?;
            let used = decimal(text(&me, "daily_amount_used")?.parse::<u64>()?);
            let tokens = &reply["usage"]["total_tokens"];
            say!("  The agent calls the model: {tokens} tokens, and ${used} is counted so far");
        }
        Ok(())
    }

    async fn show(&self, seller: &str, key: &str, dollars: u64, expected: &str) -> Result<()> {
        let outcome = self.pay(seller, key, dollars).await?;
        say!("  The bot pays ${dollars}: {outcome}");
        ensure!(outcome == expected, "that should have been: {expected}");
        Ok(())
    }
}

pub async fn run() -> Result<()> {
    let store = EmbeddedStore::in_memory().await?;
    let stack = Stack::start(Options::new(store.url())).await?;
    let demo = Demo { client: Client::builder().no_proxy().build()?, url: stack.url().into() };
    // So that midnight cannot fall inside the story.
    demo.call(Method::POST, "/_local/clock", "", json!({ "now": jiff::Timestamp::now() })).await?;
    let (owner_account, seller_account) =
        (demo.account("Owner", 100).await?, demo.account("Seller", 0).await?);
    let (owner, seller) = (text(&owner_account, "apiKey")?, text(&seller_account, "apiKey")?);

    say!(
        "An owner with $100 gives a bot a key: at most $5 a payment, \
         $10 a day and 3 payments a day."
    );
    let limits = json!({
        "name": "Bot",
        "max_amount_per_tx": "5000000",
        "daily_amount_limit": "10000000",
        "daily_tx_limit": 3,
    });
    let delegate = demo.call(Method::POST, "/v1/delegates", owner, limits).await?;
    let (path, bot) =
        (format!("/v1/delegates/{}", text(&delegate, "id")?), text(&delegate, "api_key")?);
    say!("  The key {}… is made.", text(&delegate, "key_prefix")?);
    for (dollars, expected) in [
        (4, "paid"),
        (6, "refused by max_amount_per_tx"),
        (4, "paid"),
        (3, "refused by daily_amount_limit"),
        (1, "paid"),
        (1, "refused by daily_tx_limit"),
    ] {
        demo.show(seller, bot, dollars, expected).await?;
    }

    say!("\nThe owner raises the day's limit to $14 and drops the count, which leaves $5.");
    demo.call(
        Method::PATCH,
        &path,
        owner,
        json!({ "daily_amount_limit": "14000000", "daily_tx_limit": null }),
    )
    .await?;
    let outcomes = try_join_all((0..20).map(|_| demo.pay(seller, bot, 1))).await?;
    let paid = outcomes.iter().filter(|outcome| *outcome == "paid").count();
    say!("  The bot sends 20 payments of $1 at once: {paid} are paid");
    ensure!(paid == 5, "that should have been 5");

    say!("\nThe owner revokes the key.");
    let revoked = demo.call(Method::DELETE, &path, owner, json!({})).await?;
    demo.show(seller, bot, 1, "refused: invalid_token").await?;

    let balance = demo
        .call(
            Method::GET,
            &format!("/v1/wallets/{}/balance", text(&owner_account, "walletId")?),
            owner,
            json!({}),
        )
        .await?;
    let spent = decimal(text(&revoked, "total_amount_used")?.parse::<u64>()?);
    say!("\nThe bot spent ${spent}, and the owner has ${} left.", text(&balance, "balance")?);
    demo.show_x402(owner).await?;
    stack.add_sample_provider(owner).await?;
    demo.show_models(owner).await
}
