//! Holds: reserved through the commit path, then captured, voided or ended by the sweep.

mod abandoned;
mod ending;
mod reading;

use jiff::SignedDuration;
use purser_domain::{
    cascades::made::Made,
    grants::grant::chain_end,
    id::{HoldId, WalletId, fingerprint},
    money::Amount,
    spending::{
        hold::{Hold, HoldStatus, OnExpiry},
        terms::Spend,
    },
    wallets::wallet::WalletSummary,
};
use purser_store::Record;

use super::spend::{ATTEMPT_FAMILY, AttemptId, Cleared, Order, Request, Spent, Target};
use crate::{
    Error, Result, Service,
    accounts::auth::Caller,
    platform::{random, work::Work},
};

pub struct HoldRequest {
    pub wallet: Option<WalletId>,
    pub amount: Amount,
    pub payee: Option<WalletId>,
    pub attempt_id: String,
    pub life: SignedDuration,
}

#[derive(Default)]
pub struct HoldOptions {
    pub on_expiry: OnExpiry,
    pub description: Option<String>,
}

struct HoldOrder<'a> {
    id: HoldId,
    request: &'a HoldRequest,
    options: &'a HoldOptions,
}

impl Order for HoldOrder<'_> {
    type Made = Hold;
    const ID_IS_RANDOM: bool = true;

    fn request(&self) -> Request<'_> {
        let HoldRequest { wallet, amount, payee, attempt_id, .. } = self.request;
        let fingerprint = fingerprint(&[
            if self.options.on_expiry == OnExpiry::Capture { "kept hold" } else { "hold" },
            &amount.micros().to_string(),
            payee.as_ref().map_or("", WalletId::as_str),
        ]);
        Request {
            wallet: wallet.as_ref(),
            attempt: Some(AttemptId { family: ATTEMPT_FAMILY, id: attempt_id, fingerprint }),
            spend: Some(Spend { amount: *amount, payee: payee.clone().map(Into::into) }),
            reads: payee.iter().map(WalletSummary::key_of).collect(),
        }
    }

    fn id(&self) -> &HoldId {
        &self.id
    }

    fn description(&self) -> Option<&str> {
        self.options.description.as_deref()
    }

    async fn target(&self, work: &Work) -> Result<Target> {
        work.target(self.request.amount, self.request.payee.as_ref()).await
    }

    async fn write(&self, work: &Work, cleared: Cleared<'_>) -> Result<Hold> {
        let hold = Hold {
            id: self.id.clone(),
            payer: cleared.access.wallet.party(),
            payee: cleared.payee,
            currency: cleared.access.wallet.currency,
            spender: cleared.access.spender(),
            attempt_id: self.request.attempt_id.clone(),
            description: self.options.description.clone(),
            reservation: work.reserve(&cleared.terms, &cleared.spend).await?,
            status: HoldStatus::Held,
            captured: None,
            reversed: Amount::ZERO,
            expires_at: work.within(self.request.life, chain_end(cleared.terms.chain.iter())),
            on_expiry: self.options.on_expiry,
            captured_under: None,
            overran: false,
        };
        work.save(&hold)?;
        // It does not depend on its key, as a grant does: one key's holds would then wait for each
        // other. Instead a capture looks for a cascade that this hold came too late for.
        Made::of_hold(&hold).iter().try_for_each(|made| work.save(made))?;
        Ok(hold)
    }
}

impl Work {
    /// Saves a hold that has ended, and spares a cascade the look at it.
    fn save_ended(&self, hold: &Hold) -> Result<()> {
        if let Some(made) = Made::of_hold(hold).filter(|_| !self.has_passed(hold.expires_at)) {
            self.delete(made.key());
        }
        Ok(self.save(hold)?)
    }
}

impl Service {
    pub async fn create_hold(
        &self,
        caller: &Caller,
        request: &HoldRequest,
        options: &HoldOptions,
    ) -> Result<Spent<Hold>> {
        if options.on_expiry == OnExpiry::Capture && request.payee.is_some() {
            return Err(Error::invalid("on_expiry can be capture only for a hold without a payee"));
        }
        let spent = self.spend(caller, &HoldOrder { id: random::id(), request, options }).await?;
        Ok(Spent { made: spent.made.as_it_stands(self.clock().now()), ..spent })
    }
}
