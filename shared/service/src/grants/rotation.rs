//! Giving a delegate a new secret. The counters belong to the grant, so all its secrets share them.

use jiff::{SignedDuration, Timestamp};
use purser_domain::{
    accounts::account::Extent,
    cascades::{cascade::Cascade, made::Creation},
    grants::{
        grant::{Holder, KEYS_IN_GRACE_MAX, KeyHolder, SupersededKey, chain_end},
        lookup::DelegateKey,
    },
    id::{CascadeId, GrantId, Id, SecretHash},
};
use purser_store::Record;

use super::delegates::{Intent, Keyed};
use crate::{Conflict, Result, Service, Thing, accounts::auth::Caller, platform::work::Work};

pub struct Rotation {
    pub secret: String,
    pub previous_expires_at: Timestamp,
}

impl Rotation {
    /// Of the cascade that it may have begun.
    pub(crate) fn cascade(&self) -> CascadeId {
        cascade_before(&SecretHash::of(&self.secret))
    }
}

fn cascade_before(new_key: &SecretHash) -> CascadeId {
    CascadeId::derive(&["rotation", &new_key.to_string()])
}

impl Work {
    /// No earlier key lasts past `deadline`. One whose time is up goes altogether, so that no slow
    /// clock can still accept it.
    async fn supersede(
        &self,
        holder: &mut KeyHolder,
        previous: SecretHash,
        deadline: Timestamp,
    ) -> Result<()> {
        holder.in_grace.iter_mut().for_each(|old| old.expires_at = old.expires_at.min(deadline));
        self.drop_keys_out_of_grace(holder);
        if holder.in_grace.len() >= KEYS_IN_GRACE_MAX {
            return Err(Conflict::TooManyPreviousKeys.into());
        }
        self.save(&DelegateKey { expires_at: Some(deadline), ..self.follow(&previous).await? })?;
        let old = SupersededKey { hash: previous, expires_at: deadline };
        holder.in_grace.extend((!self.has_passed(deadline)).then_some(old));
        Ok(())
    }

    /// Says whether there were any. They have stopped working already, so the terms stand.
    pub(crate) fn drop_keys_out_of_grace(&self, holder: &mut KeyHolder) -> bool {
        let over = holder.in_grace.extract_if(.., |old| self.has_passed(old.expires_at));
        let over = Vec::from_iter(over.map(|old| DelegateKey::key_of(&old.hash)));
        let were_any = !over.is_empty();
        over.into_iter().for_each(|key| self.delete(key));
        were_any
    }
}

impl Service {
    /// With an `extent` the old secrets are withdrawn, and a cascade is begun for the caller to finish.
    pub(crate) async fn replace_secret(
        &self,
        caller: &Caller,
        id: &GrantId,
        grace: SignedDuration,
        extent: Option<Extent>,
    ) -> Result<Rotation> {
        let (secret, key) = &self.mint_delegate_key(id).await?;
        let rotating = self.issue_once(caller, |work, who| async move {
            let (grant, ancestors) = work.managed_delegate(&who, id, Intent::Edit).await?;
            work.check_models_right(&who, &grant).await?;
            let end = chain_end(ancestors.iter().chain([&grant]));
            let deadline = work.within(grace, end);
            let keyed = |grant| Keyed {
                previous_expires_at: deadline,
                ..Keyed::new(grant, secret, &ancestors)
            };
            who.member().map_or(Ok(()), |member| member.require_outlasting(end))?;

            let mut rotated = grant.clone();
            let Holder::Key(holder) = &mut rotated.holder else {
                return Err(Thing::Delegate.into());
            };
            let previous = std::mem::replace(&mut holder.key, key.clone()).hash;
            if previous == key.hash {
                return Ok(keyed(grant));
            }
            work.supersede(holder, previous, deadline).await?;
            if let Some(extent) = extent {
                holder.trusted_from = Some(grant.version + 1);
                let (run, account) = (cascade_before(&key.hash), who.account().clone());
                let cascade = Cascade::new(run, account, id.into(), extent, who.actor(), work.now);
                work.begin_cascade(&cascade).await?;
            }
            work.note_made_by(&who, Creation::Grant(id.clone())).await?;
            work.save_delegate_key(&grant, &key.hash)?;
            work.amend_grant(&who.actor(), "rotated", &grant, rotated).map(keyed)
        });
        let Keyed { grant, secret, previous_expires_at, .. } = rotating.await?;
        self.fence_grant(&grant).await?;
        Ok(Rotation { secret, previous_expires_at })
    }
}
