//! A card charge in three steps: reserve, call the provider, then commit or release.
//!
//! The amount is counted before the provider hears of it, and is given back only on a definite
//! "not paid". A time-out leaves the charge pending, for a retry, the sweep or the operator.

use jiff::SignedDuration;
use purser_domain::{
    calendar::after,
    cards::{
        card::Card,
        charge::{Charge, ChargeState, Marker},
        decline::{Setback, amounts_to_decline, blames_merchant},
        plan::{Burn, TopUp},
        selection::Standing,
        shortlist::Shortlist,
    },
    grants::grant::Grant,
    id::{BurnId, ChargeId, PaymentId},
    money::{Amount, Total},
    spending::{
        payment::{Payment, Purpose, Spender},
        terms::Terms,
    },
};
use purser_rails::rail::{ChargeRequest, Outcome};
use purser_store::{List, Record};

use super::{outages::raise_alarm, resting::Readiness, sale::Sale};
use crate::{
    Error, Result, Service,
    platform::{random, work::Work},
};

/// A little longer than a rail waits for its provider.
const SEND_TIME: SignedDuration = SignedDuration::from_secs(12);

/// Who has heard from the provider. The default is anyone but the settle that needed the charge.
#[derive(Clone, Copy, Default)]
pub(super) struct Asker {
    pub sent_first: bool,
    /// The credits of the charge's own settle, which is still there to be answered.
    pub burns: Option<u64>,
}

pub(super) struct Heard {
    pub charge: Charge,
    /// Its settle, if this hearing is what finished it.
    pub burn: Option<Burn>,
}

impl From<Charge> for Heard {
    fn from(charge: Charge) -> Self {
        Self { charge, burn: None }
    }
}

/// The reason, if the outcome is the operator's to put right.
fn outage_in(outcome: &Outcome) -> Option<&str> {
    match outcome {
        Outcome::NotAccepted { reason } => Some(reason),
        Outcome::Declined { reason, .. } | Outcome::Failed { reason, .. }
            if blames_merchant(reason) =>
        {
            Some(reason)
        }
        _ => None,
    }
}

