//! Gates, which hold chosen calls so that a test can put a race in an exact order.

use std::time::Duration;

use tokio::sync::watch;

use super::call::Call;

const ARRIVAL_TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Moment {
    /// On its way to the table: it holds no item yet.
    Request,
    /// Amid a batch read, which has fetched all but its grants' counters.
    BeforeCounters,
    /// On its way back: the table has acted.
    Reply,
}

/// Holds every chosen call, resends included, until it is released or dropped.
pub struct Gate {
    arrivals: watch::Receiver<usize>,
}

impl Gate {
    /// Waits until a call is being held.
    pub async fn reached(&mut self) {
        let arrival = self.arrivals.wait_for(|count| *count > 0);
        let arrived = tokio::time::timeout(ARRIVAL_TIMEOUT, arrival).await;
        assert!(arrived.is_ok_and(|count| count.is_ok()), "no call came to the gate");
    }

    pub fn release(self) {}
}

/// The front's side of a gate.
pub(super) struct Barrier {
    moment: Moment,
    chooses: Box<dyn Fn(&Call) -> bool + Send + Sync>,
    arrivals: watch::Sender<usize>,
}

impl Barrier {
    pub fn new(
        moment: Moment,
        chooses: impl Fn(&Call) -> bool + Send + Sync + 'static,
    ) -> (Self, Gate) {
        let (sender, receiver) = watch::channel(0);
        (Self { moment, chooses: Box::new(chooses), arrivals: sender }, Gate { arrivals: receiver })
    }

    pub fn is_released(&self) -> bool {
        self.arrivals.is_closed()
    }

    pub fn holds(&self, moment: Moment, call: &Call) -> bool {
        moment == self.moment && !self.is_released() && (self.chooses)(call)
    }

    pub async fn pass(&self, moment: Moment, call: &Call) {
        if self.holds(moment, call) {
            self.arrivals.send_modify(|count| *count += 1);
            self.arrivals.closed().await;
        }
    }
}
