//! Withdrawing a secret: revoking an account key, or rotating a delegate with no grace.
//!
//! Whoever held the secret may still hold what was made with it, so a cascade stops that too.

mod affected;
mod letter;
mod preview;
mod steps;

use std::collections::BTreeMap;

use jiff::SignedDuration;
use purser_domain::{
    accounts::{
        account::{AccountKey, Extent},
        permission::Permission,
    },
    cascades::cascade::Cascade,
    id::{CascadeId, GrantId, Id, KeyId},
};
use purser_store::List;

pub use self::affected::{Affected, Effect};
use crate::{
    Conflict, Error, Result, Service, accounts::auth::Caller, grants::Rotation,
    platform::work::Work,
};

impl Work {
    /// Whether a key that can make keys is neither `root` nor below it. The list may lack the newest
    /// keys, which errs towards a refusal.
    async fn has_key_maker_beside(&self, root: &AccountKey) -> Result<bool> {
        let keys = self.whole_list::<AccountKey>(List::keys(&root.account)).await?;
        let makers = BTreeMap::from_iter(keys.iter().map(|key| (&key.id, key.created_by.as_ref())));
        let is_beside = |key: &AccountKey| {
            let line = std::iter::successors(Some(&key.id), |id| *makers.get(id)?);
            line.take(keys.len() + 1).all(|id| *id != root.id)
        };
        let can_make_keys =
            |key: &&AccountKey| key.is_active(self.now) && key.holds(Permission::ApiKeysWrite);
        Ok(keys.iter().filter(can_make_keys).any(is_beside))
    }
}

impl Service {
    /// With no `extent`, what the key made stays in force. A cascade spares the calling key, unless
    /// that is the one named.
    pub async fn revoke_api_key(
        &self,
        caller: &Caller,
        id: &KeyId,
        extent: Option<Extent>,
    ) -> Result<()> {
        let starting = self.act_as_member(caller, |work, member| async move {
            let key = work.revocable_key(&member, id, extent == Some(Extent::End)).await?;
            let (actor, own) = (member.actor(), &member.key().id);
            let Some(extent) = extent else {
                return work.revoke_key(&actor, &key, None).map(|()| None);
            };
            if own == id && extent == Extent::Pause && !work.has_key_maker_beside(&key).await? {
                return Err(Conflict::LastKey.into());
            }
            work.revoke_key(&actor, &key, Some(extent))?;
            // Each caller has its own, so none inherits whom another has spared.
            let run = CascadeId::derive(&[id.as_str(), own.as_str(), &format!("{extent:?}")]);
            let cascade = Cascade {
                spared: (own != id).then(|| own.clone()),
                is_repeat: key.cascade.is_some(),
                ..Cascade::new(run, key.account, id.into(), extent, actor, work.now)
            };
            work.begin_cascade(&cascade).await.map(|()| Some(cascade.id))
        });
        match starting.await? {
            Some(cascade) => self.finish_cascade(&cascade).await,
            None => Ok(()),
        }
    }

    /// `cascade` is as the request gave it. A rotation with a grace is routine, and stops nothing.
    pub async fn rotate_key(
        &self,
        caller: &Caller,
        id: &GrantId,
        grace: SignedDuration,
        cascade: Option<bool>,
    ) -> Result<Rotation> {
        if cascade == Some(true) && !grace.is_zero() {
            return Err(Error::invalid(
                "cascade needs grace_period_seconds 0: a secret in its grace could make more keys",
            ));
        }
        let extent = Extent::asked(cascade).filter(|_| grace.is_zero());
        let rotation = self.replace_secret(caller, id, grace, extent).await?;
        if extent.is_some() {
            self.finish_cascade(&rotation.cascade()).await?;
        }
        Ok(rotation)
    }

    async fn finish_cascade(&self, id: &CascadeId) -> Result<()> {
        match self.continue_cascade(id).await.map_err(Error::half_done)? {
            true => Ok(()),
            false => Err(Error::Provider(
                "a cascade ran out of time; a repeat or the sweep goes on".into(),
            )),
        }
    }
}
