//! A caller's request: checked, measured, and written again with its cap.

use std::collections::BTreeSet;

use purser_domain::models::{
    bound::Demand,
    price::{Api, is_model_name},
};

use crate::models::{
    Endpoint,
    errors::{Rejection, shown},
    json::{Fields, Object, Result},
    prompt::Prompt,
};

/// As much as Lambda lets a function receive.
pub const REQUEST_BYTES_MAX: usize = 6 << 20;

/// What sets one endpoint's requests apart. A list of names is one text, with spaces between.
pub(super) struct Form {
    pub api: Api,
    /// After the provider's base URL.
    pub path: &'static str,
    pub count_path: Option<&'static str>,
    /// The known fields that the count route takes too.
    pub counted_fields: &'static str,
    pub other_fields: &'static str,
    /// Known fields that are refused when they are set, each with what it asks for.
    pub refused_fields: &'static [(&'static str, &'static str)],
    /// The names of the output cap, newest first.
    pub caps: &'static [&'static str],
    pub demand: fn(&Object<'_>, &mut Prompt<'_>) -> Result<Demand>,
}

pub(super) fn is_among(names: &str, name: &str) -> bool {
    names.split_ascii_whitespace().any(|known| known == name)
}

pub struct Request {
    pub(super) endpoint: Endpoint,
    pub(super) is_stream: bool,
    /// Purser asked for a chunk of usage that the caller did not.
    pub(super) hides_usage: bool,
    /// Of the owner's extra fields, which the count route is not sent.
    pub(super) extra_bytes: u64,
    is_countable: bool,
    model: String,
    demand: Demand,
    fields: Fields,
    callers_caps: Vec<&'static str>,
}

impl Request {
    pub fn read(endpoint: Endpoint, body: &[u8], extra_fields: &BTreeSet<String>) -> Result<Self> {
        let form = endpoint.form();
        let object = object_of(body)?;
        let model = model_of(&object)?;
        let mut extra_bytes = 0;
        for (name, json) in object.fields() {
            if let Some(&(name, what)) = form.refused_fields.iter().find(|it| it.0 == name) {
                if object.is_set(name)? {
                    return Err(Rejection::no_ceiling(name, what));
                }
            } else if is_among(form.counted_fields, name) || is_among(form.other_fields, name) {
                continue;
            } else if extra_fields.contains(name) {
                extra_bytes += json.len() as u64;
            } else {
                return Err(Rejection::unknown(&format!("the field {}", shown(name))));
            }
        }
        let mut prompt = Prompt::new(body.len(), extra_fields);
        prompt.add_cache_marks(&object)?;
        let demand = (form.demand)(&object, &mut prompt)?;

        let mut callers_caps = Vec::new();
        for cap in form.caps {
            callers_caps.extend(object.get(cap)?.map(|_| *cap));
        }
        let is_stream = object.flag("stream")?;
        let mut fields = Fields::from(&object);
        let mut hides_usage = false;
        if endpoint == Endpoint::Chat && is_stream {
            let options = object.object("stream_options")?;
            hides_usage = !options.flag("include_usage")?;
            if hides_usage {
                let mut options = Fields::from(&options);
                options.set("include_usage", "true".into());
                fields.set("stream_options", options.write(|_| true));
            }
        }
        let is_countable = prompt.is_countable;
        Ok(Self {
            endpoint,
            is_stream,
            hides_usage,
            extra_bytes,
            is_countable,
            model,
            demand,
            fields,
            callers_caps,
        })
    }

    pub fn model(&self) -> &str {
        &self.model
    }

    pub fn demand(&self) -> &Demand {
        &self.demand
    }

    /// The path and the body that ask the provider for the size of the input.
    pub(super) fn for_count(&self) -> Option<(&'static str, String)> {
        let form = self.endpoint.form();
        let path = form.count_path.filter(|_| self.is_countable)?;
        Some((path, self.fields.write(|name| is_among(form.counted_fields, name))))
    }

    /// With exactly one cap: under the caller's name for it, or else the newest name at the maker
    /// and the oldest, which more servers know, elsewhere.
    pub(super) fn into_body(mut self, output_cap: Option<u64>, is_makers_own: bool) -> String {
        let caps = self.endpoint.form().caps;
        let names = if self.callers_caps.is_empty() { caps } else { &self.callers_caps };
        let chosen = if is_makers_own { names.first() } else { names.last() }.copied();
        if let Some((name, cap)) = chosen.zip(output_cap) {
            self.fields.set(name, cap.to_string());
        }
        self.fields.write(|name| chosen == Some(name) || !caps.contains(&name))
    }
}

/// A caller's own request to a count route. It is free, so only its model is judged.
pub struct CountRequest {
    pub(super) path: &'static str,
    pub(super) body: String,
    model: String,
}

impl CountRequest {
    pub fn read(endpoint: Endpoint, body: &[u8]) -> Result<Self> {
        let path = endpoint.form().count_path;
        let path = path.ok_or_else(|| Rejection::Invalid("this route has no count".into()))?;
        let object = object_of(body)?;
        Ok(Self { path, model: model_of(&object)?, body: Fields::from(&object).write(|_| true) })
    }

    pub fn model(&self) -> &str {
        &self.model
    }
}

fn object_of(body: &[u8]) -> Result<Object<'_>> {
    if body.len() > REQUEST_BYTES_MAX {
        return Err(Rejection::TooLarge);
    }
    let text = str::from_utf8(body)
        .map_err(|_| Rejection::Invalid("the body must be UTF-8, and not compressed".into()))?;
    Object::parse("the body", text.trim_start_matches('\u{feff}'))
}

fn model_of(object: &Object<'_>) -> Result<String> {
    let model = object.required("model")?.text()?;
    if !is_model_name(&model) {
        let rule = "model must be 1 to 200 characters of ASCII, with no space and no *";
        return Err(Rejection::Invalid(rule.into()));
    }
    Ok(model.into())
}
