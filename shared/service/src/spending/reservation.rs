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
    lanes::Take,
    ledger::{Changes, Reservation},
    money::Amount,
    wallet::{Funds, Wallet},
};
use purser_store::Record;

use crate::{
    Result,
    platform::{random, work::Work},
};

/// The record, its maker's entry, a pocket, and two counters for each grant.
const ITEMS_PER_ENDING_MAX: usize = 3 + 2 * CHAIN_LENGTH_MAX;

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

    /// Reads in one round trip the terms that ending these reservations will go by.
    pub(super) async fn read_terms_of(
        &self,
        reservations: &[(&Reservation, &WalletId)],
    ) -> Result<()> {
        let mut terms = Vec::new();
        for (reservation, wallet) in reservations {
            terms.extend(reservation.terms.grants.iter().map(|(id, _)| Grant::key_of(id)));
            terms.push(Wallet::key_of(wallet));
        }
        Ok(self.prefetch(terms).await?)
    }

    /// A reservation's chain and wallet as they are now. `extra` is what an overrun adds to its day.
    pub(super) async fn budget_of(
        &self,
        reservation: &Reservation,
        wallet: &WalletId,
        extra: Option<Amount>,
    ) -> Result<Budget> {
        self.read_terms_of(&[(reservation, wallet)]).await?;
        let chain = self.follow_all::<Grant>(&reservation.terms.lineage()).await?;
        let (wallet, day) = (&self.follow(wallet).await?, Day::of(reservation.made_at));
        let take = extra.map(|amount| Take { amount, day, is_counted: false });
        let budget =
            self.budget_for(&chain, wallet, day, take, reservation.pocket.is_some()).await?;
        if wallet.layout().is_wide() {
            return Ok(budget);
        }
        Ok(Budget { funds: Some(self.funds(wallet).await?), ..budget })
    }

    /// Counts a spend that `decide` has allowed, and sets its money aside.
    pub(crate) async fn reserve(&self, budget: &Budget, spend: &Spend) -> Result<Reservation> {
        let (changes, reservation) = Changes::reserve(budget, spend, self.now, random::dice());
        self.book(&changes).await?;
        Ok(reservation)
    }

    /// Leaves `amount` counted, credits it to `payee`, and gives back the rest.
    ///
    /// `under` is the terms that allow it. An ending that only records what has already happened
    /// elsewhere has none, since no revocation can undo it.
    pub(crate) async fn keep(
        &self,
        reservation: &Reservation,
        amount: Amount,
        payee: Option<&WalletId>,
        under: Option<&Budget>,
    ) -> Result<()> {
        let funds = under.and_then(|budget| budget.funds.as_ref());
        let mut changes = Changes::close(reservation, Some(amount), funds);
        if let Some(budget) = under {
            changes = changes.fenced(budget, reservation.pocket.unwrap_or_else(random::dice));
        }
        Ok(self.book(&changes.crediting(payee, amount, random::dice())).await?)
    }

    /// Gives back the amount and the count. `wallet` is the one that pays, if one does.
    pub(crate) async fn give_back(
        &self,
        reservation: &Reservation,
        wallet: Option<&WalletId>,
    ) -> Result<()> {
        let mut funds = None;
        if let Some(wallet) = wallet.filter(|_| reservation.pocket.is_some()) {
            let wallet: Wallet = self.follow(wallet).await?;
            // A widened wallet takes it back in any lane, whatever that holds.
            funds = Some(match wallet.layout().is_wide() {
                true => Funds { wallet, pockets: Vec::new() },
                false => self.funds(&wallet).await?,
            });
        }
        Ok(self.book(&Changes::close(reservation, None, funds.as_ref())).await?)
    }
}
