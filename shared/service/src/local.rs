//! What only the local stack does: making its own table, root secret and first account.

use jiff::Timestamp;
use purser_domain::{accounts::account::Account, calendar::Zone, money::Amount};
use purser_store::LocalSecret;

use crate::{
    Error, Result, Service,
    accounts::auth::{Caller, Guard},
    platform::{
        keyring::{LOCAL_ROOT, Purpose},
        random,
    },
};

const FIRST_KEY: &str = "first-key";

/// The holder of an account key, as on a route that needs no permission.
pub fn key_holder(key: &str) -> Caller {
    Caller::new(Some(key), Guard::MEMBER)
}

impl Service {
    /// Makes the table and the root secret, unless they are there. An older table is left as it is.
    pub async fn prepare_local_table(&self) -> Result<()> {
        self.store.create_table_if_missing().await?;
        if self.store.needs_migration().await? {
            return Ok(());
        }
        self.store.claim_format().await?;
        self.transact(|work| async move {
            if work.get::<LocalSecret>(&LOCAL_ROOT.into()).await?.is_none() {
                work.save(&LocalSecret {
                    name: LOCAL_ROOT.into(),
                    value: serde_json::json!({ "v1": random::token() }).to_string(),
                })?;
            }
            Ok(())
        })
        .await
    }

    /// The last record of a shard of the stream that a local stack has dealt with.
    pub async fn stream_position(&self, shard: &str) -> Result<Option<String>> {
        self.local_secret(shard).await
    }

    pub async fn note_stream_position(&self, shard: &str, position: &str) -> Result<()> {
        self.transact(|work| async move {
            work.get::<LocalSecret>(&shard.into()).await?;
            Ok(work.save(&LocalSecret { name: shard.into(), value: position.into() })?)
        })
        .await
    }

    /// Tells the audit that what expires before `until` may be gone, though that time has not come.
    pub async fn note_early_discard(&self, until: Timestamp) -> Result<()> {
        let name = &LocalSecret::EARLY_DISCARD.to_owned();
        self.transact(|work| async move {
            if work.get::<LocalSecret>(name).await?.and_then(|it| it.early_discard()) < Some(until)
            {
                work.save(&LocalSecret { name: name.clone(), value: until.to_string() })?;
            }
            Ok(())
        })
        .await
    }

    /// A funded account with its key: the same after a restart, unless that key was revoked.
    pub async fn first_local_account(&self, balance: Amount) -> Result<(Account, String)> {
        let keyring = self.keyring().await?;
        if let Some(sealed) = self.local_secret(FIRST_KEY).await? {
            let key = self.unseal(Purpose::LocalKey, FIRST_KEY, &sealed).await?;
            match self.own_account(&key_holder(&key)).await {
                Err(Error::KeyRevoked) => {}
                found => return Ok((found?.0, key)),
            }
        }
        let (account, key) = self
            .create_account("Test account", "owner@example.com", &Zone::default(), balance)
            .await?;
        let value = &keyring.seal(Purpose::LocalKey, FIRST_KEY, &key.secret)?;
        self.transact(|work| async move {
            work.get::<LocalSecret>(&FIRST_KEY.into()).await?;
            Ok(work.save(&LocalSecret { name: FIRST_KEY.into(), value: value.clone() })?)
        })
        .await?;
        Ok((account, key.secret))
    }
}
