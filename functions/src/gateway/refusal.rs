//! Purser's own errors in the shape of the provider's, so that its SDK raises the usual exception.

use lambda_http::{
    Request, RequestExt,
    http::{HeaderMap, HeaderValue, StatusCode},
};
use purser_domain::{
    money::{Total, decimal},
    rules::limits::{Limit, Term},
    spending::decide::{OverLimit, Refusal},
};
use purser_service::{
    Error, Thing,
    rails::models::{Reply, api_of_path, error_body},
};
use purser_store::Fault;

use crate::{Problem, delegates::field_name, dispatch::record, http::request_id};

fn dollars(micros: Total) -> String {
    format!("${}", decimal(micros))
}

fn over_limit(over: &OverLimit) -> String {
    let OverLimit { grant, limit, allowed, used, requested, resets_at } = over;
    let (name, left) = (field_name(Term::Limit(*limit)), allowed.saturating_sub(*used));
    let needs = format!("this call needs at least {}", dollars(*requested));
    let state = match limit {
        Limit::PerPayment => {
            format!("{needs}, and {name} or approval_above of {grant} allows {}", dollars(*allowed))
        }
        _ if limit.is_count() => format!("{name} of {grant} has {left} of {allowed} left"),
        _ => format!(
            "{needs}, and {name} of {grant} has {} of {} left",
            dollars(left),
            dollars(*allowed)
        ),
    };
    match resets_at {
        Some(at) => format!("{state}; it resets at {at:.0}"),
        None => format!("{state}; it does not reset"),
    }
}

fn problem(error: &Error) -> Problem {
    let plain = Problem::plain(error);
    let message = match error {
        Error::Unauthenticated => {
            "the gateway needs a delegate key (dk_…) that has not expired, as the SDK's API key"
                .into()
        }
        Error::Refused(Refusal::OverLimit(over)) => over_limit(over),
        Error::NotFound(Thing::Route) => {
            "the gateway has no such route; check that the base URL is the provider's `url`".into()
        }
        Error::Store(Fault::Silent(_) | Fault::Broken(_)) | Error::Provider(_) => {
            "the budget cannot be checked now, so the provider was not called; try again".into()
        }
        _ => return plain,
    };
    Problem { message, ..plain }
}

/// The reply, and its code for the log.
pub fn reply(error: &Error, request: &Request) -> (Reply, String) {
    let Problem { status, code, message, .. } = problem(error);
    record(error, &code);
    let advice = match status {
        429 | 503 => ("retry-after", "1"),
        _ => ("x-should-retry", "false"),
    };
    let mut headers = HeaderMap::new();
    for (name, value) in [("content-type", "application/json"), advice] {
        headers.insert(name, HeaderValue::from_static(value));
    }
    if let Ok(id) = HeaderValue::from_str(&request_id(request)) {
        headers.insert("x-request-id", id);
    }
    let status = StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    let path = super::split(request.raw_http_path()).map_or("", |(_, path)| path);
    let body = error_body(api_of_path(path, request.headers()), status, &code, &message);
    (Reply { status, headers, body }, code)
}
