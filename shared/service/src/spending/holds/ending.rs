//! Capturing and voiding a hold.

use purser_domain::{
    accounts::{account::Extent, permission::Permission},
    id::{GrantId, HoldId, PaymentId},
    money::Amount,
    rules::posting::Postings,
    spending::{
        decide::{Refusal, check_unstopped, decide},
        hold::{Hold, HoldStatus},
        payment::{Payment, Purpose},
        terms::{Spend, Terms},
    },
};
use purser_store::Record;

use super::reading::Side;
use crate::{
    Conflict, Error, Result, Service, Thing,
    accounts::auth::{Caller, Principal},
    platform::work::Work,
    spending::spend::{ATTEMPT_FAMILY, ApprovalRequest, Outcome, attempt_key},
};

/// The payee may be the one who asks, so an ended chain is not its own key's fault.
fn refusing_capture(refusal: Refusal) -> Error {
    if refusal == Refusal::Ended { Conflict::NotActive.into() } else { refusal.into() }
}

fn was_made_by_a_withdrawn_secret(hold: &Hold, terms: &Terms) -> bool {
    let trusted_from = terms.chain.last().and_then(|grant| grant.key_holder()?.trusted_from);
    hold.reservation.terms.grants.last().is_some_and(|(_, version)| Some(*version) < trusted_from)
}

impl Work {
    /// A key that can only receive captures as the payee, even between its account's own wallets.
    async fn capturing_side(&self, who: &Principal, hold: &Hold) -> Result<Side> {
        match (self.side_of(who, hold).await?, who.member()) {
            (Side::Ancestor, _) => {
                Err(Error::forbidden("a key can void a hold made below it, but not capture it"))
            }
            (Side::Payer, Some(member)) => match member.require(&[Permission::PaymentsWrite]) {
                Err(_) if hold.is_made_out_to(member.key()) => Ok(Side::Payee),
                allowed => allowed.map(|()| Side::Payer),
            },
            (side, _) => Ok(side),
        }
    }

    /// Whether its account key was withdrawn. A hold can land just after the cascade has looked for
    /// it, and a cascade that only pauses leaves it open, but it must pay nobody.
    async fn is_stopped_with_its_key(&self, who: &Principal, hold: &Hold) -> Result<bool> {
        let own_key = who.member().map(|member| &member.key().id);
        let Some(maker) = hold.spender.key.as_ref().filter(|key| Some(*key) != own_key) else {
            return Ok(false);
        };
        let extent =
            self.key_by_id(&hold.spender.account, maker).await?.and_then(|key| key.cascade);
        Ok(extent.is_some_and(|extent| extent == Extent::End || hold.payee.is_some()))
    }

    /// Ends the reservation, and records the capture. What is past the hold must be counted already.
    async fn record_capture(&self, hold: Hold, amount: Amount, terms: &Terms) -> Result<Hold> {
        let payee = hold.payee.as_ref().filter(|_| amount > Amount::ZERO);
        let kept = amount.min(hold.reservation.amount);
        let closing = Postings::close(&hold.reservation, Some(kept), hold.drawn_on()).under(terms);
        self.book(&closing.crediting(payee.map(|payee| &payee.wallet), amount)).await?;
        if let Some(payee) = payee {
            self.save(&Payment {
                id: PaymentId::paying(&hold.id),
                payer: Some(hold.payer.clone()),
                payee: payee.clone(),
                amount,
                currency: hold.currency,
                purpose: Purpose::Capture(hold.id.clone()),
                spender: hold.spender.clone(),
                terms: hold.reservation.terms.clone(),
                attempt_id: Some(hold.attempt_id.clone()),
                note: hold.description.clone(),
                reversed: Amount::ZERO,
                created_at: self.now,
            })?;
        }
        let captured_under = Some(terms.seen(hold.reservation.made_at));
        let hold = Hold {
            status: HoldStatus::Captured,
            captured: Some(amount),
            captured_under,
            overran: amount > kept,
            ..hold
        };
        self.save_ended(&hold)?;
        Ok(hold)
    }
}

