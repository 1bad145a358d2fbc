//! The model gateway, with the fake provider behind it.

pub mod call;
pub mod crowd;
mod others;
pub mod streams;

use anyhow::{Result, ensure};
use axum::body::Body;
use reqwest::RequestBuilder;
use serde_json::{Value, json};

use super::Programs;
use super::arrival::Arrival;
use super::deployment::{Deployment, Trade};
use super::lambda::{Function, Invocation, post_event};
use crate::account::{Account, Delegate};
use crate::client::Fields;
use crate::model_provider::{FakeProvider, Route, Script};

const PROVIDER: &str = "fake";

/// A streamed chat with no output cap, as most callers send it.
fn chat(chunks: u64, pause_ms: u64) -> Value {
    Script { output: chunks, pause_ms, ..Script::default() }.request(Route::Chat, true)
}

async fn send(request: RequestBuilder) -> Result<Arrival> {
    Arrival::of(Body::new(reqwest::Body::from(request.send().await?))).await
}

/// Starts a provider whose models the key may call.
async fn provider_for(owner: &Account, key: &Delegate) -> FakeProvider {
    let provider = FakeProvider::start().await;
    provider.add_to(owner, PROVIDER, "openai").await;
    owner.patch(&key.path, json!({"models": ["*"]})).await.expect(200);
    provider
}

async fn require_counted(key: &Delegate, provider: &FakeProvider) -> Result<()> {
    let (counted, bill) = (key.me().await.whole("total_amount_used"), provider.bill());
    ensure!(counted == bill, "{counted} was counted for a bill of {bill}");
    Ok(())
}

/// The `gateway` function, and a key with every limit.
struct Gateway {
    function: Function,
    provider: FakeProvider,
    trade: Trade,
    deployment: Deployment,
}

impl Gateway {
    async fn start(programs: &Programs) -> Result<Self> {
        let deployment = Deployment::start(programs).await?;
        let owner = deployment.account().await;
        let trade = Trade::between(&owner, &deployment.account().await).await;
        let provider = provider_for(&owner, &trade.key).await;
        // With a deployment's settings it would refuse a provider on loopback.
        let mut command = deployment.command(&programs.gateway);
        command.envs([("PURSER_LOCAL", "1"), ("PURSER_DYNAMODB_ENDPOINT", deployment.front.url())]);
        Ok(Self { function: Function::start(command).await?, provider, trade, deployment })
    }

    fn event(&self, request: &Value) -> Value {
        post_event(&Route::Chat.path(PROVIDER), self.trade.key.key(), request)
    }

    async fn call(&mut self, request: &Value) -> Result<Invocation> {
        self.function.invoke(self.event(request)).await?.expect(200)
    }

    async fn require_counted(&self) -> Result<()> {
        require_counted(&self.trade.key, &self.provider).await
    }
}
