//! The table says which format and mode it has, and how far its migration has got. A release
//! refuses a table that it could misread.

mod steps;

use std::{
    collections::BTreeMap,
    sync::{Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use purser_domain::account::Mode;
use serde::{Deserialize, Serialize};

pub use self::steps::{Stage, Step};
use crate::{
    Fault, ItemKey, Record, Store, Unit,
    item::{Item, decode, figure},
    scan::ScanPosition,
};

pub const FORMAT_VERSION: u32 = 2;
/// Often enough that a warm function notices an upgrade, and rarely enough to keep the item cool.
/// A migration waits this out, so no release may lengthen it.
pub const FORMAT_TRUSTED_FOR: Duration = Duration::from_secs(60);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Format {
    pub version: u32,
    mode: Option<Mode>,
    /// By name, so that one of a later release can be named in the refusal.
    #[serde(default)]
    steps: BTreeMap<String, Stage>,
    /// How far the open steps have been filled in.
    pub filled_to: Option<ScanPosition>,
}

impl Format {
    fn newest(mode: Mode) -> Self {
        let steps = Step::ALL.iter().map(|step| (step.name().to_owned(), Stage::Done));
        Self { version: FORMAT_VERSION, mode: Some(mode), steps: steps.collect(), filled_to: None }
    }

    /// `None` for a step that no migration has begun.
    pub fn stage(&self, step: Step) -> Option<Stage> {
        self.steps.get(step.name()).copied()
    }

    pub fn steps_at(&self, stage: Option<Stage>) -> Vec<Step> {
        Step::ALL.iter().copied().filter(|step| self.stage(*step) == stage).collect()
    }

    /// A step never goes back, whatever another migration has done meanwhile.
    pub fn advance(&mut self, steps: &[Step], stage: Stage) {
        for step in steps {
            if self.stage(*step) < Some(stage) {
                self.steps.insert(step.name().into(), stage);
                (self.version, self.filled_to) = (FORMAT_VERSION, None);
            }
        }
    }

    pub fn is_complete(&self) -> bool {
        Step::ALL.iter().all(|step| self.stage(*step) == Some(Stage::Done))
    }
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
    last: Mutex<Option<Passed>>,
}

struct Passed {
    at: Instant,
    is_complete: bool,
}

impl Check {
    pub fn new(mode: Mode) -> Self {
        Self { mode, last: Mutex::default() }
    }

    fn last(&self) -> MutexGuard<'_, Option<Passed>> {
        self.last.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_due(&self) -> bool {
        self.last().as_ref().is_none_or(|passed| passed.at.elapsed() > FORMAT_TRUSTED_FOR)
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
        let format: Format = decode(item.clone())?;
        let is_known = |name: &String| Step::ALL.iter().any(|step| step.name() == name);
        if let Some(name) = format.steps.keys().find(|name| !is_known(name)) {
            return Err(Fault::WrongTable(format!(
                "the table's format has the migration step `{name}`, which this release does not know: upgrade Purser"
            )));
        }
        if let Some(mode) = format.mode.filter(|mode| *mode != self.mode) {
            return Err(Fault::WrongTable(format!(
                "the table holds {mode} data, and cannot be used in {} mode",
                self.mode
            )));
        }
        *self.last() = Some(Passed { at: Instant::now(), is_complete: format.is_complete() });
        Ok(())
    }
}

impl Unit {
    /// The format as it is now. A table without one is empty, and so has nothing to migrate.
    pub async fn format(&self) -> Result<Format, Fault> {
        let item = self.item(key()).await?;
        self.store.format.accept(item.as_ref())?;
        item.map_or(Ok(Format::newest(self.store.mode())), decode)
    }

    /// Costs a read only until the whole migration is done, so that each mark takes effect at once.
    pub async fn has_reached(&self, step: Step, stage: Stage) -> Result<bool, Fault> {
        let is_complete = self.store.format.last().as_ref().is_some_and(|last| last.is_complete);
        Ok(is_complete || self.format().await?.stage(step) >= Some(stage))
    }
}

impl Store {
    /// Refuses a table of a newer format or of the other mode. Reading any item does so too.
    pub async fn check_format(&self) -> Result<(), Fault> {
        self.transact(|unit| async move { unit.format().await.map(drop) }).await
    }

    /// Records the format and mode in a new table, or checks them in one that is in use.
    pub async fn claim_format(&self) -> Result<(), Fault> {
        self.transact(|unit| async move {
            let format = unit.format().await?;
            if unit.item(key()).await?.is_none() { unit.save(&format) } else { Ok(()) }
        })
        .await
    }
}
