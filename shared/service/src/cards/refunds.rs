//! For the operator: recording that a card's charge was refunded or disputed at the provider.

use purser_domain::{
    books::reversal::{CardRefund, Reversal},
    cards::charge::Charge,
    id::{ChargeId, Id, PaymentId, ReversalId},
    money::{Amount, decimal},
    spending::payment::Payment,
};
use purser_store::Record;

use crate::{
    Error, Result, Service,
    platform::{names::check_name, repeats::Spent, work::Work},
};

fn repeat_of(made: Reversal, asked: Option<Amount>) -> Result<Spent<Reversal>> {
    if asked.map_or(made.is_remainder, |asked| asked == made.amount) {
        return Ok(Spent { made, replayed: true });
    }
    let (amount, currency) = (decimal(made.amount), made.currency);
    Err(Error::Invalid(format!("this reference was recorded for {amount} {currency}")))
}

impl Work {
    async fn refund_charge(
        &self,
        id: &ChargeId,
        reference: &str,
        asked: Option<Amount>,
    ) -> Result<Spent<Reversal>> {
        let (payment, reversal) =
            (PaymentId::paying(id), ReversalId::derive(&["charge", id.as_str(), reference]));
        let records = [Charge::key_of(id), Payment::key_of(&payment), Reversal::key_of(&reversal)];
        // The plain read checks the table's format. The second is as of one moment, or a twin's
        // refund could show in the payment and not as a repeat.
        self.prefetch(records.to_vec()).await?;
        self.confirm(records.into()).await?;
        if let Some(made) = self.get(&reversal).await? {
            return repeat_of(made, asked);
        }
        let charge: Charge =
            self.get(id).await?.ok_or_else(|| Error::invalid("there is no such charge"))?;
        let payment: Payment = self.get(&payment).await?.ok_or_else(|| {
            let state = charge.state.name();
            Error::Invalid(format!("the charge is {state}, and only a paid one can be reversed"))
        })?;
        let left = payment.unreversed();
        let amount = asked.unwrap_or(left);
        if left.is_zero() || amount > left {
            let (left, currency) = (decimal(left), payment.currency);
            return Err(Error::Invalid(format!(
                "{left} {currency} is left of the charge to reverse"
            )));
        }

        let held = self.credits(&charge.holding).await?;
        let credits = charge.credits_bought_by(amount).min(held.try_into().unwrap_or(u64::MAX));
        self.add_credits(&charge.holding, -credits.cast_signed());
        self.overdraw(&self.follow(&payment.payee.wallet).await?, amount).await?;
        let made = Reversal {
            card: Some(CardRefund {
                reference: reference.into(),
                holding: charge.holding,
                credits,
            }),
            is_remainder: asked.is_none(),
            ..Reversal::of(&payment, reversal, amount, self.now)
        };
        self.record_reversal(payment, &made).await?;
        Ok(Spent { made, replayed: false })
    }
}

impl Service {
    /// Without an amount, all that is left. The bank has taken the money already, so neither a
    /// freeze nor the seller's balance stops it.
    pub async fn reverse_charge(
        &self,
        id: &ChargeId,
        reference: &str,
        amount: Option<Amount>,
    ) -> Result<Spent<Reversal>> {
        check_name("the reference", reference)?;
        if amount.is_some_and(|amount| amount.is_zero() || !amount.is_whole_cents()) {
            return Err(Error::invalid("a card is refunded in whole cents, from 0.01"));
        }
        let refunding =
            self.transact(|work| async move { work.refund_charge(id, reference, amount).await });
        let spent = refunding.await?;
        self.fence_debt(&spent.made.from.wallet).await.map_err(Error::half_done)?;
        Ok(spent)
    }
}
