//! Records what each secret makes, for a cascade to find, and the start of a cascade.

use purser_domain::{
    accounts::account::AccountKey,
    cascades::{cascade::Cascade, made::Creation},
};
use purser_store::Record;

use super::auth::Principal;
use crate::{Result, platform::work::Work};

impl Work {
    /// It then commits only while its maker stands, so nothing can appear behind a cascade's back.
    pub(crate) async fn note_maker(&self, maker: &AccountKey, creation: Creation) -> Result<()> {
        self.depend_on(maker.key());
        Ok(self.list_creation((&maker.id).into(), creation).await?)
    }

    /// The same for any caller. A delegate's fence stands in for its secret.
    pub(crate) async fn note_made_by(&self, who: &Principal, creation: Creation) -> Result<()> {
        match who {
            Principal::Member(member) => self.note_maker(member.key(), creation).await,
            Principal::Delegate(delegate) => {
                self.act_under(delegate.grant());
                Ok(self.list_creation((&delegate.grant().id).into(), creation).await?)
            }
        }
    }

    /// One that is under way goes on from where it is.
    pub(crate) async fn begin_cascade(&self, cascade: &Cascade) -> Result<()> {
        if self.get::<Cascade>(&cascade.id).await?.is_none() {
            self.save(cascade)?;
            self.save(&cascade.first_step())?;
        }
        Ok(())
    }
}
