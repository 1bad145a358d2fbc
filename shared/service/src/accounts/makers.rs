//! Records what each account key makes, for a cascade to find.

use purser_domain::{
    account::AccountKey,
    event::{Event, Subject},
    grant::Grant,
    id::{Id, KeyId},
    made::{Creation, Made},
};
use purser_store::{Format, Record, Stage, Step};

use crate::{Result, Service, platform::work::Work};

impl Work {
    /// For a key or a grant. It then commits only while its maker stands, so none can appear behind
    /// a cascade's back.
    pub(crate) async fn note_maker(&self, maker: &AccountKey, creation: Creation) -> Result<()> {
        self.depend_on(maker.key());
        if self.has_reached(Step::Makers, Stage::Open).await? {
            return self.list_creation(&maker.id, creation).await;
        }
        // The migration will find its event, provided that it commits before the filling starts.
        self.depend_on(Format::key_of(&()));
        Ok(())
    }

    pub(crate) async fn list_creation(&self, maker: &KeyId, creation: Creation) -> Result<()> {
        if self.get::<Made>(&(maker.clone(), creation.clone())).await?.is_none() {
            self.save(&Made { key: maker.clone(), creation })?;
        }
        Ok(())
    }
}

impl Service {
    /// For the migration: learns an older record's maker from the audit log.
    pub(crate) async fn learn_maker(&self, event: &Event) -> Result<()> {
        let Some(maker) = &event.actor.key.as_deref().and_then(KeyId::parse) else { return Ok(()) };
        let is_new = event.kind.ends_with(".created");
        let creation = &match &event.subject {
            Subject::Key(key) if is_new => Creation::Key(key.id.clone()),
            Subject::Grant(grant) if is_new || event.kind.ends_with(".rotated") => {
                Creation::Grant(grant.id.clone())
            }
            _ => return Ok(()),
        };
        self.transact(|work| async move {
            let created_by = Some(maker.clone());
            match creation {
                Creation::Key(id) => {
                    let key = work.key_by_id(event.subject.owner(), id).await?;
                    let unnamed = key.filter(|key| key.created_by.is_none());
                    unnamed.map(|key| work.save(&AccountKey { created_by, ..key })).transpose()?;
                }
                Creation::Grant(id) if is_new => {
                    let unnamed = work.get::<Grant>(id).await?.filter(|it| it.created_by.is_none());
                    unnamed.map(|grant| work.save(&Grant { created_by, ..grant })).transpose()?;
                }
                Creation::Grant(_) | Creation::Hold { .. } | Creation::Webhook(_) => {}
            }
            work.list_creation(maker, creation.clone()).await
        })
        .await
    }
}
