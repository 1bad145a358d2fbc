//! Learns who made, rotated or widened each key, grant and hold, where an older format did not list it.

use purser_domain::{
    accounts::account::{AccountKey, Actor, Extent, KeyPointer},
    books::event::{Event, Subject},
    cascades::{
        cascade::Cascade,
        made::{Creation, Made, Phase},
    },
    grants::grant::Grant,
    id::{CascadeId, Id, KeyId, MakerId},
    spending::hold::{Hold, HoldStatus},
};

use super::{Migration, items};
use crate::{
    Fault, ItemKey, Record, Store, Unit,
    item::{Item, text},
};

impl Unit {
    async fn older_key(&self, id: &KeyId) -> Result<Option<AccountKey>, Fault> {
        let Some(pointer) = self.get::<KeyPointer>(id).await? else { return Ok(None) };
        self.item(AccountKey::key_of(&pointer.hash)).await?.map(items::key).transpose()
    }

    async fn name_maker(
        &self,
        subject: &Subject,
        maker: &KeyId,
        run: &Migration,
    ) -> Result<(), Fault> {
        let created_by = Some(maker.clone());
        match subject {
            Subject::Key(key) => {
                let unnamed = self.older_key(&key.id).await?.filter(|key| key.created_by.is_none());
                unnamed.map_or(Ok(()), |key| self.save(&AccountKey { created_by, ..key }))
            }
            Subject::Grant(grant) => {
                let grant = self.item(grant.key()).await?.map(|item| items::grant(item, run));
                let unnamed = grant.transpose()?.filter(|grant| grant.created_by.is_none());
                unnamed.map_or(Ok(()), |grant| self.save(&Grant { created_by, ..grant }))
            }
            _ => Ok(()),
        }
    }
}

pub(super) async fn learn_from_event(
    store: &Store,
    event: &Event,
    run: &Migration,
) -> Result<(), Fault> {
    let Some(maker) = &event.actor.key.as_deref().and_then(MakerId::parse) else { return Ok(()) };
    let creation = &match (&event.subject, &event.before) {
        (Subject::Key(key), None) => Creation::Key(key.id.clone()),
        (Subject::Grant(grant), before) if before.is_none() || event.kind.ends_with(".rotated") => {
            Creation::Grant(grant.id.clone())
        }
        (Subject::Grant(grant), Some(Subject::Grant(before))) if grant.allows_more_than(before) => {
            Creation::Widened(grant.id.clone())
        }
        _ => return Ok(()),
    };
    let listing = |unit: Unit| async move {
        if let (Some(key), None) = (maker.account_key(), &event.before) {
            unit.name_maker(&event.subject, &key, run).await?;
        }
        unit.list_creation(maker.clone(), creation.clone()).await
    };
    store.transact(listing).await
}

/// Format 2 left a hold listed when it had ended.
pub(super) async fn learn_from_hold(store: &Store, hold: &Hold) -> Result<(), Fault> {
    let Some(made) = &Made::of_hold(hold) else { return Ok(()) };
    let listing = |unit: Unit| async move {
        match (unit.item(made.key()).await?, hold.status) {
            (None, HoldStatus::Held) => unit.save(made)?,
            (Some(_), status) if status != HoldStatus::Held => unit.delete(made.key()),
            _ => {}
        }
        Ok(())
    };
    store.transact(listing).await
}

/// A key at which a cascade of format 2 stopped halfway. If it was revoked, the sweep ends its grants
/// and holds. Whom the cascade spared is not known, so the keys below wait for the request's repeat.
pub(super) async fn carry_on_cascade(store: &Store, item: &Item) -> Result<(), Fault> {
    let (old, id) = (&ItemKey::of_item(item)?, &KeyId::parse(text(item, "key")?));
    let converting = |unit: Unit| async move {
        let (Some(_), Some(id)) = (unit.item(old.clone()).await?, id) else { return Ok(()) };
        unit.delete(old.clone());
        let Some(key) = unit.older_key(id).await?.filter(|key| key.cascade.is_some()) else {
            return Ok(());
        };
        let (run, at) =
            (CascadeId::derive(&[&old.to_string()]), key.revoked_at.unwrap_or(key.created_at));
        let cascade = Cascade::new(run, key.account, id.into(), Extent::End, Actor::default(), at);
        unit.save(&cascade.step(Phase::Grants, id.into()))?;
        unit.save(&cascade)
    };
    store.transact(converting).await
}
