//! Verifying and settling a token. Both run the same checks; then one reserves, and the other burns.

use std::time::{Duration, Instant};

use jiff::Timestamp;
use purser_domain::{
    accounts::{permission::Permission, provider::Provider},
    cards::{
        charge::{Charge, ChargeState},
        plan::Burn,
    },
    id::{Address, BurnId, ChargeId, Id},
    money::Total,
};
use purser_store::Record;

use super::{
    CardError,
    charging::{Asker, Heard},
    outages::outage,
    reserving::new_request_id,
    sale::{Next, Presented, Reason, Sale, not_a_party},
    tokens::Claims,
};
use crate::{
    Conflict, Error, Result, Service,
    accounts::auth::{Caller, Member},
    platform::{keyring::Purpose, random, work::Work},
    spending::refusals::RefusalSlot,
};

/// How long a retry waits for its twin to hear from the provider, before it asks for itself.
const TWIN_PATIENCE: Duration = Duration::from_secs(2);
/// After this a request starts no charge, since it could not finish one within Lambda's time-out.
const LAST_START: Duration = Duration::from_secs(6);

/// A refusal is an answer here, not an error.
pub struct Verdict<T> {
    /// Unknown until the token's signature has been checked.
    pub provider: Option<Provider>,
    pub outcome: Result<T, Reason>,
}

pub struct Verified {
    pub payer: Address,
    /// Names the settle that is to follow.
    pub request_id: String,
}

#[allow(clippy::large_enum_variant, reason = "it is matched at once")]
enum Step {
    Done(Burn),
    Send(Charge),
    Resolve { charge: ChargeId, own: bool },
}

fn outcome_unknown() -> Error {
    Error::Provider("the outcome of a card charge is not known yet".into())
}

/// Sellers serve whatever verifies, so nothing does on a charge that may never be paid.
pub(super) fn waiting_for(charge: &Charge, now: Timestamp) -> Error {
    if charge.is_pending() && !charge.is_busy(now) { outcome_unknown() } else { Error::try_again() }
}

fn burn_id(member: &Member, request_id: &str) -> BurnId {
    BurnId::derive(&[member.account().as_str(), request_id])
}

fn refusal(reason: Reason) -> Error {
    CardError::Refused(reason).into()
}

/// A nameless settle whose charge somebody else finished has burnt nothing, and must be repeated.
fn receipt(burn: Burn) -> Result<Burn> {
    if burn.credits == 0 && burn.order.is_some() {
        return Err(Error::Provider("another request finished this settle's charge".into()));
    }
    Ok(burn)
}

impl Work {
    /// A single-use token has one successful settle, however many ask.
    fn hand_over(&self, burn: Burn) -> Result<Burn> {
        if !burn.receipt_owed {
            return Err(refusal(Reason::TokenSpent));
        }
        let burn = Burn { receipt_owed: false, ..burn };
        self.save(&burn)?;
        Ok(burn)
    }
}

impl Service {
    /// The claims of a genuine token. Whoever is told that it is not one must be a party to something.
    async fn open_token(
        &self,
        caller: &Caller,
        presented: &Presented,
    ) -> Result<Result<Claims, Reason>> {
        let opened = match &presented.jwt {
            Some(jwt) => self
                .opened(|keyring| keyring.verify_jwt(Purpose::CardToken, jwt))
                .await?
                .ok_or(Reason::InvalidToken),
            None => Err(Reason::InvalidPayload),
        };
        if opened.is_err() {
            let is_party = |member: &Member| {
                member.holds(Permission::PaymentsReceive) || member.holds(Permission::CardsPay)
            };
            self.act_as_member(caller, |_, member| async move {
                is_party(&member).then_some(()).ok_or_else(not_a_party)
            })
            .await?;
        }
        Ok(opened)
    }

    pub async fn verify_token(
        &self,
        caller: &Caller,
        presented: &Presented,
    ) -> Result<Verdict<Verified>> {
        let claims = &match self.open_token(caller, presented).await? {
            Ok(claims) => claims,
            Err(reason) => return Ok(Verdict { provider: None, outcome: Err(reason) }),
        };
        let (request_id, slot) = (&new_request_id(), &RefusalSlot::default());
        let checking = self.act_as_member(caller, |work, member| async move {
            let mut sale = Sale::open(&work, &member, presented, claims).await?;
            // Zero means that the price is not known yet.
            sale.credits = sale.credits.max(sale.plan.offer.burn_min);
            let outcome = self.verify_sale(&sale, &burn_id(&member, request_id)).await?;
            // A seller that is refused here never settles. The buyer's own verify is a dry run.
            if let (Err(reason), true) = (outcome, sale.is_seller) {
                sale.note_refusal(reason, slot).await?;
            }
            Ok(outcome)
        });
        let verified = Verified { payer: claims.sub.clone(), request_id: request_id.clone() };
        Ok(Verdict {
            provider: Some(claims.nvm.provider),
            outcome: self.keep_refusal(slot, checking.await).await?.map(|()| verified),
        })
    }

    async fn verify_sale(&self, sale: &Sale<'_>, burn: &BurnId) -> Result<Result<(), Reason>> {
        let mut next = sale.check().await?;
        if let Err(reason) = next
            && sale.confirm(reason, None).await?
        {
            next = sale.check().await?;
        }
        match next {
            Err(reason) => return Ok(Err(reason)),
            Ok(Next::Await(charge)) => return Err(waiting_for(&charge, sale.work.now)),
            Ok(Next::Burn { .. } | Next::TopUp(..)) => {}
        }
        if !sale.has_reserved(burn).await? {
            let room = self.require_room(sale).await?;
            if sale.reserves() {
                sale.reserve_credits(burn, room).await?;
            }
        }
        Ok(Ok(()))
    }

