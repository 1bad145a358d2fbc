//! Gives a counter more lanes when one request keeps meeting others on it.

use std::collections::{BTreeSet, HashMap};

use futures_util::future::join_all;
use purser_domain::{
    grant::Grant,
    lanes::{Counter, CounterId, Layout, grant_may_widen, wallet_may_widen},
    wallet::Wallet,
};

use crate::{Fault, ItemKey, Unit, scan::Counted};

impl Unit {
    /// `met` are the items on which this unit's transaction met another, and `meetings` is the
    /// request's count of such tries.
    pub(crate) async fn note_meetings(
        &self,
        met: &[ItemKey],
        meetings: &mut HashMap<(CounterId, Layout), u32>,
    ) {
        let mut crowded = Vec::new();
        for counter in BTreeSet::from_iter(met.iter().filter_map(|key| Counted::by(key)?.counter()))
        {
            let Some(place) = self.state().places.get(&counter).cloned() else { continue };
            self.leave_lane();
            self.store.traffic.suspect(&counter);
            let count = meetings.entry((counter.clone(), place.layout)).or_default();
            *count += 1;
            let width = place.layout.widened(self.store.tuning.widest);
            if *count >= self.store.tuning.meetings_to_widen && place.round.is_some() {
                crowded.extend(width.map(|width| (counter, place.layout, width)));
            }
        }
        // If it fails, the next meeting tries again.
        let widen =
            |(id, from, to)| async move { self.aside(Vec::new()).widen(&id, from, to).await };
        join_all(crowded.into_iter().map(widen)).await;
    }

    async fn widen(&self, counter: &CounterId, from: Layout, width: usize) -> Result<(), Fault> {
        let lanes = Some(width);
        match counter {
            CounterId::Grant(id) => {
                let grant: Grant = self.follow(id).await?;
                if Counter::of_grant(&grant).layout == from && grant_may_widen(&grant) {
                    self.save(&Grant { lanes, ..grant })?;
                }
            }
            CounterId::Wallet(id) => {
                let wallet: Wallet = self.follow(id).await?;
                if wallet.layout() == from && wallet_may_widen(&wallet) {
                    self.save(&Wallet { lanes, ..wallet })?;
                }
            }
        }
        self.commit_once().await
    }
}
