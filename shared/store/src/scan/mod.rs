//! Reads the whole table, for the operator's commands. Each item is read consistently, but a scan is no snapshot.

mod entries;
mod figures;

pub use self::{
    entries::{Entry, Owner},
    figures::{DayCounter, Meter, PocketCounter},
};
use crate::{
    Fault, ItemKey, Record, Store,
    item::{Item, decode, string},
    table::PK,
};

/// Few enough to arrive well within a call's time-out.
const PAGE_ITEMS_MAX: i32 = 1_000;

pub struct Scanned {
    /// The item's key, as an operator would look it up.
    pub name: String,
    /// A fault if the item is unreadable.
    pub entry: Result<Entry, Fault>,
}

/// An item that has yet to be decoded.
pub struct Found {
    pub key: ItemKey,
    item: Item,
}

impl Found {
    /// `None` if it is of another kind.
    pub fn as_record<T: Record>(&self) -> Result<Option<T>, Fault> {
        (self.key.kind() == T::KIND).then(|| decode(self.item.clone())).transpose()
    }
}

pub struct Scan {
    store: Store,
    /// Empty for all.
    kinds: &'static [&'static str],
    after: Option<Item>,
    done: bool,
}

impl Store {
    pub fn scan(&self) -> Scan {
        self.scan_after(None)
    }

    /// DynamoDB reads the whole table all the same, and sends only these kinds of record.
    pub fn scan_for(&self, kinds: &'static [&'static str]) -> Scan {
        Scan { kinds, ..self.scan() }
    }

    /// Nearly every item belongs to an account, so one page tells.
    pub async fn has_accounts(&self) -> Result<bool, Fault> {
        let mut scan = self.scan();
        while let Some(page) = scan.next_page().await? {
            let is_the_tables_own = |it: &Scanned| {
                matches!(it.entry, Ok(Entry::Format | Entry::Watermark(_) | Entry::Other))
            };
            if !page.iter().all(is_the_tables_own) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub(crate) fn scan_after(&self, key: Option<&ItemKey>) -> Scan {
        Scan { store: self.clone(), kinds: &[], after: key.map(ItemKey::to_item), done: false }
    }
}

impl Scan {
    /// Refuses a table of another format or mode. After a fault, the next call asks for the same page.
    pub async fn next_page(&mut self) -> Result<Option<Vec<Scanned>>, Fault> {
        self.next_items().await?.map(|items| items.into_iter().map(scanned).collect()).transpose()
    }

    pub async fn next_found(&mut self) -> Result<Option<Vec<Found>>, Fault> {
        let found = |item| Ok(Found { key: ItemKey::of_item(&item)?, item });
        self.next_items().await?.map(|items| items.into_iter().map(found).collect()).transpose()
    }

    pub(crate) async fn next_items(&mut self) -> Result<Option<Vec<Item>>, Fault> {
        if self.done {
            return Ok(None);
        }
        if self.after.is_none() {
            self.store.check_format().await?;
        }
        let mut request = self
            .store
            .client
            .scan()
            .table_name(&*self.store.table)
            .consistent_read(true)
            .limit(PAGE_ITEMS_MAX)
            .set_exclusive_start_key(self.after.clone());
        let mut filter = Vec::new();
        for (at, kind) in self.kinds.iter().enumerate() {
            filter.push(format!("begins_with({PK}, :{at})"));
            request =
                request.expression_attribute_values(format!(":{at}"), string(format!("{kind}#")));
        }
        let request =
            request.set_filter_expression((!filter.is_empty()).then(|| filter.join(" OR ")));
        let send = |_| async { request.clone().send().await.map_err(Fault::from) };
        let page = self.store.transact(send).await?;

        self.after = page.last_evaluated_key.filter(|key| !key.is_empty());
        self.done = self.after.is_none();
        Ok(Some(page.items.unwrap_or_default()))
    }
}

pub(crate) fn scanned(item: Item) -> Result<Scanned, Fault> {
    let key = ItemKey::of_item(&item)?;
    let name = key.to_string();
    let entry = entries::entry(&key, item).and_then(|entry| {
        entry
            .ok_or_else(|| Fault::Broken(format!("item {name} has a key that Purser never writes")))
    });
    Ok(Scanned { name, entry })
}
