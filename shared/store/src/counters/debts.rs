//! Takes money that a wallet may not have, which no other write may do.
//!
//! One lane then holds less than its share, so the others' shares could spend money that is gone.
//! They are all recalled with the debit, and dealt again only out of what the whole wallet holds.

use purser_domain::{money::Amount, rules::posting::Counter, wallets::wallet::Wallet};

use super::{AVAILABLE, ROUND, fences::pass_round, keys};
use crate::{Fault, Unit, item::figure};

impl Unit {
    /// It binds the spends that are under way once [`Unit::fence_shares`] has passed every lane.
    pub async fn overdraw(&self, wallet: &Wallet, amount: Amount) -> Result<(), Fault> {
        let (counter, mut round) = (wallet.counter(), 0);
        if counter.is_wide() {
            let shares = self.shares(&counter.id).await?.emptied();
            self.save(&shares)?;
            round = shares.round;
        }
        self.update(keys::head(&counter.id, 0), |update| {
            pass_round(update, Some(round));
            update.add(AVAILABLE, -amount.signed());
        });
        Ok(())
    }

    /// Stops every spend in this lane that read older shares than there are now.
    pub async fn fence_shares(&self, counter: &Counter, lane: usize) -> Result<(), Fault> {
        let head = keys::head(&counter.id, lane);
        let (shares, item) = tokio::try_join!(self.shares(&counter.id), self.item(head.clone()))?;
        if figure::<u64>(item.as_ref(), ROUND)? < shares.round {
            self.update(head, |update| pass_round(update, Some(shares.round)));
        }
        Ok(())
    }
}
