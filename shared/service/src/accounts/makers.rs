//! Records what each account key makes, for a cascade to find.

use purser_domain::{
    account::AccountKey,
    made::{Creation, Made},
};
use purser_store::Record;

use crate::{Result, platform::work::Work};

impl Work {
    /// For a key or a grant. It then commits only while its maker stands, so none can appear behind
    /// a cascade's back.
    pub(crate) async fn note_maker(&self, maker: &AccountKey, creation: Creation) -> Result<()> {
        self.depend_on(maker.key());
        if self.get::<Made>(&(maker.id.clone(), creation.clone())).await?.is_none() {
            self.save(&Made { key: maker.id.clone(), creation })?;
        }
        Ok(())
    }
}
