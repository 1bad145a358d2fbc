//! A batch read can show a twin request's counter without its attempt record, money that is between
//! pockets, or a counter that is newer than its limit. A refusal that rests on one of these stands
//! only once its items and the attempt record have been read as of one moment.

use purser_domain::{decide::Refusal, grant::Grant, wallet::Wallet};
use purser_store::{ItemKey, Record, keys};

use crate::{Conflict, Error, Lapsed, Result, platform::work::Work};

/// `None` if the refusal needs no confirming.
fn doubtful_items(refusal: &Error, wallet: &Wallet) -> Option<Vec<ItemKey>> {
    match refusal {
        Error::Refused(Refusal::InsufficientBalance | Refusal::Policy { .. }) => {
            Some([keys::pockets(&wallet.id), vec![wallet.key()]].concat())
        }
        Error::Refused(Refusal::OverLimit(over)) => Some(vec![Grant::key_of(&over.grant)]),
        Error::Conflict(Conflict::QuotePaid | Conflict::InvoiceState(_))
        | Error::Lapsed(Lapsed::Quote) => Some(Vec::new()),
        _ => None,
    }
}

impl Work {
    /// Whether anything was read again, so that the spend must be decided again.
    pub(in crate::spending) async fn confirm_refusal(
        &self,
        refusal: &Error,
        wallet: &Wallet,
        chain: &[Grant],
        attempt: Option<ItemKey>,
    ) -> Result<bool> {
        let Some(mut items) = doubtful_items(refusal, wallet) else { return Ok(false) };
        items.extend(attempt);
        if items.is_empty() {
            return Ok(false);
        }
        self.confirm(items).await?;
        self.require_same_terms(wallet, chain).await?;
        Ok(true)
    }

    /// Starts again if a confirming read has shown newer terms than were decided on.
    async fn require_same_terms(&self, wallet: &Wallet, chain: &[Grant]) -> Result<()> {
        let lineage = chain.last().map(Grant::lineage).unwrap_or_default();
        let same = self.follow::<Wallet>(&wallet.id).await?.version == wallet.version
            && self.follow_all::<Grant>(&lineage).await? == chain;
        if same { Ok(()) } else { Err(Error::try_again()) }
    }
}
