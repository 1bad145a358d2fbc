//! For the operator: the charges whose outcome the sweep cannot learn.

use purser_domain::{
    cards::charge::{Charge, ChargeState},
    id::ChargeId,
};
use purser_rails::rail::Outcome;

use super::charging::Asker;
use crate::{Error, Result, Service, platform::names::check_name};

impl Service {
    /// The charges that the sweep has been trying to resolve, oldest first.
    pub async fn stuck_charges(&self) -> Result<Vec<Charge>> {
        self.transact(|work| async move {
            let mut charges = work.all_due::<Charge>().await?;
            charges.retain(|charge| charge.is_pending());
            charges.sort_by_key(|charge| charge.reservation.made_at);
            Ok(charges)
        })
        .await
    }

    /// Records that a charge was paid under `reference`, or else that it failed.
    pub async fn rule_on_charge(&self, id: &ChargeId, reference: Option<&str>) -> Result<Charge> {
        let outcome = &match reference {
            Some(reference) => check_name("the reference", reference)
                .map(|()| Outcome::Paid { reference: reference.into() })?,
            None => Outcome::Failed {
                reference: None,
                reason: "the operator found that it was not made".into(),
            },
        };
        self.transact(|work| async move {
            let charge = work.get::<Charge>(id).await?;
            let charge = charge.ok_or_else(|| Error::invalid("there is no such charge"))?;
            match (&charge.state, reference) {
                // The delegation would get back money that the card may have paid.
                (ChargeState::Pending { is_missing: false, .. }, None) => Err(Error::Invalid(format!(
                    "the card may have been charged: a charge can be ruled failed only when the \
                     provider still lists none after six hours, which for this one is {:.0}; \
                     the sweep keeps asking, and `purser charges list` then shows `missing`",
                    charge.listed_by()
                ))),
                _ if charge.is_busy(work.now) => Err(Error::invalid(
                    "the charge is being sent right now; try again in a few seconds",
                )),
                (ChargeState::Paid { .. }, None) => {
                    Err(Error::invalid("the charge is already recorded as paid"))
                }
                (ChargeState::Failed { .. }, Some(_)) => {
                    Err(Error::invalid("the charge is already recorded as failed"))
                }
                _ => Ok(work.conclude(id, outcome, Asker::default()).await?.charge),
            }
        })
        .await
    }
}
