//! Days, time zones, the windows of a limit, and the one rule for expiry.

mod window;
mod zone;

use std::fmt;

use jiff::{SignedDuration, Timestamp, ToSpan, civil::Date, tz::Offset};
use serde::{Deserialize, Serialize};

pub use self::{
    window::{Period, Window},
    zone::{LocalTime, Zone},
};

/// A thing has expired at its expiry, not only after it.
pub fn has_passed(expiry: Timestamp, now: Timestamp) -> bool {
    now >= expiry
}

/// `start` plus `span`, or the end of time.
pub fn after(start: Timestamp, span: SignedDuration) -> Timestamp {
    start.checked_add(span).unwrap_or(Timestamp::MAX)
}

/// A date. Which instants it covers depends on a [`Zone`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Day(pub Date);

impl Day {
    pub fn in_utc(time: Timestamp) -> Self {
        Self(Offset::UTC.to_datetime(time).date())
    }

    pub fn plus(self, days: i16) -> Self {
        Self(self.0.saturating_add(days.days()))
    }

    pub fn start_in_utc(self) -> Timestamp {
        Zone::default().start_of(self)
    }
}

impl fmt::Display for Day {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
