//! The table says which format and mode it has. A release serves only its own.

use std::{
    sync::{Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use purser_domain::accounts::account::Mode;
use serde::{Deserialize, Serialize};

use crate::{
    Fault, ItemKey, Record, Store,
    item::{Item, decode, figure},
};

pub const FORMAT_VERSION: u32 = 3;

/// Often enough that a warm function notices an upgrade, and rarely enough to keep the item cool.
/// A migration waits this out, so no release may lengthen it.
pub(crate) const FORMAT_TRUSTED_FOR: Duration = Duration::from_secs(60);

#[derive(Serialize, Deserialize)]
pub(crate) struct Format {
    pub version: u32,
    pub mode: Option<Mode>,
    /// The mark of a migration. Older releases refuse the table for its version.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_migrating: bool,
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

impl Format {
    pub fn newest(mode: Mode) -> Self {
        Self { version: FORMAT_VERSION, mode: Some(mode), is_migrating: false }
    }

    /// Refuses what no migration can help: a newer format, or the other mode.
    pub fn read(item: &Item, mode: Mode) -> Result<Self, Fault> {
        let version: u32 = figure(Some(item), "version")?;
        if version > FORMAT_VERSION {
            return Err(Fault::WrongTable(format!(
                "the table has format version {version}, which is newer than this release's {FORMAT_VERSION}: upgrade Purser"
            )));
        }
        let format: Self = decode(item.clone())?;
        match format.mode.filter(|held| *held != mode) {
            Some(held) => Err(Fault::WrongTable(format!(
                "the table holds {held} data, and cannot be used in {mode} mode"
            ))),
            None => Ok(format),
        }
    }

    pub fn require_served(&self) -> Result<(), Fault> {
        let cause = if self.version < FORMAT_VERSION {
            format!(
                "the table has format version {}, and this release serves only {FORMAT_VERSION}: run `purser migrate`",
                self.version
            )
        } else if self.is_migrating {
            "the table is being migrated; if `purser migrate` has stopped, run it again".into()
        } else {
            return Ok(());
        };
        Err(Fault::WrongTable(cause))
    }
}

/// The one gate. It rides along with a read that is being made anyway.
pub(crate) struct Check {
    pub mode: Mode,
    /// For the migration, which works on what nothing else may.
    is_waived: bool,
    passed_at: Mutex<Option<Instant>>,
}

impl Check {
    pub fn new(mode: Mode) -> Self {
        Self { mode, is_waived: false, passed_at: Mutex::default() }
    }

    pub fn waived(mode: Mode) -> Self {
        Self { is_waived: true, ..Self::new(mode) }
    }

    fn passed_at(&self) -> MutexGuard<'_, Option<Instant>> {
        self.passed_at.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_due(&self) -> bool {
        !self.is_waived && self.passed_at().is_none_or(|at| at.elapsed() > FORMAT_TRUSTED_FOR)
    }

    /// A table has no format item until it has its first account.
    pub fn accept(&self, item: Option<&Item>) -> Result<(), Fault> {
        if let Some(item) = item.filter(|_| !self.is_waived) {
            Format::read(item, self.mode)?.require_served()?;
            *self.passed_at() = Some(Instant::now());
        }
        Ok(())
    }
}

impl Store {
    /// Refuses a table of another format or mode. Reading any item does so too.
    pub async fn check_format(&self) -> Result<(), Fault> {
        self.transact(|unit| async move { self.format.accept(unit.item(key()).await?.as_ref()) })
            .await
    }

    /// Records the format and mode in a new table, or checks them in one that is in use.
    pub async fn claim_format(&self) -> Result<(), Fault> {
        self.transact(|unit| async move {
            match unit.item(key()).await? {
                None => unit.save(&Format::newest(self.mode())),
                found => self.format.accept(found.as_ref()),
            }
        })
        .await
    }
}
