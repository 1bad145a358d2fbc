//! `/_local/sample/v1`: a model provider of OpenAI's API, which makes up an answer and its usage.

use anyhow::{Context, Result, anyhow};
use axum::{
    Json, Router,
    extract::DefaultBodyLimit,
    http::StatusCode,
    response::{IntoResponse, Response},
    routing::{get, post},
};
use purser_domain::{
    models::{
        price::{Api, StatedPrice},
        provider::{ProviderKey, ProviderName},
    },
    money::Amount,
};
use purser_service::{
    Error, Service, local::key_holder, models::providers::ProviderPatch,
    rails::models::REQUEST_BYTES_MAX,
};
use serde_json::{Value, json};

use super::Stack;

pub const PATH: &str = "/_local/sample/v1";
const MODEL: &str = "sample-1";
const ANSWER: &str = "This answer is made up, and so is its usage.";
/// At $2 and $40 a million, these come to one cent.
const INPUT_TOKENS: u64 = 20;
const OUTPUT_TOKENS: u64 = 249;

pub fn routes() -> Router<Service> {
    let models = json!({ "object": "list", "data": [
        { "id": MODEL, "object": "model", "created": 0, "owned_by": "purser" },
    ] });
    let only_chat =
        json!({ "error": { "message": "the sample provider has only /chat/completions" } });
    Router::new()
        .route("/chat/completions", post(chat))
        .route("/models", get(Json(models)))
        .route("/{*other}", post((StatusCode::NOT_FOUND, Json(only_chat))))
        .layer(DefaultBodyLimit::max(2 * REQUEST_BYTES_MAX))
}

async fn chat(Json(request): Json<Value>) -> Response {
    let cap = request["max_tokens"].as_u64().or(request["max_completion_tokens"].as_u64());
    let output = cap.unwrap_or(OUTPUT_TOKENS).min(OUTPUT_TOKENS);
    let usage = json!({
        "prompt_tokens": INPUT_TOKENS,
        "completion_tokens": output,
        "total_tokens": INPUT_TOKENS + output,
    });
    let object = |kind: &str, choices: Value, usage: &Value| json!({ "id": "chatcmpl-sample", "object": kind, "created": 0, "model": MODEL, "choices": choices, "usage": usage });
    let choice = |field: &str, text: &str, finish: Option<&str>| json!([{ "index": 0, field: { "role": "assistant", "content": text }, "finish_reason": finish }]);
    if request["stream"] != true {
        let choices = choice("message", ANSWER, Some("stop"));
        return Json(object("chat.completion", choices, &usage)).into_response();
    }
    let chunk =
        |choices, usage| format!("data: {}\n\n", object("chat.completion.chunk", choices, usage));
    let words = ANSWER.split_inclusive(' ').map(|word| choice("delta", word, None));
    let words = words.chain([choice("delta", "", Some("stop"))]);
    let mut events = String::from_iter(words.map(|choices| chunk(choices, &Value::Null)));
    if request["stream_options"]["include_usage"] == true {
        events += &chunk(json!([]), &usage);
    }
    ([("content-type", "text/event-stream")], events + "data: [DONE]\n\n").into_response()
}

impl Stack {
    /// Gives the key's account the provider `sample`, or points it at this stack's port.
    pub(crate) async fn add_sample_provider(&self, account_key: &str) -> Result<()> {
        let (service, owner) = (&self.service, &key_holder(account_key));
        let name = &ProviderName::parse("sample").context("a provider's name")?;
        let base_url = format!("{}{PATH}", self.url());
        let mut fields = ProviderPatch {
            api_key: ProviderKey::parse("sample"),
            base_url: Some(Some(base_url.clone())),
            ..ProviderPatch::default()
        };
        match service.model_provider(owner, name).await {
            Ok(kept) if kept.base_url == base_url || !kept.base_url.ends_with(PATH) => {}
            Ok(_) => drop(service.update_model_provider(owner, name, &fields).await?),
            Err(Error::NotFound(_)) => {
                let price = StatedPrice {
                    input: Amount::from_cents(200)?,
                    output: Amount::from_cents(4000)?,
                    context_tokens: 128_000,
                    max_output_tokens: 4096,
                    ..StatedPrice::default()
                };
                let price = price.checked().map_err(|flaw| anyhow!(flaw))?;
                fields.prices = Some([(MODEL.to_owned(), price)].into());
                service.create_model_provider(owner, name, Api::OpenAi, &fields).await?;
            }
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }
}
