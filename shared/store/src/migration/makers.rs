//! Learns who made each key, grant and hold, where an older format did not list it.

use purser_domain::{
    account::{AccountKey, KeyPointer},
    event::{Event, Subject},
    grant::Grant,
    hold::{Hold, HoldStatus},
    id::{Id, KeyId},
    made::{Creation, Made},
};

use super::{Migration, items};
use crate::{Fault, Record, Store, Unit};

impl Unit {
    async fn list_creation(&self, maker: &KeyId, creation: Creation) -> Result<(), Fault> {
        if self.get::<Made>(&(maker.clone(), creation.clone())).await?.is_none() {
            self.save(&Made { key: maker.clone(), creation })?;
        }
        Ok(())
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
                let Some(pointer) = self.get::<KeyPointer>(&key.id).await? else { return Ok(()) };
                let key = self.item(AccountKey::key_of(&pointer.hash)).await?.map(items::key);
                let unnamed = key.transpose()?.filter(|key| key.created_by.is_none());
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
    let Some(maker) = &event.actor.key.as_deref().and_then(KeyId::parse) else { return Ok(()) };
    let is_new = event.before.is_none();
    let creation = &match &event.subject {
        Subject::Key(key) if is_new => Creation::Key(key.id.clone()),
        Subject::Grant(grant) if is_new || event.kind.ends_with(".rotated") => {
            Creation::Grant(grant.id.clone())
        }
        _ => return Ok(()),
    };
    let listing = |unit: Unit| async move {
        if is_new {
            unit.name_maker(&event.subject, maker, run).await?;
        }
        unit.list_creation(maker, creation.clone()).await
    };
    store.transact(listing).await
}

pub(super) async fn learn_from_hold(store: &Store, hold: &Hold) -> Result<(), Fault> {
    let Some(key) = hold.spender.key.as_ref().filter(|_| hold.status == HoldStatus::Held) else {
        return Ok(());
    };
    let creation = &Creation::Hold { id: hold.id.clone(), expires_at: hold.expires_at };
    store.transact(|unit| async move { unit.list_creation(key, creation.clone()).await }).await
}
