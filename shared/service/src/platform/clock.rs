//! The time that limits and expiries go by. Retry budgets use a monotonic clock instead.

use std::sync::{Mutex, PoisonError};

use jiff::Timestamp;

#[derive(Default)]
pub struct Clock {
    stopped_at: Mutex<Option<Timestamp>>,
}

impl Clock {
    /// In whole milliseconds.
    pub fn now(&self) -> Timestamp {
        let now = self
            .stopped_at
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .unwrap_or_else(Timestamp::now);
        Timestamp::from_millisecond(now.as_millisecond()).unwrap_or(now)
    }

    pub fn is_stopped(&self) -> bool {
        self.stopped_at.lock().unwrap_or_else(PoisonError::into_inner).is_some()
    }

    /// For the local stack. `None` lets it run again.
    pub fn stop_at(&self, time: Option<Timestamp>) {
        *self.stopped_at.lock().unwrap_or_else(PoisonError::into_inner) = time;
    }
}
