//! Capturing a hold: who may, for how much, and the payment that it makes.

use purser_domain::{
    accounts::permission::Permission,
    id::{GrantId, HoldId, PaymentId},
    money::Amount,
    rules::posting::Postings,
    spending::{
        decide::{Refusal, check_unstopped, decide, headroom_for},
        hold::Hold,
        payment::{Payment, Purpose},
        refused::SpendKind,
        terms::{Spend, Terms},
    },
};
use purser_store::Record;

use super::reading::Side;
use crate::{
    Conflict, Error, Result, Service, Thing,
    accounts::auth::{Caller, Principal},
    platform::work::Work,
    spending::{
        refusals::{RefusalSlot, Wanted},
        spend::{ATTEMPT_FAMILY, ApprovalRequest, Outcome, attempt_key},
    },
};

/// What becomes of the part of a capture that is above its hold.
#[derive(Clone, Copy, PartialEq)]
pub enum Excess {
    Refused,
    /// It is a new spend, which must fit.
    Allowed,
    /// It is recorded in any case, and counted as far as it fits.
    AlreadySpent,
}

/// The caller need not be the key that made the hold, so an ended chain is not its own key's fault.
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
            (Side::Ancestor, _) if hold.payee.is_some() => Err(Error::forbidden(
                "a key can void a hold that was made below it, but capture only one without a payee",
            )),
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
        let maker = hold.spender.key.as_ref().filter(|key| Some(*key) != own_key);
        let Some(maker) = maker.filter(|_| hold.payee.is_some()) else { return Ok(false) };
        let key = self.key_by_id(&hold.spender.account, maker).await?;
        Ok(key.is_some_and(|key| key.cascade.is_some()))
    }

    /// Pays a captured hold's payee, under the terms that allow that now.
    async fn pay_hold(&self, hold: Hold, terms: &Terms) -> Result<Hold> {
        let Some((payee, amount)) = hold.payee.as_ref().zip(hold.captured) else { return Ok(hold) };
        self.book(&Postings::deposit(&payee.wallet, amount, self.now).under(terms)).await?;
        if !amount.is_zero() {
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
        Ok(Hold { captured_under: Some(terms.seen(self.now)), ..hold })
    }
}

impl Service {
    pub async fn capture_hold(
        &self,
        caller: &Caller,
        id: &HoldId,
        amount: Amount,
        excess: Excess,
    ) -> Result<Hold> {
        let slot = &RefusalSlot::default();
        let capturing = self.act(caller, |work, who| async move {
            let outcome = loop {
                match self.try_capture(&work, &who, id, amount, excess).await {
                    Err(refusal @ Error::Refused(_)) => {
                        let hold: Hold = work.follow(id).await?;
                        let wallet = work.follow(&hold.payer.wallet).await?;
                        let chain = work.follow_all(&hold.reservation.terms.lineage()).await?;
                        if !work
                            .confirm_refusal(&refusal, &wallet, &chain, Some(hold.key()))
                            .await?
                        {
                            let wanted = Wanted {
                                kind: SpendKind::Hold,
                                amount: Some(amount),
                                counterparty: hold.payee.map(|it| it.wallet.to_string()),
                                counterparty_name: None,
                                description: hold.description,
                            };
                            let terms = Terms { chain, wallet: Some(wallet) };
                            slot.note(&refusal, &terms, hold.spender, wanted, work.now);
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
        self.conclude_asking(self.keep_refusal(slot, capturing.await).await?).await
    }

    async fn try_capture(
        &self,
        work: &Work,
        who: &Principal,
        id: &HoldId,
        amount: Amount,
        excess: Excess,
    ) -> Result<Outcome<Hold>> {
        let hold = work.get::<Hold>(id).await?.ok_or(Thing::Hold)?;
        let side = work.capturing_side(who, &hold).await?;
        work.require_may_end_call(who, &hold)?;
        if excess == Excess::AlreadySpent && hold.payee.is_some() {
            return Err(Error::invalid("already_spent is only for a hold without a payee"));
        }
        if !hold.can_end(work.now) || work.is_stopped_with_its_key(who, &hold).await? {
            let is_repeat = hold.clone().as_it_stands(work.now).captured == Some(amount);
            return if is_repeat {
                Ok(Outcome::Done(hold))
            } else {
                Err(Conflict::HoldNotOpen.into())
            };
        }
        let (held, payee) =
            (hold.counted(), hold.payee.as_ref().map(|it| it.wallet.clone().into()));
        if payee.is_none() && (amount <= held || excess == Excess::AlreadySpent) {
            let cap = |terms: &Terms| headroom_for(terms, &[], None, work.now);
            let hold = work.record_cost(hold, amount, cap).await?;
            return work.save_ended(&hold).map(|()| Outcome::Done(hold));
        }
        if amount > held && (excess == Excess::Refused || hold.overrun.is_some()) {
            let remedy = match (&hold.overrun, &payee) {
                (Some(_), _) => "already_spent",
                (None, None) => "allow_overrun or already_spent",
                (None, Some(_)) => "allow_overrun",
            };
            return Err(Error::Invalid(format!(
                "amount is more than the {} that is held; the paying side can set {remedy}",
                held.micros()
            )));
        }
        if amount > held && side == Side::Payee {
            return Err(Error::forbidden("a payee cannot capture more than is held"));
        }
        let terms = &work.terms_of(&hold.reservation, &hold.payer.wallet).await?;
        payee
            .iter()
            .try_for_each(|it| check_unstopped(terms, it, work.now))
            .map_err(refusing_capture)?;
        if side == Side::Payee && was_made_by_a_withdrawn_secret(&hold, terms) {
            return Err(Error::forbidden(
                "the secret that made this hold was withdrawn, so only the paying side can capture it",
            ));
        }
        let hold = if amount > held {
            // Only the caps on one payment and the approval threshold see the whole.
            let extra = &Spend { amount: amount.saturating_sub(held), payee: payee.clone() };
            let whole = &Spend { amount, payee };
            let decision = &decide(terms, whole, work.now).map_err(refusing_capture)?;
            work.require_fit(&Postings::overrun(terms, extra, work.now)).await?;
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
                resource: None,
                hold: Some(&hold.id),
            };
            if let Some(ask) = self.seek_approval(work, &approval_request).await? {
                return Ok(Outcome::Asked(ask));
            }
            work.overrun_hold(hold, terms, extra).await?
        } else {
            work.end_hold(hold, Some(amount)).await?
        };
        let hold = work.pay_hold(hold, terms).await?;
        work.save_ended(&hold).map(|()| Outcome::Done(hold))
    }
}
