//! A batch read can show a twin request's counter without its attempt record, lanes as they were at
//! different moments, or a counter that is newer than its limit. A refusal that rests on one of these
//! stands only once its items and the attempt record have been read as of one moment.

use purser_domain::{
    grants::grant::Grant, rules::posting::CounterId, spending::decide::Refusal,
    wallets::wallet::Wallet,
};
use purser_store::{ItemKey, Record};

use crate::{Conflict, Error, Lapsed, Result, platform::work::Work};

impl Work {
    /// Whether anything was read again, so that the spend must be decided again.
    pub(in crate::spending) async fn confirm_refusal(
        &self,
        refusal: &Error,
        wallet: &Wallet,
        chain: &[Grant],
        attempt: Option<ItemKey>,
    ) -> Result<bool> {
        let (counter, terms) = match refusal {
            Error::Refused(Refusal::InsufficientBalance | Refusal::Policy { .. }) => {
                Some((CounterId::Wallet(wallet.id.clone()), wallet.key()))
            }
            Error::Refused(Refusal::OverLimit(over)) => {
                Some((CounterId::Grant(over.grant.clone()), Grant::key_of(&over.grant)))
            }
            Error::Conflict(Conflict::QuotePaid | Conflict::InvoiceState(_))
            | Error::Refused(Refusal::InFlight)
            | Error::Lapsed(Lapsed::Quote) => None,
            _ => return Ok(false),
        }
        .unzip();

        if !self
            .confirm_shortage(counter.as_ref(), terms.into_iter().chain(attempt).collect())
            .await?
        {
            return Ok(false);
        }
        self.require_same_wallet(wallet).await?;
        let lineage = chain.last().map(Grant::lineage).unwrap_or_default();
        if self.follow_all::<Grant>(&lineage).await? != chain {
            return Err(Error::try_again());
        }
        Ok(true)
    }
}
