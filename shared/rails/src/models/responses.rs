//! OpenAI's responses.

use purser_domain::models::{
    bound::{Demand, Output},
    price::Api,
    usage::Usage,
};

use crate::models::{
    errors::{Rejection, shown},
    json::{Object, Result},
    openai,
    prompt::{Prompt, Tool},
    request::{Form, is_among},
};

pub(super) const FORM: Form = Form {
    api: Api::OpenAi,
    path: "/responses",
    count_path: Some("/responses/input_tokens"),
    counted_fields: "conversation input instructions model parallel_tool_calls personality \
        previous_response_id prompt reasoning text tool_choice tools truncation",
    other_fields: "access_programs image include max_output_tokens max_tool_calls metadata \
        moderation multi_agent prompt_cache_key prompt_cache_options prompt_cache_retention \
        safety_identifier service_tier storage_routing store stream stream_options temperature \
        top_logprobs top_p user",
    refused_fields: &[
        ("background", "work after the reply"),
        ("background_options", "work after the reply"),
        ("context_management", "compaction"),
    ],
    caps: &["max_output_tokens"],
    demand,
};

const PROVIDERS_TOOLS: &str = "clock code_interpreter file_search image_generation mcp \
    programmatic_tool_calling shell tool_search video_read";
/// Items of the input that hold all of their own text.
const PLAIN_ITEMS: &str = "apply_patch_call apply_patch_call_output computer_call \
    custom_tool_call function_call local_shell_call local_shell_call_output shell_call \
    shell_call_output";

fn demand(request: &Object<'_>, prompt: &mut Prompt<'_>) -> Result<Demand> {
    if request.object("multi_agent")?.flag("enabled")? {
        return Err(Rejection::no_ceiling("multi_agent", "other agents"));
    }
    for stored in ["conversation", "previous_response_id", "prompt"] {
        prompt.is_unbounded |= request.is_set(stored)?;
    }
    for variable in request.object("prompt")?.object("variables")?.values("a variable") {
        prompt.add_parts(Some(variable), openai::add_part)?;
    }
    add_settings(prompt, request)?;
    prompt.add_parts(request.get("instructions")?, add_item)?;
    prompt.add_parts(request.get("input")?, add_item)?;
    prompt.add_parts(request.get("tools")?, add_tool)?;
    openai::demand(request, prompt, Output::capped_at(request.positive("max_output_tokens")?))
}

/// The request's own, or those of an item that changes them.
fn add_settings(prompt: &mut Prompt<'_>, settings: &Object<'_>) -> Result<()> {
    let reasoning = settings.object("reasoning")?;
    if let Some(mode) = reasoning.text("mode")?.filter(|mode| mode != "standard") {
        return Err(Rejection::no_price("reasoning.mode", &mode));
    }
    if reasoning.is_set("experimental")? {
        return Err(Rejection::no_ceiling("reasoning.experimental", "reasoning until a deadline"));
    }
    prompt.has_instructions |= settings.object("text")?.is_set("format")?;
    Ok(())
}

fn add_item(prompt: &mut Prompt<'_>, item: &Object<'_>) -> Result<()> {
    let untyped = if item.is_set("role")? { "message" } else { "item_reference" };
    match item.text("type")?.as_deref().unwrap_or(untyped) {
        "message" => prompt.add_parts(item.get("content")?, openai::add_part),
        "function_call_output" | "custom_tool_call_output" | "computer_call_output" => {
            prompt.add_parts(item.get("output")?, openai::add_part)
        }
        "compaction_trigger" => Err(Rejection::no_ceiling("compaction_trigger", "compaction")),
        "configuration_update" => {
            prompt.is_unbounded = true;
            add_settings(prompt, item)?;
            let update = item.object("tools")?;
            prompt.add_parts(update.get("add")?, add_tool_entry)?;
            prompt.add_parts(update.get("replace")?, add_tool_entry)
        }
        kind if is_among(PLAIN_ITEMS, kind) => Ok(()),
        kind if kind.starts_with("video") => Err(Rejection::no_ceiling(&shown(kind), "video")),
        _ => {
            prompt.is_unbounded = true;
            prompt.add_parts(item.get("content")?, openai::add_part)?;
            prompt.add_parts(item.get("tools")?, add_tool)
        }
    }
}

/// A tool that is restored by reference is judged by its type too.
fn add_tool_entry(prompt: &mut Prompt<'_>, entry: &Object<'_>) -> Result<()> {
    prompt.add_parts(entry.get("definition")?, add_tool)?;
    prompt.add_parts(entry.get("reference")?, add_tool)
}

fn add_tool(prompt: &mut Prompt<'_>, tool: &Object<'_>) -> Result<()> {
    let kind = tool.text("type")?;
    let kind = kind.as_deref().unwrap_or("function");
    let meaning = match kind {
        "function" | "custom" => Tool::Described,
        "namespace" => return prompt.add_parts(tool.get("tools")?, add_tool),
        "apply_patch" | "computer" | "computer_use_preview" | "local_shell" => Tool::Named,
        "shell" if !tool.is_set("environment")? => Tool::Named,
        "shell" if tool.object("environment")?.text("type")?.as_deref() == Some("local") => {
            Tool::Named
        }
        "tool_search" if tool.text("execution")?.as_deref() == Some("client") => Tool::Named,
        _ if is_among(PROVIDERS_TOOLS, kind) || kind.starts_with("web_search") => Tool::AtProvider,
        _ => Tool::Unknown,
    };
    prompt.add_tool(kind, meaning)
}

pub(super) fn usage(response: &serde_json::Value) -> Option<Usage> {
    openai::usage(response, "input_tokens", Some("output_tokens"))
}
