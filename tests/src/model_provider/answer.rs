//! One answer of the fake provider, in each API's form.

use serde_json::{Value, json};

use super::{ANSWER, Ending, MODEL, Route};
use crate::account::merged;

pub(super) struct Answer {
    pub route: Route,
    pub ending: Ending,
    /// Whether a chat stream was asked for its usage.
    pub includes_usage: bool,
    /// Without the two below.
    pub input: u64,
    pub cache_read: u64,
    pub cache_write: u64,
    pub output: u64,
}

fn data(value: Value) -> String {
    format!("data: {value}\n\n")
}

fn event(kind: &str, fields: Value) -> String {
    format!("event: {kind}\n{}", data(merged(json!({"type": kind}), fields)))
}

fn chat_chunk(fields: Value) -> String {
    let chunk = json!({"id": "chatcmpl-1", "object": "chat.completion.chunk", "created": 1, "model": MODEL});
    data(merged(chunk, fields))
}

impl Answer {
    /// In micro-units, at the prices of [`super::prices`].
    pub fn cost(&self) -> u64 {
        let Self { input, cache_read, cache_write, output, .. } = self;
        (100 * input + 10 * cache_read + 125 * cache_write + 400 * output).div_ceil(100)
    }

    fn usage(&self, output: u64) -> Value {
        let [input, cache_read, cache_write, output] = match self.ending {
            Ending::ZeroUsage => [0; 4],
            _ => [self.input, self.cache_read, self.cache_write, output],
        };
        let whole = input + cache_read + cache_write;
        let cached = json!({"cached_tokens": cache_read, "cache_write_tokens": cache_write});
        match self.route {
            _ if self.ending == Ending::NoUsage => Value::Null,
            Route::Chat => json!({
                "prompt_tokens": whole,
                "prompt_tokens_details": cached,
                "completion_tokens": output,
                "total_tokens": whole + output,
            }),
            Route::Responses => json!({
                "input_tokens": whole,
                "input_tokens_details": cached,
                "output_tokens": output,
                "total_tokens": whole + output,
            }),
            Route::Embeddings => json!({"prompt_tokens": whole, "total_tokens": whole}),
            Route::Messages => json!({
                "input_tokens": input,
                "cache_read_input_tokens": cache_read,
                "cache_creation_input_tokens": cache_write,
                "output_tokens": output,
            }),
        }
    }

    /// The answer that is not streamed.
    pub fn whole(&self) -> Value {
        let text = ANSWER.repeat(self.output as usize);
        let fields = match self.route {
            Route::Chat => json!({"choices": [
                {"index": 0, "message": {"role": "assistant", "content": text}, "finish_reason": "stop"}
            ]}),
            Route::Responses => json!({"status": "completed", "output": [
                {"type": "message", "content": [{"type": "output_text", "text": text}]}
            ]}),
            Route::Embeddings => json!({"data": [{"index": 0, "embedding": [0.5, 0.25]}]}),
            Route::Messages => json!({"content": [{"type": "text", "text": text}]}),
        };
        merged(json!({"id": "answer-1", "model": MODEL, "usage": self.usage(self.output)}), fields)
    }

    pub fn opening(&self) -> String {
        match self.route {
            Route::Messages => event("message_start", json!({"message": {"usage": self.usage(1)}})),
            Route::Responses => event("response.created", json!({"response": {"usage": null}})),
            _ => chat_chunk(json!({"choices": [{"index": 0, "delta": {"role": "assistant"}}]})),
        }
    }

    pub fn token(&self) -> String {
        match self.route {
            Route::Messages => event(
                "content_block_delta",
                json!({"index": 0, "delta": {"type": "text_delta", "text": ANSWER}}),
            ),
            Route::Responses => event("response.output_text.delta", json!({"delta": ANSWER})),
            _ => {
                let choices = json!([{"index": 0, "delta": {"content": ANSWER}}]);
                chat_chunk(json!({"choices": choices, "usage": null}))
            }
        }
    }

    pub fn closing(&self) -> String {
        let usage = self.usage(self.output);
        let error = json!({"error": {"type": "overloaded_error", "message": "Overloaded"}});
        match (self.route, self.ending) {
            (Route::Chat, Ending::ErrorEvent) => data(error),
            (_, Ending::ErrorEvent) => event("error", error),
            (Route::Messages, _) => {
                let last = json!({"delta": {"stop_reason": "end_turn"}, "usage": usage});
                event("message_delta", last) + &event("message_stop", json!({}))
            }
            (Route::Responses, _) => event("response.completed", json!({"response": self.whole()})),
            _ if self.includes_usage && !usage.is_null() => {
                chat_chunk(json!({"choices": [], "usage": usage})) + "data: [DONE]\n\n"
            }
            _ => "data: [DONE]\n\n".into(),
        }
    }
}
