//! Who sees a hold, and how much of it.

use purser_domain::{
    grant::Grant,
    hold::{Hold, HoldStatus},
    id::HoldId,
    permission::Permission,
};
use purser_store::List;

use crate::{
    Result, Service, Thing,
    accounts::auth::{Caller, Principal},
    platform::{
        paging::{Page, Paging},
        work::Work,
    },
};

/// A caller's tie to a hold.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    /// The key that made it, the wallet's owner, or the grantee that spent.
    Payer,
    /// A key above the one that made it.
    Ancestor,
    Payee,
}

impl Work {
    /// The tie by which `who` may end the hold.
    pub(super) async fn side_of(&self, who: &Principal, hold: &Hold) -> Result<Side> {
        let member = match who {
            Principal::Member(member) => member,
            Principal::Delegate(key) if hold.delegate() == Some(&key.grant().id) => {
                return Ok(Side::Payer);
            }
            Principal::Delegate(key) if is_under(hold, key.grant()) => return Ok(Side::Ancestor),
            Principal::Delegate(_) => return Err(Thing::Hold.into()),
        };
        let paid = [&hold.payer.account, &hold.spender.account].contains(&member.account());
        // A grantee could spend, so it may follow up on that spending whatever else it may read.
        let payer = paid.then_some(&hold.payer.wallet);
        let sides =
            self.reach_either_side(member, payer, hold.payee.as_ref(), Permission::PaymentsWrite);
        Ok(if sides.await.map_err(|error| error.hiding(Thing::Hold))? {
            Side::Payer
        } else {
            Side::Payee
        })
    }

    pub(super) fn shown_to(&self, who: &Principal, hold: Hold) -> Hold {
        let is_only_payee = who.member().is_some_and(|member| !hold.is_on_side_of(member.key()));
        (if is_only_payee { hold.as_payee_sees_it() } else { hold }).as_it_stands(self.now)
    }

    /// Lists that have the holds of `grant` and of all below it, among others.
    async fn lists_under(&self, grant: &Grant) -> Result<Vec<List>> {
        let descendants = [List::descendants(&grant.id, grant.ancestors.len())];
        let mut lists = vec![List::holds_by(&grant.id)];
        if !self.chunk::<Grant>(&descendants, None, 1).await?.records.is_empty() {
            lists.push(List::holds_below(grant.root()));
        }
        Ok(lists)
    }
}

fn is_under(hold: &Hold, grant: &Grant) -> bool {
    hold.reservation.terms.grants.iter().any(|(id, _)| *id == grant.id)
}

fn is_readable_by(hold: &Hold, who: &Principal) -> bool {
    match who {
        Principal::Member(member) => hold.is_readable_by(member.key()),
        Principal::Delegate(key) => is_under(hold, key.grant()),
    }
}

impl Service {
    pub async fn hold(&self, caller: &Caller, id: &HoldId) -> Result<Hold> {
        self.act(caller, |work, who| async move {
            let hold = work.get::<Hold>(id).await?.ok_or(Thing::Hold)?;
            if !is_readable_by(&hold, &who) {
                // This tells a key that is confined to other wallets from a stranger.
                work.side_of(&who, &hold).await?;
            }
            Ok(work.shown_to(&who, hold))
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
            let lists = match &who {
                Principal::Delegate(key) => work.lists_under(key.grant()).await?,
                Principal::Member(member) => {
                    [List::holds_on, List::holds_for, List::holds_by_grantee]
                        .map(|list| list(member.account()))
                        .into()
                }
            };
            let keep = |hold: &Hold| {
                is_readable_by(hold, &who)
                    && status.is_none_or(|status| hold.status_at(work.now) == status)
            };
            Ok(work.page(&lists, paging, keep).await?.map(|hold| work.shown_to(&who, hold)))
        })
        .await
    }
}
