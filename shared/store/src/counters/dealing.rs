//! Gets a spend its room in a widened counter, by the moves that the [`Shares`] call for.
//!
//! Each move is one transaction that moves no money, so a function may be cut off between any two.
//! Whoever next needs room goes on from there.

use purser_domain::rules::{
    lanes::{Move, Shares},
    posting::{CounterId, Demand},
};

use super::{
    Place,
    fences::{pass_round, pass_version},
    keys,
    reading::survey,
};
use crate::{Fault, ItemKey, Unit};

/// Fence, recall, fence, deal and take are the most that one spend needs when nobody else deals.
const MOVES_MAX: usize = 5;

impl Unit {
    pub(super) async fn shares(&self, counter: &CounterId) -> Result<Shares, Fault> {
        Ok(self.get(counter).await?.unwrap_or_else(|| Shares::undealt(counter.clone())))
    }

    pub(super) async fn find_room(&self, demand: &Demand) -> Result<Place, Fault> {
        let (id, own) = (&demand.counter.id, self.own_lane(demand.counter.width()));
        if let Some(shares) = self.room_in_own_lane(demand).await? {
            return Ok(Place::new(demand, &shares, own));
        } else if !demand.counter.is_wide() {
            return Err(Fault::Contended);
        }
        // What this unit has read spares the first move a round trip, but it is no later than that.
        let mut dealer = self.aside(survey(demand));
        for _ in 0..MOVES_MAX {
            match dealer.next_move(demand, own).await? {
                Move::Take(lane) => {
                    if lane != own {
                        self.leave_lane();
                    }
                    return Ok(Place::new(demand, &dealer.shares(id).await?, lane));
                }
                Move::Deal(shares) => {
                    dealer.save(&shares)?;
                    dealer.commit_once().await?;
                    return Ok(Place::new(demand, &shares, own));
                }
                Move::Recall(shares) => dealer.save(&shares)?,
                Move::Fence(lanes) => {
                    let round = dealer.shares(id).await?.round;
                    for lane in lanes {
                        dealer.update(keys::head(id, lane), |update| {
                            pass_version(update, Some(demand.counter.version));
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

    async fn next_move(&self, demand: &Demand, own: usize) -> Result<Move, Fault> {
        self.prefetch([survey(demand), keys::heads(&demand.counter)].concat()).await?;
        let shares = self.shares(&demand.counter.id).await?;
        let ask = || {
            let lanes = (0..demand.counter.width()).map(|lane| self.lane(demand, lane));
            let lanes = lanes.collect::<Result<Vec<_>, _>>()?;
            Ok(shares.next_move(demand, &lanes, own, fastrand::usize(..)))
        };
        let (next, days) = (ask()?, day_counters(demand));
        if matches!(next, Move::Deal(_)) && shares.is_unseeded(demand) && !days.is_empty() {
            // A day counter does not hold its own fence, so it may have been read before the last
            // spend that the fence let through.
            self.confirm_each(days).await?;
            return ask();
        }
        Ok(next)
    }
}

fn day_counters(Demand { counter, postings }: &Demand) -> Vec<ItemKey> {
    let daily = postings.iter().find(|it| keys::day_of(&counter.id, it.figure).is_some());
    daily.map(|posting| keys::holding(counter, posting.figure)).unwrap_or_default()
}
