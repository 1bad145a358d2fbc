//! Wallet delegations: one organisation's right to act on another's wallet.

use jiff::Timestamp;
use purser_domain::{
    account::Account,
    grant::{Grant, Holder, Seat, Source, Status},
    id::{AccountId, GrantId, WalletId},
    limits::Limits,
    permission::Permissions,
};
use purser_store::List;

use crate::{
    Conflict, Error, Result, Service, Thing,
    accounts::auth::{Caller, Need},
    grants::GrantView,
    platform::{
        paging::{Page, Paging},
        random,
    },
};

pub struct DelegationRequest {
    pub grantee: AccountId,
    pub permissions: Permissions,
    pub limits: Limits,
    pub expires_at: Option<Timestamp>,
    pub alerts: bool,
}

#[derive(Clone, Copy)]
pub enum Role {
    Owner,
    Grantee,
}

impl Role {
    fn list(self, account: &AccountId, wallet: Option<&WalletId>) -> List {
        match (self, wallet) {
            (Self::Owner, None) => List::delegations(account),
            (Self::Owner, Some(wallet)) => List::delegations_on(account, wallet),
            (Self::Grantee, None) => List::delegations_held(account),
            (Self::Grantee, Some(wallet)) => List::delegations_held_on(account, wallet),
        }
    }
}

impl Service {
    pub async fn create_delegation(
        &self,
        caller: &Caller,
        wallet: &WalletId,
        request: &DelegationRequest,
    ) -> Result<GrantView> {
        let id: &GrantId = &random::id();
        self.act_once_as_member(caller, |work, member| async move {
            let access = work.reach(&member, wallet, Need::OwnerOnly).await?;
            member.require(&request.permissions)?;
            if request.grantee == access.account {
                return Err(Error::invalid(
                    "granteeOrgId is the wallet's owner, who needs no delegation",
                ));
            }
            if request.expires_at.is_some_and(|expiry| work.has_passed(expiry)) {
                return Err(Error::invalid("expiresAt must be in the future"));
            }
            let grantee = work.get::<Account>(&request.grantee).await?.ok_or(Thing::Account)?.id;
            match work.active_delegation(&(wallet.clone(), grantee.clone())).await? {
                Some(made) if made.id == *id => return Ok(made),
                Some(_) => return Err(Conflict::DelegationExists.into()),
                None => work.save(&Seat {
                    wallet: wallet.clone(),
                    grantee: grantee.clone(),
                    grant: id.clone(),
                })?,
            }
            let holder =
                Holder::Organisation { account: grantee, permissions: request.permissions.clone() };
            let grant = Grant::new(
                id.clone(),
                access.account,
                holder,
                Source::Wallet(wallet.clone()),
                work.now,
            );
            let grant = Grant {
                limits: request.limits.clone(),
                expires_at: request.expires_at,
                is_muted: !request.alerts,
                ..grant
            };
            work.create_grant(&access.actor, Some(&member), grant).await
        })
        .await
        .map(GrantView::unused)
    }

    pub async fn delegations(
        &self,
        caller: &Caller,
        role: Role,
        wallet: Option<&WalletId>,
        paging: &Paging,
    ) -> Result<Page<GrantView>> {
        self.act_as_member(caller, |work, member| async move {
            let wallets: Vec<Option<&WalletId>> = match (wallet, &member.key().wallets) {
                (Some(wallet), _) => {
                    member.key().reaches(wallet).then_some(Some(wallet)).into_iter().collect()
                }
                (None, Some(confined)) => confined.iter().map(Some).collect(),
                (None, None) => vec![None],
            };
            let lists: Vec<List> =
                wallets.into_iter().map(|wallet| role.list(member.account(), wallet)).collect();
            let page = work.page(&lists, paging, |_: &Grant| true).await?;
            Ok(Page { items: work.views(page.items).await?, cursor: page.cursor })
        })
        .await
    }

    /// One that has expired stays expired.
    pub async fn revoke_delegation(&self, caller: &Caller, id: &GrantId) -> Result<GrantView> {
        let change = self.act_as_member(caller, |work, member| async move {
            let grant = work.get::<Grant>(id).await?;
            let grant = grant
                .filter(|grant| grant.grantee().is_some() && grant.owner == *member.account())
                .ok_or(Thing::Delegation)?;
            member.require_reach(grant.wallet().ok_or(Thing::Delegation)?)?;
            match grant.status_at(work.now) {
                Status::Expired => work.mark_expiry(&grant),
                Status::Active | Status::Revoked => work.revoke_grant(&member.actor(), &grant),
            }
        });
        self.view_of(&self.change_grant(change).await?).await
    }
}
