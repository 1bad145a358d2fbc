//! How a widened counter's room is shared out: a cap for each lane, on each bounded figure.
//!
//! A spend may raise its lane's figure up to that lane's cap, and the caps never add up to more than
//! the limit. Within one round and one version of the terms a cap only rises, so a spend that read
//! older shares is safe. To lower any cap, all are recalled: the round rises, every lane is fenced,
//! and the room is dealt afresh from what the lanes really hold.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::rules::posting::{CounterId, Demand, Posting};

/// Past windows leave only with a recall, and more figures than this bring one on. It keeps the record small.
const PAST_FIGURES_MAX: usize = 6;
/// With room for this many spends in each lane, a recall is better than crowding into the few
/// lanes that still have some.
const SPENDS_WORTH_A_RECALL: i128 = 4;
/// The dealer's lane gets this part of the free room on top, so that a lone spender seldom deals.
const DEALERS_PART: i128 = 8;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shares {
    pub counter: CounterId,
    /// Of the terms whose limits were shared out. The caps hold under no other.
    pub version: u64,
    pub round: u64,
    width: usize,
    /// By the figure's name. A figure that is not here has no room in any lane.
    caps: BTreeMap<String, Caps>,
    /// What the spend that recalled the room needs, so that smaller ones do not deal it too thinly.
    wanted: BTreeMap<String, i64>,
}

/// By lane. Stored as one text, which is smaller than a list, and holds numbers of any size.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
struct Caps(Vec<i128>);

impl TryFrom<String> for Caps {
    type Error = std::num::ParseIntError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.split(' ').map(str::parse).collect::<Result<_, _>>().map(Self)
    }
}

impl From<Caps> for String {
    fn from(Caps(caps): Caps) -> Self {
        Vec::from_iter(caps.iter().map(i128::to_string)).join(" ")
    }
}

/// What a lane has been raised to. A write passes only if it read at least as new a pair.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Fence {
    /// Of the terms.
    pub version: u64,
    /// Of the [`Shares`]. Zero until the counter is widened.
    pub round: u64,
}

/// One lane as it was read for a [`Demand`].
#[derive(Clone, Debug, Default)]
pub struct Lane {
    pub fence: Fence,
    /// For each of the demand's postings.
    pub used: Vec<i128>,
}

/// What a spend does next to get its room.
#[derive(Clone, Debug, PartialEq)]
pub enum Move {
    /// This lane has it.
    Take(usize),
    /// These lanes could still be raised under older terms or shares.
    Fence(Vec<usize>),
    /// Write these shares, which give the spend's own lane the room.
    Deal(Shares),
    /// Write these shares, which give no lane any.
    Recall(Shares),
    /// The counter has no room, or the terms have changed.
    DecideAgain,
}

impl Shares {
    /// Of a counter that has just been widened. Round 0 was its time before.
    pub fn undealt(counter: CounterId) -> Self {
        let (caps, wanted) = Default::default();
        Self { counter, version: 0, round: 1, width: 0, caps, wanted }
    }

    /// Of a counter with one lane, whose caps are the bounds. They are never stored.
    pub fn whole(demand: &Demand) -> Self {
        let Demand { counter, postings } = demand;
        let caps = postings.iter().map(|it| (it.figure.to_string(), Caps(vec![it.max()])));
        let (version, caps) = (counter.version, caps.collect());
        Self { version, round: 0, width: 1, caps, ..Self::undealt(counter.id.clone()) }
    }

    /// The next round, in which no lane has room until it is dealt afresh.
    pub fn emptied(self) -> Self {
        Self { round: self.round + 1, caps: BTreeMap::new(), wanted: BTreeMap::new(), ..self }
    }

    /// Each figure's name and caps.
    pub fn caps(&self) -> impl Iterator<Item = (&str, &[i128])> {
        self.caps.iter().map(|(name, caps)| (name.as_str(), &caps.0[..]))
    }

    fn caps_for(&self, demand: &Demand, posting: &Posting) -> Option<&[i128]> {
        let caps = self.caps.get(&posting.figure.to_string());
        caps.filter(|_| self.version == demand.counter.version).map(|caps| &caps.0[..])
    }

    /// The lane's cap for each posting. `None` if it has no share.
    pub fn caps_in(&self, demand: &Demand, lane: usize) -> Option<Vec<i128>> {
        demand.postings.iter().map(|it| self.caps_for(demand, it)?.get(lane).copied()).collect()
    }

