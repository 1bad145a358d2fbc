//! What the end of a hold, or the correction of its estimate, does to the counters.

use purser_domain::{
    cascades::made::Made,
    id::HoldId,
    money::Amount,
    rules::posting::Postings,
    spending::{
        hold::{Hold, HoldStatus, Overrun},
        terms::{Spend, Terms},
    },
};
use purser_store::Record;

use crate::{Conflict, Result, Service, Thing, accounts::auth::Caller, platform::work::Work};

impl Work {
    /// Saves a hold that has ended, and spares a cascade the look at it.
    pub(crate) fn save_ended(&self, hold: &Hold) -> Result<()> {
        if let Some(made) = Made::of_hold(hold).filter(|_| !self.has_passed(hold.expires_at)) {
            self.delete(made.key());
        }
        Ok(self.save(hold)?)
    }

    /// Ends it at `cost`, which is no more than it counts, or voids it. That only gives back, so it
    /// passes no fence.
    pub(crate) async fn end_hold(&self, hold: Hold, cost: Option<Amount>) -> Result<Hold> {
        if hold.status == HoldStatus::Held {
            self.book(&Postings::close(&hold.reservation, cost, hold.drawn_on())).await?;
        } else {
            let released = hold.counted().saturating_sub(cost.unwrap_or_default());
            self.refund(hold.refunds(released, cost.is_none().into()), self.now).await?;
        }
        Ok(hold.ended(cost, self.now))
    }

    /// Ends it with `extra` more than it counts, which must fit.
    pub(super) async fn overrun_hold(
        &self,
        hold: Hold,
        terms: &Terms,
        extra: &Spend,
    ) -> Result<Hold> {
        self.book(&Postings::overrun(terms, extra, self.now)).await?;
        let counted = hold.counted();
        Ok(Hold {
            captured: Some(Amount::clamped(counted.total() + extra.amount.total())),
            overrun: Some(Overrun {
                amount: extra.amount,
                at: self.now,
                terms: terms.seen(self.now),
            }),
            ..self.end_hold(hold, Some(counted)).await?
        })
    }

    /// Records a cost that cannot be undone. Beyond the hold it counts what the windows have room
    /// for, up to `cap(terms)` in all.
    pub(crate) async fn record_cost(
        &self,
        hold: Hold,
        cost: Amount,
        cap: impl Fn(&Terms) -> Amount,
    ) -> Result<Hold> {
        let counted = hold.counted();
        if cost > counted && hold.overrun.is_none() {
            let terms = &self.terms_of(&hold.reservation, &hold.payer.wallet).await?;
            let extra = self.what_fits(terms, cost.min(cap(terms)).saturating_sub(counted)).await?;
            if !extra.amount.is_zero() {
                return Ok(self.overrun_hold(hold, terms, &extra).await?.costing(cost));
            }
        }
        Ok(self.end_hold(hold, Some(cost.min(counted))).await?.costing(cost))
    }

    async fn what_fits(&self, terms: &Terms, amount: Amount) -> Result<Spend> {
        let mut extra = Spend { amount, payee: None };
        while !extra.amount.is_zero() {
            let readings =
                self.readings_if_short(&Postings::overrun(terms, &extra, self.now)).await?;
            let Some(short) = readings.into_iter().find(|it| !it.fits()) else { break };
            if !self.confirm_shortage(Some(&short.posting.counter), Vec::new()).await? {
                extra.amount = Amount::clamped(short.room().try_into().unwrap_or(0));
            }
        }
        Ok(extra)
    }
}

impl Service {
    /// The same ending again changes nothing.
    pub async fn void_hold(&self, caller: &Caller, id: &HoldId) -> Result<Hold> {
        self.act(caller, |work, who| async move {
            let mut hold = work.get::<Hold>(id).await?.ok_or(Thing::Hold)?;
            work.side_of(&who, &hold).await?;
            work.require_may_end_call(&who, &hold)?;
            if hold.can_end(work.now) {
                hold = work.end_hold(hold, None).await?;
                work.save_ended(&hold)?;
            } else if hold.status != HoldStatus::Voided {
                return Err(Conflict::HoldNotOpen.into());
            }
            Ok(work.shown_to(&who, hold))
        })
        .await
    }
}
