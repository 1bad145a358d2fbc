//! Gives a counter more lanes when one request keeps meeting others on it.

use std::collections::{BTreeSet, HashMap};

use futures_util::future::join_all;
use purser_domain::{
    grants::grant::{Grant, Status},
    rules::posting::CounterId,
    wallets::wallet::Wallet,
};

use crate::{Fault, ItemKey, Unit, counters::Counted};

impl Unit {
    /// `met` are the items on which this unit's transaction met another, and `meetings` is the
    /// request's count of such tries, by counter and width.
    pub(crate) async fn note_meetings(
        &self,
        met: &[ItemKey],
        meetings: &mut HashMap<(CounterId, usize), u32>,
    ) {
        let mut crowded = Vec::new();
        for id in BTreeSet::from_iter(met.iter().filter_map(|key| Counted::by(key)?.counter())) {
            let Some(place) = self.state().places.get(&id).cloned() else { continue };
            self.leave_lane();
            self.store.traffic.suspect(&id);
            let from = place.counter.as_ref().map_or(1, |counter| counter.lanes);
            let count = meetings.entry((id.clone(), from)).or_default();
            *count += 1;
            let to = place.counter.and_then(|counter| counter.widened(self.store.tuning.widest));
            if *count >= self.store.tuning.meetings_to_widen {
                crowded.extend(to.map(|to| (id, from, to)));
            }
        }
        // If it fails, the next meeting tries again.
        let widen =
            |(id, from, to)| async move { self.aside(Vec::new()).widen(&id, from, to).await };
        join_all(crowded.into_iter().map(widen)).await;
    }

    /// An ended grant's lanes are all fenced, as are a frozen wallet's, and they must stay so. A
    /// card's charges wait for each other anyway.
    async fn widen(&self, counter: &CounterId, from: usize, to: usize) -> Result<(), Fault> {
        match counter {
            CounterId::Grant(id) => {
                let grant: Grant = self.follow(id).await?;
                let may_widen = grant.wallet().is_some() && grant.status == Status::Active;
                if grant.counter().lanes == from && may_widen {
                    self.save(&Grant { lanes: Some(to), ..grant })?;
                }
            }
            CounterId::Wallet(id) => {
                let wallet: Wallet = self.follow(id).await?;
                if wallet.lanes == from && wallet.frozen_by.is_none() {
                    self.save(&Wallet { lanes: to, ..wallet })?;
                }
            }
        }
        self.commit_once().await
    }
}
