//! What a stream's events have said of its bill so far.
//!
//! Most events hold a few tokens of output. They are searched, and only the few that can hold
//! usage or an error are parsed.

use std::sync::LazyLock;

use memchr::memmem::Finder;
use purser_domain::models::usage::{Outcome, Usage};
use serde::{Deserialize, de::IgnoredAny};
use serde_json::{Value, value::RawValue};

use crate::models::{Endpoint, chat, json::Object, messages, responses};

pub(super) const USAGE_BYTES_MAX: usize = 64 << 10;

static KEYS: LazyLock<[Finder<'static>; 3]> =
    LazyLock::new(|| [r#""usage""#, r#""error""#, r#""delta""#].map(Finder::new));

/// What an event is to the caller.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Event {
    Content,
    /// Chat's chunk of usage and no choices.
    OnlyUsage,
    Last,
}

/// The fields of an event that are read. The others, which can be long, are not kept.
#[derive(Default, Deserialize)]
struct Said<'a> {
    r#type: Option<String>,
    service_tier: Option<String>,
    error: Option<IgnoredAny>,
    choices: Option<Vec<IgnoredAny>>,
    #[serde(borrow)]
    usage: Option<&'a RawValue>,
    #[serde(borrow)]
    response: Option<&'a RawValue>,
    #[serde(borrow)]
    message: Option<&'a RawValue>,
}

impl<'a> Said<'a> {
    fn parse(json: &'a str) -> Self {
        serde_json::from_str(json).unwrap_or_default()
    }

    fn usage(&self) -> Value {
        let json = self.usage.map(RawValue::get).filter(|json| json.len() <= USAGE_BYTES_MAX);
        json.and_then(|json| serde_json::from_str(json).ok()).unwrap_or_default()
    }

    fn billing(&self) -> Value {
        serde_json::json!({ "usage": self.usage(), "service_tier": self.service_tier })
    }
}

pub(super) struct Report {
    endpoint: Endpoint,
    usage: Option<Usage>,
    /// Anthropic's running totals, each as it was last given.
    totals: Value,
    /// The usage covers all output so far, if no more comes.
    is_current: bool,
    /// The provider has said that no more comes.
    is_finished: bool,
    has_failed: bool,
    output_bytes: u64,
}

impl Report {
    pub fn new(endpoint: Endpoint) -> Self {
        Self {
            endpoint,
            usage: None,
            totals: Value::Null,
            is_current: false,
            is_finished: false,
            has_failed: false,
            output_bytes: 0,
        }
    }

    pub fn read(&mut self, name: &str, data: &str) -> Event {
        let [usage, error, delta] = &*KEYS;
        let output_bytes: usize = values(delta, data).map(output_bytes).sum();
        if output_bytes > 0 {
            self.output_bytes += output_bytes as u64;
            (self.is_current, self.is_finished) = (false, false);
        }
        let is_telling = values(usage, data).any(|value| value.starts_with('{'))
            || error.find(data.as_bytes()).is_some();
        let said = if is_telling { Said::parse(data) } else { Said::default() };
        let name = said.r#type.as_deref().unwrap_or(name);

        let is_last = data.trim_ascii() == "[DONE]"
            || matches!(name, "message_stop" | "response.completed" | "response.incomplete");
        let is_only_usage = is_telling && self.take_usage(&said, is_last);
        if matches!(name, "error" | "response.failed") || said.error.is_some() {
            self.has_failed = true;
        } else if is_last {
            self.is_finished = true;
        } else {
            return if is_only_usage { Event::OnlyUsage } else { Event::Content };
        }
        Event::Last
    }

    /// Says whether the event was chat's chunk of usage alone.
    fn take_usage(&mut self, said: &Said<'_>, is_last: bool) -> bool {
        let (usage, is_current, is_finished) = match self.endpoint {
            Endpoint::Chat | Endpoint::Embeddings => {
                let is_alone = said.choices.as_ref().is_none_or(Vec::is_empty);
                (chat::usage(&said.billing()), true, is_alone)
            }
            Endpoint::Responses => {
                let response = said.response.map(|response| Said::parse(response.get()));
                (response.and_then(|it| responses::usage(&it.billing())), is_last, false)
            }
            Endpoint::Messages => {
                let message = said.message.map(|message| Said::parse(message.get()));
                let usage = message.as_ref().unwrap_or(said).usage();
                for name in messages::USAGE_FIELDS.into_iter().filter(|it| !usage[it].is_null()) {
                    self.totals[name] = usage[name].clone();
                }
                let is_delta = message.is_none() && usage["output_tokens"].is_u64();
                (messages::usage(&self.totals), is_delta, false)
            }
        };
        if usage.is_none() {
            return false;
        }
        (self.usage, self.is_current, self.is_finished) = (usage, is_current, is_finished);
        is_finished
    }

    /// `is_whole` if the provider closed its reply in good order.
    pub fn outcome(&self, is_whole: bool) -> Outcome {
        match self.usage {
            Some(usage) if self.has_failed => {
                Outcome::Interrupted { usage, output_bytes: self.output_bytes }
            }
            Some(usage) if self.is_current && (self.is_finished || is_whole) => {
                Outcome::Reported(usage)
            }
            _ => Outcome::Unknown,
        }
    }
}

/// The text from each value of that key onward, at any depth. A string cannot pass for a key, since
/// its quotes are escaped.
fn values<'a>(key: &'a Finder<'static>, json: &'a str) -> impl Iterator<Item = &'a str> {
    key.find_iter(json.as_bytes()).filter_map(move |start| {
        let rest = json[start + key.needle().len()..].trim_ascii_start();
        Some(rest.strip_prefix(':')?.trim_ascii_start())
    })
}

/// Of the delta at the start of the text: a string, or an object of strings and tool calls.
fn output_bytes(text: &str) -> usize {
    let inside = |json: &str| if json == "null" { 0 } else { json.len().saturating_sub(2) };
    let mut parser = serde_json::Deserializer::from_str(text);
    if text.starts_with('"') {
        return <&RawValue>::deserialize(&mut parser).map_or(text.len(), |it| inside(it.get()));
    }
    Object::deserialize(&mut parser).map_or(0, |delta| {
        let output = delta.fields().filter(|(name, _)| !matches!(*name, "type" | "role"));
        output.filter(|(name, _)| !name.starts_with("stop_")).map(|(_, json)| inside(json)).sum()
    })
}
