//! Holds: reserved through the commit path, then captured, voided or ended by the sweep.

mod abandoned;
mod calls;
mod capture;
mod ending;
mod reading;

use jiff::{SignedDuration, Timestamp};
use purser_domain::{
    cascades::made::Made,
    grants::grant::chain_end,
    id::{HoldId, WalletId, fingerprint},
    money::Amount,
    spending::{
        hold::{Hold, HoldStatus, OnExpiry},
        ledger::Reservation,
        refused::SpendKind,
        terms::Spend,
    },
    wallets::wallet::WalletSummary,
};
use purser_store::Record;

pub use self::capture::Excess;
use super::spend::{ATTEMPT_FAMILY, AttemptId, Cleared, Order, Request, Spent, Target};
use crate::{
    Conflict, Error, Result, Service,
    accounts::auth::{Access, Caller},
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
    /// By default it is captured without a payee, since that work is billed whatever becomes of its worker.
    pub on_expiry: Option<OnExpiry>,
    pub description: Option<String>,
    pub vendor: Option<String>,
    pub model: Option<String>,
}

struct HoldOrder<'a> {
    id: HoldId,
    request: &'a HoldRequest,
    options: &'a HoldOptions,
}

impl Cleared<'_> {
    fn open_hold(self, id: &HoldId, reservation: Reservation, expires_at: Timestamp) -> Hold {
        Hold {
            id: id.clone(),
            payer: self.access.wallet.party(),
            payee: self.payee,
            currency: self.access.wallet.currency,
            spender: self.access.spender(),
            attempt_id: self.attempt_id.unwrap_or_default().into(),
            description: None,
            vendor: None,
            model: None,
            call: None,
            reservation,
            status: HoldStatus::Held,
            captured: None,
            estimated_at: None,
            ended_at: None,
            replaced: None,
            overrun: None,
            uncounted: Amount::ZERO,
            reversed: Amount::ZERO,
            expires_at,
            on_expiry: OnExpiry::Release,
            captured_under: None,
        }
    }
}

impl Order for HoldOrder<'_> {
    type Made = Hold;
    const KIND: SpendKind = SpendKind::Hold;
    const ID_IS_RANDOM: bool = true;

    fn request(&self) -> Request<'_> {
        let HoldRequest { wallet, amount, payee, attempt_id, .. } = self.request;
        let fingerprint = fingerprint(&[
            if self.options.on_expiry == Some(OnExpiry::Capture) { "kept hold" } else { "hold" },
            &amount.micros().to_string(),
            payee.as_ref().map_or("", WalletId::as_str),
        ]);
        Request {
            wallet: wallet.as_ref(),
            attempt: Some(AttemptId { family: ATTEMPT_FAMILY, id: attempt_id, fingerprint }),
            spend: Some(Spend { amount: *amount, payee: payee.clone().map(Into::into) }),
            reads: payee.iter().map(WalletSummary::key_of).collect(),
            model_provider: None,
        }
    }

    fn id(&self) -> &HoldId {
        &self.id
    }

    fn description(&self) -> Option<&str> {
        self.options.description.as_deref()
    }

    async fn target(&self, work: &Work, _: &Access) -> Result<Target> {
        work.target(self.request.amount, self.request.payee.as_ref()).await
    }

    async fn write(&self, work: &Work, cleared: Cleared<'_>) -> Result<Hold> {
        let by_default =
            if cleared.payee.is_some() { OnExpiry::Release } else { OnExpiry::Capture };
        let reservation = work.reserve(&cleared.terms, &cleared.spend).await?;
        let expires_at = work.within(self.request.life, chain_end(cleared.terms.chain.iter()));
        let hold = Hold {
            description: self.options.description.clone(),
            vendor: self.options.vendor.clone(),
            model: self.options.model.clone(),
            on_expiry: self.options.on_expiry.unwrap_or(by_default),
            ..cleared.open_hold(&self.id, reservation, expires_at)
        };
        work.save(&hold)?;
        // It does not depend on its key, as a grant does: one key's holds would then wait for each
        // other. Instead a capture looks for a cascade that this hold came too late for.
        Made::of_hold(&hold).iter().try_for_each(|made| work.save(made))?;
        Ok(hold)
    }
}

impl Service {
    pub async fn create_hold(
        &self,
        caller: &Caller,
        request: &HoldRequest,
        options: &HoldOptions,
    ) -> Result<Spent<Hold>> {
        let needs_no_payee = [
            (options.on_expiry == Some(OnExpiry::Capture), "on_expiry can be capture"),
            (options.vendor.is_some(), "vendor can be given"),
            (options.model.is_some(), "model can be given"),
        ];
        if let Some((_, what)) = needs_no_payee.iter().find(|it| it.0 && request.payee.is_some()) {
            return Err(Error::Invalid(format!("{what} only for a hold without a payee")));
        }
        let spent = self.spend(caller, &HoldOrder { id: random::id(), request, options }).await?;
        if options.on_expiry.is_some_and(|stated| stated != spent.made.on_expiry) {
            return Err(Conflict::AttemptReused.into());
        }
        Ok(Spent { made: spent.made.as_it_stands(self.clock().now()), ..spent })
    }
}
