//! Holds: reserved through the commit path, then captured, voided or released by the sweep.

use jiff::SignedDuration;
use purser_domain::{
    decide::{Budget, Refusal, check_open},
    hold::{Hold, HoldStatus},
    id::{HoldId, PaymentId, WalletId, fingerprint},
    money::Amount,
    payment::{Payment, Purpose},
    permission::Permission,
    wallet::{Funds, Wallet},
};
use purser_store::{List, Record};

use crate::{
    Conflict, Error, Result, Service, Thing,
    accounts::auth::{Caller, Principal},
    platform::{
        paging::{Page, Paging},
        random,
        work::Work,
    },
    spending::spend::{ATTEMPT_FAMILY, AttemptId, Cleared, Order, Request, Spent, Target},
};

pub struct HoldRequest {
    pub wallet: Option<WalletId>,
    pub amount: Amount,
    pub payee: Option<WalletId>,
    pub attempt_id: String,
    pub life: SignedDuration,
}

struct HoldOrder<'a> {
    id: HoldId,
    request: &'a HoldRequest,
}

impl Order for HoldOrder<'_> {
    type Made = Hold;
    const ID_IS_RANDOM: bool = true;

    fn request(&self) -> Request<'_> {
        let HoldRequest { wallet, amount, payee, attempt_id, .. } = self.request;
        let fingerprint = fingerprint(&[
            "hold",
            &amount.micros().to_string(),
            payee.as_ref().map_or("", WalletId::as_str),
        ]);
        let attempt = AttemptId { family: ATTEMPT_FAMILY, id: attempt_id, fingerprint };
        Request {
            wallet: wallet.as_ref(),
            attempt: Some(attempt),
            reads: payee.iter().map(Wallet::key_of).collect(),
        }
    }

    fn id(&self) -> &HoldId {
        &self.id
    }

    async fn target(&self, work: &Work) -> Result<Target> {
        let payee = match &self.request.payee {
            Some(payee) => Some(work.payee(payee).await?),
            None => None,
        };
        Ok(Target { amount: self.request.amount, payee })
    }

    async fn write(&self, work: &Work, cleared: Cleared<'_>) -> Result<Hold> {
        let reservation = work.reserve(&cleared.budget, &cleared.spend);
        let hold = Hold {
            id: self.id.clone(),
            payer: cleared.access.wallet.party(),
            payee: cleared.payee,
            currency: cleared.access.wallet.currency,
            spender: cleared.access.spender(),
            attempt_id: self.request.attempt_id.clone(),
            reservation,
            status: HoldStatus::Held,
            captured: None,
            expires_at: work.after(self.request.life),
        };
        work.save(&hold)?;
        Ok(hold)
    }
}

impl Work {
    /// A hold is for the key that made it, the wallet's owner, the grantee that spent, and the payee.
    async fn hold_for(&self, who: &Principal, id: &HoldId) -> Result<Hold> {
        let hold = self.get::<Hold>(id).await?.ok_or(Thing::Hold)?;
        match who {
            Principal::Delegate(delegate) if hold.delegate() == Some(&delegate.grant().id) => {}
            Principal::Delegate(_) => return Err(Thing::Hold.into()),
            Principal::Member(member) => {
                let paid = [&hold.payer.account, &hold.spender.account].contains(&member.account());
                // A grantee could spend, so it may follow up on that spending whatever else it may read.
                let sides = self.reach_either_side(
                    member,
                    paid.then_some(&hold.payer.wallet),
                    hold.payee.as_ref(),
                    Permission::PaymentsWrite,
                );
                sides.await.map_err(|error| error.hiding(Thing::Hold))?;
            }
        }
        Ok(hold)
    }

    fn as_it_stands(&self, hold: Hold) -> Hold {
        Hold { status: hold.status_at(self.now), ..hold }
    }

    async fn payer_funds(&self, hold: &Hold) -> Result<Funds> {
        self.funds(&self.follow(&hold.payer.wallet).await?).await
    }

