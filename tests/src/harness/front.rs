//! One port onto the table, and the switches that a test works on it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use axum::Router;
use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::HeaderMap;

use super::answer::Answer;
use super::gate::Barrier;
use super::relay::Relay;
use super::{Call, Fault, Faults, Gate, Harness, Logged, Moment};
use crate::server::Server;

/// Stops listening on drop.
pub struct Front {
    relay: Arc<Relay>,
    server: Server,
}

impl Front {
    pub(super) async fn open(harness: Harness, dice: fastrand::Rng) -> anyhow::Result<Self> {
        let relay = Arc::new(Relay::new(harness, dice));
        let app = Router::new()
            .fallback(serve)
            .layer(DefaultBodyLimit::disable())
            .with_state(relay.clone());
        Ok(Self { relay, server: Server::start(app).await? })
    }

    /// The DynamoDB endpoint to give a service instance.
    pub fn url(&self) -> &str {
        &self.server.url
    }

    /// Applies to the calls that arrive from now on.
    pub fn set(&self, faults: Faults) {
        self.relay.switches().faults = faults;
    }

    /// Lets `calls` more calls through, then refuses all with an error that no client retries. To
    /// the table, the instance has crashed at that step.
    pub fn cut_off_after(&self, calls: usize) {
        self.relay.switches().calls_left = Some(calls);
    }

    pub fn reconnect(&self) {
        self.relay.switches().calls_left = None;
    }

    pub fn gate(
        &self,
        moment: Moment,
        chooses: impl Fn(&Call) -> bool + Send + Sync + 'static,
    ) -> Gate {
        let (barrier, gate) = Barrier::new(moment, chooses);
        let mut switches = self.relay.switches();
        switches.barriers.retain(|barrier| !barrier.is_released());
        switches.barriers.push(Arc::new(barrier));
        gate
    }

    /// Holds one write on its way, and lets its resends by. A second such gate holds the next.
    pub fn hold_next_write(&self) -> Gate {
        let is_taken = AtomicBool::new(false);
        let chooses = move |call: &Call| call.is_write() && !is_taken.swap(true, Ordering::Relaxed);
        self.gate(Moment::Request, chooses)
    }

    /// Runs `work`, and gives every call that this front answered meanwhile. To bill a write the
    /// harness reads its items twice, so do not time what you record.
    pub async fn record<T>(&self, work: impl Future<Output = T>) -> (T, Vec<Logged>) {
        self.relay.switches().log = Some(Vec::new());
        let output = work.await;
        (output, self.relay.switches().log.take().unwrap_or_default())
    }

    /// How often this front has caused the fault.
    pub fn count(&self, fault: Fault) -> usize {
        self.relay.switches().caused.get(&fault).copied().unwrap_or_default()
    }
}

async fn serve(State(relay): State<Arc<Relay>>, headers: HeaderMap, body: Bytes) -> Answer {
    let target = headers.get("x-amz-target").and_then(|target| target.to_str().ok());
    let operation = target.and_then(|target| target.rsplit('.').next()).unwrap_or_default();
    let call = Call::new(operation, serde_json::from_slice(&body).unwrap_or_default());
    // A task of its own, because DynamoDB finishes a call whose sender has hung up.
    let answer = tokio::spawn(async move { relay.answer(call).await });
    answer.await.unwrap_or_else(|_| Answer::broken_connection())
}
