//! Paying the outside world. An authorization is counted on the commit path, and only then signed.

mod finalized;
mod order;
mod reading;
mod resolving;

use jiff::SignedDuration;
use purser_domain::{
    chain::ChainAddress,
    id::WalletId,
    money::Amount,
    spending::{
        authorization::{Authorization, AuthorizationStatus, LIFE_MIN, WITHDRAWAL_LIFE},
        decide::check_unstopped,
    },
};
use purser_rails::{
    evm::{Signature, transfer_call},
    x402::{Demand, Header, Payload},
};

pub(crate) use self::finalized::FinalizedView;
use self::order::{Signing, valid_before};
pub use self::reading::Filter;
use super::spend::Spent;
use crate::{
    Error, Result, Service,
    accounts::auth::{Access, Caller, Need},
    platform::work::Work,
};

pub struct Purchase {
    pub wallet: Option<WalletId>,
    pub demand: Demand,
    pub attempt_id: String,
    /// Where the caller will send the payment. A replay must name the same.
    pub origin: Option<String>,
    pub max_amount: Option<Amount>,
    pub description: Option<String>,
}

pub struct Withdrawal {
    pub wallet: WalletId,
    pub to: ChainAddress,
    pub amount: Amount,
    pub attempt_id: String,
    pub description: Option<String>,
}

/// An authorization, and the means to use it.
pub struct Signed<T> {
    pub authorization: Authorization,
    /// `None` in a replay, once anything has stopped it.
    pub means: Option<(Payload, T)>,
}

/// A call of the token's contract, which any account can submit.
pub struct Call {
    pub to: ChainAddress,
    pub data: String,
}

/// What is to be authorized.
struct Terms<'a> {
    wallet: Option<&'a WalletId>,
    to: ChainAddress,
    amount: Amount,
    life: SignedDuration,
    is_withdrawal: bool,
    attempt_id: &'a str,
    origin: Option<&'a str>,
    resource: Option<String>,
    description: Option<&'a str>,
}

impl Service {
    pub async fn buy(&self, caller: &Caller, purchase: &Purchase) -> Result<Spent<Signed<Header>>> {
        let Purchase { wallet, demand, attempt_id, origin, max_amount, description } = purchase;
        let offer =
            demand.cheapest(self.network(), *max_amount).map_err(Error::NoAcceptableOffer)?;
        let terms = Terms {
            wallet: wallet.as_ref(),
            to: offer.pay_to,
            amount: offer.amount,
            life: offer.life,
            is_withdrawal: false,
            attempt_id,
            origin: origin.as_deref(),
            resource: demand.resource(&offer),
            description: description.as_deref(),
        };
        self.authorize(caller, terms, |_, _, payload| demand.header(&offer, payload)).await
    }

    pub async fn withdraw(
        &self,
        caller: &Caller,
        withdrawal: &Withdrawal,
    ) -> Result<Spent<Signed<Call>>> {
        let Withdrawal { wallet, to, amount, attempt_id, description } = withdrawal;
        self.admit(caller, Some((wallet, Need::OwnerOnly))).await?;
        self.require_payable(*to, "to")?;
        let terms = Terms {
            wallet: Some(wallet),
            to: *to,
            amount: *amount,
            life: WITHDRAWAL_LIFE,
            is_withdrawal: true,
            attempt_id,
            origin: None,
            resource: None,
            description: description.as_deref(),
        };
        self.authorize(caller, terms, |authorization, signature, _| {
            Some(Call {
                to: self.network().token(),
                data: transfer_call(&authorization.transfer, signature),
            })
        })
        .await
    }

    /// What would refuse a payment to `pay_to`, whatever its amount and the limits.
    pub(super) fn require_signable(
        &self,
        work: &Work,
        access: &Access,
        pay_to: ChainAddress,
    ) -> Result<()> {
        self.require_payable(pay_to, "pay_to")?;
        self.require_node()?;
        valid_before(work, access, LIFE_MIN).map(drop)
    }

    fn require_payable(&self, address: ChainAddress, field: &str) -> Result<()> {
        if self.network().can_pay(address) {
            return Ok(());
        }
        Err(Error::Invalid(format!(
            "{field} is the zero address or the token's own, where money is lost"
        )))
    }

    async fn authorize<T>(
        &self,
        caller: &Caller,
        terms: Terms<'_>,
        wrap: impl FnOnce(&Authorization, &Signature, &Payload) -> Option<T>,
    ) -> Result<Spent<Signed<T>>> {
        let Spent { made: authorization, replayed } =
            self.spend(caller, &Signing::new(self, terms)).await?;
        let Authorization { payer, transfer, .. } = &authorization;
        let mut means = None;
        if !replayed || self.may_sign_again(&authorization).await? {
            let signer = self.signer_for(&payer.wallet, transfer.from).await?;
            let signature = signer.sign(self.network(), transfer);
            let payload = Payload::new(transfer, &signature);
            means = wrap(&authorization, &signature, &payload).map(|wrapped| (payload, wrapped));
        }
        Ok(Spent { made: Signed { authorization, means }, replayed })
    }

    /// The first reply may never have arrived, so handing the signature out again is like signing.
    async fn may_sign_again(&self, authorization: &Authorization) -> Result<bool> {
        let Authorization { payer, transfer, reservation, spender, .. } = authorization;
        self.transact(|work| async move {
            let terms = work.terms_of(reservation, &payer.wallet).await?;
            let maker = match &spender.key {
                Some(key) => work.key_by_id(&spender.account, key).await?,
                None => None,
            };
            Ok(authorization.status() != AuthorizationStatus::Lapsed
                && maker.is_none_or(|key| key.revoked_at.is_none())
                && !work.has_passed(transfer.valid_before)
                && check_unstopped(&terms, &transfer.to.into(), work.now).is_ok())
        })
        .await
    }
}
