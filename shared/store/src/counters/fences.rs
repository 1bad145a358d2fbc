//! Fences: what stops a transaction that read older terms, or older shares.

use purser_domain::{
    grants::grant::Grant,
    rules::{lanes::PASSING_LANE, posting::CounterId},
    wallets::wallet::Wallet,
};

use super::{FENCE, FENCED_VERSION, PASSES, PASSES_AT_FENCE, ROUND, keys};
use crate::{
    Fault, ItemKey, Unit,
    expression::Expression,
    item::{figure, number},
};

impl Unit {
    /// Whatever this unit writes, it will not commit once a change of `grant` has been fenced.
    pub fn act_under(&self, grant: &Grant) {
        let counter = grant.counter();
        self.state().acting_under.insert(counter.id.clone(), counter);
    }

    /// Passes the fence of each grant that the unit acts under, unless it counts there anyway.
    pub(crate) fn pass_fences(&self) {
        let acting_under = std::mem::take(&mut self.state().acting_under);
        for (id, counter) in acting_under {
            if !self.state().places.contains_key(&id) {
                let lane = if counter.is_wide() { PASSING_LANE } else { 0 };
                self.update(keys::head(&id, lane), |update| {
                    pass_version(update, Some(counter.version));
                    update.add(PASSES, 1);
                });
            }
        }
    }

    /// Stops every transaction in this lane that read an older version of the grant.
    pub async fn raise_meter_fence(&self, grant: &Grant, lane: usize) -> Result<(), Fault> {
        let mut update = Expression::default();
        update.copy(PASSES_AT_FENCE, PASSES);
        update.set(FENCED_VERSION, number(grant.version));
        let meter = keys::head(&CounterId::Grant(grant.id.clone()), lane);
        self.raise_fence(meter, grant.version, update).await
    }

    /// Stops every spend from this pocket that read an older version of the wallet.
    pub async fn raise_pocket_fence(&self, wallet: &Wallet, index: usize) -> Result<(), Fault> {
        self.raise_fence(keys::pocket(&wallet.id, index), wallet.version, Expression::default())
            .await
    }

    /// Spends raise fences too, so one that keeps meeting them soon finds its work done.
    async fn raise_fence(
        &self,
        key: ItemKey,
        version: u64,
        mut update: Expression,
    ) -> Result<(), Fault> {
        if figure::<u64>(self.item(key.clone()).await?.as_ref(), FENCE)? < version {
            pass_version(&mut update, Some(version));
            self.update(key, |it| *it = update);
        }
        Ok(())
    }
}

/// Passes only a fence no higher than the terms that were read, and raises it to them.
pub(super) fn pass_version(update: &mut Expression, version: Option<u64>) {
    if let Some(version) = version {
        update.require_at_most(FENCE, version.into());
        update.set(FENCE, number(version));
    }
}

/// The same for the shares that were read. Round 0 is left unwritten.
pub(super) fn pass_round(update: &mut Expression, round: Option<u64>) {
    if let Some(round) = round {
        update.require_at_most(ROUND, round.into());
        if round > 0 {
            update.set(ROUND, number(round));
        }
    }
}
