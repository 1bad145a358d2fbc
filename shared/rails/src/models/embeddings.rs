//! OpenAI's embeddings.

use purser_domain::models::{
    bound::{Demand, Input},
    price::{Api, Tier},
    usage::Usage,
};

use crate::models::{
    errors::Rejection,
    json::{Object, Result, Value},
    openai,
    prompt::Prompt,
    request::Form,
};

/// Far above OpenAI's own 2,048, for servers that take more.
const INPUTS_MAX: usize = 100_000;

pub(super) const FORM: Form = Form {
    api: Api::OpenAi,
    path: "/embeddings",
    count_path: None,
    counted_fields: "",
    other_fields: "dimensions encoding_format input model user",
    refused_fields: &[],
    caps: &[],
    demand,
};

/// `input` is a text or a list of token ids, or a list of those.
fn demand(request: &Object<'_>, _: &mut Prompt<'_>) -> Result<Demand> {
    let input = request.required("input")?;
    let mut inputs = Vec::new();
    match tokens(input) {
        Ok(tokens) => inputs.push(tokens),
        Err(_) if input.is_list() => input.each(|input| {
            if inputs.len() == INPUTS_MAX {
                return Err(Rejection::Invalid(format!("input may hold at most {INPUTS_MAX}")));
            }
            tokens(input).map(|tokens| inputs.push(tokens))
        })?,
        Err(rejection) => return Err(rejection),
    }
    Ok(Demand {
        input: Input::Each(inputs),
        output: None,
        caches_for_an_hour: false,
        tier: Some(Tier::Standard),
        is_regional: None,
    })
}

fn tokens(input: Value<'_>) -> Result<u64> {
    if input.is_text() {
        return Ok(input.bytes() - 2);
    }
    let mut ids = 0;
    match input.each(|id| id.number().map(|_| ids += 1)) {
        Ok(()) => Ok(ids),
        Err(_) => {
            Err(Rejection::Invalid("each input must be a text or a list of token ids".into()))
        }
    }
}

pub(super) fn usage(reply: &serde_json::Value) -> Option<Usage> {
    ["prompt_tokens", "total_tokens"].into_iter().find_map(|it| openai::usage(reply, it, None))
}
