//! Stands in for API Gateway and the model gateway's URL: matches a route, and hands its handler the same payload 2.0 event.

use std::{
    collections::{BTreeMap, HashMap},
    sync::Arc,
};

use anyhow::Result;
use axum::{
    Json, Router,
    body::Body,
    extract::{Request, State},
    http::{StatusCode, request::Parts},
    response::{IntoResponse, Response},
};
use base64::{Engine, prelude::BASE64_STANDARD};
use futures_util::StreamExt;
use percent_encoding::percent_decode_str;
use purser_functions::{Route, body::SIZE_MAX, dispatch, gateway as models, routes};
use purser_service::{Service, rails::models::REQUEST_BYTES_MAX};
use serde_json::{Value, json};

/// An oversized body is read this far and thrown away, so that its sender gets to hear the answer.
const DRAINED_BYTES_MAX: usize = 64 * 1024 * 1024;

struct Gateway {
    service: Service,
    host: String,
    by_method: HashMap<&'static str, matchit::Router<&'static Route>>,
}

pub fn routes(service: &Service, url: &str) -> Result<Router> {
    let mut by_method: HashMap<_, matchit::Router<_>> = HashMap::new();
    for route in routes::all() {
        for method in route.methods() {
            by_method.entry(method).or_default().insert(route.path, route)?;
        }
    }
    let gateway = Gateway {
        service: service.clone(),
        host: url.trim_start_matches("http://").into(),
        by_method,
    };
    Ok(Router::new().fallback(handle).with_state(Arc::new(gateway)))
}

async fn handle(State(gateway): State<Arc<Gateway>>, request: Request) -> Response {
    let (parts, body) = request.into_parts();
    let is_for_model = parts.uri.path().starts_with(models::PATH_PREFIX);
    let event = read_capped(&parts, body).await.map(|body| gateway.event(&parts, &body));
    let Some((route, Ok(request))) =
        event.map(|(route, event)| (route, lambda_http::request::from_str(&event.to_string())))
    else {
        return gateway_error(StatusCode::BAD_REQUEST);
    };
    if is_for_model {
        return models::answer(&gateway.service, request).await.0.map(Body::new);
    }
    // A function runs on when its client hangs up.
    match tokio::spawn(async move { dispatch(&gateway.service, route, request).await }).await {
        Ok(response) => response.map(|body| Body::from(body.to_vec())),
        Err(_) => gateway_error(StatusCode::INTERNAL_SERVER_ERROR),
    }
}

pub fn gateway_error(status: StatusCode) -> Response {
    (status, Json(json!({ "message": status.canonical_reason() }))).into_response()
}

/// Keeps one byte more than a function accepts, which is enough for it to refuse the body.
pub async fn read_capped(parts: &Parts, body: Body) -> Option<Vec<u8>> {
    let is_for_model = parts.uri.path().starts_with(models::PATH_PREFIX);
    let size_max = if is_for_model { REQUEST_BYTES_MAX } else { SIZE_MAX };
    let (mut kept, mut read, mut chunks) = (Vec::new(), 0, body.into_data_stream());
    while read < DRAINED_BYTES_MAX
        && let Some(chunk) = chunks.next().await
    {
        let chunk = chunk.ok()?;
        read += chunk.len();
        kept.extend_from_slice(&chunk[..chunk.len().min(size_max + 1 - kept.len())]);
    }
    Some(kept)
}

impl Gateway {
    fn event(&self, parts: &Parts, body: &[u8]) -> (&'static Route, Value) {
        let (method, path) = (parts.method.as_str(), parts.uri.path());
        let matched = self.by_method.get(method).and_then(|router| router.at(path).ok());
        let route = matched.as_ref().map_or(&routes::not_found, |matched| *matched.value);
        let route_key =
            if matched.is_some() { format!("{method} {}", route.path) } else { route.path.into() };
        let parameters = matched.iter().flat_map(|matched| matched.params.iter());
        let parameters: Value = parameters
            .map(|(name, value)| (name, percent_decode_str(value).decode_utf8_lossy()))
            .collect();

        let joined = |name| {
            parts
                .headers
                .get_all(name)
                .iter()
                .map(|value| String::from_utf8_lossy(value.as_bytes()))
                .collect::<Vec<_>>()
                .join(",")
        };
        let mut headers: BTreeMap<&str, String> =
            parts.headers.keys().map(|name| (name.as_str(), joined(name))).collect();
        headers.extend([("host", self.host.clone()), ("x-forwarded-proto", "http".into())]);

        let event = json!({
            "version": "2.0",
            "routeKey": route_key,
            "rawPath": path,
            "rawQueryString": parts.uri.query().unwrap_or_default(),
            "headers": headers,
            "pathParameters": parameters,
            "body": BASE64_STANDARD.encode(body),
            "isBase64Encoded": true,
            "requestContext": {
                "domainName": self.host,
                "requestId": uuid::Uuid::new_v4().to_string(),
                "routeKey": route_key,
                "stage": "$default",
                "timeEpoch": jiff::Timestamp::now().as_millisecond(),
                "http": {
                    "method": method,
                    "path": path,
                    "protocol": "HTTP/1.1",
                    "sourceIp": "127.0.0.1",
                },
            },
        });
        (route, event)
    }
}
