//! Gets a spend its room in a widened counter, by the moves that the [`Shares`] call for.
//!
//! Each move is one transaction that moves no money, so a function may be cut off between any two.
//! Whoever next needs room goes on from there.

use futures_util::future::join_all;
use purser_domain::{
    calendar::Period,
    lanes::{Claim, CounterId, Figure, Move, Shares},
};

use super::{
    Place,
    fences::{pass_round, pass_version},
    keys,
};
use crate::{Fault, ItemKey, Record, Unit, retry::Retries};

/// Fence, recall, fence, deal and take are the most that one spend needs when nobody else deals.
const MOVES_MAX: usize = 5;
const CONFIRMING_ROUNDS_MAX: usize = 8;

impl Unit {
    pub(super) async fn shares(&self, counter: &CounterId) -> Result<Shares, Fault> {
        Ok(self.get(counter).await?.unwrap_or_else(|| Shares::undealt(counter.clone())))
    }

    pub(super) async fn find_room(&self, claim: &Claim) -> Result<Place, Fault> {
        let (id, own) = (&claim.counter.id, self.own_lane(claim.counter.layout));
        if let Some(shares) = self.room_in_own_lane(claim).await? {
            return Ok(place(claim, &shares, own));
        }
        // What this unit has read spares the first move a round trip, but it is no later than that.
        let mut dealer = self.aside(survey(claim));
        for _ in 0..MOVES_MAX {
            match dealer.next_move(claim, own).await? {
                Move::Take(lane) => {
                    if lane != own {
                        self.leave_lane();
                    }
                    return Ok(place(claim, &dealer.shares(id).await?, lane));
                }
                Move::Deal(shares) => {
                    dealer.save(&shares)?;
                    dealer.commit_once().await?;
                    return Ok(place(claim, &shares, own));
                }
                Move::Recall(shares) => dealer.save(&shares)?,
                Move::Fence(lanes) => {
                    let round = dealer.shares(id).await?.round;
                    for lane in lanes {
                        dealer.update(keys::head(id, lane), |update| {
                            pass_version(update, Some(claim.counter.version));
                            pass_round(update, Some(round));
                        });
                    }
                }
                Move::DecideAgain => break,
            }
            dealer.commit_once().await?;
            dealer = self.aside(Vec::new());
        }
        Err(Fault::Contended)
    }

    async fn next_move(&self, claim: &Claim, own: usize) -> Result<Move, Fault> {
        self.prefetch([survey(claim), keys::heads(&claim.counter)].concat()).await?;
        let shares = self.shares(&claim.counter.id).await?;
        let ask = || {
            let lanes = (0..claim.counter.layout.width()).map(|lane| self.lane(claim, lane));
            let lanes = lanes.collect::<Result<Vec<_>, _>>()?;
            Ok(shares.next_move(claim, &lanes, own, fastrand::usize(..)))
        };
        let (next, days) = (ask()?, day_counters(claim));
        if matches!(next, Move::Deal(_)) && shares.is_unseeded(claim) && !days.is_empty() {
            // A day counter does not hold its own fence, so it may have been read before the last
            // spend that the fence let through.
            self.confirm_each(days).await?;
            return ask();
        }
        Ok(next)
    }

    /// Reads each item past any transaction that was writing it. Holds may keep ending in some lanes,
    /// so a read that meets one is split.
    async fn confirm_each(&self, items: Vec<ItemKey>) -> Result<(), Fault> {
        let (mut groups, mut retries) =
            (vec![items], Retries::new(&self.store, self.store.timeouts));
        for _ in 0..CONFIRMING_ROUNDS_MAX {
            let outcomes = join_all(groups.iter().map(|group| self.confirm(group.clone()))).await;
            let mut met = Vec::new();
            for (group, outcome) in groups.into_iter().zip(outcomes) {
                match outcome {
                    Err(Fault::Contended) => met.push(group),
                    outcome => outcome?,
                }
            }
            if met.is_empty() {
                return Ok(());
            } else if met.iter().all(|group| group.len() == 1) {
                retries.before_retry(Fault::Contended).await?;
            }
            let parts = met.iter().flat_map(|group| group.chunks(group.len().div_ceil(4)));
            groups = parts.map(<[ItemKey]>::to_vec).collect();
        }
        Err(Fault::Contended)
    }
}

fn place(claim: &Claim, shares: &Shares, lane: usize) -> Place {
    let figures = claim.needs.iter().map(|need| need.figure);
    let ceilings = shares.ceilings(claim, lane).map(|all| figures.zip(all).collect());
    Place { lane, round: Some(shares.round), ceilings, ..Place::first_lane(claim.counter.layout) }
}

/// The shares, and every lane's part of the claim's figures.
pub(super) fn survey(claim: &Claim) -> Vec<ItemKey> {
    let lanes = claim.needs.iter().flat_map(|need| keys::holding(&claim.counter, need.figure));
    lanes.chain([Shares::key_of(&claim.counter.id)]).collect()
}

fn day_counters(claim: &Claim) -> Vec<ItemKey> {
    let is_daily = |figure: &Figure| {
        matches!(figure, Figure::Amount(Some(Period::Day(_))) | Figure::Count(Some(Period::Day(_))))
    };
    let daily = claim.needs.iter().map(|need| need.figure).find(is_daily);
    let daily = daily.filter(|_| matches!(claim.counter.id, CounterId::Grant(_)));
    daily.map(|figure| keys::holding(&claim.counter, figure)).unwrap_or_default()
}
