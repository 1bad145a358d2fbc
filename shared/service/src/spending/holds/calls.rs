//! A model call in the books: a hold without a payee, which only the function that made it ends.

use purser_domain::{
    grants::grant::{Grant, Status},
    id::HoldId,
    models::{bound::Cost, provider::ProviderName},
    money::Amount,
    rules::posting::{CounterId, Postings},
    spending::{
        decide::{Refusal, call_room, decide_call},
        hold::{CALL_LIFE, Call, Hold, HoldStatus, OnExpiry},
        terms::Terms,
    },
    wallets::wallet::Wallet,
};
use purser_store::{Fault, Record};
use tokio::time::Instant;

use crate::{
    Conflict, Error, Result, Service, accounts::auth::Principal, platform::work::Work,
    spending::spend::Cleared,
};

impl Work {
    /// A hold route may only correct a call's estimate, and only for the wallet's owner.
    pub(super) fn require_may_end_call(&self, who: &Principal, hold: &Hold) -> Result<()> {
        match who.member() {
            _ if hold.call.is_none() => Ok(()),
            _ if hold.status_at(self.now) == HoldStatus::Held => Err(Conflict::CallUnderWay.into()),
            Some(owner) if *owner.account() == hold.payer.account => owner.require_models_write(),
            _ => Err(Error::forbidden("only the wallet's owner can correct a model call's cost")),
        }
    }

    /// The most that a call may reserve once the calls in flight have ended, if that is below `wanted`.
    pub(crate) async fn room_for_call(&self, terms: &Terms, wanted: Amount) -> Result<Amount> {
        let (postings, _) = Postings::reserve_call(terms, wanted, self.now);
        Ok(call_room(terms, &self.readings_if_short(&postings).await?))
    }

    /// Refuses a chain that could not reserve `amount`, even by waiting.
    pub(crate) async fn require_could_call(&self, terms: &Terms, amount: Amount) -> Result<()> {
        decide_call(terms, amount, self.now)?;
        match self.require_fit(&Postings::reserve_call(terms, amount, self.now).0).await {
            Err(Error::Refused(Refusal::InFlight)) => Ok(()),
            outcome => outcome,
        }
    }

    pub(crate) async fn open_call(
        &self,
        id: &HoldId,
        cleared: Cleared<'_>,
        (provider, model): (&ProviderName, &str),
        description: Option<&str>,
    ) -> Result<Hold> {
        let (postings, reservation) =
            Postings::reserve_call(&cleared.terms, cleared.spend.amount, self.now);
        self.book(&postings).await?;
        let hold = Hold {
            description: description.map(str::to_owned),
            vendor: Some(provider.to_string()),
            model: Some(model.into()),
            on_expiry: OnExpiry::Capture,
            call: Some(Call::default()),
            // Its key's expiry does not cut it short.
            ..cleared.open_hold(id, reservation, self.after(CALL_LIFE))
        };
        self.save(&hold)?;
        Ok(hold)
    }

    async fn try_end_call(&self, made: &Hold, cost: Option<Cost>, call: &Call) -> Result<()> {
        let Hold { reservation, payer, .. } = made;
        let mut keys = vec![made.key(), Wallet::key_of(&payer.wallet)];
        for grant in reservation.terms.lineage() {
            keys.push(Grant::key_of(&grant));
            keys.extend(self.guess(&CounterId::Grant(grant), reservation.counted_at().day()));
        }
        self.prefetch(keys).await?;

        let hold = match self.get::<Hold>(&made.id).await? {
            Some(hold) if hold.status == HoldStatus::Held => {
                Hold { call: Some(call.clone()), ..hold }
            }
            Some(_) => return Ok(()),
            // The reservation may yet arrive, and will then find its id taken.
            None => {
                let call = Some(Call { is_placeholder: true, ..Call::default() });
                return Ok(self.save(&Hold {
                    status: HoldStatus::Voided,
                    call,
                    ..made.clone()
                })?);
            }
        };
        let hold = match cost {
            Some(Cost { amount, estimated, .. }) => Hold {
                estimated_at: estimated.then_some(self.now),
                ..self.record_cost(hold, amount, |_| Amount::MAX).await?
            },
            None => self.end_hold(hold, None).await?,
        };
        self.save_ended(&hold)
    }
}

impl Service {
    /// A call's overrun passes even a revoked key's fence. It must not be what raises that fence, since
    /// the revocation's own write notes the passes so far, for the audit.
    async fn finish_revocations(&self, work: &Work, call: &Hold) -> Result<()> {
        let chain = work.follow_all::<Grant>(&call.reservation.terms.lineage()).await?;
        for grant in chain.iter().filter(|grant| grant.status == Status::Revoked) {
            self.fence_grant(grant).await?;
        }
        Ok(())
    }

    /// Counts the call at its cost. With none it gives back the reservation, even one whose commit
    /// is in doubt. If the store stays away, the sweep will count the whole as an estimate.
    pub(crate) async fn end_call(
        &self,
        made: &Hold,
        cost: Option<Cost>,
        reference: Option<String>,
    ) {
        let tokens = cost.map(|it| it.tokens).filter(|it| *it != Default::default());
        let call = &Call { tokens, reference, is_placeholder: false };
        let give_up_at = Instant::now() + self.store.tuning().call_wait;
        loop {
            let ending = self.transact(|work| async move {
                if cost.is_some_and(|it| it.amount > made.reservation.amount) {
                    self.finish_revocations(&work, made).await?;
                }
                work.try_end_call(made, cost, call).await
            });
            match ending.await {
                Ok(()) => return,
                Err(Error::Store(Fault::Contended | Fault::Silent(_)))
                    if Instant::now() < give_up_at => {}
                Err(error) => {
                    let cost = cost.map_or(0, |it| it.amount.micros());
                    tracing::error!(call = %made.id, cost, %error, "a call is left to the sweep");
                    return tracing::info!(target: "metric", name = "Faults", value = 1);
                }
            }
        }
    }
}