    pub fn has_room(&self, demand: &Demand, index: usize, lane: &Lane) -> bool {
        self.caps_in(demand, index).is_some_and(|caps| {
            let mut each = demand.postings.iter().zip(&lane.used).zip(caps);
            each.all(|((posting, used), cap)| posting.fits(*used, cap))
        })
    }

    /// Whether a deal would start from what the lanes hold, and so needs an exact reading of them.
    pub fn is_unseeded(&self, demand: &Demand) -> bool {
        demand.postings.iter().any(|posting| self.caps_for(demand, posting).is_none())
    }

    /// `lanes` are all of the counter's, and `dice` is any random number.
    pub fn next_move(&self, demand: &Demand, lanes: &[Lane], own: usize, dice: usize) -> Move {
        let has_left = |spends: i128| {
            demand.postings.iter().enumerate().all(|(index, posting)| {
                let used: i128 = lanes.iter().map(|lane| lane.used[index]).sum();
                posting.fits(used + (spends - 1) * i128::from(posting.delta), posting.max())
            })
        };
        if self.version > demand.counter.version || self.width > lanes.len() {
            return Move::DecideAgain;
        }
        if self.has_room(demand, own, &lanes[own]) {
            return Move::Take(own);
        }
        if !has_left(1) {
            return Move::DecideAgain;
        }
        let all = || lanes.iter().enumerate();
        if self.is_unseeded(demand) {
            let is_behind =
                |Fence { version, round }| version < demand.counter.version || round < self.round;
            let behind = Vec::from_iter(all().filter(|it| is_behind(it.1.fence)).map(|it| it.0));
            if !behind.is_empty() {
                return Move::Fence(behind);
            }
        }
        if let Some(dealt) = self.dealt(demand, lanes, own) {
            return Move::Deal(dealt);
        }
        let roomy = Vec::from_iter(all().filter(|(at, lane)| self.has_room(demand, *at, lane)));
        if roomy.is_empty() || has_left(SPENDS_WORTH_A_RECALL * lanes.len() as i128) {
            return Move::Recall(self.recalled(demand));
        }
        Move::Take(roomy[dice % roomy.len()].0)
    }

    fn recalled(&self, demand: &Demand) -> Self {
        let wanted = |posting: &Posting| (posting.figure.to_string(), posting.delta);
        Self {
            version: demand.counter.version,
            round: self.round + 1,
            width: demand.counter.width(),
            wanted: demand.postings.iter().map(wanted).collect(),
            ..Self::undealt(self.counter.clone())
        }
    }

    /// `None` if the room that no lane has is not enough for the spend.
    fn dealt(&self, demand: &Demand, lanes: &[Lane], own: usize) -> Option<Self> {
        let version = demand.counter.version;
        let mut next = Self { version, width: lanes.len(), ..self.clone() };
        if self.version != version {
            next.caps.clear();
        }
        for (index, posting) in demand.postings.iter().enumerate() {
            let name = posting.figure.to_string();
            let used = Vec::from_iter(lanes.iter().map(|lane| lane.used[index]));
            let before = self.caps_for(demand, posting).unwrap_or_default();
            // A lane that has had no cap cannot have risen since it was read.
            let caps = before.iter().chain(&used[before.len().min(used.len())..]).copied();
            let wanted = next.wanted.remove(&name).unwrap_or(0).into();
            next.caps.insert(name, Caps(raised(caps.collect(), &used, posting, wanted, own)?));
        }
        (next.caps.len() <= demand.postings.len() + PAST_FIGURES_MAX).then_some(next)
    }
}

/// Gives `own` what it needs, and tops the lanes up with half of the free room. Near the limit, where
/// such a share would not carry one spend, fewer lanes get one spend's worth each.
fn raised(
    mut caps: Vec<i128>,
    used: &[i128],
    posting: &Posting,
    wanted: i128,
    own: usize,
) -> Option<Vec<i128>> {
    let cost = i128::from(posting.delta);
    let (width, mut free) = (caps.len(), posting.max() - caps.iter().sum::<i128>());
    let lack = |caps: &[i128], lane: usize, room: i128| (used[lane] + room - caps[lane]).max(0);
    if lack(&caps, own, cost) > free {
        return None;
    }
    let share = (free / (2 * width as i128)).max(cost).max(wanted);
    let dealers = lack(&caps, own, share.max(free / DEALERS_PART)).min(free);
    (caps[own], free) = (caps[own] + dealers, free - dealers);
    for lane in (1..width).map(|step| (own + step) % width) {
        let more = lack(&caps, lane, share);
        if more <= free {
            (caps[lane], free) = (caps[lane] + more, free - more);
        }
    }
    Some(caps)
}
