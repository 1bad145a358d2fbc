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
        decide::{Decision, Refusal, decide, decide_call},
        payment::{Attempt, Payment, Purpose},
        terms::Spend,
    },
};
use purser_store::Record;

use crate::{
    Error, Result, Service, Thing,
    accounts::auth::{Access, Caller},
    platform::work::Work,
    spending::refusals::{RefusalSlot, Wanted},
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
        let slot = &RefusalSlot::default();
        let trying =
            self.transact(|work| async move { self.try_spend(&work, caller, order, slot).await });
        let outcome = self.keep_refusal(slot, trying.await).await?;
        let spent = self.conclude_asking(outcome).await?;
        tracing::info!(target: "metric", name = "Payments", value = u8::from(!spent.replayed));
        Ok(spent)
    }

    async fn try_spend<O: Order>(
        &self,
        work: &Work,
        caller: &Caller,
        order: &O,
        slot: &RefusalSlot,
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
        let refuse = |error: Error, spend: Option<&Spend>| {
            if matches!(error, Error::Refused(Refusal::OverLimit(_))) && order.is_overestimated() {
                return error;
            }
            let payee = spend.and_then(|spend| spend.payee.as_ref()).map(ToString::to_string);
            let wanted = Wanted {
                kind: O::KIND,
                amount: spend.map(|spend| spend.amount),
                counterparty: payee.or(request.model_provider.map(ToString::to_string)),
                counterparty_name: None,
                description: order.description().map(str::to_owned),
            };
            slot.note(&error, &access.terms(), access.spender(), wanted, work.now);
            error
        };

        let mut cleared = loop {
            if O::ID_IS_RANDOM
                && let Some(made) = work.get(order.id()).await?
            {
                return Ok(Outcome::Done(Spent { made, replayed: false }));
            }
            if let Some(made) = work.replay(attempt.as_ref()).await? {
                return Ok(Outcome::Done(Spent { made, replayed: true }));
            }
            let (refusal, spend) = match order.target(work, access).await {
                Ok(target) => {
                    let spend = target.spend();
                    match work.clear(access, target).await {
                        Ok(cleared) => break cleared,
                        Err(refusal) => (refusal, Some(spend)),
                    }
                }
                Err(refusal) => (refusal, None),
            };
            let record = attempt_key.map_or_else(|| O::Made::key_of(order.id()), Attempt::key_of);
            if !work.confirm_refusal(&refusal, &access.wallet, &access.chain, Some(record)).await? {
                return Err(refuse(refusal, spend.as_ref()));
            }
        };
        cleared.attempt_id = request.attempt.as_ref().map(|attempt| attempt.id);
        order.vet(&cleared).await.map_err(|error| refuse(error, Some(&cleared.spend)))?;

        let Cleared { terms, spend, decision, attempt_id, .. } = &cleared;
        let approval_request = ApprovalRequest {
            terms,
            spend,
            decision,
            actor: &access.actor,
            attempt: attempt_key.zip(*attempt_id),
            description: order.description(),
            resource: order.resource(),
            hold: None,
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
        let spend = target.spend();
        let payee = match target.payee {
            Some(Recipient::Wallet(party, _)) => Some(party),
            _ => None,
        };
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
