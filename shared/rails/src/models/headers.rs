//! Which headers and parameters go on to a provider, and which headers come back.

use purser_domain::models::price::Api;
use reqwest::header::{
    ACCEPT_ENCODING, AUTHORIZATION, CONTENT_TYPE, HeaderMap, HeaderName, HeaderValue,
};
use url::{Url, form_urlencoded};

use crate::http::is_word;

pub(super) const VERSION: &str = "anthropic-version";
pub(super) const JSON: &str = "application/json";
const REQUEST_IDS: [&str; 2] = ["x-request-id", "request-id"];
const RETURNED: [&str; 4] = ["content-type", "retry-after", "retry-after-ms", "x-should-retry"];
const RETURNED_PREFIXES: [&str; 2] = ["x-ratelimit-", "anthropic-ratelimit-"];
/// Any other could name a model, at a server that reads it.
const PARAMETERS: [&str; 5] = ["after_id", "api-version", "before_id", "beta", "limit"];

/// `None` if no header can carry the key.
pub(super) fn for_provider(api: Api, key: &str, callers: &HeaderMap) -> Option<HeaderMap> {
    let mut headers = HeaderMap::new();
    headers.insert(CONTENT_TYPE, HeaderValue::from_static(JSON));
    headers.insert(ACCEPT_ENCODING, HeaderValue::from_static("identity"));
    let (name, key) = match api {
        Api::OpenAi => (AUTHORIZATION, format!("Bearer {key}")),
        Api::Anthropic => {
            let version = callers.get(VERSION).cloned();
            headers.insert(VERSION, version.unwrap_or(HeaderValue::from_static("2023-06-01")));
            for beta in callers.get_all("anthropic-beta") {
                headers.append("anthropic-beta", beta.clone());
            }
            (HeaderName::from_static("x-api-key"), key.into())
        }
    };
    let mut key = HeaderValue::try_from(key).ok()?;
    key.set_sensitive(true);
    headers.insert(name, key);
    Some(headers)
}

pub(super) fn add_parameters(url: &mut Url, callers: &str) {
    for (name, value) in form_urlencoded::parse(callers.as_bytes()) {
        if PARAMETERS.contains(&&*name) {
            url.query_pairs_mut().append_pair(&name, &value);
        }
    }
}

pub(super) fn for_caller(providers: &HeaderMap) -> HeaderMap {
    let is_returned = |name: &str| {
        RETURNED.contains(&name)
            || REQUEST_IDS.contains(&name)
            || RETURNED_PREFIXES.iter().any(|prefix| name.starts_with(prefix))
    };
    // Lambda takes a streamed reply's headers as JSON, with one text for each name.
    let firsts = providers.keys().map(|name| (name, &providers[name]));
    let returned = firsts.filter(|it| is_returned(it.0.as_str()) && it.1.to_str().is_ok());
    returned.map(|(name, value)| (name.clone(), value.clone())).collect()
}

/// It is stored, so it must have the form of an id.
pub(super) fn request_id(headers: &HeaderMap) -> Option<String> {
    let mut ids = REQUEST_IDS.into_iter().filter_map(|name| headers.get(name)?.to_str().ok());
    ids.find(|id| is_word(id)).map(String::from)
}
