//! A wallet's policies. They are part of its terms, so they bind every way of spending from it.

use purser_domain::{
    accounts::permission::Permission,
    books::event::Subject,
    id::{PolicyId, WalletId},
    rules::policy::{POLICIES_MAX, Policy, PolicyPatch, Rules},
};

use crate::{
    Error, Result, Service, Thing,
    accounts::{
        auth::{Caller, Need},
        events::DELETED,
    },
    platform::random,
};

const WRITE: Need = Need::Delegated(Permission::PoliciesWrite);

impl Service {
    /// Newest first.
    pub async fn policies(&self, caller: &Caller, wallet: &WalletId) -> Result<Vec<Policy>> {
        self.act_as_member(caller, |work, member| async move {
            Ok(work.reach(&member, wallet, Permission::PoliciesRead).await?.wallet.policies)
        })
        .await
    }

    pub async fn create_policy(
        &self,
        caller: &Caller,
        wallet: &WalletId,
        fields: &PolicyPatch,
    ) -> Result<Policy> {
        let id: PolicyId = random::id();
        let change = self.change_wallet(caller, wallet, WRITE, |work, access, wallet| {
            if let Some(made) = wallet.policies.iter().find(|policy| policy.id == id) {
                return Ok(made.clone());
            }
            if wallet.policies.len() >= POLICIES_MAX {
                return Err(Error::Invalid(format!(
                    "a wallet holds at most {POLICIES_MAX} policies"
                )));
            }
            let mut policy = Policy {
                id: id.clone(),
                name: String::new(),
                enabled: true,
                rules: Rules::default(),
                managed_by: access.account.clone(),
                created_at: work.now,
                updated_at: work.now,
            };
            fields.apply(&mut policy);
            wallet.policies.insert(0, policy.clone());
            work.log(&access.actor, "created", None, Subject::policy(wallet, &policy))?;
            Ok(policy)
        });
        Ok(change.await?.1)
    }

    pub async fn update_policy(
        &self,
        caller: &Caller,
        wallet: &WalletId,
        id: &PolicyId,
        edit: &PolicyPatch,
    ) -> Result<Policy> {
        let change = self.change_wallet(caller, wallet, WRITE, |work, access, wallet| {
            let policy =
                wallet.policies.iter_mut().find(|policy| policy.id == *id).ok_or(Thing::Policy)?;
            if !access.is_owner() && policy.managed_by != access.account {
                return Err(Error::forbidden(
                    "a grantee can change only the policies that it manages",
                ));
            }
            let before = policy.clone();
            edit.apply(policy);
            policy.managed_by = access.account.clone();
            if *policy == before {
                return Ok(before);
            }
            policy.updated_at = work.now;
            let after = policy.clone();
            work.log(
                &access.actor,
                "updated",
                Some(Subject::policy(&access.wallet, &before)),
                Subject::policy(wallet, &after),
            )?;
            Ok(after)
        });
        Ok(change.await?.1)
    }

    pub async fn delete_policy(
        &self,
        caller: &Caller,
        wallet: &WalletId,
        id: &PolicyId,
    ) -> Result<()> {
        let change = self.change_wallet(caller, wallet, Need::OwnerOnly, |work, access, wallet| {
            let index =
                wallet.policies.iter().position(|policy| policy.id == *id).ok_or(Thing::Policy)?;
            let policy = wallet.policies.remove(index);
            work.log(
                &access.actor,
                DELETED,
                Some(Subject::policy(&access.wallet, &policy)),
                Subject::policy(wallet, &policy),
            )
        });
        change.await.map(drop)
    }
}
