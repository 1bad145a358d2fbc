//! What a run did, counted.

use std::collections::BTreeMap;
use std::fmt;

#[derive(Clone, Debug, Default)]
pub struct Counts(BTreeMap<String, usize>);

impl Counts {
    pub(super) fn add(&mut self, name: impl ToString, count: usize) {
        *self.0.entry(name.to_string()).or_default() += count;
    }

    pub fn of(&self, name: &str) -> usize {
        self.0.get(name).copied().unwrap_or_default()
    }

    pub fn total(&self) -> usize {
        self.0.values().sum()
    }

    fn absorb(&mut self, other: Self) {
        other.0.into_iter().for_each(|(name, count)| self.add(name, count));
    }
}

#[derive(Clone, Debug, Default)]
pub struct Tally {
    /// Moves drawn from the mix. One takes several requests when it needs a quote, a twin or a retry.
    pub operations: Counts,
    /// Every request of those operations, by its answer.
    pub answers: Counts,
    /// Attempts to spend, by what the books show of them.
    pub attempts: Counts,
    /// The rarer things that became of holds and windows.
    pub sequels: Counts,
    /// Refusals of requests that began after a stop was answered, and ended before it was lifted.
    pub stopped: Counts,
    /// Those that met a request while the clients ran.
    pub faults: Counts,
    /// Items found past their time to live. Few meet a client, so they are not counted as faults.
    pub ttl: Counts,
    /// Counters that had been widened by the end of their round, and the recalls of their room.
    pub lanes: Counts,
}

impl Tally {
    pub(super) fn absorb(&mut self, other: Self) {
        self.operations.absorb(other.operations);
        self.answers.absorb(other.answers);
        self.attempts.absorb(other.attempts);
        self.sequels.absorb(other.sequels);
        self.stopped.absorb(other.stopped);
        self.faults.absorb(other.faults);
        self.ttl.absorb(other.ttl);
        self.lanes.absorb(other.lanes);
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (title, counts) in [
            ("operations", &self.operations),
            ("answers", &self.answers),
            ("attempts to spend", &self.attempts),
            ("sequels", &self.sequels),
            ("refusals of what was stopped", &self.stopped),
            ("faults", &self.faults),
            ("items found past their TTL", &self.ttl),
            ("widenings and recalls", &self.lanes),
        ] {
            writeln!(f, "{} {title}", counts.total())?;
            counts.0.iter().try_for_each(|(name, count)| writeln!(f, "{count:>10}  {name}"))?;
        }
        Ok(())
    }
}
