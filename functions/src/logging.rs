//! Logs as JSON lines.
//!
//! Only Purser's own events are logged: a library's could quote a request or an item.

use tracing::{Level, Subscriber};
use tracing_subscriber::{
    Layer, filter::Targets, fmt::MakeWriter, prelude::*, registry::LookupSpan,
};

use crate::metrics;

fn log_lines<S, W>(writer: W) -> impl Layer<S>
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    W: for<'a> MakeWriter<'a> + 'static,
{
    let lines = tracing_subscriber::fmt::layer()
        .json()
        .flatten_event(true)
        .with_span_list(false)
        .with_target(false);
    lines.with_writer(writer).with_filter(Targets::new().with_target("purser", Level::INFO))
}

pub(crate) fn init_for_lambda() {
    tracing_subscriber::registry().with(log_lines(std::io::stdout)).with(metrics::layer()).init();
}

/// The local stack keeps standard output for people, and has no CloudWatch.
pub fn init_for_terminal() {
    tracing_subscriber::registry().with(log_lines(std::io::stderr)).init();
}
