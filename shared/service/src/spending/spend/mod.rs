//! The commit path: read everything in one round trip, decide, and write one transaction.
//!
//! Settlements, transfers, invoice payments, holds, model calls and authorizations are all an [`Order`], and
//! differ only in what they pay and the record that they leave.

mod asking;
mod attempts;
pub mod check;
mod doubt;
mod hints;
mod order;

use purser_domain::{
    id::{PaymentId, WalletId},
    money::Amount,
    rules::posting::Postings,
    spending::{
        decide::{Decision, decide, decide_call},
        payment::{Attempt, Payment, Purpose},
        terms::Spend,
    },
};
use purser_store::Record;

use crate::{
    Error, Result, Service, Thing,
    accounts::auth::{Access, Caller},
    platform::work::Work,
};

pub(super) use self::asking::{ApprovalRequest, Outcome};
pub(crate) use self::hints::PrefetchHints;
pub(super) use self::order::{ATTEMPT_FAMILY, AttemptId, attempt_key};
pub(crate) use self::order::{Cleared, Order, Recipient, Request, Target};
pub use crate::platform::repeats::Spent;

impl Service {
    pub(crate) async fn spend<O: Order>(
        &self,
        caller: &Caller,
        order: &O,
    ) -> Result<Spent<O::Made>> {
        let outcome =
            self.transact(|work| async move { self.try_spend(&work, caller, order).await }).await?;
        let spent = self.conclude_asking(outcome).await?;
        tracing::info!(target: "metric", name = "Payments", value = u8::from(!spent.replayed));
        Ok(spent)
    }

    async fn try_spend<O: Order>(
        &self,
        work: &Work,
        caller: &Caller,
        order: &O,
    ) -> Result<Outcome<Spent<O::Made>>> {
        let mut request = order.request();
        request.reads.push(O::Made::key_of(order.id()));
        let access = &match self.read_for_spend(work, caller, &request).await {
            Err(refusal @ (Error::NotFound(Thing::Wallet) | Error::Forbidden(_))) => {
                let made = work.replay_without_access(caller, &request).await?.ok_or(refusal)?;
                return Ok(Outcome::Done(Spent { made, replayed: true }));
            }
            access => access?,
        };
        let attempt = request.attempt.as_ref().map(|attempt| {
            attempt.as_record(
                work,
                &access.attempt_scope(),
                &access.wallet.id,
                order.id().to_string(),
            )
        });
        let attempt_key = attempt.as_ref().map(|attempt| &attempt.key);

        let mut cleared = loop {
            if O::ID_IS_RANDOM
                && let Some(made) = work.get(order.id()).await?
            {
                return Ok(Outcome::Done(Spent { made, replayed: false }));
            }
            if let Some(made) = work.replay(attempt.as_ref()).await? {
                return Ok(Outcome::Done(Spent { made, replayed: true }));
            }
            let refusal =
                match async { work.clear(access, order.target(work, access).await?).await }.await {
                    Ok(cleared) => break cleared,
                    Err(refusal) => refusal,
                };
            let record = attempt_key.map_or_else(|| O::Made::key_of(order.id()), Attempt::key_of);
            if !work.confirm_refusal(&refusal, &access.wallet, &access.chain, Some(record)).await? {
                return Err(refusal);
            }
        };
        cleared.attempt_id = request.attempt.as_ref().map(|attempt| attempt.id);
        order.vet(&cleared).await?;

        let Cleared { terms, spend, decision, attempt_id, .. } = &cleared;
        let approval_request = ApprovalRequest {
            terms,
            spend,
            decision,
            actor: &access.actor,
            attempt: attempt_key.zip(*attempt_id),
            description: order.description(),
        };
        if let Some(ask) = self.seek_approval(work, &approval_request).await? {
            return Ok(Outcome::Asked(ask));
        }

        attempt.iter().try_for_each(|attempt| work.save(attempt))?;
        Ok(Outcome::Done(Spent { made: order.write(work, cleared).await?, replayed: false }))
    }
}

impl Work {
    pub(super) async fn target(&self, amount: Amount, payee: Option<&WalletId>) -> Result<Target> {
        let payee = match payee {
            Some(payee) => Some(self.payee(payee).await?),
            None => None,
        };
        Ok(Target {
            amount,
            payee: payee.map(|(party, currency)| Recipient::Wallet(party, currency)),
        })
    }

    async fn clear<'a>(&self, access: &'a Access, target: Target) -> Result<Cleared<'a>> {
        target
            .payee
            .iter()
            .try_for_each(|recipient| recipient.require_payable_from(&access.wallet))?;

        let is_call = matches!(target.payee, Some(Recipient::ModelProvider));
        let (named, payee) = match target.payee {
            Some(Recipient::Wallet(party, _)) => (Some(party.wallet.clone().into()), Some(party)),
            Some(Recipient::Address(address)) => (Some(address.into()), None),
            Some(Recipient::ModelProvider) | None => (None, None),
        };
        let spend = Spend { amount: target.amount, payee: named };
        let terms = access.terms();
        let decision = if is_call {
            decide_call(&terms, spend.amount, self.now).map(|()| Decision::Allowed)?
        } else {
            decide(&terms, &spend, self.now)?
        };
        self.require_fit(&Postings::spend(&terms, &spend, self.now)).await?;
        Ok(Cleared { access, terms, spend, payee, decision, attempt_id: None, note: None })
    }

    /// Moves the money of a cleared spend, and records it.
    pub(super) async fn pay(
        &self,
        cleared: Cleared<'_>,
        id: &PaymentId,
        purpose: Purpose,
    ) -> Result<Payment> {
        let Cleared { access, terms, spend, payee, attempt_id, note, .. } = cleared;
        let payment = Payment {
            id: id.clone(),
            payer: Some(access.wallet.party()),
            payee: payee.ok_or(Thing::Wallet)?,
            amount: spend.amount,
            currency: access.wallet.currency,
            purpose,
            spender: access.spender(),
            terms: terms.seen(self.now),
            attempt_id: attempt_id.map(str::to_owned),
            note: note.map(str::to_owned),
            reversed: Amount::ZERO,
            created_at: self.now,
        };
        let postings = Postings::spend(&terms, &spend, self.now);
        self.book(&postings.crediting(Some(&payment.payee.wallet), spend.amount)).await?;
        self.save(&payment)?;
        Ok(payment)
    }
}
