//! Streams the gateway's replies to Lambda's runtime API.
//!
//! `lambda_runtime` can do that, but on a socket with Nagle's algorithm, which cannot be turned off
//! and holds the first token back for 40 ms. So it only fetches the events here.

use std::{convert::Infallible, future::ready};

use futures_util::{StreamExt, stream};
use http_body::Frame;
use http_body_util::StreamBody;
use hyper_util::client::legacy::connect::HttpConnector;
use lambda_http::{
    RequestExt, Response,
    http::{Request, StatusCode},
};
use lambda_runtime::{
    Error, LambdaEvent, LambdaInvocation, MetadataPrelude, Runtime, service_fn,
    tower::layer::layer_fn,
};
use lambda_runtime_api_client::{Client, body::Body};
use purser_service::Service;

use super::{Streamed, answer, bare_reply};

const INVOCATION_ID: &str = "lambda-runtime-invocation-id";
const END_OF_PRELUDE: [u8; 8] = [0; 8];

pub async fn serve_events(service: &Service) -> Result<(), Error> {
    let mut connector = HttpConnector::new();
    connector.set_nodelay(true);
    // A connection kept while Lambda froze the process may be dead.
    let lambda = &Client::builder().with_connector(connector).with_pool_size(0).build()?;
    let replaced = service_fn(|_: LambdaEvent<()>| ready(Ok::<_, Infallible>(())));
    let handler = layer_fn(|_| service_fn(|invocation| invoke(service, lambda, invocation)));
    Runtime::new(replaced).layer(handler).run().await
}

async fn invoke(
    service: &Service,
    lambda: &Client,
    LambdaInvocation { parts, body, context }: LambdaInvocation,
) -> Result<(), Error> {
    let mut post =
        Request::post(format!("/2018-06-01/runtime/invocation/{}/response", context.request_id))
            .header("lambda-runtime-function-response-mode", "streaming")
            .header("content-type", "application/vnd.awslambda.http-integration-response");
    if let Some(id) = parts.headers.get(INVOCATION_ID) {
        post = post.header(INVOCATION_ID, id);
    }

    let event = str::from_utf8(&body).ok().and_then(|it| lambda_http::request::from_str(it).ok());
    drop(body);
    let (response, call) = match event {
        Some(request) => {
            let (response, call) = answer(service, request.with_lambda_context(context)).await;
            (response, Some(call))
        }
        None => {
            tracing::error!("an event is not a Function URL's request");
            (bare_reply(StatusCode::BAD_REQUEST), None)
        }
    };
    let sent = async { lambda.call(post.body(with_prelude(response)?)?).await }.await;
    // Sending ends as soon as the caller has left. The call does not, and asking for the next event
    // would freeze it.
    if let Some(call) = call {
        call.await?;
    }
    let status = sent?.status();
    if !status.is_success() {
        tracing::error!(%status, "Lambda did not take a reply");
    }
    Ok(())
}

/// The status and the headers go ahead of the body, as JSON.
fn with_prelude(response: Response<Streamed>) -> Result<Body, Error> {
    let (head, body) = response.into_parts();
    let prelude =
        MetadataPrelude { status_code: head.status, headers: head.headers, cookies: Vec::new() };
    // `cargo lambda watch` needs each in a chunk of its own.
    let start = [serde_json::to_vec(&prelude)?, END_OF_PRELUDE.into()];
    let frames = stream::iter(start.map(|it| Ok(Frame::data(it.into())))).chain(body);
    Ok(Body::new(StreamBody::new(frames)))
}
