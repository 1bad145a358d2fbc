//! How a widened counter's room is shared out: a cap for each lane, on each bounded figure.
//!
//! A spend may raise its lane's figure up to that lane's cap, and the caps never add up to more than
//! the limit. Within one round and one version of the terms a cap only rises, so a spend that read
//! older shares is safe. To lower any cap, all are recalled: the round rises, every lane is fenced,
//! and the room is dealt afresh from what the lanes really hold.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Claim, CounterId, Fence, Need};

/// Past windows leave only with a recall, and this many bring one on. It keeps the record small.
const FIGURES_MAX: usize = 8;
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

/// One lane as it was read for a [`Claim`].
#[derive(Clone, Debug, Default)]
pub struct Lane {
    pub fence: Fence,
    /// For each of the claim's needs.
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

    /// The next round, in which no lane has room until it is dealt afresh.
    pub fn emptied(self) -> Self {
        Self { round: self.round + 1, caps: BTreeMap::new(), wanted: BTreeMap::new(), ..self }
    }

    /// Each figure's name and caps.
    pub fn caps(&self) -> impl Iterator<Item = (&str, &[i128])> {
        self.caps.iter().map(|(name, caps)| (name.as_str(), &caps.0[..]))
    }

    fn caps_for(&self, claim: &Claim, need: &Need) -> Option<&[i128]> {
        let caps = self.caps.get(&need.figure.to_string());
        caps.filter(|_| self.version == claim.counter.version).map(|caps| &caps.0[..])
    }

    /// For each need, the most that the lane may hold before the spend. `None` if it has no share.
    pub fn ceilings(&self, claim: &Claim, lane: usize) -> Option<Vec<i128>> {
        let ceiling = |need| Some(self.caps_for(claim, need)?.get(lane)? - need.cost);
        claim.needs.iter().map(ceiling).collect()
    }

    pub fn has_room(&self, claim: &Claim, index: usize, lane: &Lane) -> bool {
        self.ceilings(claim, index)
            .is_some_and(|ceilings| lane.used.iter().zip(ceilings).all(|(used, top)| *used <= top))
    }

    /// Whether a deal would start from what the lanes hold, and so needs an exact reading of them.
    pub fn is_unseeded(&self, claim: &Claim) -> bool {
        claim.needs.iter().any(|need| self.caps_for(claim, need).is_none())
    }

    /// `lanes` are all of the counter's, and `dice` is any random number.
    pub fn next_move(&self, claim: &Claim, lanes: &[Lane], own: usize, dice: usize) -> Move {
        let left = |(index, need): (usize, &Need)| {
            need.allowed - lanes.iter().map(|lane| lane.used[index]).sum::<i128>()
        };
        let has_left = |spends: i128| {
            claim.needs.iter().enumerate().all(|need| left(need) >= need.1.cost * spends)
        };
        if self.version > claim.counter.version || self.width > lanes.len() {
            return Move::DecideAgain;
        }
        if self.has_room(claim, own, &lanes[own]) {
            return Move::Take(own);
        }
        if !has_left(1) {
            return Move::DecideAgain;
        }
        let all = || lanes.iter().enumerate();
        if self.is_unseeded(claim) {
            let is_behind =
                |Fence { version, round }| version < claim.counter.version || round < self.round;
            let behind = Vec::from_iter(all().filter(|it| is_behind(it.1.fence)).map(|it| it.0));
            if !behind.is_empty() {
                return Move::Fence(behind);
            }
        }
        if let Some(dealt) = self.dealt(claim, lanes, own) {
            return Move::Deal(dealt);
        }
        let roomy = Vec::from_iter(all().filter(|(at, lane)| self.has_room(claim, *at, lane)));
        if roomy.is_empty() || has_left(SPENDS_WORTH_A_RECALL * lanes.len() as i128) {
            return Move::Recall(self.recalled(claim));
        }
        Move::Take(roomy[dice % roomy.len()].0)
    }

    fn recalled(&self, claim: &Claim) -> Self {
        let wanted = |need: &Need| (need.figure.to_string(), need.cost.try_into().unwrap_or(0));
        Self {
            version: claim.counter.version,
            round: self.round + 1,
            width: claim.counter.layout.width(),
            wanted: claim.needs.iter().map(wanted).collect(),
            ..Self::undealt(self.counter.clone())
        }
    }

    /// `None` if the room that no lane has is not enough for the spend.
    fn dealt(&self, claim: &Claim, lanes: &[Lane], own: usize) -> Option<Self> {
        let version = claim.counter.version;
        let mut next = Self { version, width: lanes.len(), ..self.clone() };
        if self.version != version {
            next.caps.clear();
        }
        for (index, need) in claim.needs.iter().enumerate() {
            let name = need.figure.to_string();
            let used = Vec::from_iter(lanes.iter().map(|lane| lane.used[index]));
            let before = self.caps_for(claim, need).unwrap_or_default();
            // A lane that has had no cap cannot have risen since it was read.
            let caps = before.iter().chain(&used[before.len().min(used.len())..]).copied();
            let wanted = next.wanted.remove(&name).unwrap_or(0).into();
            next.caps.insert(name, Caps(raised(caps.collect(), &used, need, wanted, own)?));
        }
        (next.caps.len() <= FIGURES_MAX).then_some(next)
    }
}

/// Gives `own` what it needs, and tops the lanes up with half of the free room. Near the limit, where
/// such a share would not carry one spend, fewer lanes get one spend's worth each.
fn raised(
    mut caps: Vec<i128>,
    used: &[i128],
    need: &Need,
    wanted: i128,
    own: usize,
) -> Option<Vec<i128>> {
    let (width, mut free) = (caps.len(), need.allowed - caps.iter().sum::<i128>());
    let lack = |caps: &[i128], lane: usize, room: i128| (used[lane] + room - caps[lane]).max(0);
    if lack(&caps, own, need.cost) > free {
        return None;
    }
    let share = (free / (2 * width as i128)).max(need.cost).max(wanted);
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
