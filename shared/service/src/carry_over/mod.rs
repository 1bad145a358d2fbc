//! A restore turns time back, and would revive whatever was stopped since. This stops it again.
//!
//! Each record of the restored table is compared with the old table's, and narrowed by the same
//! writes, events and fences as a request's. Nothing is ever allowed that the restored table did not
//! allow, so it may be cut off, repeated, or run on a table that is in service.

mod accounts;
mod cards;
mod grants;
mod spending;
mod wallets;

use futures_util::{StreamExt, stream};
use purser_domain::{
    accounts::account::{Account, AccountKey, Actor, Session},
    books::event::Event,
    cards::{card::Card, plan::RemovedPlan},
    cascades::cascade::Cascade,
    grants::{grant::Grant, lookup::RevealLink},
    id::AccountId,
    models::provider::ModelProvider,
    notifications::webhook::Webhooks,
    spending::{approval::Approval, hold::Hold, invoice::Invoice},
    wallets::wallet::Wallet,
};
use purser_store::{List, Record, Store, UnfinishedCarryOver, scan::Found};

use crate::{Error, Result, Service};

const RECORDS_AT_ONCE: usize = 16;
const OPERATOR: &Actor = &Actor { account: None, key: None };

/// What was done to one record, in words.
type Changes = Result<Vec<String>>;

fn change_if(is_changed: bool, words: impl FnOnce() -> String) -> Changes {
    Ok(Vec::from_iter(is_changed.then(words)))
}

struct CarryOver<'a> {
    restored: &'a Service,
    /// It is only read.
    old: Service,
}

/// Writes the kinds of record to scan a table for, and the method that hands each to its own.
macro_rules! carried {
    ($kinds:ident, $method:ident: $($record:ident => $carry:ident),* $(,)?) => {
        const $kinds: &[&str] = &[$($record::KIND),*];

        impl CarryOver<'_> {
            async fn $method(&self, found: &Found) -> Changes {
                $(if let Some(record) = found.as_record::<$record>()? {
                    return self.$carry(&record).await;
                })*
                Ok(Vec::new())
            }
        }
    };
}

carried!(IN_RESTORED, compare:
    Account => address,
    AccountKey => account_key,
    Session => session,
    Webhooks => webhooks,
    ModelProvider => provider,
    Grant => grant,
    RevealLink => reveal_link,
    Wallet => wallet,
    Card => card,
    Approval => approval,
    Hold => hold,
    Invoice => invoice,
);
// These are stops in themselves, with nothing to compare.
carried!(IN_OLD, repeat: Cascade => cascade, RemovedPlan => removed_plan);

impl Service {
    async fn history(&self, account: &AccountId, subject: &str) -> Result<Vec<Event>> {
        let list = || List::events(account, true, Some(subject));
        self.transact(|work| async move { work.whole_list(list()).await }).await
    }

    /// `show` is told of each change, and of each record that could not be dealt with.
    pub async fn carry_over(
        &self,
        old: &Store,
        mut show: impl FnMut(Result<String, String>),
    ) -> Result<()> {
        if old.table() == self.store.table() {
            return Err(Error::invalid(
                "that is the restored table itself: name the one that served before",
            ));
        }
        old.check_format().await?;
        let work = &CarryOver { restored: self, old: Self { store: old.clone(), ..self.clone() } };
        let mut shares_an_account = false;
        let mut accounts = self.store.scan_for(&[Account::KIND]);
        while !shares_an_account && let Some(page) = accounts.next_found().await? {
            for account in page.iter().filter_map(|it| it.as_record::<Account>().ok()?) {
                shares_an_account =
                    shares_an_account || work.old.read::<Account>(&account.id).await?.is_some();
            }
        }
        if !shares_an_account {
            return Err(Error::invalid(
                "they have no account in common, so one is no restore of the other",
            ));
        }
        for (mut scan, is_old) in
            [(self.store.scan_for(IN_RESTORED), false), (old.scan_for(IN_OLD), true)]
        {
            while let Some(page) = scan.next_found().await? {
                let outcomes = stream::iter(page).map(|found| async move {
                    let changes =
                        if is_old { work.repeat(&found).await } else { work.compare(&found).await };
                    changes.map_err(|error| format!("{}: {error}", found.key))
                });
                let mut outcomes = outcomes.buffer_unordered(RECORDS_AT_ONCE);
                while let Some(outcome) = outcomes.next().await {
                    match outcome {
                        Ok(changes) => changes.into_iter().for_each(|change| show(Ok(change))),
                        Err(failure) => show(Err(failure)),
                    }
                }
            }
        }
        Ok(())
    }

    /// Records the table that must be carried over once more when it has left service, or that none must.
    pub async fn expect_carry_over(&self, from: Option<&str>) -> Result<()> {
        self.transact(|work| async move {
            let to = self.store.table().to_owned();
            work.get::<UnfinishedCarryOver>(&to).await?;
            match from {
                Some(from) => work.save(&UnfinishedCarryOver { to, from: from.into() })?,
                None => work.delete(UnfinishedCarryOver::key_of(&to)),
            }
            Ok(())
        })
        .await
    }

    pub async fn unfinished_carry_over(&self) -> Result<Option<String>> {
        let unfinished = self.read::<UnfinishedCarryOver>(&self.store.table().into()).await?;
        Ok(unfinished.map(|it| it.from))
    }
}

impl CarryOver<'_> {
    /// Whether the restored table has an event of this verb that came after the two tables parted.
    async fn has_happened_since(
        &self,
        account: &AccountId,
        subject: &str,
        verb: &str,
    ) -> Result<bool> {
        for event in self.restored.history(account, subject).await? {
            if event.kind.ends_with(verb) && self.old.read::<Event>(&event.id).await?.is_none() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// For what the old table lacks: whether it was deleted there, and not made here since.
    async fn was_deleted(&self, account: &AccountId, subject: &str) -> Result<bool> {
        Ok(!self.old.history(account, subject).await?.is_empty())
    }
}
