//! How far the sums are known to be complete.
//!
//! A stream has many shards and no common clock. So the sweep writes a probe, and when that comes
//! back through the stream, `as_of` moves up to a margin before it, unless some shard is behind.
//! Whatever is still later than that is booked on the first day that is open, so a closed day stands.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use crate::calendar::{Day, Zone, after};

/// A reader that gets older records than this says that its shard is behind.
pub const LAG_MAX: SignedDuration = SignedDuration::from_secs(60);
/// That lag, and the longest time from a function's reading of its clock to its write.
pub const MARGIN: SignedDuration = SignedDuration::from_secs(120);
/// A stream keeps its records for 24 hours.
const GAP_MAX: SignedDuration = SignedDuration::from_hours(23);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Watermark {
    pub as_of: Option<Timestamp>,
    /// When the probe that has not come back yet was written.
    pub probe: Option<Timestamp>,
    /// Until then some shard counts as behind.
    pub behind_until: Option<Timestamp>,
    /// Whose stream it has followed. A restored table has another name.
    pub table: Option<String>,
    /// The table was migrated, and its older records are not all in the sums yet.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_unfilled: bool,
}

impl Watermark {
    /// The day that something done `at` is booked on. Only a clock that was set back is behind
    /// `as_of`, and it opens the days again.
    pub fn open_day(&self, at: Timestamp, zone: &Zone, now: Timestamp) -> Day {
        let closed_until = self.as_of.filter(|as_of| *as_of <= now);
        zone.at(closed_until.map_or(at, |it| it.max(at))).day()
    }

    /// Whether records may be missing that the stream will never bring.
    pub fn needs_rebuild(&self, table: &str, now: Timestamp) -> bool {
        self.is_unfilled
            || self.table.as_ref().is_some_and(|it| it != table)
            || self.as_of.or(self.probe).is_some_and(|it| after(it, GAP_MAX) < now)
    }

    /// Once the probe that was written at `sent` has come back.
    pub fn after_probe(self, sent: Timestamp, table: &str, now: Timestamp) -> Self {
        if self.probe != Some(sent) || self.needs_rebuild(table, now) {
            return self;
        }
        let is_behind = self.behind_until.is_some_and(|until| until > sent);
        let reached = (!is_behind).then(|| after(sent, -MARGIN));
        Self { as_of: self.as_of.max(reached), probe: None, table: Some(table.into()), ..self }
    }

    /// Once a reader has found its shard behind. A backlog renews this every half a minute at most.
    pub fn behind(self, now: Timestamp) -> Self {
        let is_fresh = self.behind_until > Some(after(now, MARGIN - LAG_MAX / 2));
        if is_fresh { self } else { Self { behind_until: Some(after(now, MARGIN)), ..self } }
    }

    /// Once every record has been read, by a scan that began at `started`.
    pub fn rebuilt(self, started: Timestamp) -> Self {
        let as_of = self.as_of.map(|it| it.max(after(started, -MARGIN)));
        Self { as_of, behind_until: self.behind_until, ..Self::default() }
    }
}
