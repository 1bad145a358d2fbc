//! A card charge in three steps: reserve, call the provider, then commit or release.
//!
//! The amount is counted before the provider hears of it, and is given back only on a definite
//! "not paid". A time-out leaves the charge pending, for a retry, the sweep or the operator.

use jiff::SignedDuration;
use purser_domain::{
    calendar::after,
    card::{Charge, ChargeState, Claim, Shortlist},
    decide::Budget,
    grant::Grant,
    id::{BurnId, ChargeId, PaymentId},
    money::Total,
    payment::{Payment, Purpose, Spender},
    plan::{Burn, TopUp},
    selection::Standing,
};
use purser_rails::rail::{ChargeRequest, Outcome};
use purser_store::{List, Record};

use super::{CardError, sale::Sale};
use crate::{
    Error, Result, Service,
    platform::{random, work::Work},
};

/// A little longer than a rail waits for its provider.
const SEND_TIME: SignedDuration = SignedDuration::from_secs(12);

fn request_for(charge: &Charge) -> ChargeRequest {
    ChargeRequest {
        id: charge.id.to_string(),
        customer: charge.customer.handle.clone(),
        card: charge.card.to_string(),
        amount: charge.reservation.amount,
        currency: charge.currency,
        created_at: charge.reservation.made_at,
    }
}

impl Work {
    /// Grants the credits, finishes the settle that needed them, and credits the seller.
    async fn commit_charge(&self, charge: &Charge, reference: &str) -> Result<()> {
        let (amount, burn) = (charge.reservation.amount, self.follow::<Burn>(&charge.burn).await?);
        self.keep(&charge.reservation, amount, Some(&charge.seller.wallet), None);
        self.save(&Payment {
            id: PaymentId::paying(&charge.id),
            payer: None,
            payee: charge.seller.clone(),
            amount,
            currency: charge.currency,
            purpose: Purpose::Card(charge.id.clone()),
            spender: Spender {
                account: charge.customer.account.clone(),
                delegated: false,
                by_key: false,
            },
            terms: charge.reservation.terms.clone(),
            attempt_id: None,
            created_at: self.now,
        })?;
        // A plan's credits cover its largest burn.
        let gained = charge.credits.saturating_sub(burn.credits);
        self.add_credits(&charge.holding, gained.cast_signed());
        let remaining = self.credits(&charge.holding).await? + Total::from(gained);
        self.save(&Burn { awaiting: None, order: Some(reference.into()), remaining, ..burn })?;

        // With no other charge open, nothing can be given back to it: selection need not see it again.
        let candidate = self.candidate(self.follow(&charge.grant).await?).await?;
        if candidate.standing(self.now) == Standing::Exhausted
            && candidate.metered.usage.reserved == amount.total()
        {
            self.unlist(&candidate.metered.grant, Shortlist::is_for_selection);
        }
        Ok(())
    }

    /// A refusal uses up nothing: not the budget, the request id or a single-use token.
    async fn release_charge(&self, charge: &Charge) -> Result<()> {
        self.give_back(&charge.reservation, None);
        let burn: Burn = self.follow(&charge.burn).await?;
        burn.claim.iter().for_each(|claim| self.delete(Claim::key_of(claim)));
        self.delete(burn.key());
        Ok(())
    }

    pub(super) async fn conclude(
        &self,
        id: &ChargeId,
        outcome: &Outcome,
        was_first_send: bool,
    ) -> Result<Charge> {
        let charge: Charge = self.follow(id).await?;
        let ChargeState::Pending { sends, busy_until } = charge.state else {
            if let (ChargeState::Failed { .. }, Outcome::Paid { reference }) =
                (&charge.state, outcome)
            {
                tracing::error!(charge = %id, reference, "a charge that was released has been paid; refund it at the provider");
            }
            return Ok(charge);
        };
        let failed = |reference: &Option<String>, reason: &String, declined| ChargeState::Failed {
            reference: reference.clone(),
            reason: reason.clone(),
            declined,
        };
        let state = match outcome {
            Outcome::Paid { reference } => ChargeState::Paid { reference: reference.clone() },
            Outcome::Declined { reference, reason } => failed(reference, reason, true),
            Outcome::Failed { reference, reason } => failed(reference, reason, false),
            Outcome::NotAccepted { reason } if was_first_send && sends == 1 => {
                failed(&None, reason, false)
            }
            Outcome::NotAccepted { .. } | Outcome::Unknown { .. } => {
                ChargeState::Pending { sends, busy_until: busy_until.min(self.now) }
            }
        };
        let ending = match &state {
            ChargeState::Paid { reference } => Some(self.commit_charge(&charge, reference).await),
            ChargeState::Failed { .. } => Some(self.release_charge(&charge).await),
            ChargeState::Pending { .. } => None,
        };
        if let Some(ending) = ending {
            ending?;
            self.delete(TopUp::key_of(&charge.holding));
        }
        if state == charge.state {
            return Ok(charge);
        }
        let charge = Charge { state, ..charge };
        self.save(&charge)?;
        Ok(charge)
    }
}

