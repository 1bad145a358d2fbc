//! The log lines and metrics that a test's own thread writes.

use std::{cell::RefCell, io, sync::Once};

use serde_json::Value;
use tracing::Level;
use tracing_subscriber::{filter::Targets, fmt, prelude::*};

thread_local! {
    static WRITTEN: RefCell<Option<Vec<u8>>> = const { RefCell::new(None) };
}

struct Recorder;

impl io::Write for Recorder {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        WRITTEN.with_borrow_mut(|written| written.as_mut().map(|written| written.extend(bytes)));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The warnings, the errors and the metrics.
pub async fn logged_by(action: impl Future) -> Vec<Value> {
    let mut lines = all_logged_by(action).await;
    lines.retain(|line| line["level"] != "INFO" || line["target"] == "metric");
    lines
}

/// One subscriber for all threads: `tracing` remembers across them that an event had no listener.
pub async fn all_logged_by(action: impl Future) -> Vec<Value> {
    static SUBSCRIBED: Once = Once::new();
    SUBSCRIBED.call_once(|| {
        let ours = Targets::new().with_targets([("purser", Level::INFO), ("metric", Level::INFO)]);
        let lines = fmt::layer().json().flatten_event(true).with_writer(|| Recorder);
        tracing_subscriber::registry().with(lines).with(ours).init();
    });
    WRITTEN.set(Some(Vec::new()));
    action.await;
    let written = WRITTEN.take().unwrap();
    serde_json::Deserializer::from_slice(&written).into_iter().map(Result::unwrap).collect()
}
