//! Wallet delegations: one organisation's right to act on another's wallet.

use jiff::Timestamp;
use purser_domain::{
    accounts::{account::Account, permission::Permissions},
    grants::{
        grant::{Grant, Holder, Source, Status},
        lookup::ActiveDelegation,
    },
    id::{AccountId, GrantId, WalletId},
    patch::{Patch, patch},
    rules::limits::{Limits, LimitsPatch},
    wallets::wallet::WalletSummary,
};
use purser_store::{List, Record};

use crate::{
    Conflict, Error, Result, Service, Thing,
    accounts::auth::{Caller, Member, Need, Principal},
    grants::GrantView,
    platform::{
        paging::{Page, Paging},
        random,
        work::Work,
    },
};

pub struct DelegationRequest {
    pub grantee: AccountId,
    pub permissions: Permissions,
    pub limits: Limits,
    pub expires_at: Option<Timestamp>,
    pub alerts: bool,
}

pub struct DelegationPatch {
    pub permissions: Option<Permissions>,
    pub limits: LimitsPatch,
    pub expires_at: Patch<Timestamp>,
    pub alerts: Option<bool>,
}

/// With the names that each side needs to know the other by.
pub struct DelegationView {
    pub view: GrantView,
    pub owner_name: String,
    pub grantee_name: String,
    pub wallet_name: String,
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

impl Work {
    async fn with_names(&self, views: Vec<GrantView>) -> Result<Vec<DelegationView>> {
        let grants = || views.iter().map(|view| &view.metered.grant);
        let accounts = grants().flat_map(|it| it.grantee().into_iter().chain([&it.owner]));
        let wallets = grants().filter_map(Grant::wallet).map(WalletSummary::key_of);
        self.prefetch(accounts.map(Account::key_of).chain(wallets).collect()).await?;
        let mut named = Vec::new();
        for view in views {
            let grant = &view.metered.grant;
            let (grantee, wallet) = grant.grantee().zip(grant.wallet()).ok_or(Thing::Delegation)?;
            named.push(DelegationView {
                owner_name: self.follow::<Account>(&grant.owner).await?.name,
                grantee_name: self.follow::<Account>(grantee).await?.name,
                wallet_name: self.follow::<WalletSummary>(wallet).await?.name,
                view,
            });
        }
        Ok(named)
    }

    async fn delegation_view(&self, grant: Grant) -> Result<DelegationView> {
        Ok(self.with_names(vec![self.view(grant).await?]).await?.remove(0))
    }

    /// One to which the member's account is a party in one of `roles`. Any other is not found.
    async fn delegation(&self, member: &Member, id: &GrantId, roles: &[Role]) -> Result<Grant> {
        let grant = self.get::<Grant>(id).await?.filter(|grant| grant.grantee().is_some());
        let plays = |grant: &Grant, role: &Role| match role {
            Role::Owner => grant.owner == *member.account(),
            Role::Grantee => grant.grantee() == Some(member.account()),
        };
        let grant = grant.filter(|it| roles.iter().any(|role| plays(it, role)));
        let grant = grant.ok_or(Thing::Delegation)?;
        member.require_reach(grant.wallet().ok_or(Thing::Delegation)?).map(|()| grant)
    }

    /// One that the member's account granted, and can still change.
    pub(super) async fn live_delegation(&self, member: &Member, id: &GrantId) -> Result<Grant> {
        let grant = self.delegation(member, id, &[Role::Owner]).await?;
        let has_ended = grant.status_at(self.now).has_ended();
        if has_ended { Err(Conflict::DelegationEnded.into()) } else { Ok(grant) }
    }

    fn check_expiry(&self, expires_at: Option<Timestamp>) -> Result<()> {
        let has_passed = expires_at.is_some_and(|expiry| self.has_passed(expiry));
        if has_passed { Err(Error::invalid("expiresAt must be in the future")) } else { Ok(()) }
    }
}

impl Service {
    /// For the answer to a change that has been made.
    async fn delegation_as_changed(&self, grant: &Grant) -> Result<DelegationView> {
        let reading =
            self.transact(|work| async move { work.delegation_view(grant.clone()).await });
        reading.await.map_err(Error::half_done)
    }

