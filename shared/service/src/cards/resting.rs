//! Keeps a card's declines in step with its charges, in the transactions that send and end them.

use purser_domain::{
    cards::{card::Card, charge::Charge, decline::Setback, resting::Rest},
    grants::grant::Grant,
    id::ChargeId,
};
use purser_store::Record;

use crate::{Error, Result, platform::work::Work};

/// Whether a charge may be sent to a card now.
#[allow(clippy::large_enum_variant, reason = "it is matched at once")]
pub(super) enum Readiness {
    Ready(Card),
    Resting,
    OnTrial(Charge),
}

impl Work {
    pub(super) async fn readiness(&self, grant: &Grant) -> Result<Readiness> {
        let card = self.card_of(grant).await?;
        if card.declines.resting_until(self.now).is_some() {
            return Ok(Readiness::Resting);
        }
        if let Some(trial) = &card.declines.trial {
            let trial: Charge = self.follow(trial).await?;
            if trial.is_pending() {
                return Ok(Readiness::OnTrial(trial));
            }
            // It ended since the card was read.
            self.confirm(vec![card.key()]).await?;
            if self.card_of(grant).await?.declines != card.declines {
                return Err(Error::try_again());
            }
        }
        Ok(Readiness::Ready(card))
    }

    /// On a card with a decline behind it, makes `charge` the one that may be out.
    pub(super) fn name_trial(&self, card: &Card, charge: &ChargeId) -> Result<()> {
        if card.declines.has_streak() {
            let mut card = card.clone();
            card.declines.trial = Some(charge.clone());
            self.save(&card)?;
        }
        Ok(())
    }

    /// Tells the card that `charge` has ended. Gives the rest that this sets, if any.
    pub(super) async fn note_ending(
        &self,
        charge: &Charge,
        paid: bool,
        setback: Option<Setback>,
    ) -> Result<Option<Rest>> {
        let card: Card =
            self.follow(&(charge.customer.account.clone(), charge.card.clone())).await?;
        let mut declines = card.declines.clone();
        if paid {
            declines.note_paid(&charge.id);
        } else {
            declines.end_trial(&charge.id);
        }
        let rest = setback.and_then(|setback| declines.note_setback(setback, self.now));
        if declines != card.declines {
            self.save(&Card { declines, ..card })?;
        }
        Ok(rest)
    }
}
