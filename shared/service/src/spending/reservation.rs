//! The one way to count an amount whose fate is still open: reserve it, then keep it or give it back.
//!
//! The record of a hold, a card charge or an authorization carries its [`Reservation`]. Saving it in
//! the same transaction, on condition that it is unchanged, is what makes a reservation end only once.

use std::sync::atomic::{AtomicUsize, Ordering};

use purser_domain::{
    calendar::Day,
    decide::{Budget, Spend},
    grant::{CHAIN_LENGTH_MAX, Grant},
    id::WalletId,
    ledger::{Changes, Reservation},
    money::Amount,
    wallet::Funds,
};

use crate::{
    Result,
    platform::{random, work::Work},
};

/// The record, a pocket, and two counters for each grant.
const ITEMS_PER_ENDING_MAX: usize = 2 + 2 * CHAIN_LENGTH_MAX;

/// A transaction that ends many reservations keeps meeting live spends, so each retry takes half.
#[derive(Default)]
pub(super) struct Halving(AtomicUsize);

impl Halving {
    /// What the next try takes of `all`, which is not empty.
    pub fn share<'a, T>(&self, all: &'a [T]) -> &'a [T] {
        let size = all.len() >> self.0.fetch_add(1, Ordering::Relaxed).min(16);
        &all[..size.max(1)]
    }
}

impl Work {
    pub(super) fn can_end_another(&self) -> bool {
        self.room() >= ITEMS_PER_ENDING_MAX
    }

    /// A reservation's chain and wallet as they are now, with the usage of the day that it counts on.
    pub(super) async fn budget_of(
        &self,
        reservation: &Reservation,
        wallet: &WalletId,
    ) -> Result<Budget> {
        let chain = self.follow_all::<Grant>(&reservation.terms.lineage()).await?;
        let chain = self.metered_on(chain, Day::of(reservation.made_at)).await?;
        Ok(Budget { chain, funds: Some(self.funds(&self.follow(wallet).await?).await?) })
    }

    /// Counts a spend that `decide` has allowed, and sets its money aside.
    pub(crate) fn reserve(&self, budget: &Budget, spend: &Spend) -> Reservation {
        let (changes, reservation) = Changes::reserve(budget, spend, self.now, random::dice());
        self.apply(&changes);
        reservation
    }

    /// Leaves `amount` counted, credits it to `payee`, and gives back the rest.
    ///
    /// `under` is the terms that allow it. An ending that only records what has already happened
    /// elsewhere has none, since no revocation can undo it.
    pub(crate) fn keep(
        &self,
        reservation: &Reservation,
        amount: Amount,
        payee: Option<&WalletId>,
        under: Option<&Budget>,
    ) {
        let funds = under.and_then(|budget| budget.funds.as_ref());
        let mut changes = Changes::close(reservation, Some(amount), funds);
        if let Some(budget) = under {
            changes = changes.fenced(budget, reservation.pocket.unwrap_or_else(random::dice));
        }
        self.apply(&changes.crediting(payee, amount, random::dice()));
    }

    /// Gives back the amount and the count. `funds` is the wallet in which money was set aside.
    pub(crate) fn give_back(&self, reservation: &Reservation, funds: Option<&Funds>) {
        self.apply(&Changes::close(reservation, None, funds));
    }
}
