//! An authorization as an order on the commit path.

use jiff::{SignedDuration, Timestamp};
use purser_domain::{
    chain::ChainAddress,
    id::{AuthorizationId, fingerprint},
    money::Total,
    spending::{
        authorization::{Authorization, LIFE_MIN, Transfer},
        decide::Refusal,
        refused::SpendKind,
        terms::Spend,
    },
};
use tokio::sync::OnceCell;

use super::Terms;
use crate::{
    Error, Result, Service, Thing,
    accounts::auth::Access,
    platform::{random, work::Work},
    spending::spend::{ATTEMPT_FAMILY, AttemptId, Cleared, Order, Recipient, Request, Target},
};

pub(super) struct Signing<'a> {
    service: &'a Service,
    id: AuthorizationId,
    terms: Terms<'a>,
    /// The node is asked once, however many tries the commit takes.
    balance: OnceCell<Option<Total>>,
}

fn address_of(access: &Access) -> Result<ChainAddress> {
    Ok(access.wallet.chain.as_ref().ok_or(Thing::Wallet)?.address)
}

impl<'a> Signing<'a> {
    pub fn new(service: &'a Service, terms: Terms<'a>) -> Self {
        Self { service, id: random::id(), terms, balance: OnceCell::new() }
    }
}

/// No signature outlives a grant or a key that it was made under.
pub(super) fn valid_before(
    work: &Work,
    access: &Access,
    life: SignedDuration,
) -> Result<Timestamp> {
    let expiries = access.expires_at().into_iter();
    let second = expiries.fold(work.after(life), Timestamp::min).as_second();
    let deadline = Timestamp::from_second(second).ok();
    deadline.filter(|_| second >= work.after(LIFE_MIN).as_second()).ok_or_else(|| {
        Error::invalid(
            "the key, or a grant above it, expires before a seller could take this payment",
        )
    })
}

impl Order for Signing<'_> {
    type Made = Authorization;
    const KIND: SpendKind = SpendKind::X402;
    const ID_IS_RANDOM: bool = true;

    fn request(&self) -> Request<'_> {
        let Terms { wallet, to, amount, is_withdrawal, attempt_id, origin, .. } = self.terms;
        let kind = if is_withdrawal { "withdrawal" } else { "x402" };
        let (micros, payee) = (amount.micros().to_string(), to.lower_case());
        let mut parts: Vec<&str> = vec![kind, &micros, &payee, self.service.network().id];
        parts.extend(origin);
        let fingerprint = fingerprint(&parts);
        Request {
            wallet,
            attempt: Some(AttemptId { family: ATTEMPT_FAMILY, id: attempt_id, fingerprint }),
            spend: Some(Spend { amount, payee: Some(to.into()) }),
            reads: Vec::new(),
            model_provider: None,
        }
    }

    fn id(&self) -> &AuthorizationId {
        &self.id
    }

    fn description(&self) -> Option<&str> {
        self.terms.description
    }

    fn resource(&self) -> Option<&str> {
        self.terms.resource.as_deref()
    }

    async fn target(&self, _: &Work, _: &Access) -> Result<Target> {
        Ok(Target { amount: self.terms.amount, payee: Some(Recipient::Address(self.terms.to)) })
    }

    /// Nothing is counted that could not then be signed, or that the chain would refuse.
    async fn vet(&self, Cleared { access, .. }: &Cleared<'_>) -> Result<()> {
        // The owner can always take the money out.
        if !self.terms.is_withdrawal {
            self.service.require_node()?;
        }
        let address = address_of(access)?;
        let (signer, balance) = tokio::join!(
            self.service.signer_for(&access.wallet.id, address),
            self.balance.get_or_init(|| self.service.glance_at_balance(address)),
        );
        if balance.is_some_and(|balance| self.terms.amount.total() > balance) {
            return Err(Refusal::InsufficientBalance.into());
        }
        signer.map(drop)
    }

    async fn write(&self, work: &Work, cleared: Cleared<'_>) -> Result<Authorization> {
        let (terms, access) = (&self.terms, cleared.access);
        let authorization = Authorization {
            id: self.id.clone(),
            payer: access.wallet.party(),
            network: self.service.network().id.into(),
            transfer: Transfer {
                from: address_of(access)?,
                to: terms.to,
                value: terms.amount,
                valid_before: valid_before(work, access, terms.life)?,
                nonce: self.id.nonce(),
            },
            is_withdrawal: terms.is_withdrawal,
            resource: terms.resource.clone(),
            description: terms.description.map(str::to_owned),
            spender: access.spender(),
            attempt_id: terms.attempt_id.into(),
            reservation: work.reserve(&cleared.terms, &cleared.spend).await?,
            evidence: None,
            transaction: None,
        };
        work.save(&authorization)?;
        Ok(authorization)
    }
}