/// The state that an outcome ends a charge in, and what that says of its card.
fn ending(outcome: &Outcome, is_only_send: bool) -> Option<(ChargeState, Option<Setback>)> {
    let (reference, reason, declined) = match outcome {
        Outcome::Paid { reference } => {
            return Some((ChargeState::Paid { reference: reference.clone() }, None));
        }
        Outcome::Declined { reference, reason } | Outcome::Failed { reference, reason }
            if blames_merchant(reason) =>
        {
            let (reference, reason) = (reference.clone(), reason.clone());
            return Some((ChargeState::Failed { reference, reason, declined: false }, None));
        }
        Outcome::Declined { reference, reason } => (reference.clone(), reason, true),
        Outcome::Failed { reference, reason } => {
            (reference.clone(), reason, amounts_to_decline(reason))
        }
        Outcome::Invalid { reason } if is_only_send => (None, reason, amounts_to_decline(reason)),
        Outcome::NotAccepted { reason } if is_only_send => {
            let reason = reason.clone();
            return Some((ChargeState::Failed { reference: None, reason, declined: false }, None));
        }
        Outcome::Invalid { .. }
        | Outcome::NotAccepted { .. }
        | Outcome::NotFound
        | Outcome::Unknown { .. } => {
            return None;
        }
    };
    // A charge that is found later never to have been made says nothing of the card.
    let setback = Some(Setback::of(reason, declined))
        .filter(|setback| is_only_send || *setback != Setback::Unexplained);
    Some((ChargeState::Failed { reference, reason: reason.clone(), declined }, setback))
}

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
    fn sending(&self, sends: u32) -> ChargeState {
        ChargeState::Pending { sends, busy_until: self.after(SEND_TIME), is_missing: false }
    }

    /// Grants the credits, finishes the settle that needed them, and credits the seller.
    async fn commit_charge(&self, charge: &Charge, reference: &str, asker: Asker) -> Result<Burn> {
        let (amount, burn) = (charge.reservation.amount, self.follow::<Burn>(&charge.burn).await?);
        self.keep(&charge.reservation, amount, Some(&charge.seller.wallet)).await?;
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
                key: None,
            },
            terms: charge.reservation.terms.clone(),
            attempt_id: None,
            note: None,
            reversed: Amount::ZERO,
            created_at: self.now,
        })?;
        // A plan's credits cover its largest burn.
        let credits = asker.burns.unwrap_or(burn.credits);
        let gained = charge.credits.saturating_sub(credits);
        self.add_credits(&charge.holding, gained.cast_signed());
        let remaining = self.credits(&charge.holding).await? + Total::from(gained);
        let burn =
            Burn { awaiting: None, order: Some(reference.into()), credits, remaining, ..burn };
        self.save(&burn)?;

        // With no other charge open, nothing can be given back to it: selection need not see it again.
        let candidate = self.candidate(self.follow(&charge.grant).await?).await?;
        if candidate.standing(self.now) == Standing::Exhausted
            && candidate.metered.usage.reserved == amount.total()
        {
            self.unlist(&candidate.metered.grant, Shortlist::is_for_selection);
        }
        Ok(burn)
    }

    /// A refusal uses up nothing: not the budget, the request id or a single-use token.
    async fn release_charge(&self, charge: &Charge) -> Result<()> {
        self.give_back(&charge.reservation, None).await?;
        let burn: Burn = self.follow(&charge.burn).await?;
        burn.claim.iter().for_each(|claim| self.delete(Marker::key_of(claim)));
        self.delete(burn.key());
        Ok(())
    }

    pub(super) async fn conclude(
        &self,
        id: &ChargeId,
        outcome: &Outcome,
        asker: Asker,
    ) -> Result<Heard> {
        let charge: Charge = self.follow(id).await?;
        let ChargeState::Pending { sends, busy_until, .. } = charge.state else {
            if let (ChargeState::Failed { .. }, Outcome::Paid { reference }) =
                (&charge.state, outcome)
            {
                tracing::error!(charge = %id, reference, "a charge that was released has been paid; refund it at the provider");
            }
            return Ok(charge.into());
        };
        let turned_away = outage_in(outcome).is_some();
        if turned_away {
            self.mark_outage(&charge.customer).await?;
        }
        let Some((state, setback)) = ending(outcome, asker.sent_first && sends == 1) else {
            let is_missing = *outcome == Outcome::NotFound && self.has_passed(charge.listed_by());
            let state =
                ChargeState::Pending { sends, busy_until: busy_until.min(self.now), is_missing };
            if state == charge.state {
                return Ok(charge.into());
            }
            let charge = Charge { state, ..charge };
            self.save(&charge)?;
            return Ok(charge.into());
        };
        let burn = match &state {
            ChargeState::Paid { reference } => {
                Some(self.commit_charge(&charge, reference, asker).await?)
            }
            _ => self.release_charge(&charge).await.map(|()| None)?,
        };
        self.delete(TopUp::key_of(&charge.holding));
        let rest = self.note_ending(&charge, burn.is_some(), setback).await?;
        let charge = Charge { state, rest, turned_away, ..charge };
        self.save(&charge)?;
        Ok(Heard { charge, burn })
    }

    /// Counts another send of a pending charge, unless its card may not be sent one now.
    async fn admit_resend(&self, charge: &Charge, grant: &Grant, sends: u32) -> Result<bool> {
        let card = match self.readiness(grant).await? {
            Readiness::Ready(card) => card,
            Readiness::OnTrial(trial) if trial.id == charge.id => self.card_of(grant).await?,
            Readiness::OnTrial(_) | Readiness::Resting => return Ok(false),
        };
        self.name_trial(&card, &charge.id)?;
        self.act_under(grant);
        let state = self.sending(sends + 1);
        self.save(&Charge { state, ..charge.clone() })?;
        Ok(true)
    }
}

