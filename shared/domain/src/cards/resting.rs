//! A declined card rests: for a while, no charge is sent to it, whichever delegation asks.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use crate::{
    calendar::{after, has_passed},
    cards::decline::Setback,
    id::ChargeId,
};

const FIRST_REST: SignedDuration = SignedDuration::from_hours(1);
/// More than the ten years that a delegation can last.
const DOUBLINGS_MAX: u32 = 17;
/// Card networks fine more tries than this in [`TRIES_WINDOW`].
const TRIES_MAX: usize = 8;
const TRIES_WINDOW: SignedDuration = SignedDuration::from_hours(30 * 24);
/// The start of the year 9999, which every client's date type can hold.
pub const WITHOUT_END: Timestamp = Timestamp::constant(253_370_764_800, 0);

/// A card's declines since it last paid or was enrolled.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Declines {
    /// Rises whenever a rest is set or ended. A charge records the one that it was reserved under.
    pub version: u64,
    /// How many rests in a row.
    streak: u32,
    /// When the latest few were heard of, oldest first.
    recent: Vec<Timestamp>,
    until: Option<Timestamp>,
    /// The last charge failed with no reason that points at the card.
    failed_once: bool,
    /// The one charge that may be out while there is a streak.
    pub trial: Option<ChargeId>,
}

/// The rest that one charge's failure set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Rest {
    pub version: u64,
    pub until: Timestamp,
}

impl Declines {
    pub fn is_blank(&self) -> bool {
        *self == Self::default()
    }

    pub fn resting_until(&self, now: Timestamp) -> Option<Timestamp> {
        self.until.filter(|until| !has_passed(*until, now))
    }

    /// Whether the next charge is a trial.
    pub fn has_streak(&self) -> bool {
        self.streak > 0
    }

    pub fn clear(&mut self) {
        *self = Self { version: self.version + 1, ..Self::default() };
    }

    /// Whether `charge` was the trial.
    pub fn end_trial(&mut self, charge: &ChargeId) -> bool {
        self.trial.take_if(|trial| trial == charge).is_some()
    }

    /// Only a trial ends a streak: any other charge was sent before the decline.
    pub fn note_paid(&mut self, charge: &ChargeId) {
        self.failed_once = false;
        if self.end_trial(charge) && self.until != Some(WITHOUT_END) {
            self.clear();
        }
    }

    /// One unexplained failure is forgiven. More would have sellers serve for nothing.
    pub fn note_setback(&mut self, setback: Setback, now: Timestamp) -> Option<Rest> {
        if setback == Setback::Unexplained && !self.has_streak() && !self.failed_once {
            self.failed_once = true;
            return None;
        }
        // Charges that were out together count as tries, but begin one rest.
        self.streak += u32::from(self.resting_until(now).is_none());
        self.recent.push(now);
        self.recent.drain(..self.recent.len().saturating_sub(TRIES_MAX));
        let doubled =
            after(now, FIRST_REST * (1_i32 << self.streak.saturating_sub(1).min(DOUBLINGS_MAX)));
        let rationed =
            (self.recent.len() == TRIES_MAX).then(|| after(self.recent[0], TRIES_WINDOW));
        let lasting = (setback == Setback::Lasting).then_some(WITHOUT_END);
        let until = [rationed, lasting, self.until].into_iter().flatten().fold(doubled, Ord::max);
        self.until = Some(until);
        self.version += 1;
        Some(Rest { version: self.version, until })
    }
}
