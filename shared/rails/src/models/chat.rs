//! OpenAI's chat completions.

use purser_domain::models::{
    bound::{Demand, Output},
    price::Api,
    usage::Usage,
};

use crate::models::{
    errors::Rejection,
    json::{Object, Result, Value},
    openai,
    prompt::{Prompt, Tool},
    request::Form,
};

pub(super) const FORM: Form = Form {
    api: Api::OpenAi,
    path: "/chat/completions",
    count_path: None,
    counted_fields: "",
    other_fields: "frequency_penalty function_call functions logit_bias logprobs \
        max_completion_tokens max_tokens messages metadata modalities model moderation n \
        parallel_tool_calls prediction presence_penalty prompt_cache_key prompt_cache_options \
        prompt_cache_retention reasoning_effort response_format safety_identifier seed \
        service_tier stop store stream stream_options temperature tool_choice tools top_logprobs \
        top_p user verbosity",
    refused_fields: &[("audio", "audio"), ("web_search_options", "work at the provider")],
    caps: &["max_completion_tokens", "max_tokens"],
    demand,
};

fn demand(request: &Object<'_>, prompt: &mut Prompt<'_>) -> Result<Demand> {
    if let Some(modalities) = request.get("modalities")? {
        modalities.each(|modality| match &*modality.text()? {
            "text" => Ok(()),
            _ => Err(Rejection::no_ceiling("modalities", "audio or other output that is not text")),
        })?;
    }
    request.required("messages")?;
    request.each("messages", |message| {
        if message.is_set("audio")? {
            return Err(Rejection::no_ceiling("a message", "audio"));
        }
        prompt.add_cache_marks(message)?;
        prompt.add_parts(message.get("content")?, openai::add_part)
    })?;
    prompt.add_parts(request.object("prediction")?.get("content")?, openai::add_part)?;
    request.each("tools", |tool| {
        prompt.add_cache_marks(tool)?;
        match tool.text("type")?.as_deref().unwrap_or("function") {
            kind @ ("function" | "custom") => prompt.add_tool(kind, Tool::Described),
            kind => prompt.add_tool(kind, Tool::Unknown),
        }
    })?;
    prompt.has_instructions |= request.is_set("functions")? || request.is_set("response_format")?;

    // Some servers take a cap of 0 for none.
    let caps = [request.positive("max_completion_tokens")?, request.positive("max_tokens")?];
    let output = Output {
        choices: request.positive("n")?.unwrap_or(1),
        // Predicted tokens that the model rejects are billed as output.
        beyond_cap: request.get("prediction")?.map_or(0, Value::bytes),
        ..Output::capped_at(caps.into_iter().flatten().min())
    };
    openai::demand(request, prompt, output)
}

pub(super) fn usage(reply: &serde_json::Value) -> Option<Usage> {
    openai::usage(reply, "prompt_tokens", Some("completion_tokens"))
}
