//! A seller gives back all or part of a payment.

use purser_domain::{
    accounts::permission::Permission,
    books::reversal::Reversal,
    cards::charge::Charge,
    id::{Id, PaymentId, ReversalId},
    money::{Amount, decimal},
    rules::posting::Postings,
    spending::{
        decide::Refusal,
        hold::Hold,
        invoice::Invoice,
        payment::{Payment, Purpose},
        refused::SpendKind,
    },
    wallets::wallet::Wallet,
};
use purser_store::Record;

use super::{
    payments::SeenPayment,
    refusals::{RefusalSlot, Wanted},
};
use crate::{
    Conflict, Error, Result, Service, Thing,
    accounts::auth::{Caller, Member, Need},
    platform::{random, repeats::Spent, work::Work},
};

pub struct ReversalRequest {
    pub payment: PaymentId,
    /// `None` for all that is left.
    pub amount: Option<Amount>,
    pub reason: Option<String>,
    pub idempotency_key: Option<String>,
}

impl Work {
    /// The wallet that was paid. If the reversal does not seem to fit, that is confirmed first.
    async fn wallet_to_debit(
        &self,
        payment: &Payment,
        reversal: &ReversalId,
        amount: Amount,
    ) -> Result<Wallet> {
        let wallet: Wallet = self.follow(&payment.payee.wallet).await?;
        let unmet = self.unmet(&Postings::payout(&wallet, amount, self.now)).await?;
        if amount > payment.unreversed() || unmet.is_some() {
            self.confirm_balance(&wallet, vec![payment.key(), Reversal::key_of(reversal)]).await?;
            let has_changed =
                self.follow::<Payment>(&payment.id).await?.reversed != payment.reversed;
            if has_changed || self.get::<Reversal>(reversal).await?.is_some() {
                return Err(Error::try_again());
            }
        }
        Ok(wallet)
    }

    /// Saving the payment, on condition that it is unchanged, keeps reversals from passing its amount.
    /// What it paid shows the same sum, so that reading that needs no second item.
    pub(crate) async fn record_reversal(
        &self,
        payment: Payment,
        reversal: &Reversal,
    ) -> Result<Payment> {
        let reversed = Amount::clamped(payment.reversed.total() + reversal.amount.total());
        match &payment.purpose {
            Purpose::Invoice(id) => self.save(&Invoice { reversed, ..self.follow(id).await? })?,
            Purpose::Capture(id) => self.save(&Hold { reversed, ..self.follow(id).await? })?,
            Purpose::Card(id) => self.save(&Charge { reversed, ..self.follow(id).await? })?,
            Purpose::Transfer { .. } | Purpose::Quote(_) => {}
        }
        let payment = Payment { reversed, ..payment };
        self.save(&payment)?;
        self.save(reversal)?;
        Ok(payment)
    }

    async fn reversible_payment(&self, member: &Member, id: &PaymentId) -> Result<Payment> {
        let payment: Payment = self.get(id).await?.ok_or(Thing::Payment)?;
        if payment.payee.account != *member.account() {
            // Whoever can see the payment, or act on either wallet, is told why.
            for side in payment.payer.iter().chain([&payment.payee]) {
                match self.reach(member, &side.wallet, Permission::PaymentsWrite).await {
                    Err(Error::NotFound(_)) => {}
                    Ok(_) | Err(Error::Forbidden(_)) => {
                        return Err(Error::forbidden(
                            "only the owner of the wallet that was paid can reverse a payment",
                        ));
                    }
                    Err(fault) => return Err(fault),
                }
            }
            return Err(Thing::Payment.into());
        }
        member.require_reach(&payment.payee.wallet)?;
        if payment.payer.is_none() {
            return Err(Error::invalid(
                "a card's charge is refunded at the provider, and the operator records that with `purser charges reverse`",
            ));
        }
        Ok(payment)
    }

    async fn reverse(
        &self,
        payment: Payment,
        id: ReversalId,
        request: &ReversalRequest,
    ) -> Result<Payment> {
        let amount = request.amount.unwrap_or(payment.unreversed());
        let wallet = self.wallet_to_debit(&payment, &id, amount).await?;
        if amount > payment.unreversed() {
            let left = decimal(payment.unreversed());
            return Err(Error::InvalidAmount(format!(
                "amount is more than the {left} that is left of the payment"
            )));
        }
        if wallet.frozen_by.is_some() {
            return Err(Refusal::Frozen.into());
        }
        let taken = Postings::payout(&wallet, amount, self.now);
        self.require_fit(&taken).await?;
        let refunds = match &payment.purpose {
            Purpose::Capture(hold) => self.follow::<Hold>(hold).await?.refunds(amount, 0),
            _ => vec![Postings::refund(&payment.terms, payment.created_at, amount, 0)],
        };
        self.refund(refunds, self.now).await?;
        let reversal = Reversal {
            is_remainder: request.amount.is_none(),
            reason: request.reason.clone(),
            ..Reversal::of(&payment, id, amount, self.now)
        };

        let to = reversal.to.as_ref().map(|to| &to.wallet);
        self.book(&taken.crediting(to, amount)).await?;
        self.record_reversal(payment, &reversal).await
    }
}

impl Service {
    /// Returns the payment as it then stands.
    pub async fn reverse_payment(
        &self,
        caller: &Caller,
        request: &ReversalRequest,
    ) -> Result<Spent<SeenPayment>> {
        let (fresh_id, slot): (&ReversalId, _) = (&random::id(), &RefusalSlot::default());
        let reversing = self.act_as_member(caller, |work, member| async move {
            let payment = work.reversible_payment(&member, &request.payment).await?;
            let key = request.idempotency_key.as_deref();
            let id = key.map_or(fresh_id.clone(), |key| {
                ReversalId::derive(&["reversal", member.account().as_str(), key])
            });
            let (payment, replayed) = match work.get::<Reversal>(&id).await? {
                Some(earlier) => {
                    let asked = Some(earlier.amount).filter(|_| !earlier.is_remainder);
                    if (&earlier.payment, asked) != (&request.payment, request.amount) {
                        return Err(Conflict::AttemptReused.into());
                    }
                    // The payment may have been read just before its twin committed.
                    work.confirm(vec![payment.key()]).await?;
                    (work.follow(&request.payment).await?, key.is_some())
                }
                None if request.amount.is_none() && payment.unreversed().is_zero() => {
                    (payment, true)
                }
                None => match work.reverse(payment.clone(), id, request).await {
                    Err(refusal @ Error::Refused(_)) => {
                        let access =
                            work.reach(&member, &payment.payee.wallet, Need::OwnerOnly).await?;
                        let wanted = Wanted {
                            kind: SpendKind::Reversal,
                            amount: Some(request.amount.unwrap_or(payment.unreversed())),
                            counterparty: payment.payer.map(|payer| payer.wallet.to_string()),
                            counterparty_name: None,
                            description: request.reason.clone(),
                        };
                        slot.note(&refusal, &access.terms(), access.spender(), wanted, work.now);
                        return Err(refusal);
                    }
                    reversed => (reversed?, false),
                },
            };
            Ok(Spent { made: SeenPayment::by(&member, payment, None), replayed })
        });
        self.keep_refusal(slot, reversing.await).await
    }
}
