//! Brings a table of any released format to the newest. Only this folder knows an older item.
//!
//! It marks the table, which shuts every release out, and waits until none can still be running.
//! Then it converts each item, and lifts the mark. The table records how far it has got, so it
//! resumes wherever it stopped.

mod approvals;
mod captures;
mod chain_wallets;
mod items;
mod makers;
mod reversals;
mod windows;

use std::{sync::Arc, time::Duration};

use futures_util::{StreamExt, stream};
use purser_domain::books::watermark::Watermark;
use serde::{Deserialize, Serialize};

use crate::{
    FORMAT_VERSION, Fault, ItemKey, Record, Store, Unit,
    format::{self, Check, FORMAT_TRUSTED_FOR, Format},
    item::Item,
};

/// No function of any release runs for longer, but the gateway. That holds no item while it waits for
/// a provider: it reads again, and so checks the format again, before it writes.
pub const LONGEST_TIMEOUT: Duration = Duration::from_secs(55);
/// A function may trust its last look at the format, and then start its longest run.
pub const FUNCTIONS_LINGER: Duration = FORMAT_TRUSTED_FOR.saturating_add(LONGEST_TIMEOUT);
const ITEMS_AT_ONCE: usize = 16;
/// More than this is no stray damage, and their names must fit one item.
const PASSED_OVER_MAX: usize = 500;
const FORMAT_2_STEPS: usize = 8;

pub enum Progress {
    Waiting(Duration),
    Converting,
    /// How many items this run has read.
    Read(usize),
    /// An item could not be converted. [`Store::refill`] does that once it is mended.
    PassedOver(String),
}

/// A migration under way, or one that has passed items over.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Migration {
    /// The table's version before it was marked.
    from: u32,
    /// Some items may be as format 1 wrote them.
    has_format_1: bool,
    has_waited: bool,
    converted_to: Option<ItemKey>,
    passed_over: Vec<ItemKey>,
}

impl Record for Migration {
    const KIND: &'static str = "migration";
    type Id = ();

    fn key_of((): &()) -> ItemKey {
        ItemKey { pk: Self::KIND.into(), sk: "-".into() }
    }

    fn key(&self) -> ItemKey {
        Self::key_of(&())
    }
}

/// Format 2 was reached in steps, and a table could be left with some of them undone.
fn has_format_1(format: &Item) -> bool {
    let steps = format.get("steps").and_then(|steps| steps.as_m().ok());
    let stages = steps.into_iter().flat_map(Item::values);
    stages.filter(|stage| stage.as_s().is_ok_and(|it| it == "done")).count() < FORMAT_2_STEPS
}

impl Unit {
    /// The migration that the table needs, begun now if it has not been.
    async fn mark(&self) -> Result<Option<Migration>, Fault> {
        let mode = self.store.mode();
        let Some(item) = self.item(format::key()).await? else { return Ok(None) };
        let format = Format::read(&item, mode)?;
        if format.is_migrating {
            return self.follow(&()).await.map(Some);
        } else if format.version == FORMAT_VERSION {
            return Ok(None);
        }
        let migration = Migration {
            from: format.version,
            has_format_1: has_format_1(&item),
            has_waited: false,
            converted_to: None,
            passed_over: Vec::new(),
        };
        self.save(&Format { is_migrating: true, ..Format::newest(mode) })?;
        self.save(&migration)?;
        self.save(&Watermark { is_unfilled: true, ..Watermark::default() })?;
        Ok(Some(migration))
    }

    /// Stores it, or deletes it if it has nothing left to do.
    fn conclude(&self, migration: &Migration) -> Result<(), Fault> {
        if migration.passed_over.is_empty() {
            self.delete(migration.key());
            return Ok(());
        }
        self.save(migration)
    }

    /// Another run may have finished. The service is then back, and its items are not to be touched.
    async fn migration_under_way(&self) -> Result<Migration, Fault> {
        match self.follow::<Format>(&()).await?.is_migrating {
            true => self.follow(&()).await,
            false => Err(Fault::WrongTable("another `purser migrate` has finished first".into())),
        }
    }
}

impl Store {
    fn past_the_gate(&self) -> Self {
        Self { format: Arc::new(Check::waived(self.mode())), ..self.clone() }
    }