    pub async fn settle_token(
        &self,
        caller: &Caller,
        presented: &Presented,
    ) -> Result<Verdict<Burn>> {
        let claims = &match self.open_token(caller, presented).await? {
            Ok(claims) => claims,
            Err(reason) => return Ok(Verdict { provider: None, outcome: Err(reason) }),
        };
        let outcome = match self.burn_credits(caller, presented, claims).await {
            Err(Error::Card(CardError::Refused(reason))) => Err(reason),
            burn => Ok(burn?),
        };
        Ok(Verdict { provider: Some(claims.nvm.provider), outcome })
    }

    async fn burn_credits(
        &self,
        caller: &Caller,
        presented: &Presented,
        claims: &Claims,
    ) -> Result<Burn> {
        let (started, fresh_id) = (Instant::now(), &random::token());
        let slot = &RefusalSlot::default();
        let own_charge = loop {
            let step = self.act_as_member(caller, |work, member| async move {
                let sale = Sale::open(&work, &member, presented, claims).await?;
                let request_id = presented.request_id.clone().or(sale.stand_in_request_id());
                let id = burn_id(&member, request_id.as_ref().unwrap_or(fresh_id));
                let step = self.settle_step(&sale, &id, started).await;
                if let Err(Error::Card(CardError::Refused(reason))) = &step {
                    sale.note_refusal(*reason, slot).await?;
                }
                Ok((step?, sale.credits))
            });
            let (step, credits) = self.keep_refusal(slot, step.await).await?;
            match step {
                Step::Done(burn) => return receipt(burn),
                Step::Send(charge) => break self.send_charge(&charge, credits).await,
                Step::Resolve { charge, own: true } => {
                    let asker = Asker { sent_first: false, burns: Some(credits) };
                    break self.ask_after_charge(&charge, asker).await;
                }
                Step::Resolve { charge, own: false } => {
                    if self.resolve_charge(&charge).await?.is_pending() {
                        return Err(outcome_unknown());
                    }
                    if started.elapsed() > LAST_START {
                        return Err(Error::try_again());
                    }
                }
            }
        };
        let once = claims.nvm.nonce.is_some() && presented.request_id.is_none();
        // Money may have moved by now, so no failure may claim that nothing was spent.
        async { self.receipt_for(own_charge?, once).await }.await.map_err(Error::half_done)
    }

    /// With `once`, only the first to ask gets the receipt.
    async fn receipt_for(&self, heard: Heard, once: bool) -> Result<Burn> {
        let charge = match heard {
            // One more read could fail, and a 503 would then hide the burn.
            Heard { burn: Some(burn), .. } if !once => return Ok(burn),
            Heard { charge, .. } => charge,
        };
        let id = &charge.burn;
        match charge.state {
            ChargeState::Paid { .. } => {
                self.transact(|work| async move {
                    let burn = work.follow(id).await?;
                    if once { work.hand_over(burn) } else { receipt(burn) }
                })
                .await
            }
            ChargeState::Failed { .. } if charge.turned_away => Err(outage(&charge.customer)),
            ChargeState::Failed { declined, .. } => {
                Err(refusal(if declined { Reason::CardDeclined } else { Reason::PaymentFailed }))
            }
            ChargeState::Pending { .. } => Err(outcome_unknown()),
        }
    }

    async fn settle_step(&self, sale: &Sale<'_>, id: &BurnId, started: Instant) -> Result<Step> {
        let (work, mut confirmed) = (sale.work, false);
        let next = loop {
            match work.get::<Burn>(id).await? {
                // Not a replay: the checks will find the token spent, or its charge open.
                Some(earlier)
                    if sale.stand_in_request_id().is_some()
                        && !(earlier.receipt_owed && earlier.fingerprint == sale.fingerprint()) => {
                }
                Some(earlier) if earlier.fingerprint != sale.fingerprint() => {
                    return Err(Conflict::AttemptReused.into());
                }
                Some(Burn { awaiting: Some(charge), .. }) => {
                    break Next::Await(work.follow(&charge).await?);
                }
                Some(earlier) if earlier.receipt_owed => {
                    return work.hand_over(earlier).map(Step::Done);
                }
                Some(earlier) => return Ok(Step::Done(earlier)),
                None => {}
            }
            match sale.check().await? {
                Ok(next) => break next,
                Err(reason)
                    if !confirmed && sale.confirm(reason, Some(Burn::key_of(id))).await? =>
                {
                    confirmed = true
                }
                Err(reason) => return Err(refusal(reason)),
            }
        };
        // A seller has served already, so its settle is always worth a try. The buyer's can wait.
        if !sale.is_seller && !matches!(next, Next::Await(_)) && sale.is_contested().await? {
            self.require_room(sale).await?;
        }
        match next {
            Next::Burn { grant, held } => {
                sale.release_credits(id).await?;
                work.act_under(&grant);
                work.add_credits(&sale.holding, -sale.credits.cast_signed());
                sale.write_burn(id, &grant, None, held - Total::from(sale.credits)).map(Step::Done)
            }
            Next::TopUp(..) if started.elapsed() > LAST_START => Err(Error::try_again()),
            Next::TopUp(grant, card) => self
                .reserve_charge(sale, &grant, &card, id)
                .await?
                .map(Step::Send)
                .ok_or_else(|| refusal(Reason::PaymentFailed)),
            Next::Await(charge) => {
                let own = charge.burn == *id;
                let waits = charge.is_busy(work.now) && !(own && started.elapsed() > TWIN_PATIENCE);
                if waits || !charge.is_pending() {
                    Err(Error::try_again())
                } else {
                    Ok(Step::Resolve { charge: charge.id, own })
                }
            }
        }
    }
}
