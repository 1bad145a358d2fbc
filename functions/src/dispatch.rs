//! What happens around every handler: the size limit, the guard, the wording of errors, and the log.

use std::time::Instant;

use lambda_http::{Body, Request, Response};
use purser_service::{Error, Result, Service};
use purser_store::Fault;
use tracing::Instrument;

use crate::{
    Route,
    http::{Call, REPLAYED, Reply, request_id},
    metrics,
};

/// Answers `request` with `route`'s handler, which gets only the rights that its row gives.
pub async fn dispatch(service: &Service, route: &Route, request: Request) -> Response<Body> {
    let (started, request_id) = (Instant::now(), request_id(&request));
    let call = Call::new(service.restricted_to(route.rights), route, request);
    let answer = async {
        let (reply, code) = match guarded(route, &call).await {
            Ok(reply) if call.caller.was_replayed() => {
                (reply.with_header(REPLAYED.0, REPLAYED.1), None)
            }
            Ok(reply) => (reply, None),
            Err(error) => {
                let problem = route.dialect.problem(&error);
                record(&error, &problem.code);
                (problem.to_reply(), Some(problem.code))
            }
        };
        // Neither the path nor the message: they can hold a link or the caller's own text.
        tracing::info!(
            status = reply.status(),
            code,
            ms = started.elapsed().as_millis() as u64,
            "answered"
        );
        reply.into_response(Some(&request_id))
    };
    answer.instrument(tracing::info_span!("request", request_id, function = route.name)).await
}

/// Use cases authenticate in the same round trip as their other reads. If the handler ended
/// before one did, the guard is applied here: no route can forget it, and a caller who was never
/// going to be let in learns nothing else.
async fn guarded(route: &Route, call: &Call) -> Result<Reply> {
    if call.is_too_large() {
        return Err(Error::TooLarge);
    }
    let outcome = async {
        call.check_query(route)?;
        (route.handler)(call).await
    }
    .await;
    let is_decided = matches!(
        outcome,
        Err(Error::Unauthenticated | Error::KeyRevoked | Error::Forbidden(_) | Error::Store(_))
    );
    if route.guard.is_some() && !call.caller.is_admitted() && !is_decided {
        call.service.admit(&call.caller, None).await?;
    }
    outcome
}

pub(crate) fn record(error: &Error, code: &str) {
    match error {
        Error::Store(Fault::Contended) => {
            tracing::info!(target: "metric", name = "Busy", value = 1)
        }
        Error::Store(_) | Error::Provider(_) | Error::NoBalance(_) => {
            tracing::error!(%error, "the request failed");
            tracing::info!(target: "metric", name = "Faults", value = 1);
        }
        Error::Refused(_) | Error::ApprovalRequired { .. } | Error::ApprovalDenied(_) => {
            metrics::refusal(code);
        }
        _ => {}
    }
}
