//! Chooses the lane in which a unit writes to a counter.

use purser_domain::{
    grants::grant::{Grant, Status},
    rules::{
        lanes::Shares,
        posting::{Counter, CounterId, Demand, Figure, Postings},
    },
    wallets::wallet::{Wallet, WalletSummary},
};

use crate::{Fault, Record, Unit};

/// Where a unit writes to one counter.
#[derive(Clone, Debug, Default)]
pub(crate) struct Place {
    pub(super) lane: usize,
    /// `None` if the terms were not read. Only a credit can do without: every counter has a first lane.
    pub(super) counter: Option<Counter>,
    pub(super) round: Option<u64>,
    /// A fence that it passes even where the postings ask for none. So a lane that is kept busy by
    /// credits or voids is soon fenced, and old shares gain no room from what newer terms allowed.
    pub(super) version: Option<u64>,
    /// The lane's share of each bounded posting's figure.
    pub(super) caps: Vec<i128>,
}

impl Place {
    pub(super) fn new(demand: &Demand, shares: &Shares, lane: usize) -> Self {
        Self {
            lane,
            counter: Some(demand.counter.clone()),
            round: Some(shares.round),
            version: None,
            caps: shares.caps_in(demand, lane).unwrap_or_default(),
        }
    }
}

impl Unit {
    pub(super) async fn place(&self, postings: &Postings, id: &CounterId) -> Result<Place, Fault> {
        let earlier = self.state().places.get(id).cloned();
        if let Some(earlier) = earlier.filter(|_| postings.on(id).all(|it| it.bound.is_none())) {
            return Ok(earlier);
        }
        if let Some(counter) = postings.fences.iter().find(|counter| counter.id == *id) {
            return self.find_room(&postings.demand_on(counter)).await;
        }
        let is_read = |key| self.peek(&key, |item| item.is_some());
        let is_credit = postings.on(id).all(|it| it.figure == Figure::Overdraft && it.delta <= 0);
        let (counter, may_fence) = match id {
            CounterId::Grant(grant) => {
                let grant: Grant = self.follow(grant).await?;
                // Only the revocation may raise its fence, since it notes the passes so far.
                (grant.counter(), grant.status == Status::Active)
            }
            CounterId::Wallet(wallet) if !is_credit || is_read(Wallet::key_of(wallet)) => {
                (self.follow::<Wallet>(wallet).await?.counter(), true)
            }
            CounterId::Wallet(wallet)
                if is_read(WalletSummary::key_of(wallet)) || self.store.traffic.knows(id) =>
            {
                (self.follow::<WalletSummary>(wallet).await?.counter(), true)
            }
            CounterId::Wallet(_) => return Ok(Place::default()),
        };
        let version = (may_fence && counter.is_wide()).then_some(counter.version);
        Ok(Place { version, ..self.find_room(&postings.demand_on(&counter)).await? })
    }
}
