//! An account's address, keys, sessions, cascades, webhooks and model providers.

use purser_domain::{
    accounts::account::{Account, AccountKey, Session},
    cascades::cascade::Cascade,
    models::provider::ModelProvider,
    notifications::webhook::{Webhook, Webhooks},
};
use purser_store::Record;

use super::{CarryOver, Changes, OPERATOR, change_if};

impl CarryOver<'_> {
    /// Reveal links must not go to an address that was taken away.
    pub(super) async fn address(&self, Account { id, email, .. }: &Account) -> Changes {
        match self.old.read::<Account>(id).await?.filter(|old| old.email != *email) {
            Some(old) if !self.has_happened_since(id, id.as_str(), "updated").await? => {
                self.restored.change_email(id, &old.email).await?;
                Ok(vec![format!("{id}: its mail goes to {}", old.email)])
            }
            _ => Ok(Vec::new()),
        }
    }

    /// What its cascade stopped is carried over record by record.
    pub(super) async fn account_key(&self, key: &AccountKey) -> Changes {
        let is_further = |old: &AccountKey| {
            old.revoked_at.is_some() && (key.revoked_at.is_none() || old.cascade > key.cascade)
        };
        let Some(old) = self.old.read(&key.hash).await?.filter(is_further) else {
            return Ok(Vec::new());
        };
        let cascade = old.cascade;
        let revoking = self.restored.transact(|work| async move {
            work.revoke_key(OPERATOR, &work.follow(&key.hash).await?, cascade)
        });
        revoking.await.map(|()| vec![format!("{}: revoked", key.id)])
    }

    /// An ended session leaves no trace, so one that was opened since the restore is ended too.
    pub(super) async fn session(&self, session: &Session) -> Changes {
        let has_ended = session.expires_at > self.restored.clock().now()
            && self.old.read::<Session>(&session.hash).await?.is_none();
        if has_ended {
            let ending = self.restored.transact(|work| async move {
                work.delete(session.key());
                Ok(())
            });
            ending.await?;
        }
        change_if(has_ended, || "a session: ended".into())
    }

    /// One that the old table had not finished.
    pub(super) async fn cascade(&self, old: &Cascade) -> Changes {
        if self.restored.read::<Account>(&old.account).await?.is_none() {
            return Ok(Vec::new());
        }
        let cascade = &Cascade { steps_left: 1, stopped: Vec::new(), ..old.clone() };
        self.restored.transact(|work| async move { work.begin_cascade(cascade).await }).await?;
        while !self.restored.continue_cascade(&cascade.id).await? {}
        Ok(vec![format!("{}: what it made is stopped", old.root)])
    }

    pub(super) async fn webhooks(&self, Webhooks { account, all }: &Webhooks) -> Changes {
        let old = self.old.read::<Webhooks>(account).await?.map(|it| it.all).unwrap_or_default();
        let (restored, mut changes) = (self.restored, Vec::new());
        for webhook @ Webhook { id, .. } in all {
            let as_it_was =
                |old: &Webhook| Webhook { full_until: webhook.full_until, ..old.clone() };
            match old.iter().find(|old| old.id == *id) {
                // Its address or its headers may have been changed because they had leaked.
                Some(old) if webhook.enabled && as_it_was(old) != *webhook => {
                    restored
                        .transact(|work| async move {
                            work.turn_off_webhook(OPERATOR, account, id).await
                        })
                        .await?;
                    changes.push(format!("{id}: turned off"));
                }
                None if self.was_deleted(account, id.as_str()).await? => {
                    let removing = restored.transact(|work| async move {
                        work.remove_webhook(OPERATOR, account, id).await
                    });
                    changes.extend(removing.await?.then(|| format!("{id}: deleted")));
                }
                _ => {}
            }
        }
        Ok(changes)
    }

    /// One whose key, address or prices were changed is turned off until its owner has looked at it.
    pub(super) async fn provider(&self, provider: &ModelProvider) -> Changes {
        let ModelProvider { id, account, name, .. } = provider;
        let old =
            self.old.transact(|work| async move { work.made_provider(account, name, id).await });
        let is_deleted = match old.await? {
            Some(old) if provider.enabled && old != *provider => false,
            None if self.was_deleted(account, id.as_str()).await? => true,
            _ => return Ok(Vec::new()),
        };
        let stopping = self.restored.transact(|work| async move {
            match work.made_provider(account, name, id).await? {
                Some(it) if is_deleted => work.remove_provider(OPERATOR, &it).await,
                Some(it) => work.amend_provider(
                    OPERATOR,
                    &it,
                    &ModelProvider { enabled: false, ..it.clone() },
                ),
                None => Ok(()),
            }
        });
        stopping.await?;
        Ok(vec![format!("{id}: {}", if is_deleted { "deleted" } else { "turned off" })])
    }
}
