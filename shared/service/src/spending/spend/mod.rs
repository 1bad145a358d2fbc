//! The commit path: read everything in one round trip, decide, and write one transaction.
//!
//! Settlements, transfers, invoice payments and holds are all an [`Order`], and differ only in
//! what they pay and the record that they leave.

mod asking;
pub mod check;
mod doubt;
mod order;
mod trail;

use jiff::SignedDuration;
use purser_domain::{
    decide::{Budget, Spend, decide},
    id::{AttemptKey, Id, PaymentId, fingerprint},
    ledger::{Changes, TermsSeen},
    payment::{Attempt, Payment, Purpose},
    wallet::Funds,
};
use purser_store::{Fault, Record};

use self::asking::Ask;
use crate::{
    Conflict, Error, Result, Service, Thing,
    accounts::auth::{Access, Caller},
    platform::{random, work::Work},
};

pub(super) use self::order::{ATTEMPT_FAMILY, AttemptId, Cleared, Order, Request, Target};
pub(crate) use self::trail::Trails;
pub use crate::platform::repeats::Spent;

const ATTEMPT_LIFE: SignedDuration = SignedDuration::from_hours(30 * 24);

enum Outcome<T> {
    Spent(Spent<T>),
    Asked(Ask),
}

impl Service {
    pub(super) async fn spend<O: Order>(
        &self,
        caller: &Caller,
        order: &O,
    ) -> Result<Spent<O::Made>> {
        match self
            .transact(|work| async move { self.try_spend(&work, caller, order).await })
            .await?
        {
            Outcome::Spent(spent) => {
                tracing::info!(target: "metric", name = "Payments", value = u8::from(!spent.replayed));
                Ok(spent)
            }
            Outcome::Asked(ask) => Err(self.tell_owner(ask).await),
        }
    }

    async fn try_spend<O: Order>(
        &self,
        work: &Work,
        caller: &Caller,
        order: &O,
    ) -> Result<Outcome<O::Made>> {
        let mut request = order.request();
        request.reads.push(O::Made::key_of(order.id()));
        let access = &self.read_for_spend(work, caller, &request).await?;
        let attempt =
            request.attempt.as_ref().map(|attempt| attempt.as_record(work, access, order.id()));
        let attempt_key = attempt.as_ref().map(|attempt| &attempt.key);

        let mut confirmed = false;
        let mut cleared = loop {
            if O::ID_IS_RANDOM
                && let Some(made) = work.get(order.id()).await?
            {
                return Ok(Outcome::Spent(Spent { made, replayed: false }));
            }
            if let Some(made) = work.replay(attempt.as_ref()).await? {
                return Ok(Outcome::Spent(Spent { made, replayed: true }));
            }
            let refusal = match async { work.clear(access, order.target(work).await?).await }.await
            {
                Ok(cleared) => break cleared,
                Err(refusal) => refusal,
            };
            let record = attempt_key.map_or_else(|| O::Made::key_of(order.id()), Attempt::key_of);
            if confirmed || !work.confirm_refusal(&refusal, access, Some(record)).await? {
                return Err(refusal);
            }
            confirmed = true;
        };
        cleared.attempt_id = request.attempt.as_ref().map(|attempt| attempt.id);

        if let Some(ask) = self.seek_approval(work, &cleared, attempt_key).await? {
            return Ok(Outcome::Asked(ask));
        }
        self.require_fenced_pockets(work, &cleared).await?;
        attempt.iter().try_for_each(|attempt| work.save(attempt))?;
        Ok(Outcome::Spent(Spent { made: order.write(work, cleared).await?, replayed: false }))
    }

    /// A daily or monthly policy is exact only once no pocket can still count a spend made under
    /// older terms. If the policy's own request stopped halfway, this finishes it.
    async fn require_fenced_pockets(&self, work: &Work, cleared: &Cleared<'_>) -> Result<()> {
        let Some(Funds { wallet, pockets }) = &cleared.budget.funds else { return Ok(()) };
        if wallet.limits_outflow(work.today())
            && pockets.iter().any(|pocket| pocket.fence < wallet.version)
        {
            self.fence_wallet(wallet).await?;
            return Err(Error::try_again());
        }
        Ok(())
    }
}

impl AttemptId<'_> {
    fn key(&self, scope: &str) -> AttemptKey {
        AttemptKey::derive(&[self.family, scope, self.id])
    }

    /// The wallet is part of what was asked, so a key never gets the result of another wallet's attempt.
    fn as_record(&self, work: &Work, access: &Access, result: &impl Id) -> Attempt {
        Attempt {
            key: self.key(&access.attempt_scope()),
            fingerprint: fingerprint(&[access.wallet.id.as_str(), &self.fingerprint]),
            result: result.to_string(),
            expires_at: work.after(ATTEMPT_LIFE),
        }
    }
}

impl Work {
    async fn replay<T: Record<Id: Id>>(&self, attempt: Option<&Attempt>) -> Result<Option<T>> {
        let Some(attempt @ Attempt { key, .. }) = attempt else { return Ok(None) };
        let Some(earlier) =
            self.get::<Attempt>(key).await?.filter(|earlier| !self.has_passed(earlier.expires_at))
        else {
            return Ok(None);
        };
        if earlier.fingerprint != attempt.fingerprint {
            return Err(Conflict::AttemptReused.into());
        }
        let id = T::Id::parse(&earlier.result)
            .ok_or_else(|| Fault::Broken(format!("attempt {key} names no record")))?;
        Ok(Some(self.follow(&id).await?))
    }

    async fn budget(&self, access: &Access) -> Result<Budget> {
        Ok(Budget {
            chain: self.metered(access.chain.clone()).await?,
            funds: Some(self.funds(&access.wallet).await?),
        })
    }

    async fn clear<'a>(&self, access: &'a Access, target: Target) -> Result<Cleared<'a>> {
        let (payee, currency) = target.payee.unzip();
        if let Some(currency) = currency.filter(|currency| *currency != access.wallet.currency) {
            return Err(Error::Invalid(format!(
                "the currency is {currency} on one side and {} on the other",
                access.wallet.currency
            )));
        }
        let budget = self.budget(access).await?;
        let spend = Spend {
            amount: target.amount,
            payee: payee.as_ref().map(|payee| payee.wallet.clone()),
        };
        let decision = decide(&budget, &spend, self.now)?;
        Ok(Cleared { access, budget, spend, payee, decision, attempt_id: None })
    }

    /// Moves the money of a cleared spend, and records it.
    pub(super) fn pay(
        &self,
        cleared: Cleared<'_>,
        id: &PaymentId,
        purpose: Purpose,
    ) -> Result<Payment> {
        let Cleared { access, budget, spend, payee, attempt_id, .. } = cleared;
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
            created_at: self.now,
        };
        self.apply(&Changes::pay(&budget, &spend, self.now, random::dice()));
        self.save(&payment)?;
        Ok(payment)
    }
}
