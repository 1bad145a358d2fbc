//! The commit path: read everything in one round trip, decide, and write one transaction.
//!
//! Settlements, transfers, invoice payments, holds and authorizations are all an [`Order`], and
//! differ only in what they pay and the record that they leave.

mod asking;
mod attempts;
pub mod check;
mod doubt;
mod order;
mod trail;

use futures_util::future::try_join_all;
use purser_domain::{
    calendar::Day,
    decide::{Budget, Spend, decide},
    grant::{Grant, Metered},
    id::{PaymentId, WalletId},
    lanes::{Layout, Take},
    ledger::{Changes, TermsSeen},
    money::Amount,
    payment::{Attempt, Payment, Purpose},
    wallet::{Funds, Wallet},
};
use purser_store::Record;

use crate::{
    Error, Result, Service, Thing,
    accounts::auth::{Access, Caller},
    platform::{random, work::Work},
};

pub(super) use self::asking::{Outcome, Petition};
pub(super) use self::order::{
    ATTEMPT_FAMILY, AttemptId, Cleared, Order, Recipient, Request, Target, attempt_key,
};
pub(crate) use self::trail::Trails;
pub use crate::platform::repeats::Spent;

impl Service {
    pub(super) async fn spend<O: Order>(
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
            let refusal = match async { work.clear(access, order.target(work).await?).await }.await
            {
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

        let Cleared { budget, spend, decision, attempt_id, .. } = &cleared;
        let petition = Petition {
            budget,
            spend,
            decision,
            actor: &access.actor,
            attempt: attempt_key.zip(*attempt_id),
            description: order.description(),
        };
        if let Some(ask) = self.seek_approval(work, &petition).await? {
            return Ok(Outcome::Asked(ask));
        }
        self.require_fenced_pockets(work, budget).await?;
        attempt.iter().try_for_each(|attempt| work.save(attempt))?;
        Ok(Outcome::Done(Spent { made: order.write(work, cleared).await?, replayed: false }))
    }

    /// In a wallet of format 1, a daily or monthly policy is exact only once no pocket can still count a
    /// spend made under older terms. If the policy's own request stopped halfway, this finishes it.
    pub(super) async fn require_fenced_pockets(&self, work: &Work, budget: &Budget) -> Result<()> {
        let Some(Funds { wallet, pockets }) = &budget.funds else { return Ok(()) };
        if wallet.layout() == Layout::Pockets
            && wallet.limits_outflow(work.today())
            && pockets.iter().any(|pocket| pocket.fence < wallet.version)
        {
            self.fence_wallet(wallet).await?;
            return Err(Error::try_again());
        }
        Ok(())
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

    /// As much of the budget as deciding `take` needs. Without a payee it moves no wallet money.
    pub(super) async fn budget_for(
        &self,
        chain: &[Grant],
        wallet: &Wallet,
        day: Day,
        take: Option<Take>,
        has_payee: bool,
    ) -> Result<Budget> {
        let metered = try_join_all(chain.iter().map(|grant| async move {
            Ok(Metered { usage: self.usage_for(grant, day, take).await?, grant: grant.clone() })
        }));
        let pockets = self.pockets_for(wallet, day, take.filter(|_| has_payee));
        let (chain, pockets) = tokio::try_join!(metered, pockets)?;
        Ok(Budget { chain, funds: Some(Funds { wallet: wallet.clone(), pockets }) })
    }

    async fn clear<'a>(&self, access: &'a Access, target: Target) -> Result<Cleared<'a>> {
        target
            .payee
            .iter()
            .try_for_each(|recipient| recipient.require_payable_from(&access.wallet))?;
        let (day, has_payee) = (self.today(), target.payee.is_some());
        let take = Some(Take { amount: target.amount, day, is_counted: true });
        let budget = self.budget_for(&access.chain, &access.wallet, day, take, has_payee).await?;
        let (named, payee) = match target.payee {
            Some(Recipient::Wallet(party, _)) => (Some(party.wallet.clone().into()), Some(party)),
            Some(Recipient::Address(address)) => (Some(address.into()), None),
            None => (None, None),
        };
        let spend = Spend { amount: target.amount, payee: named };
        let decision = decide(&budget, &spend, self.now)?;
        Ok(Cleared { access, budget, spend, payee, decision, attempt_id: None, note: None })
    }

    /// Moves the money of a cleared spend, and records it.
    pub(super) async fn pay(
        &self,
        cleared: Cleared<'_>,
        id: &PaymentId,
        purpose: Purpose,
    ) -> Result<Payment> {
        let Cleared { access, budget, spend, payee, attempt_id, note, .. } = cleared;
        let payment = Payment {
            id: id.clone(),
            payer: Some(access.wallet.party()),
            payee: payee.ok_or(Thing::Wallet)?,
            amount: spend.amount,
            currency: access.wallet.currency,
            purpose,
            spender: access.spender(),
            terms: TermsSeen::of(&budget),
            attempt_id: attempt_id.map(str::to_owned),
            note: note.map(str::to_owned),
            reversed: Amount::ZERO,
            created_at: self.now,
        };
        self.book(&Changes::pay(&budget, &spend, self.now, random::dice())).await?;
        self.save(&payment)?;
        Ok(payment)
    }
}