    /// Gives everything back, as a void or an expiry.
    pub(crate) async fn release_hold(&self, hold: Hold, status: HoldStatus) -> Result<Hold> {
        self.give_back(&hold.reservation, Some(&self.payer_funds(&hold).await?));
        let hold = Hold { status, ..hold };
        self.save(&hold)?;
        Ok(hold)
    }

    async fn capture(&self, hold: Hold, amount: Amount) -> Result<Hold> {
        if amount > hold.reservation.amount {
            return Err(Error::Invalid(format!(
                "amount is more than the {} that is held",
                hold.reservation.amount.micros()
            )));
        }
        let chain = self.metered_chain(&hold.reservation.terms.lineage()).await?;
        let budget = Budget { chain, funds: Some(self.payer_funds(&hold).await?) };
        check_open(&budget, self.now).map_err(|refusal| {
            if refusal == Refusal::Ended {
                Conflict::NotActive.into()
            } else {
                Error::from(refusal)
            }
        })?;

        let payee = hold.payee.as_ref().filter(|_| amount > Amount::ZERO);
        self.keep(&hold.reservation, amount, payee.map(|payee| &payee.wallet), Some(&budget));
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
                created_at: self.now,
            })?;
        }
        let hold = Hold { status: HoldStatus::Captured, captured: Some(amount), ..hold };
        self.save(&hold)?;
        Ok(hold)
    }
}

impl Service {
    pub async fn create_hold(&self, caller: &Caller, request: &HoldRequest) -> Result<Spent<Hold>> {
        let mut spent = self.spend(caller, &HoldOrder { id: random::id(), request }).await?;
        spent.made.status = spent.made.status_at(self.clock().now());
        Ok(spent)
    }

    /// Captures `amount`, or voids the hold if there is none. The same ending again changes nothing.
    pub async fn end_hold(
        &self,
        caller: &Caller,
        id: &HoldId,
        amount: Option<Amount>,
    ) -> Result<Hold> {
        self.act(caller, |work, who| async move {
            let hold = work.hold_for(&who, id).await?;
            match (hold.status_at(work.now), amount) {
                (HoldStatus::Held, Some(amount)) => work.capture(hold, amount).await,
                (HoldStatus::Held, None) => work.release_hold(hold, HoldStatus::Voided).await,
                (HoldStatus::Captured | HoldStatus::Voided, _) if hold.captured == amount => {
                    Ok(hold)
                }
                _ => Err(Conflict::HoldNotOpen.into()),
            }
        })
        .await
    }

    pub async fn hold(&self, caller: &Caller, id: &HoldId) -> Result<Hold> {
        self.act(caller, |work, who| async move {
            let hold = match (work.get::<Hold>(id).await?, &who) {
                (Some(hold), Principal::Member(member)) if hold.is_readable_by(member.key()) => {
                    hold
                }
                _ => work.hold_for(&who, id).await?,
            };
            Ok(work.as_it_stands(hold))
        })
        .await
    }

    pub async fn holds(
        &self,
        caller: &Caller,
        status: Option<HoldStatus>,
        paging: &Paging,
    ) -> Result<Page<Hold>> {
        self.act(caller, |work, who| async move {
            let (lists, key) = match &who {
                Principal::Delegate(delegate) => (vec![List::holds_by(&delegate.grant().id)], None),
                Principal::Member(member) => (
                    [List::holds_on, List::holds_for, List::holds_by_grantee]
                        .map(|list| list(member.account()))
                        .into(),
                    Some(member.key()),
                ),
            };
            let keep = |hold: &Hold| {
                key.is_none_or(|key| hold.is_readable_by(key))
                    && status.is_none_or(|status| hold.status_at(work.now) == status)
            };
            Ok(work.page(&lists, paging, keep).await?.map(|hold| work.as_it_stands(hold)))
        })
        .await
    }
}
