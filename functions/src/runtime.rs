//! The `main` of each function: builds the clients once, then serves Lambda's events.

use std::{
    cell::Cell,
    convert::Infallible,
    process::ExitCode,
    time::{Duration, SystemTime},
};

use lambda_runtime::{
    Error, LambdaEvent, Runtime, layers::TracingLayer, service_fn, tower::util::ThenLayer,
};
use purser_domain::spending::hold::CALL_TIME_MAX;
use purser_service::{
    Service,
    sweep::{Done, Report},
};
use purser_store::Rights;
use serde::de::IgnoredAny;
use tracing::Instrument;

use crate::{Route, dispatch, gateway, logging, notifications, routes};

/// The names of the functions that have no row in the route table.
pub const GATEWAY: &str = "gateway";
pub const NOTIFICATIONS: &str = "notifications";
pub const SWEEP: &str = "sweep";

pub const GATEWAY_RIGHTS: Rights = Rights::GET
    .union(Rights::PUT)
    .union(Rights::UPDATE)
    .union(Rights::CHECK)
    .union(Rights::DECRYPT);
pub const GATEWAY_TIMEOUT: Duration = CALL_TIME_MAX;
const KMS_KEYS: Rights = Rights::KMS.union(Rights::ENCRYPT).union(Rights::DECRYPT);
pub const SWEEP_RIGHTS: Rights =
    Rights::all().difference(Rights::CHECK.union(KMS_KEYS).union(Rights::STREAM));
const SWEEP_MARGIN: Duration = Duration::from_secs(5);
/// For a deadline that is already past, as `cargo lambda watch` sends.
const SWEEP_BUDGET_DEFAULT: Duration = Duration::from_secs(45);

/// A release has one package for all functions. Lambda passes on each one's `Handler`, which is its name.
pub fn serve_by_handler() -> ExitCode {
    match std::env::var("_HANDLER").unwrap_or_default().as_str() {
        GATEWAY => serve_gateway(),
        NOTIFICATIONS => serve_notifications(),
        SWEEP => serve_sweep(),
        handler => match routes::functions().into_iter().find(|route| route.name == handler) {
            Some(route) => serve(route),
            None => {
                logging::init_for_lambda();
                tracing::error!(handler, "the function's Handler names none of this release's");
                ExitCode::FAILURE
            }
        },
    }
}

pub fn serve(route: &'static Route) -> ExitCode {
    run(async |service| {
        lambda_http::run(service_fn(|request| async {
            Ok::<_, Infallible>(dispatch(service, route, request).await)
        }))
        .await
    })
}

pub fn serve_sweep() -> ExitCode {
    run(async |service| lambda_runtime::run(service_fn(|event| sweep(service, event))).await)
}

/// Lambda freezes a process when it asks for its next event, and not when it answers. So slow
/// receivers are waited for between the two, while the shard's next batch goes to another process.
pub fn serve_notifications() -> ExitCode {
    run(async |service| {
        let slow_tries = &Cell::new(None);
        let handler = service_fn(|event: LambdaEvent<notifications::Batch>| async move {
            let span = tracing::info_span!("notifications", request_id = event.context.request_id);
            let (report, tries) =
                notifications::handle(service, &event.payload.changes).instrument(span).await;
            slow_tries.set(tries);
            Ok::<_, Error>(report)
        });
        let after_answering = ThenLayer::new(|answered: Result<(), Error>| async move {
            if let Some(tries) = slow_tries.take() {
                tries.await?;
            }
            answered
        });
        Runtime::new(handler).layer(TracingLayer::new()).layer(after_answering).run().await
    })
}

pub fn serve_gateway() -> ExitCode {
    run(gateway::serve_events)
}

fn run(serve: impl AsyncFnOnce(&Service) -> Result<(), Error>) -> ExitCode {
    logging::init_for_lambda();
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(Error::from);
    match runtime.and_then(|runtime| {
        runtime.block_on(async { serve(&Service::from_environment().await?).await })
    }) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            tracing::error!(%error, "the function cannot run");
            ExitCode::FAILURE
        }
    }
}

/// Fails if any step did, so that the sweep's alarm sees it.
async fn sweep(service: &Service, event: LambdaEvent<IgnoredAny>) -> Result<Report, Error> {
    let budget = sweep_budget(event.context.deadline(), SystemTime::now());
    let span = tracing::info_span!("sweep", request_id = event.context.request_id);
    let service = service.restricted_to(SWEEP_RIGHTS);
    let both = async { tokio::join!(service.sweep(budget), service.send_probe()) };
    let (report, probed) = both.instrument(span).await;
    probed?;
    match report.count(Done::Failures) {
        0 => Ok(report),
        failures => Err(format!("{failures} steps of the sweep failed").into()),
    }
}

fn sweep_budget(deadline: SystemTime, now: SystemTime) -> Duration {
    deadline
        .duration_since(now)
        .map_or(SWEEP_BUDGET_DEFAULT, |left| left.saturating_sub(SWEEP_MARGIN).max(left / 2))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sweep_stops_short_of_its_deadline() {
        let (now, seconds) =
            (SystemTime::UNIX_EPOCH + Duration::from_secs(1_800_000_000), Duration::from_secs);
        assert_eq!(sweep_budget(now + seconds(55), now), seconds(50));
        assert_eq!(sweep_budget(now + seconds(4), now), seconds(2));
        assert_eq!(sweep_budget(SystemTime::UNIX_EPOCH + seconds(600), now), SWEEP_BUDGET_DEFAULT);
    }
}
