//! Account keys. A key never makes, sees or ends one that reaches further than it does.

use std::collections::BTreeSet;

use futures_util::future::try_join_all;
use purser_domain::{
    account::{Account, AccountKey, Actor, KeyPointer, Mode},
    event::Subject,
    id::{AccountId, KeyId, SecretHash, WalletId},
    permission::Permissions,
};
use purser_store::List;

use crate::{
    Error, Result, Service, Thing,
    accounts::auth::{ACCOUNT_KEY, Caller, Need, wrap_key},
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
pub struct NewKey {
    pub key: AccountKey,
    pub secret: String,
    /// The same key, for Nevermined's SDK.
    pub wrapped: String,
}

impl Work {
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
        };
        Ok(NewKey { wrapped: wrap_key(&secret, &key.id, &account.address)?, key, secret })
    }

    pub async fn create_api_key(&self, caller: &Caller, request: &KeyRequest) -> Result<NewKey> {
        self.act_as_member(caller, |work, member| async move {
            if request.mode.is_some_and(|mode| mode != self.mode()) {
                return Err(Error::WrongEnvironment);
            }
            member.require(&request.permissions)?;
            let named = || request.wallets.iter().flatten();
            named().try_for_each(|wallet| member.require_reach(wallet))?;
            try_join_all(named().map(|wallet| work.reach(&member, wallet, Need::AnyTie))).await?;

            let wallets = request.wallets.clone().or_else(|| member.key().wallets.clone());
            let key = self.mint_key(
                &work.account_of(&member).await?,
                KeyRequest { wallets, ..request.clone() },
            )?;
            work.save_new_key(&member.actor(), &key.key)?;
            Ok(key)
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

    /// Every request reads its key, so no fence is needed.
    pub async fn revoke_api_key(&self, caller: &Caller, id: &KeyId) -> Result<()> {
        self.act_as_member(caller, |work, member| async move {
            let key = work.key_by_id(member.account(), id).await?;
            let key =
                key.filter(|key| member.key().covers(key.wallets.as_ref())).ok_or(Thing::ApiKey)?;
            if key.revoked_at.is_some() {
                return Ok(());
            }
            let revoked = AccountKey { revoked_at: Some(work.now), ..key.clone() };
            work.save(&revoked)?;
            work.log(&member.actor(), "revoked", Some(Subject::key(&key)), Subject::key(&revoked))
        })
        .await
    }
}
