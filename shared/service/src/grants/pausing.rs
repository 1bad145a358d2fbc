//! Pausing and resuming. A pause is a change of terms, so it binds as soon as it is answered.

use purser_domain::{
    accounts::account::Actor,
    grants::grant::{Grant, Holder, Pauser},
    id::GrantId,
};

use super::{GrantView, delegates::Intent, delegations::DelegationView};
use crate::{
    Error, Result, Service,
    accounts::auth::{Caller, Principal},
    platform::work::Work,
};

impl Work {
    pub(crate) fn pause_grant(
        &self,
        actor: &Actor,
        grant: &Grant,
        is_cascade: bool,
    ) -> Result<Grant> {
        let paused_by = grant.paused_by.max(Some(Pauser::of(actor, grant)));
        let is_in_doubt = grant.is_in_doubt || is_cascade && grant.issuer != grant.owner;
        self.amend_grant(actor, "paused", grant, Grant { paused_by, is_in_doubt, ..grant.clone() })
    }

    /// A wallet's owner is not told of a leak at its grantee, so it lifts only its own pause then.
    async fn resume_grant(&self, who: &Principal, grant: &Grant) -> Result<Grant> {
        let is_in_doubt = grant.is_in_doubt && Pauser::of(&who.actor(), grant) == Pauser::Owner;
        let paused_by = is_in_doubt.then_some(Pauser::Manager);
        self.edit_grant(who, "resumed", grant, Grant { paused_by, is_in_doubt, ..grant.clone() })
            .await
    }
}

impl Service {
    pub async fn pause_delegate(&self, caller: &Caller, id: &GrantId) -> Result<GrantView> {
        let change = self.act_once(caller, |work, who| async move {
            let (grant, ancestors) = work.managed_delegate(&who, id, Intent::Stop).await?;
            work.require_unended(&grant, &ancestors)?;
            work.pause_grant(&who.actor(), &grant, false)
        });
        self.view_of(&self.change_grant(change).await?).await
    }

    pub async fn resume_delegate(&self, caller: &Caller, id: &GrantId) -> Result<GrantView> {
        let change = self.act_once(caller, |work, who| async move {
            let (grant, ancestors) = work.managed_delegate(&who, id, Intent::Stop).await?;
            work.require_unended(&grant, &ancestors)?;
            match (Pauser::of(&who.actor(), &grant), grant.paused_by) {
                // Even on a grantee's key, which the owner may not otherwise change.
                (Pauser::Owner, Some(Pauser::Owner) | None) => {}
                (Pauser::Manager, Some(Pauser::Owner)) => {
                    return Err(Error::forbidden(
                        "the wallet's owner paused this key, and only the owner can resume it",
                    ));
                }
                _ => drop(work.managed_delegate(&who, id, Intent::Edit).await?),
            }
            work.resume_grant(&who, &grant).await
        });
        self.view_of(&self.change_grant(change).await?).await
    }

    pub async fn pause_delegation(&self, caller: &Caller, id: &GrantId) -> Result<DelegationView> {
        let change = self.act_once_as_member(caller, |work, member| async move {
            work.pause_grant(&member.actor(), &work.live_delegation(&member, id).await?, false)
        });
        self.change_delegation(change).await
    }

    pub async fn resume_delegation(&self, caller: &Caller, id: &GrantId) -> Result<DelegationView> {
        let change = self.act_once_as_member(caller, |work, member| async move {
            let grant = work.live_delegation(&member, id).await?;
            if let Holder::Organisation { permissions, .. } = &grant.holder {
                member.require(permissions)?;
            }
            work.resume_grant(&Principal::Member(member), &grant).await
        });
        self.change_delegation(change).await
    }
}
