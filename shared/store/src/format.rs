//! The table says which format and mode it has, and a release refuses one that is not its own.

use std::{
    sync::{Mutex, PoisonError},
    time::{Duration, Instant},
};

use purser_domain::account::Mode;
use serde::{Deserialize, Serialize};

use crate::{
    Fault, ItemKey, Record, Store,
    item::{Item, decode, figure},
};

pub const FORMAT_VERSION: u32 = 1;
/// Often enough that a warm function notices an upgrade, and rarely enough to keep the item cool.
const RECHECK_AFTER: Duration = Duration::from_secs(60);

#[derive(Serialize, Deserialize)]
struct Format {
    version: u32,
    mode: Option<Mode>,
}

pub(crate) fn key() -> ItemKey {
    ItemKey { pk: Format::KIND.into(), sk: "-".into() }
}

impl Record for Format {
    const KIND: &'static str = "format";
    type Id = ();

    fn key_of((): &()) -> ItemKey {
        key()
    }

    fn key(&self) -> ItemKey {
        key()
    }
}

/// Rides along with a read that is being made anyway.
pub(crate) struct Check {
    pub mode: Mode,
    passed_at: Mutex<Option<Instant>>,
}

impl Check {
    pub fn new(mode: Mode) -> Self {
        Self { mode, passed_at: Mutex::default() }
    }

    pub fn is_due(&self) -> bool {
        self.passed_at
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .is_none_or(|at| at.elapsed() > RECHECK_AFTER)
    }

    /// A table has no format item until it has its first account.
    pub fn accept(&self, item: Option<&Item>) -> Result<(), Fault> {
        let Some(item) = item else { return Ok(()) };
        let version: u32 = figure(Some(item), "version")?;
        if version > FORMAT_VERSION {
            return Err(Fault::WrongTable(format!(
                "the table has format version {version}, which is newer than this release's {FORMAT_VERSION}: upgrade Purser"
            )));
        }
        if let Some(mode) = decode::<Format>(item.clone())?.mode.filter(|mode| *mode != self.mode) {
            return Err(Fault::WrongTable(format!(
                "the table holds {mode} data, and cannot be used in {} mode",
                self.mode
            )));
        }
        *self.passed_at.lock().unwrap_or_else(PoisonError::into_inner) = Some(Instant::now());
        Ok(())
    }
}

impl Store {
    /// Refuses a table of a newer format or of the other mode. Reading any item does so too.
    pub async fn check_format(&self) -> Result<(), Fault> {
        self.transact(|unit| async move { self.format.accept(unit.item(key()).await?.as_ref()) })
            .await
    }

    /// Records the format and mode in a new table, or checks them in one that is in use.
    pub async fn claim_format(&self) -> Result<(), Fault> {
        self.transact(|unit| async move {
            match unit.item(key()).await? {
                Some(item) => self.format.accept(Some(&item)),
                None => unit.save(&Format { version: FORMAT_VERSION, mode: Some(self.mode()) }),
            }
        })
        .await
    }
}
