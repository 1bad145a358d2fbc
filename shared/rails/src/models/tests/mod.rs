mod answers;
mod exchanges;
mod requests;

use serde_json::{Value, json};

use super::*;

#[test]
fn only_the_apis_own_routes_are_found() {
    use Endpoint::*;
    let (openai, anthropic) = (Api::OpenAi, Api::Anthropic);
    for (api, method, path, expected) in [
        (openai, Method::POST, "/v1/chat/completions", Some(Route::Call(Chat))),
        (openai, Method::POST, "/v1/responses", Some(Route::Call(Responses))),
        (openai, Method::POST, "/v1/embeddings", Some(Route::Call(Embeddings))),
        (openai, Method::POST, "/v1/responses/input_tokens", Some(Route::Count(Responses))),
        (openai, Method::GET, "/v1/models", Some(Route::Models)),
        (anthropic, Method::POST, "/v1/messages", Some(Route::Call(Messages))),
        (anthropic, Method::POST, "/v1/messages/count_tokens", Some(Route::Count(Messages))),
        (anthropic, Method::GET, "/v1/models", Some(Route::Models)),
        (openai, Method::GET, "/v1/chat/completions", None),
        (openai, Method::POST, "/v1/models", None),
        (openai, Method::POST, "/v1/messages", None),
        (openai, Method::POST, "/v1/responses/compact", None),
        (openai, Method::POST, "/v1/responses/../batches", None),
        (anthropic, Method::POST, "/v1/messages/batches", None),
        (anthropic, Method::POST, "/chat/completions", None),
    ] {
        assert_eq!(Route::find(api, &method, path), expected, "{method} {path}");
    }
}

#[test]
fn a_refusal_has_each_apis_shape() {
    let body = |api| error_body(api, reqwest::StatusCode::FORBIDDEN, "wallet_frozen", "\"no\"");
    let [openai, anthropic]: [Value; 2] =
        Api::ALL.map(|api| serde_json::from_slice(&body(api)).unwrap());
    let (kind, message) = ("permission_error", "wallet_frozen: \"no\"");
    let error = json!({ "type": kind, "message": message });
    assert_eq!(anthropic, json!({ "type": "error", "error": error }));
    assert_eq!(openai["error"]["code"], "wallet_frozen");
    assert_eq!(openai["error"]["message"], message);
}
