//! One try at one piece of work: what it has read, and what it means to write.
//!
//! Every read is strongly consistent, and is remembered for the rest of the try. So a caller may
//! [`Unit::prefetch`] what it expects to need in one round trip, and a wrong guess costs only time.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap, HashSet},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use aws_sdk_dynamodb::types::{Get, KeysAndAttributes, TransactGetItem};
use futures_util::future::try_join_all;
use purser_domain::rules::posting::{Counter, CounterId, Demand};

use crate::{
    Fault, ItemKey, Record, Rights, Store,
    commit::Write,
    counters::{Lease, Place},
    due,
    expression::Expression,
    format,
    item::{Item, OP, decode, encode, number},
    lists,
    retry::Retries,
    table::{PK, TTL},
};

const BATCH_KEYS_MAX: usize = 100;
const TRANSACTION_ITEMS_MAX: usize = 100;

#[derive(Clone)]
pub struct Unit {
    pub(crate) store: Store,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
pub(crate) struct State {
    /// `None` for an item that was looked for and is not there.
    pub seen: HashMap<ItemKey, Option<Item>>,
    pub writes: BTreeMap<ItemKey, Write>,
    /// Checks. Written only along with other writes, and only where none of those names the item.
    pub checks: BTreeMap<ItemKey, Write>,
    /// The grants whose fences its writes must pass.
    pub acting_under: BTreeMap<CounterId, Counter>,
    pub lease: Option<Lease>,

    /// Of the counters that it writes.
    pub places: BTreeMap<CounterId, Place>,
    /// The demands for which it has read every lane.
    pub surveyed: BTreeMap<CounterId, Demand>,
    /// The items that a refusal has been checked against.
    pub confirmed: HashSet<ItemKey>,
}

impl Unit {
    pub(crate) fn new(store: Store) -> Self {
        Self { store, state: Arc::default() }
    }

