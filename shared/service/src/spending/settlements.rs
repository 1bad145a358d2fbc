//! Reading and redeeming settlements: the payments that paid a quote.

use purser_domain::{
    accounts::permission::Permission,
    id::{GrantId, PaymentId},
    spending::payment::{Payment, PaymentStatus, Purpose},
};
use purser_store::List;

use crate::{
    Conflict, Error, Lapsed, Result, Service, Thing,
    accounts::auth::{Caller, Member, Principal},
    grants::delegates::Intent,
    platform::{
        paging::{Page, Paging},
        work::Work,
    },
};

/// A seller is not told who spent.
fn as_seen_by(member: &Member, payment: Payment) -> Payment {
    let is_paying_side = payment.payer.as_ref().is_some_and(|payer| {
        [&payer.account, &payment.spender.account].contains(&member.account())
            && member.key().reaches(&payer.wallet)
    });
    if is_paying_side { payment } else { payment.as_payee_sees_it() }
}

impl Work {
    async fn settlement(&self, id: &PaymentId) -> Result<Payment> {
        Ok(self
            .get::<Payment>(id)
            .await?
            .filter(|payment| payment.settlement().is_some())
            .ok_or(Thing::Settlement)?)
    }
}

impl Service {
    pub async fn settlements(
        &self,
        caller: &Caller,
        delegate: Option<&GrantId>,
        paging: &Paging,
    ) -> Result<Page<Payment>> {
        self.act(caller, |work, who| async move {
            let lists = match (&who, delegate) {
                (Principal::Member(member), None) => {
                    work.own_payment_lists(member, &[true]).await?
                }
                (Principal::Delegate(own), asked)
                    if asked.is_none_or(|asked| *asked == own.grant().id) =>
                {
                    vec![List::settled_by(&own.grant().id)]
                }
                (_, asked) => {
                    let (grant, _) = work
                        .managed_delegate(&who, asked.ok_or(Thing::Delegate)?, Intent::Oversee)
                        .await?;
                    vec![List::settled_by(&grant.id)]
                }
            };
            let page = work.page(&lists, paging, |_: &Payment| true).await?;
            Ok(match who.member() {
                Some(member) => page.map(|payment| as_seen_by(member, payment)),
                None => page,
            })
        })
        .await
    }

    pub async fn settlement(&self, caller: &Caller, id: &PaymentId) -> Result<Payment> {
        self.act(caller, |work, who| async move {
            let payment = work.settlement(id).await?;
            let payer = payment.payer.as_ref();
            match &who {
                Principal::Delegate(delegate)
                    if payment.terms.lineage().contains(&delegate.grant().id) => {}
                Principal::Delegate(_) => return Err(Thing::Settlement.into()),
                // A grantee can always learn what became of its own spending.
                Principal::Member(member)
                    if payment.spender.account == *member.account()
                        && payer.is_some_and(|payer| member.key().reaches(&payer.wallet)) => {}
                Principal::Member(member) => {
                    let sides = work.reach_either_side(
                        member,
                        payer,
                        Some(&payment.payee),
                        Permission::PaymentsRead,
                    );
                    if !sides.await.map_err(|error| error.hiding(Thing::Settlement))? {
                        return Ok(payment.as_payee_sees_it());
                    }
                }
            }
            Ok(payment)
        })
        .await
    }

    /// The seller marks a settlement as served, once.
    pub async fn redeem(&self, caller: &Caller, id: &PaymentId) -> Result<Payment> {
        self.act_once_as_member(caller, |work, member| async move {
            let mut payment = work.settlement(id).await?;
            let is_payer =
                payment.payer.as_ref().is_some_and(|payer| payer.account == *member.account());
            match work.reach(&member, &payment.payee.wallet, Permission::PaymentsWrite).await {
                Err(Error::NotFound(_)) if is_payer => {
                    return Err(Error::forbidden("only the seller can redeem a settlement"));
                }
                reached => reached
                    .map_err(|error| error.hiding(Thing::Settlement))?
                    .require_may_pay(work.now)?,
            }
            if payment.status() == PaymentStatus::Reversed {
                return Err(Conflict::Reversed.into());
            }
            let Purpose::Quote(settlement) = &mut payment.purpose else {
                return Err(Thing::Settlement.into());
            };
            if settlement.redeemed {
                return Err(Conflict::Redeemed.into());
            }
            if work.has_passed(settlement.redeem_by) {
                return Err(Lapsed::RedeemWindow.into());
            }
            settlement.redeemed = true;
            work.save(&payment)?;
            Ok(as_seen_by(&member, payment))
        })
        .await
    }
}
