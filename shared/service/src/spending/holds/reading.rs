//! Who sees a hold, and how much of it.

use std::future::ready;

use purser_domain::{
    accounts::permission::Permission,
    grants::grant::Grant,
    id::{GrantId, HoldId},
    spending::hold::{Hold, HoldStatus},
};
use purser_store::List;

use crate::{
    Result, Service, Thing,
    accounts::auth::{Caller, Member, Principal},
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
        let payer = paid.then_some(&hold.payer);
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

    /// Lists that have all the holds that a member may read.
    async fn hold_lists(&self, member: &Member) -> Result<Vec<List>> {
        let account = member.account();
        let mut lists = vec![List::holds_for(account), List::holds_by_grantee(account)];
        match self.confined_to_own(member).await? {
            Some(wallets) => lists.extend(wallets.iter().map(List::holds_from)),
            None => lists.push(List::holds_on(account)),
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
            let is_wanted = |hold: &Hold| {
                is_readable_by(hold, &who)
                    && status.is_none_or(|status| hold.status_at(work.now) == status)
            };
            let rows = |holds: Vec<Hold>| {
                let row = |hold| Vec::from_iter(Some(hold).filter(is_wanted));
                ready(Ok(holds.into_iter().map(row).collect()))
            };
            let page = match &who {
                Principal::Member(member) => {
                    work.page_of_rows(&work.hold_lists(member).await?, paging, rows).await?
                }
                Principal::Delegate(key) => {
                    let of_wallet = Vec::from_iter(key.grant().wallet().map(List::holds_from));
                    let of_key = |key: &GrantId| {
                        let ended =
                            (status != Some(HoldStatus::Held)).then(|| List::holds_by(key, false));
                        ended.into_iter().chain([List::holds_by(key, true)]).collect()
                    };
                    work.page_of_tree(key.grant(), (of_wallet, of_key), paging, rows).await?
                }
            };
            Ok(page.map(|hold| work.shown_to(&who, hold)))
        })
        .await
    }
}
