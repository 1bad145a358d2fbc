//! What OpenAI's endpoints share.

use purser_domain::models::{
    bound::{Demand, Output},
    price::Tier,
    usage::{Tokens, Usage},
};
use serde_json::Value;

use crate::models::{
    errors::{Rejection, shown},
    json::{Object, Result},
    prompt::Prompt,
};

pub(super) fn demand(request: &Object<'_>, prompt: &Prompt<'_>, output: Output) -> Result<Demand> {
    let tier = match request.text("service_tier")?.as_deref() {
        None | Some("auto") => None,
        Some(name) => Some(Tier::parse(name).ok_or(Rejection::no_price("service_tier", name))?),
    };
    let (input, caches_for_an_hour) = (prompt.input(), prompt.caches_for_an_hour);
    Ok(Demand { input, output: Some(output), caches_for_an_hour, tier, is_regional: None })
}

/// A part of a message, in chat's form or in that of responses.
pub(super) fn add_part(prompt: &mut Prompt<'_>, part: &Object<'_>) -> Result<()> {
    match part.text("type")?.as_deref().unwrap_or_default() {
        "text" | "input_text" | "output_text" | "refusal" => {}
        "image_url" | "input_image" | "computer_screenshot" => {
            prompt.add_image(part.get("image_url")?);
        }
        kind if kind.contains("audio") || kind.contains("video") => {
            return Err(Rejection::no_ceiling(&shown(kind), "audio or video"));
        }
        _ => prompt.is_unbounded = true,
    }
    Ok(())
}

/// Cache reads and writes are a part of the input that is reported.
pub(super) fn usage(reply: &Value, input: &str, output: Option<&str>) -> Option<Usage> {
    let usage = &reply["usage"];
    let all_input = usage[input].as_u64()?;
    let details = &usage[format!("{input}_details")];
    let cache_write = details["cache_write_tokens"].as_u64().unwrap_or(0).min(all_input);
    let cache_read = details["cached_tokens"].as_u64().unwrap_or(0).min(all_input - cache_write);
    let output = match output {
        // Some servers have reasoning tokens only in the total.
        Some(output) => {
            let rest = usage["total_tokens"].as_u64().unwrap_or(0).saturating_sub(all_input);
            usage[output].as_u64()?.max(rest)
        }
        None => 0,
    };
    let input = all_input - cache_write - cache_read;
    Some(Usage {
        tokens: Tokens { input, cache_read, cache_write, output },
        tier: reply["service_tier"].as_str().and_then(Tier::parse),
        ..Usage::default()
    })
}
