//! Account keys. A key never makes, sees or ends one that reaches further than it does.

use std::collections::BTreeSet;

use futures_util::future::try_join_all;
use jiff::Timestamp;
use purser_domain::{
    accounts::{
        account::{Account, AccountKey, Actor, Extent, KeyPointer, Mode},
        permission::{Permission, Permissions},
    },
    books::event::Subject,
    cascades::made::Creation,
    id::{AccountId, KeyId, SecretHash, WalletId},
};
use purser_store::List;
use serde::{Deserialize, Serialize};

use crate::{
    Error, Result, Service, Thing,
    accounts::auth::{ACCOUNT_KEY, Caller, Kept, Member, Need, wrap_key},
    platform::{
        paging::{Page, Paging},
        random,
        work::Work,
    },
};

#[derive(Clone)]
pub struct KeyRequest {
    pub name: String,
    pub permissions: Permissions,
    pub wallets: Option<BTreeSet<WalletId>>,
    pub mode: Option<Mode>,
}

/// The only time that a key's secret is known.
#[derive(Serialize, Deserialize)]
pub struct NewKey {
    pub key: AccountKey,
    pub secret: String,
    /// The same key, for Nevermined's SDK.
    pub wrapped: String,
}

impl Kept for NewKey {
    async fn is_current(&self, work: &Work) -> Result<bool> {
        Ok(work.follow::<AccountKey>(&self.key.hash).await?.is_active(work.now))
    }
}

impl Work {
    async fn visible_key(&self, member: &Member, id: &KeyId) -> Result<AccountKey> {
        let key = self.key_by_id(member.account(), id).await?;
        Ok(key.filter(|key| member.key().covers(key.wallets.as_ref())).ok_or(Thing::ApiKey)?)
    }

    /// A key of the member's account that it may end. With `needs_all`, or for a key that manages
    /// keys, it must hold all that the other does, so that a weaker key cannot lock an owner out.
    pub(crate) async fn revocable_key(
        &self,
        member: &Member,
        id: &KeyId,
        needs_all: bool,
    ) -> Result<AccountKey> {
        let key = self.visible_key(member, id).await?;
        if needs_all || key.holds(Permission::ApiKeysWrite) {
            member.require(&key.permissions)?;
        }
        // Or the owner would be locked out once the calling key had expired.
        if key.holds(Permission::ApiKeysWrite) {
            member.require_outlasting(key.expires_at)?;
        }
        Ok(key)
    }

    /// Every request reads its key, so no fence is needed.
    pub(crate) fn revoke_key(
        &self,
        actor: &Actor,
        key: &AccountKey,
        cascade: Option<Extent>,
    ) -> Result<()> {
        let revoked = AccountKey {
            revoked_at: key.revoked_at.or(Some(self.now)),
            cascade: key.cascade.max(cascade),
            ..key.clone()
        };
        if (revoked.revoked_at, revoked.cascade) != (key.revoked_at, key.cascade) {
            self.save(&revoked)?;
        }
        if key.revoked_at.is_none() {
            self.log(actor, "revoked", Some(Subject::key(key)), Subject::key(&revoked))?;
        }
        Ok(())
    }

    pub(super) fn save_new_key(&self, actor: &Actor, key: &AccountKey) -> Result<()> {
        self.save(key)?;
        self.save(&KeyPointer { id: key.id.clone(), hash: key.hash.clone() })?;
        self.log(actor, "created", None, Subject::key(key))
    }

    pub(crate) async fn key_by_id(
        &self,
        account: &AccountId,
        id: &KeyId,
    ) -> Result<Option<AccountKey>> {
        let Some(pointer) = self.get::<KeyPointer>(id).await? else { return Ok(None) };
        Ok(Some(self.follow::<AccountKey>(&pointer.hash).await?)
            .filter(|key| key.account == *account))
    }
}

impl Service {
    pub(super) fn mint_key(&self, account: &Account, request: KeyRequest) -> Result<NewKey> {
        let (secret, prefix) = random::key(ACCOUNT_KEY, self.mode());
        let key = AccountKey {
            id: random::id(),
            hash: SecretHash::of(&secret),
            account: account.id.clone(),
            name: request.name,
            prefix,
            permissions: request.permissions,
            wallets: request.wallets,
            created_at: self.clock().now(),
            revoked_at: None,
            expires_at: None,
            created_by: None,
            cascade: None,
        };
        Ok(NewKey { wrapped: wrap_key(&secret, &key.id, &account.address)?, key, secret })
    }

    /// With no `expires_at`, the new key lasts as long as the calling one.
    pub async fn create_api_key(
        &self,
        caller: &Caller,
        request: &KeyRequest,
        expires_at: Option<Timestamp>,
    ) -> Result<NewKey> {
        self.issue_once(caller, |work, who| async move {
            let member = who.into_member()?;
            if request.mode.is_some_and(|mode| mode != self.mode()) {
                return Err(Error::WrongEnvironment);
            }
            member.require(&request.permissions)?;
            let named = || request.wallets.iter().flatten();
            named().try_for_each(|wallet| member.require_reach(wallet))?;
            try_join_all(named().map(|wallet| work.reach(&member, wallet, Need::AnyTie))).await?;
            if expires_at.is_some_and(|expiry| work.has_passed(expiry)) {
                return Err(Error::invalid("expiresAt must be in the future"));
            }

            let wallets = request.wallets.clone().or_else(|| member.key().wallets.clone());
            let account = work.account_of(&member).await?;
            let mut new = self.mint_key(&account, KeyRequest { wallets, ..request.clone() })?;
            new.key.expires_at = member.bound_expiry(expires_at)?;
            new.key.created_by = Some(member.key().id.clone());
            work.note_maker(member.key(), Creation::Key(new.key.id.clone())).await?;
            work.save_new_key(&member.actor(), &new.key)?;
            Ok(new)
        })
        .await
    }

    pub async fn api_keys(&self, caller: &Caller, paging: &Paging) -> Result<Page<AccountKey>> {
        self.act_as_member(caller, |work, member| async move {
            work.page(&[List::keys(member.account())], paging, |key: &AccountKey| {
                member.key().covers(key.wallets.as_ref())
            })
            .await
        })
        .await
    }

    pub async fn api_key(&self, caller: &Caller, id: &KeyId) -> Result<AccountKey> {
        self.act_as_member(
            caller,
            |work, member| async move { work.visible_key(&member, id).await },
        )
        .await
    }
}
