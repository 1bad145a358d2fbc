//! For the operator: recording that a card's charge was refunded or disputed at the provider.

use purser_domain::{
    card::Charge,
    id::{ChargeId, Id, PaymentId, ReversalId},
    money::decimal,
    payment::Payment,
    reversal::{CardRefund, Reversal},
};

use crate::{
    Error, Result, Service,
    platform::{names::check_name, repeats::Spent},
};

impl Service {
    /// It records what has happened already, so no freeze stops it.
    pub async fn reverse_charge(&self, id: &ChargeId, reference: &str) -> Result<Spent<Reversal>> {
        check_name("the reference", reference)?;
        let reversal_id = &ReversalId::derive(&["charge", id.as_str()]);
        self.transact(|work| async move {
            let charge: Charge =
                work.get(id).await?.ok_or_else(|| Error::invalid("there is no such charge"))?;
            let payment = work.get::<Payment>(&PaymentId::paying(id)).await?;
            let payment = payment.ok_or_else(|| {
                Error::Invalid(format!(
                    "the charge is {}, and only a paid one can be reversed",
                    charge.state.name()
                ))
            })?;
            if let Some(made) = work.get::<Reversal>(reversal_id).await? {
                return match made.card.as_ref().filter(|it| it.reference != reference) {
                    Some(first) => Err(Error::Invalid(format!(
                        "the charge was reversed under the reference {}",
                        first.reference
                    ))),
                    None => Ok(Spent { made, replayed: true }),
                };
            }
            let funds = work.funds_to_reverse(&payment, reversal_id, payment.amount).await?;
            if payment.amount.total() > funds.available() {
                return Err(Error::Invalid(format!(
                    "the seller's wallet {} is {} {} short; deposit that, and repeat this",
                    funds.wallet.id,
                    decimal(payment.amount.total() - funds.available()),
                    payment.currency
                )));
            }
            let left = work.credits(&charge.holding).await?;
            let credits = charge.credits.min(left.try_into().unwrap_or(u64::MAX));
            work.add_credits(&charge.holding, -credits.cast_signed());
            let made = Reversal {
                card: Some(CardRefund {
                    reference: reference.into(),
                    holding: charge.holding,
                    credits,
                }),
                ..Reversal::of(&payment, reversal_id.clone(), payment.amount, work.now)
            };
            work.record_reversal(payment, &made, &funds).await?;
            Ok(Spent { made, replayed: false })
        })
        .await
    }
}