    /// Another unit, for a step of its own. It starts with what this one has read of `keys`.
    pub(crate) fn aside(&self, keys: Vec<ItemKey>) -> Self {
        let (state, other) = (self.state(), Self::new(self.store.clone()));
        let read = |key| state.seen.get(&key).cloned().map(|item| (key, item));
        other.state().seen.extend(keys.into_iter().filter_map(read));
        other
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Reads those of `keys` that have not been read yet. This is no snapshot: it can show part
    /// of a transaction.
    pub async fn prefetch(&self, keys: Vec<ItemKey>) -> Result<(), Fault> {
        let mut missing: BTreeSet<ItemKey> = {
            let state = self.state();
            keys.into_iter().filter(|key| !state.seen.contains_key(key)).collect()
        };
        if missing.is_empty() {
            return Ok(());
        }
        self.store.require(Rights::GET)?;
        let checks_format = self.store.format.is_due();
        missing.extend(checks_format.then(format::key));
        let missing = Vec::from_iter(missing);
        let batches =
            try_join_all(missing.chunks(BATCH_KEYS_MAX).map(|batch| self.store.read_batch(batch)))
                .await?;

        let mut state = self.state();
        let mut found: HashMap<ItemKey, Item> = batches.into_iter().flatten().collect();
        if checks_format {
            self.store.format.accept(found.get(&format::key()))?;
        }
        for key in missing {
            // What a concurrent read of this unit saw first is what its writes will rest on.
            let item = found.remove(&key);
            state.seen.entry(key).or_insert(item);
        }
        Ok(())
    }

    /// Reads `keys` again, so that they are no older than all that was read before.
    pub async fn read_again(&self, keys: Vec<ItemKey>) -> Result<(), Fault> {
        self.state().seen.retain(|key, _| !keys.contains(key));
        self.prefetch(keys).await
    }

    /// Reads `keys` again, as of one moment. A refusal that rests on a counter needs this first.
    pub async fn confirm(&self, keys: Vec<ItemKey>) -> Result<(), Fault> {
        let mut request = self.store.client.transact_get_items();
        for key in &keys {
            let get = Get::builder()
                .table_name(&*self.store.table)
                .set_key(Some(key.to_item()))
                .build()?;
            request = request.transact_items(TransactGetItem::builder().get(get).build());
        }
        let replies = request.send().await?.responses.unwrap_or_default();
        if replies.len() != keys.len() {
            return Err(Fault::Silent("a transactional read came back short".into()));
        }
        let items = replies.into_iter().map(|reply| reply.item.filter(|item| !item.is_empty()));
        self.state().seen.extend(keys.into_iter().zip(items));
        Ok(())
    }

    pub(crate) async fn item(&self, key: ItemKey) -> Result<Option<Item>, Fault> {
        if let Some(seen) = self.state().seen.get(&key) {
            return Ok(seen.clone());
        }
        self.prefetch(vec![key.clone()]).await?;
        Ok(self.state().seen.get(&key).cloned().flatten())
    }

    /// Looks at an item without copying it. One that has not been read looks missing.
    pub(crate) fn peek<T>(&self, key: &ItemKey, look: impl FnOnce(Option<&Item>) -> T) -> T {
        look(self.state().seen.get(key).and_then(Option::as_ref))
    }

    pub async fn get<T: Record>(&self, id: &T::Id) -> Result<Option<T>, Fault> {
        self.item(T::key_of(id)).await?.map(decode).transpose()
    }

    /// Reads a record that another one names. If it is missing, the two were read on either side
    /// of the transaction that wrote both, and another try will see it.
    pub async fn follow<T: Record>(&self, id: &T::Id) -> Result<T, Fault> {
        self.get(id)
            .await?
            .ok_or_else(|| Fault::Silent(format!("item {} is missing", T::key_of(id).pk)))
    }

    /// [`Unit::follow`] for several, in one round trip.
    pub async fn follow_all<T: Record>(&self, ids: &[T::Id]) -> Result<Vec<T>, Fault> {
        self.prefetch(ids.iter().map(T::key_of).collect()).await?;
        try_join_all(ids.iter().map(|id| self.follow(id))).await
    }

    /// Writes the record, on condition that it is as this unit read it, or else new.
    pub fn save<T: Record>(&self, record: &T) -> Result<(), Fault> {
        let key = record.key();
        let listed = self.peek(&key, |before| lists::attributes(record.listing(), before));
        self.put(key, stored(record, listed)?);
        record.save_copies(self)
    }

    pub(crate) fn put(&self, key: ItemKey, item: Item) {
        let write = Write::Put(item, self.peek(&key, unchanged));
        self.state().writes.insert(key, write);
    }

    /// For [`Record::save_copies`]. The condition on the original guards it.
    pub(crate) fn save_copy<T: Record>(&self, copy: &T) -> Result<(), Fault> {
        let item = stored(copy, lists::late_attributes(copy, &Item::new()))?;
        let write = Write::Put(item, Expression::default());
        self.state().writes.insert(copy.key(), write);
        Ok(())
    }

    /// How many more items this unit's transaction can take.
    pub fn room(&self) -> usize {
        let state = self.state();
        TRANSACTION_ITEMS_MAX
            .saturating_sub(state.writes.len() + state.checks.len() + state.acting_under.len())
    }

    /// Deletes the item. If this unit read it, then only if it is unchanged.
    pub fn delete(&self, key: ItemKey) {
        let mut state = self.state();
        let condition =
            state.seen.get(&key).map(|before| unchanged(before.as_ref())).unwrap_or_default();
        state.writes.insert(key, Write::Delete(condition));
    }

    /// Makes this unit's writes depend on the record being as it was read.
    pub fn depend_on(&self, key: ItemKey) {
        let mut state = self.state();
        let condition = unchanged(state.seen.get(&key).and_then(Option::as_ref));
        state.checks.insert(key, Write::Check(condition));
    }
}

/// A record's whole item. `listed` are the attributes that put it in its lists.
pub(crate) fn stored<T: Record>(record: &T, listed: Item) -> Result<Item, Fault> {
    let mut item = encode(record)?;
    item.extend(listed);
    item.extend(due::attributes(record, &record.key()));
    item.extend(record.discard_at().map(|at| (TTL.to_owned(), number(at.as_second()))));
    Ok(item)
}

fn unchanged(before: Option<&Item>) -> Expression {
    let mut condition = Expression::default();
    match before.map(|item| item.get(OP)) {
        Some(Some(op)) => condition.require(OP, "=", op.clone()),
        Some(None) => condition.require_absent(OP),
        None => condition.require_absent(PK),
    }
    condition
}

impl Store {
    pub(crate) async fn read_batch(&self, keys: &[ItemKey]) -> Result<Vec<(ItemKey, Item)>, Fault> {
        let mut wanted: Vec<Item> = keys.iter().map(ItemKey::to_item).collect();
        let (mut found, mut retries) = (Vec::new(), Retries::new(self, self.timeouts));
        loop {
            let request = KeysAndAttributes::builder()
                .set_keys(Some(wanted))
                .consistent_read(true)
                .build()?;
            let reply =
                self.client.batch_get_item().request_items(&*self.table, request).send().await?;
            for item in reply.responses.into_iter().flat_map(HashMap::into_values).flatten() {
                found.push((ItemKey::of_item(&item)?, item));
            }
            // A key that was not processed must never pass for a missing item.
            wanted = reply
                .unprocessed_keys
                .into_iter()
                .flat_map(HashMap::into_values)
                .flat_map(|rest| rest.keys)
                .collect();
            if wanted.is_empty() {
                return Ok(found);
            }
            retries.before_retry(Fault::Contended).await?;
        }
    }
}
