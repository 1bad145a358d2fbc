//! Anthropic's messages.

use purser_domain::models::{
    bound::{Demand, Output},
    price::{Api, Tier},
    usage::{Tokens, Usage},
};
use serde_json::Value;

use crate::models::{
    errors::{Rejection, shown},
    json::{Object, Result},
    prompt::{Prompt, Tool},
    request::{Form, is_among},
};

pub(super) const FORM: Form = Form {
    api: Api::Anthropic,
    path: "/v1/messages",
    count_path: Some("/v1/messages/count_tokens"),
    counted_fields: "cache_control context_management messages model output_config output_format \
        resumption speed system thinking tool_choice tools",
    other_fields: "billing_policy diagnostics fallback_credit_token inference_geo max_tokens \
        metadata server_timeout_minutes service_tier stop_sequences stream temperature thread \
        top_k top_p",
    refused_fields: &[
        ("compaction", "compaction"),
        ("container", "work at the provider"),
        ("fallbacks", "another model"),
        ("mcp_servers", "work at the provider"),
    ],
    caps: &["max_tokens"],
    demand,
};

const CALLERS_TOOLS: &str = "bash_20241022 bash_20250124 browser_toolset_20260801 \
    computer_20241022 computer_20250124 computer_20251124 computer_toolset_20260801 \
    memory_20250818 text_editor_20241022 text_editor_20250124 text_editor_20250429 \
    text_editor_20250728 wait_20261101";
/// In any of their versions.
const PROVIDERS_TOOLS: [&str; 6] =
    ["advisor", "code_execution", "mcp_toolset", "tool_search_tool", "web_fetch", "web_search"];

fn demand(request: &Object<'_>, prompt: &mut Prompt<'_>) -> Result<Demand> {
    request.object("context_management")?.each("edits", |edit| {
        match edit.text("type")?.as_deref().unwrap_or_default() {
            kind if kind.starts_with("clear_") => Ok(()),
            kind => Err(Rejection::no_ceiling(&format!("the edit {}", shown(kind)), "compaction")),
        }
    })?;
    prompt.is_unbounded |= request.object("resumption")?.is_set("token")?;
    if request.object("thread")?.is_set("previous_message_id")? {
        // The earlier turns are at the provider, with whatever they ask of the cache.
        (prompt.is_unbounded, prompt.caches_for_an_hour, prompt.is_countable) = (true, true, false);
    }
    prompt.has_instructions |=
        request.object("output_config")?.is_set("format")? || request.is_set("output_format")?;
    prompt.add_parts(request.get("system")?, add_block)?;
    request.required("messages")?;
    request.each("messages", |message| {
        prompt.add_cache_marks(message)?;
        prompt.add_parts(message.get("content")?, add_block)
    })?;
    prompt.add_parts(request.get("tools")?, add_tool)?;

    let budget = request.object("thinking")?.number("budget_tokens")?;
    let cap_min = budget.map_or(0, |budget| budget.saturating_add(1));
    let speed = request.text("speed")?;
    let speed = speed.as_deref().unwrap_or("standard");
    Ok(Demand {
        input: prompt.input(),
        output: Some(Output { cap_min, ..Output::capped_at(request.number("max_tokens")?) }),
        caches_for_an_hour: prompt.caches_for_an_hour,
        tier: Some(Tier::parse(speed).ok_or_else(|| Rejection::no_price("speed", speed))?),
        is_regional: match request.text("inference_geo")?.as_deref() {
            None => None,
            Some("global") => Some(false),
            Some("us") => Some(true),
            Some(other) => return Err(Rejection::no_price("inference_geo", other)),
        },
    })
}

fn add_block(prompt: &mut Prompt<'_>, block: &Object<'_>) -> Result<()> {
    match block.text("type")?.as_deref().unwrap_or_default() {
        "text" | "tool_use" => return Ok(()),
        "image" => {
            prompt.add_image(block.get("source")?);
            return Ok(());
        }
        "tool_result" => {}
        // A signature holds the whole of the thinking, of which the text is only a summary.
        "thinking" => {
            prompt.is_unbounded |= block.text("signature")?.is_some_and(|it| !it.is_empty())
        }
        "tool_addition" => {
            prompt.is_unbounded = true;
            prompt.add_parts(block.object("tool")?.get("definition")?, add_tool)?;
        }
        _ => prompt.is_unbounded = true,
    }
    for inner in ["content", "source", "tool_changes", "tool_references"] {
        prompt.add_parts(block.get(inner)?, add_block)?;
    }
    Ok(())
}

fn add_tool(prompt: &mut Prompt<'_>, tool: &Object<'_>) -> Result<()> {
    let kind = tool.text("type")?;
    let kind = kind.as_deref().unwrap_or("custom");
    let meaning = match kind {
        "custom" => Tool::Described,
        _ if is_among(CALLERS_TOOLS, kind) => Tool::Named,
        _ if PROVIDERS_TOOLS.iter().any(|name| kind.starts_with(name)) => Tool::AtProvider,
        _ => Tool::Unknown,
    };
    prompt.add_tool(kind, meaning)
}

/// Those that `usage` reads.
pub(super) const USAGE_FIELDS: [&str; 8] = [
    "cache_creation",
    "cache_creation_input_tokens",
    "cache_read_input_tokens",
    "inference_geo",
    "input_tokens",
    "iterations",
    "output_tokens",
    "speed",
];

/// Iterations of another type than `message`, such as compaction, are not in the totals.
pub(super) fn usage(usage: &Value) -> Option<Usage> {
    usage["input_tokens"].as_u64().and(usage["output_tokens"].as_u64())?;
    let iterations = usage["iterations"].as_array().map(Vec::as_slice).unwrap_or_default();
    let total = |pointer: &str| {
        let of = |part: &Value| part.pointer(pointer).and_then(Value::as_u64).unwrap_or(0);
        let sum = |is_message: bool| {
            let parts = iterations.iter().filter(|it| (it["type"] == "message") == is_message);
            parts.map(of).fold(0, u64::saturating_add)
        };
        of(usage).max(sum(true)).saturating_add(sum(false))
    };
    let is_split = usage["cache_creation"].is_object();
    Some(Usage {
        tokens: Tokens {
            input: total("/input_tokens"),
            cache_read: total("/cache_read_input_tokens"),
            cache_write: total("/cache_creation_input_tokens"),
            output: total("/output_tokens"),
        },
        cache_write_1h: is_split.then(|| total("/cache_creation/ephemeral_1h_input_tokens")),
        tier: usage["speed"].as_str().and_then(Tier::parse),
        is_regional: usage["inference_geo"].as_str().map(|geo| geo == "us"),
    })
}