impl Service {
    /// The same ending again changes nothing.
    pub async fn void_hold(&self, caller: &Caller, id: &HoldId) -> Result<Hold> {
        self.act(caller, |work, who| async move {
            let mut hold = work.get::<Hold>(id).await?.ok_or(Thing::Hold)?;
            work.side_of(&who, &hold).await?;
            match hold.status_at(work.now) {
                HoldStatus::Held => {
                    work.give_back(&hold.reservation, hold.drawn_on()).await?;
                    hold.status = HoldStatus::Voided;
                    work.save_ended(&hold)?;
                }
                HoldStatus::Voided => {}
                HoldStatus::Captured | HoldStatus::Expired => {
                    return Err(Conflict::HoldNotOpen.into());
                }
            }
            Ok(work.shown_to(&who, hold))
        })
        .await
    }

    /// With `allow_overrun` the paying side may capture more than is held, if the limits have room.
    pub async fn capture_hold(
        &self,
        caller: &Caller,
        id: &HoldId,
        amount: Amount,
        allow_overrun: bool,
    ) -> Result<Hold> {
        let capturing = self.act(caller, |work, who| async move {
            let outcome = loop {
                match self.try_capture(&work, &who, id, amount, allow_overrun).await {
                    Err(refusal @ Error::Refused(_)) => {
                        let hold: Hold = work.follow(id).await?;
                        let wallet = work.follow(&hold.payer.wallet).await?;
                        let chain = work.follow_all(&hold.reservation.terms.lineage()).await?;
                        if !work
                            .confirm_refusal(&refusal, &wallet, &chain, Some(hold.key()))
                            .await?
                        {
                            return Err(refusal);
                        }
                    }
                    outcome => break outcome?,
                }
            };
            Ok(match outcome {
                Outcome::Done(hold) => Outcome::Done(work.shown_to(&who, hold)),
                asked => asked,
            })
        });
        self.conclude_asking(capturing.await?).await
    }

    async fn try_capture(
        &self,
        work: &Work,
        who: &Principal,
        id: &HoldId,
        amount: Amount,
        allow_overrun: bool,
    ) -> Result<Outcome<Hold>> {
        let hold = work.get::<Hold>(id).await?.ok_or(Thing::Hold)?.as_it_stands(work.now);
        let side = work.capturing_side(who, &hold).await?;
        match hold.status {
            HoldStatus::Captured if hold.captured == Some(amount) => {
                return Ok(Outcome::Done(hold));
            }
            HoldStatus::Held if !work.is_stopped_with_its_key(who, &hold).await? => {}
            _ => return Err(Conflict::HoldNotOpen.into()),
        }
        let (held, payee) =
            (hold.reservation.amount, hold.payee.as_ref().map(|it| it.wallet.clone().into()));
        if amount > held && !allow_overrun {
            return Err(Error::Invalid(format!(
                "amount is more than the {} that is held; the paying side can set allow_overrun",
                held.micros()
            )));
        }
        if amount > held && side == Side::Payee {
            return Err(Error::forbidden("a payee cannot capture more than is held"));
        }
        let terms = &work.terms_of(&hold.reservation, &hold.payer.wallet).await?;
        check_unstopped(terms, payee.as_ref(), work.now).map_err(refusing_capture)?;
        if side == Side::Payee && was_made_by_a_withdrawn_secret(&hold, terms) {
            return Err(Error::forbidden(
                "the secret that made this hold was withdrawn, so only the paying side can capture it",
            ));
        }
        if amount > held {
            // Only the caps on one payment and the approval threshold see the whole.
            let extra = Spend { amount: amount.saturating_sub(held), payee: payee.clone() };
            let overrun = Postings::overrun(terms, &extra, hold.reservation.made_at);
            let whole = &Spend { amount, payee };
            let decision = &decide(terms, whole, work.now)?;
            work.require_fit(&overrun).await?;
            let scope = hold.delegate().map_or(hold.spender.account.as_str(), GrantId::as_str);
            let attempt =
                (&attempt_key(ATTEMPT_FAMILY, scope, &hold.attempt_id), &*hold.attempt_id);
            let approval_request = ApprovalRequest {
                terms,
                spend: whole,
                decision,
                actor: &who.actor(),
                attempt: Some(attempt),
                description: hold.description.as_deref(),
            };
            if let Some(ask) = self.seek_approval(work, &approval_request).await? {
                return Ok(Outcome::Asked(ask));
            }
            work.book(&overrun).await?;
        }
        work.record_capture(hold, amount, terms).await.map(Outcome::Done)
    }
}
