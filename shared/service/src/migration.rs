//! Brings a table to the newest format, beside live traffic.
//!
//! It announces its steps, which shuts older releases out, and waits until none can still be
//! running. Only then does it open the steps to the functions, and fill in what older items lack.
//! The table records each mark and how far the filling has got, so it resumes wherever it stopped.

use std::time::Duration;

use futures_util::{StreamExt, TryStreamExt, stream};
use purser_domain::{
    card::Charge,
    funding::Funding,
    hold::Hold,
    plan::{Agent, Plan},
};
use purser_store::{
    FORMAT_TRUSTED_FOR, Fault, Format, Record, Stage, Step,
    scan::{Entry, Scanned},
};

use crate::{Result, Service};

/// No function of any release runs for longer.
pub const LONGEST_TIMEOUT: Duration = Duration::from_secs(55);
/// An older release may trust its last look at the format, and then start its longest run.
pub const OLDER_RELEASE_LINGERS: Duration = FORMAT_TRUSTED_FOR.saturating_add(LONGEST_TIMEOUT);
const FILLS_AT_ONCE: usize = 8;

pub enum Progress {
    Waiting(Duration),
    Opened,
    /// How many items this run has read.
    Filled(usize),
    /// An item is unreadable, so it was not filled in. [`Service::refill`] does that once it is mended.
    PassedOver(Fault),
}

pub struct Migrated {
    pub from_version: u32,
    pub version: u32,
    /// The steps that this run finished.
    pub steps: Vec<Step>,
}

impl Service {
    /// `wait` is [`OLDER_RELEASE_LINGERS`], unless nothing else can be using the table. A run that
    /// was cut off while it waited waits in full again, so that no two clocks have to agree.
    pub async fn migrate(
        &self,
        wait: Duration,
        mut show: impl FnMut(Progress),
    ) -> Result<Migrated> {
        let before = self.edit_format(|_| {}).await?;
        let mut format =
            self.edit_format(|format| format.advance(Step::ALL, Stage::Announced)).await?;
        if !format.steps_at(Some(Stage::Announced)).is_empty() {
            show(Progress::Waiting(wait));
            tokio::time::sleep(wait).await;
            format = self.edit_format(|format| format.advance(Step::ALL, Stage::Open)).await?;
            show(Progress::Opened);
        }
        let steps = format.steps_at(Some(Stage::Open));
        if !steps.is_empty() {
            self.fill_table(&format, &steps, show).await?;
            format = self.edit_format(|format| format.advance(&steps, Stage::Done)).await?;
        }
        Ok(Migrated { from_version: before.version, version: format.version, steps })
    }

    /// Fills in the whole table again, for the steps that are done. It records no position.
    pub async fn refill(&self, mut show: impl FnMut(Progress)) -> Result<()> {
        let steps = self.edit_format(|_| {}).await?.steps_at(Some(Stage::Done));
        let (mut scan, mut read) = (self.store.scan_after(None), 0);
        while let Some(page) = scan.next_page().await? {
            read += page.len();
            self.fill_page(page, &steps, &mut show).await?;
            show(Progress::Filled(read));
        }
        Ok(())
    }

    async fn edit_format(&self, edit: impl Fn(&mut Format)) -> Result<Format> {
        let edit = &edit;
        self.transact(|work| async move {
            let before = work.format().await?;
            let mut format = before.clone();
            edit(&mut format);
            if format != before {
                work.save(&format)?;
            }
            Ok(format)
        })
        .await
    }

    async fn fill_table(
        &self,
        format: &Format,
        steps: &[Step],
        mut show: impl FnMut(Progress),
    ) -> Result<()> {
        let (mut scan, mut read) = (self.store.scan_after(format.filled_to.clone()), 0);
        while let Some(page) = scan.next_page().await? {
            read += page.len();
            self.fill_page(page, steps, &mut show).await?;
            if let Some(position) = scan.position() {
                self.edit_format(|format| {
                    format.filled_to = Some(position.clone()).filter(|_| !format.is_complete());
                })
                .await?;
            }
            show(Progress::Filled(read));
        }
        Ok(())
    }

    /// One unreadable item must not keep the new format from all the others.
    async fn fill_page(
        &self,
        page: Vec<Scanned>,
        steps: &[Step],
        show: &mut impl FnMut(Progress),
    ) -> Result<()> {
        let mut entries = Vec::new();
        for item in page {
            match item.entry {
                Ok(entry) => entries.push(entry),
                Err(unreadable) => show(Progress::PassedOver(unreadable)),
            }
        }
        let fills =
            entries.iter().flat_map(|entry| steps.iter().map(move |step| self.fill(*step, entry)));
        stream::iter(Vec::from_iter(fills)).buffer_unordered(FILLS_AT_ONCE).try_collect().await
    }

    /// `entry` may be out of date by now, and may have been filled in before.
    async fn fill(&self, step: Step, entry: &Entry) -> Result<()> {
        match (step, entry) {
            (Step::Makers, Entry::Event(event)) => self.learn_maker(event).await,
            (Step::Makers, Entry::Hold(hold)) => self.list_hold_with_its_maker(hold).await,
            (Step::Trees, Entry::Grant(grant)) => self.reopen_loose_ends(&grant.id).await,
            (Step::Trees, Entry::Hold(hold)) => self.relist::<Hold>(&hold.id).await,
            (Step::Trees, Entry::PendingApprovals(list)) => {
                self.count_approvals_in_tree(&list.grant).await
            }
            (Step::Catalogue, Entry::Plan(id, _)) => self.relist::<Plan>(id).await,
            (Step::Catalogue, Entry::Agent(id, _)) => self.relist::<Agent>(id).await,
            (Step::Books, Entry::Funding(funding)) => self.relist::<Funding>(&funding.id).await,
            (Step::Books, Entry::Charge(charge)) => self.relist::<Charge>(&charge.id).await,
            _ => Ok(()),
        }
    }

    async fn relist<T: Record>(&self, id: &T::Id) -> Result<()> {
        self.transact(|work| async move { Ok(work.relist(&work.follow::<T>(id).await?)?) }).await
    }
}
