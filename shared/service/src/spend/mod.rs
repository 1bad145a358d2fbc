//! The commit path: read everything in one round trip, decide, and write one transaction.
//!
//! Settlements, transfers, invoice payments and holds are all an [`Order`], and differ only in
//! what they pay and the record that they leave.

pub mod check;
mod doubt;
mod trail;

use jiff::SignedDuration;
use purser_domain::{
    decide::{Budget, Decision, Spend, decide},
    id::{AttemptKey, Id, PaymentId, WalletId, fingerprint},
    ledger::{Changes, TermsSeen},
    money::{Amount, Currency},
    payment::{Attempt, Payment, Purpose},
    wallet::{Funds, Party, Wallet},
};
use purser_store::{Fault, ItemKey, Record};

pub(crate) use self::trail::Trails;
use crate::{
    Conflict, Error, Result, Service, Thing,
    approvals::Ask,
    auth::{Access, Caller},
    random,
    work::Work,
};

const ATTEMPT_LIFE: SignedDuration = SignedDuration::from_hours(30 * 24);

/// What every order says.
pub(crate) struct Request<'a> {
    pub wallet: Option<&'a WalletId>,
    pub attempt: Option<AttemptId<'a>>,
    /// What the order will read besides, so that it comes in the same round trip.
    pub reads: Vec<ItemKey>,
}

pub(crate) struct AttemptId<'a> {
    /// Ids in different families never meet.
    pub family: &'static str,
    pub id: &'a str,
    /// Equal for a retry, and for nothing else.
    pub fingerprint: String,
}

pub(crate) struct Target {
    pub amount: Amount,
    pub payee: Option<(Party, Currency)>,
}

/// A spend that fits.
pub(crate) struct Cleared<'a> {
    pub access: &'a Access,
    pub budget: Budget,
    pub spend: Spend,
    pub payee: Option<Party>,
    pub decision: Decision,
    pub attempt_id: Option<&'a str>,
}

pub(crate) trait Order: Sync {
    type Made: Record<Id: Id>;

    fn request(&self) -> Request<'_>;

    /// The id of the record that it makes.
    fn id(&self) -> &<Self::Made as Record>::Id;

    /// Whether that id is this request's alone, so that finding the record means it succeeded.
    const ID_IS_RANDOM: bool;

    /// Checks the thing to be paid, and says how much goes to whom.
    fn target(&self, work: &Work) -> impl Future<Output = Result<Target>> + Send;

    fn write(
        &self,
        work: &Work,
        cleared: Cleared<'_>,
    ) -> impl Future<Output = Result<Self::Made>> + Send;
}

pub struct Spent<T> {
    pub made: T,
    /// An earlier request under the same attempt id made it, and this one moved nothing.
    pub replayed: bool,
}

enum Outcome<T> {
    Spent(Spent<T>),
    Asked(Ask),
}

impl Service {
    pub(crate) async fn spend<O: Order>(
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

    pub(crate) async fn funds(&self, wallet: &Wallet) -> Result<Funds> {
        Ok(Funds { pockets: self.pockets(&wallet.id).await?, wallet: wallet.clone() })
    }

    pub(crate) async fn budget(&self, access: &Access) -> Result<Budget> {
        Ok(Budget {
            chain: self.metered(access.chain.clone()).await?,
            funds: Some(self.funds(&access.wallet).await?),
        })
    }

    pub(crate) async fn payee(&self, wallet: &WalletId) -> Result<(Party, Currency)> {
        let wallet = self.get::<Wallet>(wallet).await?.ok_or(Thing::Wallet)?;
        Ok((wallet.party(), wallet.currency))
    }

    pub(crate) async fn clear<'a>(
        &self,
        access: &'a Access,
        target: Target,
    ) -> Result<Cleared<'a>> {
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
    pub(crate) fn pay(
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