    pub(super) async fn change_delegation(
        &self,
        first_write: impl Future<Output = Result<Grant>>,
    ) -> Result<DelegationView> {
        self.delegation_as_changed(&self.change_grant(first_write).await?).await
    }

    pub async fn create_delegation(
        &self,
        caller: &Caller,
        wallet: &WalletId,
        request: &DelegationRequest,
    ) -> Result<DelegationView> {
        let id: &GrantId = &random::id();
        let making = self.act_once_as_member(caller, |work, member| async move {
            let access = work.reach(&member, wallet, Need::OwnerOnly).await?;
            member.require(&request.permissions)?;
            if request.grantee == access.account {
                return Err(Error::invalid(
                    "granteeOrgId is the wallet's owner, who needs no delegation",
                ));
            }
            work.check_expiry(request.expires_at)?;
            let grantee = work.get::<Account>(&request.grantee).await?.ok_or(Thing::Account)?.id;
            match work.active_delegation(&(wallet.clone(), grantee.clone())).await? {
                Some(made) if made.id == *id => return Ok(made),
                Some(_) => return Err(Conflict::DelegationExists.into()),
                None => work.save(&ActiveDelegation {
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
                zone: access.wallet.zone,
                limits: request.limits.clone(),
                expires_at: request.expires_at,
                is_muted: !request.alerts,
                ..grant
            };
            work.create_grant(&access.actor, Some(&member), grant).await
        });
        self.delegation_as_changed(&making.await?).await
    }

    pub async fn delegation(&self, caller: &Caller, id: &GrantId) -> Result<DelegationView> {
        self.act_as_member(caller, |work, member| async move {
            let grant = work.delegation(&member, id, &[Role::Owner, Role::Grantee]).await?;
            work.delegation_view(grant).await
        })
        .await
    }

    /// Its usage and the keys below it stay.
    pub async fn patch_delegation(
        &self,
        caller: &Caller,
        id: &GrantId,
        edit: &DelegationPatch,
    ) -> Result<DelegationView> {
        let change = self.act_as_member(caller, |work, member| async move {
            let grant = work.live_delegation(&member, id).await?;
            let mut edited = grant.clone();
            if let Holder::Organisation { permissions, .. } = &mut edited.holder {
                member.require(permissions.iter().chain(edit.permissions.iter().flatten()))?;
                patch(permissions, &edit.permissions);
            }
            work.check_expiry(edit.expires_at.flatten())?;
            edit.limits.apply(&mut edited.limits);
            patch(&mut edited.expires_at, &edit.expires_at);
            patch(&mut edited.is_muted, &edit.alerts.map(|alerts| !alerts));
            work.edit_grant(&Principal::Member(member), "updated", &grant, edited).await
        });
        self.change_delegation(change).await
    }

    pub async fn delegations(
        &self,
        caller: &Caller,
        role: Role,
        wallet: Option<&WalletId>,
        paging: &Paging,
    ) -> Result<Page<DelegationView>> {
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
            Ok(Page {
                items: work.with_names(work.views(page.items).await?).await?,
                cursor: page.cursor,
            })
        })
        .await
    }

    /// One that has expired stays expired.
    pub async fn revoke_delegation(&self, caller: &Caller, id: &GrantId) -> Result<DelegationView> {
        let change = self.act_as_member(caller, |work, member| async move {
            let grant = work.delegation(&member, id, &[Role::Owner]).await?;
            match grant.status_at(work.now) {
                Status::Expired => work.mark_expiry(&grant),
                _ => work.revoke_grant(&member.actor(), &grant),
            }
        });
        self.change_delegation(change).await
    }
}
