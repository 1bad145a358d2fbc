//! The one way to count an amount whose fate is still open: reserve it, then keep it or give it back.
//!
//! The record of a hold, a card charge or an authorization carries its [`Reservation`]. Saving it in
//! the same transaction, on condition that it is unchanged, is what makes a reservation end only once.

use std::sync::atomic::{AtomicUsize, Ordering};

use purser_domain::{
    grants::grant::{CHAIN_LENGTH_MAX, Grant},
    id::WalletId,
    money::Amount,
    rules::posting::Postings,
    spending::{
        ledger::Reservation,
        terms::{Spend, Terms},
    },
    wallets::wallet::Wallet,
};
use purser_store::Record;

use crate::{Result, platform::work::Work};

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

    /// A reservation's chain and wallet as they are now.
    pub(super) async fn terms_of(
        &self,
        reservation: &Reservation,
        wallet: &WalletId,
    ) -> Result<Terms> {
        self.read_terms_of(&[(reservation, wallet)]).await?;
        let chain = self.follow_all(&reservation.terms.lineage()).await?;
        Ok(Terms { chain, wallet: Some(self.follow(wallet).await?) })
    }

    /// Counts a spend that fits, and sets its money aside.
    pub(crate) async fn reserve(&self, terms: &Terms, spend: &Spend) -> Result<Reservation> {
        let (postings, reservation) = Postings::reserve(terms, spend, self.now);
        self.book(&postings).await?;
        Ok(reservation)
    }

    /// Leaves `amount` counted, and credits it to `payee`. It only records what has already happened
    /// elsewhere, so it passes no fence: no revocation can undo it.
    pub(crate) async fn keep(
        &self,
        reservation: &Reservation,
        amount: Amount,
        payee: Option<&WalletId>,
    ) -> Result<()> {
        let postings = Postings::close(reservation, Some(amount), None).crediting(payee, amount);
        Ok(self.book(&postings).await?)
    }

    /// Gives back the amount and the count. `payer` is the wallet that it drew on, if any.
    pub(crate) async fn give_back(
        &self,
        reservation: &Reservation,
        payer: Option<&WalletId>,
    ) -> Result<()> {
        Ok(self.book(&Postings::close(reservation, None, payer)).await?)
    }
}