impl Service {
    /// Counts the plan's price, takes the holding's one top-up slot, and claims the token. `None`
    /// if the card's rail could never make this charge.
    pub(super) async fn reserve_charge(
        &self,
        sale: &Sale<'_>,
        budget: &Budget,
        burn: &BurnId,
    ) -> Result<Option<Charge>> {
        let (grant, offer) =
            (&budget.chain.last().ok_or(CardError::UnknownDelegation)?.grant, &sale.plan.offer);
        let work = sale.work;
        let card = work.card_of(grant).await?;
        let chargeable = match self.rail_of(&card.customer).await {
            Ok(rail) => rail.check_chargeable(offer.price, offer.currency),
            Err(Error::Card(missing)) => Err(missing.to_string()),
            Err(fault) => return Err(fault),
        };
        if let Err(reason) = chargeable {
            tracing::warn!(reason, "a charge cannot be made");
            return Ok(None);
        }

        let reservation = work.reserve(budget, &sale.top_up());
        let charge = Charge {
            id: random::id(),
            grant: grant.id.clone(),
            card: card.id,
            customer: card.customer,
            currency: offer.currency,
            reservation,
            seller: sale.plan.seller.clone(),
            holding: sale.holding.clone(),
            credits: offer.credits,
            burn: burn.clone(),
            state: ChargeState::Pending { sends: 1, busy_until: work.after(SEND_TIME) },
        };
        work.save(&charge)?;
        work.lengthen(&List::charges(&grant.id));
        work.save(&TopUp { holding: sale.holding.clone(), charge: charge.id.clone() })?;
        // Another top-up may have come and gone since the credits were read.
        work.depend_on_credits_below(&sale.holding, sale.credits);
        sale.write_burn(burn, grant, Some(charge.id.clone()), 0)?;
        Ok(Some(charge))
    }

    /// Only the request whose reservation committed may call this, and only once.
    pub(super) async fn send_charge(&self, charge: &Charge) -> Result<Charge> {
        let rail = self.rail_of(&charge.customer).await?;
        self.record_outcome(&charge.id, &rail.charge(&request_for(charge)).await, true).await
    }

    /// Tries to learn what became of a charge: by sending it again where that is safe and its
    /// delegation still stands, and otherwise by looking it up.
    pub(crate) async fn resolve_charge(&self, id: &ChargeId) -> Result<Charge> {
        let preparing = self.transact(|work| async move {
            let charge: Charge = work.follow(id).await?;
            let ChargeState::Pending { sends, .. } = charge.state else {
                return Ok((charge, None));
            };
            let rail = match self.rail_of(&charge.customer).await {
                Err(Error::Card(_)) => return Ok((charge, None)),
                rail => rail?,
            };
            let (window, grant) =
                (rail.resend_window(), work.follow::<Grant>(&charge.grant).await?);
            let stands = matches!(
                work.candidate(grant.clone()).await?.standing(work.now),
                Standing::Active | Standing::Exhausted
            );
            let resends = stands
                && window.is_positive()
                && !work.has_passed(after(charge.reservation.made_at, window));
            if resends {
                work.act_under(&grant);
                work.save(&Charge {
                    state: ChargeState::Pending {
                        sends: sends + 1,
                        busy_until: work.after(SEND_TIME),
                    },
                    ..charge.clone()
                })?;
            }
            Ok((charge, Some((rail, resends))))
        });
        let outcome = match preparing.await? {
            (charge, None) => return Ok(charge),
            (charge, Some((rail, true))) => rail.charge(&request_for(&charge)).await,
            (charge, Some((rail, false))) => rail.find(&request_for(&charge)).await,
        };
        self.record_outcome(id, &outcome, false).await
    }

    async fn record_outcome(
        &self,
        id: &ChargeId,
        outcome: &Outcome,
        was_first_send: bool,
    ) -> Result<Charge> {
        tracing::info!(charge = %id, ?outcome, "a card charge was heard of");
        let concluding = self.transact(|work| async move {
            let was_open = work.follow::<Charge>(id).await?.is_pending();
            let charge = work.conclude(id, outcome, was_first_send).await?;
            if was_open && let ChargeState::Failed { declined: true, reason, .. } = &charge.state {
                self.report_decline(&work, &charge, reason).await?;
            }
            Ok((was_open, charge))
        });
        let (was_open, charge) = concluding.await?;
        if was_open && matches!(charge.state, ChargeState::Paid { .. }) {
            tracing::info!(target: "metric", name = "Payments", value = 1);
        }
        Ok(charge)
    }
}
