//! Purser does not search the chain for deposits, so it works out what a chain wallet has received.

use purser_domain::{
    books::sum::{Subject, Sum},
    wallets::wallet::Wallet,
};
use purser_store::Record;

use crate::{Result, Service};

pub struct Reconciliation {
    /// Payments and withdrawals that have settled.
    pub paid: i128,
    /// Those that are not final. Some may have left the balance already.
    pub signed: i128,
    /// `None` if the node did not give it.
    pub balance: Option<i128>,
    pub explorer_url: String,
}

impl Reconciliation {
    /// At least this, and at most `signed` more.
    pub fn received(&self) -> Option<i128> {
        self.balance.map(|balance| balance.saturating_add(self.paid))
    }
}

impl Service {
    /// For a wallet that the caller has been let see. `None` for a ledger wallet.
    pub async fn reconcile(
        &self,
        wallet: &Wallet,
        balance: Option<i128>,
    ) -> Result<Option<Reconciliation>> {
        let Some(chain) = &wallet.chain else { return Ok(None) };
        self.transact(|work| async move {
            let ids = [Subject::Paid, Subject::Signed].map(|subject| {
                (wallet.account.clone(), subject(wallet.id.clone()).sum_name(work.today_in_utc()))
            });
            work.prefetch(ids.iter().map(Sum::key_of).collect()).await?;
            let amount = |sum: Option<Sum>| sum.map_or(0, |it| it.figures.amount);
            Ok(Some(Reconciliation {
                paid: amount(work.get(&ids[0]).await?),
                signed: amount(work.get(&ids[1]).await?),
                balance,
                explorer_url: format!("{}/address/{}", self.network().explorer, chain.address),
            }))
        })
        .await
    }
}