impl Service {
    /// Counts the plan's price, takes the holding's one top-up slot, and claims the token. `None`
    /// if the card's rail could never make this charge.
    pub(super) async fn reserve_charge(
        &self,
        sale: &Sale<'_>,
        grant: &Grant,
        card: &Card,
        burn: &BurnId,
    ) -> Result<Option<Charge>> {
        let (work, offer) = (sale.work, &sale.plan.offer);
        if !self.can_charge(&card.customer, offer).await? {
            return Ok(None);
        }

        let reservation = work.reserve(&Terms::of_card(grant), &sale.top_up()).await?;
        let charge = Charge {
            id: random::id(),
            grant: grant.id.clone(),
            card: card.id.clone(),
            customer: card.customer.clone(),
            currency: offer.currency,
            reservation,
            seller: sale.plan.seller.clone(),
            holding: sale.holding.clone(),
            credits: offer.credits,
            burn: burn.clone(),
            state: work.sending(1),
            declines_seen: Some(card.declines.version).filter(|version| *version > 0),
            rest: None,
            turned_away: false,
            reversed: Amount::ZERO,
        };
        // A decline may have come since the card was read.
        work.depend_on(card.key());
        work.name_trial(card, &charge.id)?;
        work.save(&charge)?;
        work.lengthen(&List::charges(&grant.id));
        work.save(&TopUp { holding: sale.holding.clone(), charge: charge.id.clone() })?;
        sale.release_credits(burn).await?;
        // Another top-up may have come and gone since the credits were read.
        work.depend_on_credits_below(&sale.holding, sale.credits);
        sale.write_burn(burn, grant, Some(charge.id.clone()), 0)?;
        Ok(Some(charge))
    }

    /// Only the request whose reservation committed may call this, and only once.
    pub(super) async fn send_charge(&self, charge: &Charge, burns: u64) -> Result<Heard> {
        let rail = self.rail_of(&charge.customer).await?;
        let asker = Asker { sent_first: true, burns: Some(burns) };
        self.record_outcome(charge, &rail.charge(&request_for(charge)).await, asker).await
    }

    /// Tries to learn what became of a charge: by sending it again where that is safe and its
    /// delegation and card allow it, and otherwise by looking it up.
    pub(crate) async fn resolve_charge(&self, id: &ChargeId) -> Result<Charge> {
        Ok(self.ask_after_charge(id, Asker::default()).await?.charge)
    }

    pub(super) async fn ask_after_charge(&self, id: &ChargeId, asker: Asker) -> Result<Heard> {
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
            let resends = resends && work.admit_resend(&charge, &grant, sends).await?;
            Ok((charge, Some((rail, resends))))
        });
        let (charge, next) = preparing.await?;
        let outcome = match next {
            None => return Ok(charge.into()),
            Some((rail, true)) => rail.charge(&request_for(&charge)).await,
            Some((rail, false)) => rail.find(&request_for(&charge)).await,
        };
        self.record_outcome(&charge, &outcome, asker).await
    }

    async fn record_outcome(
        &self,
        charge: &Charge,
        outcome: &Outcome,
        asker: Asker,
    ) -> Result<Heard> {
        let id = &charge.id;
        tracing::info!(charge = %id, ?outcome, "a card charge was heard of");
        if let Some(reason) = outage_in(outcome) {
            raise_alarm(&charge.customer, reason);
        }
        let concluding = self.transact(|work| async move {
            let was_open = work.follow::<Charge>(id).await?.is_pending();
            let heard = work.conclude(id, outcome, asker).await?;
            if was_open
                && heard.charge.rest.is_some()
                && let ChargeState::Failed { reason, .. } = &heard.charge.state
            {
                self.report_decline(&work, &heard.charge, reason).await?;
            }
            Ok(heard)
        });
        let heard = concluding.await?;
        if heard.burn.is_some() {
            tracing::info!(target: "metric", name = "Payments", value = 1);
        }
        Ok(heard)
    }
}
