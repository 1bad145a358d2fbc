//! The wire forms of model providers' APIs, and the client that calls them.
//!
//! A [`Request`] is read for all that bears on its cost, and goes on unchanged but for its output
//! cap. An [`Answer`] is passed back as it comes, and read on the way for its usage.

mod answer;
mod chat;
mod client;
mod embeddings;
mod errors;
mod headers;
mod json;
mod messages;
mod openai;
mod prompt;
mod report;
mod request;
mod responses;
mod stream;
mod whole;

use purser_domain::models::price::Api;
use reqwest::Method;

pub use self::{
    answer::{Answer, Ending},
    client::{Client, Reply, Upstream},
    errors::{Failure, Rejection, api_of_path, error_body},
    request::{CountRequest, REQUEST_BYTES_MAX, Request},
};

/// A route whose calls are billed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Endpoint {
    Chat,
    Responses,
    Embeddings,
    Messages,
}

impl Endpoint {
    const ALL: [Self; 4] = [Self::Chat, Self::Responses, Self::Embeddings, Self::Messages];

    fn form(self) -> &'static request::Form {
        match self {
            Self::Chat => &chat::FORM,
            Self::Responses => &responses::FORM,
            Self::Embeddings => &embeddings::FORM,
            Self::Messages => &messages::FORM,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    Call(Endpoint),
    /// The free route that counts the input of such a call.
    Count(Endpoint),
    Models,
}

impl Route {
    /// `path` is what follows `/models/{name}`.
    pub fn find(api: Api, method: &Method, path: &str) -> Option<Self> {
        let path = path.strip_prefix(api.url_suffix())?;
        if method != Method::POST {
            let reads = method == Method::GET || method == Method::HEAD;
            return (reads && path == models_path(api)).then_some(Self::Models);
        }
        Endpoint::ALL.into_iter().filter(|it| it.form().api == api).find_map(|endpoint| {
            let form = endpoint.form();
            let count = (form.count_path == Some(path)).then_some(Self::Count(endpoint));
            count.or((form.path == path).then_some(Self::Call(endpoint)))
        })
    }
}

fn models_path(api: Api) -> &'static str {
    match api {
        Api::OpenAi => "/models",
        Api::Anthropic => "/v1/models",
    }
}

#[cfg(test)]
mod tests;
