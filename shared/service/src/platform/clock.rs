//! The time that limits and expiries go by. Retry budgets use a monotonic clock instead.

use std::sync::Mutex;

use jiff::Timestamp;

use super::locks::locked;

#[derive(Default)]
pub struct Clock {
    stopped_at: Mutex<Option<Timestamp>>,
}

impl Clock {
    /// In whole milliseconds.
    pub fn now(&self) -> Timestamp {
        let now = locked(&self.stopped_at).unwrap_or_else(Timestamp::now);
        Timestamp::from_millisecond(now.as_millisecond()).unwrap_or(now)
    }

    pub fn is_stopped(&self) -> bool {
        locked(&self.stopped_at).is_some()
    }

    /// For the local stack. `None` lets it run again.
    pub fn stop_at(&self, time: Option<Timestamp>) {
        *locked(&self.stopped_at) = time;
    }
}
