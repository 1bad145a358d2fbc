//! What one call asks the fake provider to do. It travels in the prompt.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::MODEL;
use crate::account::merged;

/// It begins every prompt, so a test can look for prompts where none may be.
pub const PROMPT: &str = "a-private-prompt:";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    Chat,
    Responses,
    Embeddings,
    Messages,
}

impl Route {
    pub const ALL: [Self; 4] = [Self::Chat, Self::Responses, Self::Embeddings, Self::Messages];

    pub(super) fn at_provider(self) -> &'static str {
        match self {
            Self::Chat => "/v1/chat/completions",
            Self::Responses => "/v1/responses",
            Self::Embeddings => "/v1/embeddings",
            Self::Messages => "/v1/messages",
        }
    }

    /// At the gateway.
    pub fn path(self, provider: &str) -> String {
        format!("/models/{provider}{}", self.at_provider())
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Ending {
    #[default]
    Usage,
    NoUsage,
    /// Every figure of the usage is 0.
    ZeroUsage,
    /// The connection breaks after the output.
    Broken,
    ErrorEvent,
    EndlessLine,
    /// In place of an answer. Only a proxy's time-out is billed.
    Status(u16),
    /// In place of the count route's answer. The call itself ends well.
    CountStatus(u16),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Script {
    /// Tokens, one to a chunk. The request's cap cuts them short.
    pub output: u64,
    /// These two are parts of the input.
    pub cache_read: u64,
    pub cache_write: u64,
    /// Billed on top of what the request holds.
    pub hidden_input: u64,
    /// Between two chunks.
    pub pause_ms: u64,
    /// It stops after its first chunk, until the test releases it.
    pub waits: bool,
    pub ending: Ending,
}

impl Default for Script {
    fn default() -> Self {
        Self {
            output: 20,
            cache_read: 0,
            cache_write: 0,
            hidden_input: 0,
            pause_ms: 0,
            waits: false,
            ending: Ending::Usage,
        }
    }
}

impl Script {
    /// It has no output cap, unless the API requires one.
    pub fn request(&self, route: Route, streams: bool) -> Value {
        let prompt = format!("{PROMPT}{}", hex::encode(json!(self).to_string()));
        let messages = json!([{"role": "user", "content": prompt}]);
        let fields = match route {
            Route::Chat => json!({"messages": messages, "stream": streams}),
            Route::Responses => json!({"input": prompt, "stream": streams}),
            Route::Embeddings => json!({"input": prompt}),
            Route::Messages => json!({"messages": messages, "stream": streams, "max_tokens": 1024}),
        };
        merged(json!({"model": MODEL}), fields)
    }

    pub(crate) fn in_body(body: &str) -> Option<Self> {
        let encoded = body.split_once(PROMPT)?.1.split_once('"')?.0;
        serde_json::from_slice(&hex::decode(encoded).ok()?).ok()
    }
}