    /// Whether the table is of an older format, or half migrated.
    pub async fn needs_migration(&self) -> Result<bool, Fault> {
        let store = self.past_the_gate();
        let item = store.transact(|unit| async move { unit.item(format::key()).await }).await?;
        let format = item.map(|item| Format::read(&item, self.mode())).transpose()?;
        Ok(format.is_some_and(|format| format.require_served().is_err()))
    }

    /// Returns the version that the table had. `wait` is [`FUNCTIONS_LINGER`], unless nothing else can
    /// be using the table. A run that was cut off while it waited waits in full again, so that no two
    /// clocks have to agree.
    pub async fn migrate(
        &self,
        wait: Duration,
        mut show: impl FnMut(Progress),
    ) -> Result<u32, Fault> {
        let store = &self.past_the_gate();
        let marking = store.transact(|unit| async move { unit.mark().await });
        let Some(migration) = marking.await? else { return Ok(FORMAT_VERSION) };
        if !migration.has_waited {
            show(Progress::Waiting(wait));
            tokio::time::sleep(wait).await;
            store.note_progress(|it| it.has_waited = true).await?;
        }
        show(Progress::Converting);
        let (mut scan, mut read) = (store.scan_after(migration.converted_to.as_ref()), 0);
        while let Some(page) = scan.next_items().await? {
            let failed = store.convert_all(&page, &migration, &mut show).await?;
            let last = page.last().map(ItemKey::of_item).transpose()?;
            let noting = store.note_progress(|it| {
                it.converted_to = last.clone().or(it.converted_to.take());
                it.passed_over.retain(|key| !failed.contains(key));
                it.passed_over.extend(failed.iter().cloned());
            });
            noting.await?;
            read += page.len();
            show(Progress::Read(read));
        }
        let lifting = store.transact(|unit| async move {
            if unit.follow::<Format>(&()).await?.is_migrating {
                unit.conclude(&unit.follow(&()).await?)?;
                unit.save(&Format::newest(self.mode()))?;
            }
            Ok(migration.from)
        });
        lifting.await
    }

    /// Converts the items that the migration passed over, and no others.
    pub async fn refill(&self, mut show: impl FnMut(Progress)) -> Result<(), Fault> {
        let reading = self.transact(|unit| async move {
            let Some(migration) = unit.get::<Migration>(&()).await? else { return Ok(None) };
            let mut items = Vec::new();
            for key in &migration.passed_over {
                items.extend(unit.item(key.clone()).await?);
            }
            Ok::<_, Fault>(Some((migration, items)))
        });
        let Some((migration, items)) = reading.await? else { return Ok(()) };
        let passed_over = self.convert_all(&items, &migration, &mut show).await?;
        let left = &Migration { passed_over, ..migration };
        self.transact(|unit| async move {
            unit.item(left.key()).await?;
            unit.conclude(left)
        })
        .await
    }

    async fn note_progress(&self, edit: impl Fn(&mut Migration)) -> Result<(), Fault> {
        let edit = &edit;
        self.transact(|unit| async move {
            let mut migration = unit.migration_under_way().await?;
            edit(&mut migration);
            if migration.passed_over.len() > PASSED_OVER_MAX {
                return Err(Fault::Broken(format!(
                    "more than {PASSED_OVER_MAX} items cannot be converted; mend them, and run this again"
                )));
            }
            unit.save(&migration)
        })
        .await
    }

    /// Returns those that it passed over: one damaged item must not keep the whole service down.
    async fn convert_all(
        &self,
        items: &[Item],
        migration: &Migration,
        show: &mut impl FnMut(Progress),
    ) -> Result<Vec<ItemKey>, Fault> {
        let steps = Vec::from_iter(items.iter().map(|item| items::convert(self, item, migration)));
        let mut outcomes = stream::iter(steps).buffered(ITEMS_AT_ONCE).zip(stream::iter(items));
        let mut passed_over = Vec::new();
        while let Some((outcome, item)) = outcomes.next().await {
            match outcome {
                Err(Fault::Broken(cause)) => {
                    let key = ItemKey::of_item(item)?;
                    show(Progress::PassedOver(format!("{key} ({cause})")));
                    passed_over.push(key);
                }
                outcome => outcome?,
            }
        }
        Ok(passed_over)
    }
}
