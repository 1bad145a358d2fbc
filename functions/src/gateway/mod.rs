//! The model gateway: `/models/{provider}/…`, the one function that streams its reply.

mod body;
mod lambda;
mod refusal;

use std::time::{Duration, SystemTime};

use lambda_http::{
    Request, RequestExt, Response,
    http::{HeaderValue, StatusCode},
};
use purser_domain::models::provider::ProviderName;
use purser_service::{
    Error, Result, Service, Thing,
    accounts::auth::{Caller, DelegateKeys, Guard},
    models::{GatewayRequest, Served},
    rails::models::{REQUEST_BYTES_MAX, Rejection},
};
use tokio::{sync::oneshot, task::JoinHandle, time::Instant};
use tracing::Instrument;

pub use self::body::Streamed;
pub(crate) use self::lambda::serve_events;
use crate::{
    GATEWAY_RIGHTS,
    http::{bearer_token, fields, request_id},
};

pub const PATH_PREFIX: &str = "/models/";
const GUARD: Guard = Guard::new(&[], DelegateKeys::Only);
/// Of the function's time, what is kept for counting: the wait for the store, and one last try.
const COUNTING_TIME: Duration = Duration::from_secs(35);

/// The reply, as soon as its status is known, and the task that writes its body. That task goes on
/// when the reply is dropped, and the body does not end before the call is counted.
pub async fn answer(service: &Service, request: Request) -> (Response<Streamed>, JoinHandle<()>) {
    let span =
        tracing::info_span!("request", request_id = request_id(&request), function = "gateway");
    let (sender, receiver) = oneshot::channel();
    let serving = serve(service.restricted_to(GATEWAY_RIGHTS), request, sender);
    let task = tokio::spawn(serving.instrument(span));
    (receiver.await.unwrap_or_else(|_| bare_reply(StatusCode::INTERNAL_SERVER_ERROR)), task)
}

fn bare_reply(status: StatusCode) -> Response<Streamed> {
    let mut response = Response::new(body::whole("{}".into()));
    *response.status_mut() = status;
    response
}

async fn serve(service: Service, request: Request, sender: oneshot::Sender<Response<Streamed>>) {
    let started = Instant::now();
    let (served, code) = match ask(&service, &request).await {
        Ok(served) => (served, None),
        Err(error) => {
            let (reply, code) = refusal::reply(&error, &request);
            (reply.into(), Some(code))
        }
    };
    drop(request);

    let Served { mut reply, call, output_cap, running } = served;
    let call = call.map(|id| id.to_string());
    let cap = output_cap.map(|cap| cap.to_string());
    for (name, value) in [("purser-call-id", &call), ("purser-output-cap", &cap)] {
        if let Some(Ok(value)) = value.as_deref().map(HeaderValue::from_str) {
            reply.headers.insert(name, value);
        }
    }
    let status = reply.status;
    let respond = |body| {
        let mut response = Response::new(body);
        (*response.status_mut(), *response.headers_mut()) = (status, reply.headers);
        // A caller that has left changes nothing.
        let _ = sender.send(response);
    };
    match running {
        Some(running) => {
            let (mut writer, body) = body::pipe();
            respond(body);
            running.relay(&mut writer).await;
        }
        None => respond(body::whole(reply.body)),
    }
    let ms = started.elapsed().as_millis() as u64;
    tracing::info!(status = status.as_u16(), code, call, ms, "answered");
}

async fn ask(service: &Service, request: &Request) -> Result<Served> {
    if request.body().len() > REQUEST_BYTES_MAX {
        return Err(Rejection::TooLarge.into());
    }
    let (provider, path) = split(request.raw_http_path()).ok_or(Thing::Route)?;
    let description = request.headers().get("purser-description").map(|value| {
        String::from_utf8(value.as_bytes().into())
            .map_err(|_| Error::invalid("Purser-Description must be UTF-8"))
    });
    let lambda_deadline = request.lambda_context_ref().map(|context| context.deadline());
    let asked = GatewayRequest {
        provider: ProviderName::parse(&provider.to_ascii_lowercase())
            .ok_or(Thing::ModelProvider)?,
        method: request.method(),
        path,
        query: request.uri().query(),
        headers: request.headers(),
        body: request.body(),
        description: fields::description(&description.transpose()?)?,
        deadline: Instant::now() + answer_time(lambda_deadline, service.store().tuning().call_time),
    };
    service.serve_model(&Caller::new(delegate_key(request), GUARD), &asked).await
}

/// The provider's name, and the path that follows it.
fn split(path: &str) -> Option<(&str, &str)> {
    let rest = path.strip_prefix(PATH_PREFIX)?;
    Some(rest.split_at(rest.find('/')?))
}

/// Anthropic's SDK sends both headers if it finds both of its variables set.
fn delegate_key(request: &Request) -> Option<&str> {
    let api_key = request.headers().get("x-api-key").and_then(|value| value.to_str().ok());
    [bearer_token(request), api_key].into_iter().flatten().find(|key| key.starts_with("dk_"))
}

/// `cargo lambda watch` sends a deadline that is already past, and the local stack sends none.
fn answer_time(deadline: Option<SystemTime>, most: Duration) -> Duration {
    let left = deadline.and_then(|it| it.duration_since(SystemTime::now()).ok());
    let left = left.map_or(most, |left| left.min(most));
    left.saturating_sub(COUNTING_TIME).max(left / 2)
}
