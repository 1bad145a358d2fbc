//! Lists, newest first. They live in indexes, which lag, so no decision rests on one.
//!
//! An index holds only keys. The records of a page are then read from the table itself, so a
//! list may miss a record made a moment ago but never shows an outdated one.

use std::{collections::BTreeMap, fmt};

use futures_util::{StreamExt, TryStreamExt, stream};
use jiff::Timestamp;
use purser_domain::{
    id::{AccountId, GrantId, WalletId, fingerprint},
    spending::invoice::InvoiceStatus,
};
use uuid::Uuid;

use crate::{
    Fault, ItemKey, Record, Unit,
    commit::Write,
    counters::COUNT,
    expression::Expression,
    item::{Item, decode, figure, string, text},
    query::Query,
    table::{LIST_INDEXES, POSITION},
};

/// Each needs a connection of its own, and a small function opens those slowly.
const QUERIES_AT_ONCE: usize = 16;
const TIME_DIGITS: usize = 12;
const POSITION_DIGITS: usize = TIME_DIGITS + 32;

/// A record can be in one list of each index.
#[derive(Clone, Debug)]
pub struct List {
    index: usize,
    name: String,
    dates: Dates,
}

/// From `since`, and before `until`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dates {
    pub since: Option<Timestamp>,
    pub until: Option<Timestamp>,
}

/// Sorts before every position of that time or later, and after all others.
fn start_of(time: Timestamp) -> String {
    let millis = time.as_millisecond() + i64::from(time.subsec_nanosecond() % 1_000_000 > 0);
    format!("{:0TIME_DIGITS$x}", millis.max(0))
}

/// What a list holds.
pub trait Listed: Sized {
    #[doc(hidden)]
    fn from_item(item: Item) -> Result<Self, Fault>;
}

impl<T: Record> Listed for T {
    fn from_item(item: Item) -> Result<Self, Fault> {
        decode(item)
    }
}

macro_rules! lists {
    ($($(#[$doc:meta])* $function:ident($($argument:ident: $type:ty),*) = $index:expr, $name:literal;)*) => {
        impl List {$(
            $(#[$doc])*
            pub fn $function($($argument: $type),*) -> Self {
                Self::new($index, format!($name))
            }
        )*}
    };
}

lists! {
    keys(account: &AccountId) = 0, "keys#{account}";
    wallets(account: &AccountId) = 0, "wallets#{account}";

    delegates(owner: &AccountId) = 0, "delegates#{owner}";
    /// Keys that a grantee made on other organisations' wallets.
    delegates_issued(issuer: &AccountId) = 1, "issued#{issuer}";
    /// `depth` is how many ancestors `grant` itself has.
    descendants(grant: &GrantId, depth: usize) = 2 + depth, "below#{grant}";

    delegations(owner: &AccountId) = 0, "granted#{owner}";
    delegations_on(owner: &AccountId, wallet: &WalletId) = 1, "granted#{owner}#{wallet}";
    delegations_held(grantee: &AccountId) = 2, "held#{grantee}";
    delegations_held_on(grantee: &AccountId, wallet: &WalletId) = 3, "held#{grantee}#{wallet}";
    card_delegations(owner: &AccountId) = 0, "carded#{owner}";

    /// Settlements are listed apart from other payments, so that each dialect reads only its own.
    paid_by(account: &AccountId, settlement: bool) = 0, "out#{account}#{settlement}";
    paid_to(account: &AccountId, settlement: bool) = 1, "in#{account}#{settlement}";
    paid_from(wallet: &WalletId, settlement: bool) = 2, "out#{wallet}#{settlement}";
    paid_into(wallet: &WalletId, settlement: bool) = 3, "in#{wallet}#{settlement}";
    settled_by(delegate: &GrantId) = 4, "out#{delegate}";

    /// Deposits, payouts, and reversals that came back.
    booked_to(account: &AccountId) = 0, "booked#{account}";
    booked_into(wallet: &WalletId) = 2, "booked#{wallet}";
    returned_by(account: &AccountId) = 1, "returned#{account}";
    returned_from(wallet: &WalletId) = 3, "returned#{wallet}";
    returned_for(delegate: &GrantId) = 4, "returned#{delegate}";

    holds_on(payer: &AccountId) = 0, "holds#{payer}";
    holds_for(payee: &AccountId) = 1, "holds#{payee}";
    holds_by_grantee(grantee: &AccountId) = 2, "holds#{grantee}";
    /// By the last grant of their chain. The open ones are apart, so that the sweep reads no others.
    holds_by(grant: &GrantId, is_open: bool) = 3, "holds#{grant}#{is_open}";
    holds_from(wallet: &WalletId) = 4, "holds#{wallet}";
    /// Model calls are holds too, but so many that they would bury the others.
    calls_on(payer: &AccountId) = 0, "calls#{payer}";
    calls_by(delegate: &GrantId) = 3, "calls#{delegate}";
    calls_from(wallet: &WalletId) = 4, "calls#{wallet}";
    authorizations(owner: &AccountId) = 0, "x402#{owner}";
    authorizations_by_grantee(grantee: &AccountId) = 1, "x402#{grantee}";
    authorizations_from(wallet: &WalletId) = 2, "x402#{wallet}";
    authorizations_by(delegate: &GrantId) = 3, "x402#{delegate}";
    refusals(owner: &AccountId) = 0, "refusals#{owner}";
    /// Of a grant and all below it. `depth` is how many ancestors it has.
    refusals_under(grant: &GrantId, depth: usize) = 1 + depth, "refusals#{grant}";
    approvals(owner: &AccountId) = 0, "approvals#{owner}";
    pending_approvals(owner: &AccountId) = 1, "approvals#{owner}";
    approvals_on(wallet: &WalletId) = 2, "approvals#{wallet}";
    pending_approvals_on(wallet: &WalletId) = 3, "approvals#{wallet}";

    invoices(account: &AccountId) = 0, "invoices#{account}";
    invoices_of(wallet: &WalletId) = 1, "invoices#{wallet}";
    invoices_in(account: &AccountId, status: InvoiceStatus) = 2, "invoices#{account}#{status:?}";
    invoices_of_in(wallet: &WalletId, status: InvoiceStatus) = 3, "invoices#{wallet}#{status:?}";

    plans(seller: &AccountId) = 0, "plans#{seller}";
    agents(seller: &AccountId) = 0, "agents#{seller}";
    charges(grant: &GrantId) = 0, "charges#{grant}";
    charged_to(buyer: &AccountId) = 1, "charges#{buyer}";
    /// Deliveries that have failed: dead letters, or those that are still being tried.
    undelivered(account: &AccountId, is_dead: bool) = 0, "undelivered#{account}#{is_dead}";
    outbox() = 0, "outbox";
    test_charges() = 0, "test-charges";
}

impl List {
    fn new(index: usize, name: String) -> Self {
        Self { index, name, dates: Dates::default() }
    }

    /// Only the part of it that was made within `dates`. Nothing outside them is read.
    pub fn within(&self, dates: Dates) -> Self {
        Self { dates, ..self.clone() }
    }

    /// `None` if no position is left.
    fn range(&self, index: &str, after: Option<&Position>) -> Option<Expression> {
        let mut range = Expression::default();
        range.require(index, "=", string(&self.name));
        let end =
            after.map(Position::to_string).into_iter().chain(self.dates.until.map(start_of)).min();
        match (self.dates.since.map(start_of), end) {
            (Some(start), Some(end)) if start >= end => return None,
            (Some(start), Some(end)) => range.require_between(POSITION, string(start), string(end)),
            (Some(start), None) => range.require(POSITION, ">", string(start)),
            (None, Some(end)) => range.require(POSITION, "<", string(end)),
            (None, None) => {}
        }
        Some(range)
    }

    pub(crate) fn length_key(&self) -> ItemKey {
        ItemKey::new("length", &self.name)
    }

    pub fn invoices_to(account: &AccountId, customer: &str) -> Self {
        Self::new(4, format!("invoices#{account}#{}", fingerprint(&[customer])))
    }

    /// Those of an account's own events that one key caused.
    pub fn events_by(account: &AccountId, actor: &str) -> Self {
        Self::new(4, format!("events#{account}#{}", fingerprint(&[actor])))
    }

    /// An account's events, or those about one subject. `own` is false for those of keys that it
    /// made on another's wallet.
    pub fn events(account: &AccountId, own: bool, subject: Option<&str>) -> Self {
        let index = if own { 0 } else { 2 };
        match subject {
            None => Self::new(index, format!("events#{account}")),
            Some(subject) => {
                Self::new(index + 1, format!("events#{account}#{}", fingerprint(&[subject])))
            }
        }
    }
}

/// A record's place in its lists: its time of creation, then a tie-breaker that rises within a process.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position(String);

impl Position {
    /// For a record that shows as several rows: the place of the one that has `later` more after it.
    pub fn of_row(&self, later: usize) -> Self {
        if later == 0 { self.clone() } else { Self(format!("{self}{later:x}")) }
    }

    pub fn parse(text: &str) -> Option<Self> {
        ([POSITION_DIGITS, POSITION_DIGITS + 1].contains(&text.len())
            && text.bytes().all(|b| b.is_ascii_hexdigit()))
        .then(|| Self(text.to_owned()))
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

pub(crate) fn attributes(listing: Option<(Timestamp, Vec<List>)>, before: Option<&Item>) -> Item {
    placed(listing, before, || Uuid::now_v7().simple().to_string())
}

/// The same for a migration or a copy, which gives a record the same place whenever it is written.
pub(crate) fn late_attributes<T: Record>(record: &T, before: &Item) -> Item {
    let key = record.key();
    placed(record.listing(), Some(before), || {
        fingerprint(&[&key.pk, &key.sk])[..POSITION_DIGITS - TIME_DIGITS].to_owned()
    })
}

fn placed(
    listing: Option<(Timestamp, Vec<List>)>,
    before: Option<&Item>,
    tie_breaker: impl FnOnce() -> String,
) -> Item {
    let Some((created_at, lists)) = listing else { return Item::new() };
    let time = format!("{:0TIME_DIGITS$x}", created_at.as_millisecond().max(0));
    let kept = before
        .and_then(|item| text(item, POSITION).ok())
        .filter(|position| position.starts_with(&time));
    let position = kept.map_or_else(|| format!("{time}{}", tie_breaker()), str::to_owned);
    let memberships =
        lists.into_iter().map(|list| (LIST_INDEXES[list.index].to_owned(), string(list.name)));
    memberships.chain([(POSITION.to_owned(), string(position))]).collect()
}

pub struct Chunk<T> {
    pub records: Vec<(Position, T)>,
    /// Where to go on from, unless the lists are known to end here.
    pub next: Option<Position>,
}

impl Unit {
    /// The next `size` records of `lists` merged, each record once.
    pub async fn chunk<T: Listed>(
        &self,
        lists: &[List],
        after: Option<&Position>,
        size: usize,
    ) -> Result<Chunk<T>, Fault> {
        let keys = self.listed_keys(lists, after, size).await?;
        let next = keys.last().filter(|_| keys.len() == size).map(|(position, _)| position.clone());
        Ok(Chunk { records: self.load_listed(keys).await?, next })
    }

    /// The keys of the first `size` records of `lists` merged. No record is read.
    pub async fn listed(&self, lists: &[List], size: usize) -> Result<Vec<ItemKey>, Fault> {
        Ok(self.listed_keys(lists, None, size).await?.into_iter().map(|(_, key)| key).collect())
    }

    /// The records after the first `skip` of a list, and its length as [`Unit::lengthen`] has kept it.
    pub async fn numbered_page<T: Record>(
        &self,
        list: List,
        skip: usize,
        size: usize,
    ) -> Result<(Vec<T>, usize), Fault> {
        let length = figure(self.item(list.length_key()).await?.as_ref(), COUNT)?;
        let keys = self.listed_keys(&[list], None, skip.saturating_add(size)).await?;
        let records = self.load_listed(keys.into_iter().skip(skip).take(size).collect()).await?;
        Ok((records.into_iter().map(|(_, record)| record).collect(), length))
    }

    /// The same for a list whose length is not kept. It reads all of the list's keys.
    pub async fn counted_page<T: Record>(
        &self,
        list: List,
        oldest_first: bool,
        skip: usize,
        size: usize,
    ) -> Result<(Vec<T>, usize), Fault> {
        let mut keys = self.listed_keys(&[list], None, usize::MAX).await?;
        if oldest_first {
            keys.reverse();
        }
        let length = keys.len();
        let records = self.load_listed(keys.into_iter().skip(skip).take(size).collect()).await?;
        Ok((records.into_iter().map(|(_, record)| record).collect(), length))
    }

    /// Counts a new record of a list that is paged by number, so that no page has to count them all.
    pub fn lengthen(&self, list: &List) {
        let mut update = Expression::default();
        update.add(COUNT, 1);
        self.state().writes.insert(list.length_key(), Write::Update(update));
    }

    async fn listed_keys(
        &self,
        lists: &[List],
        after: Option<&Position>,
        size: usize,
    ) -> Result<Vec<(Position, ItemKey)>, Fault> {
        let queries = lists.iter().filter_map(|list| {
            let index = *LIST_INDEXES.get(list.index)?;
            // A range with two ends takes in `after` itself.
            let (range, size) =
                (list.range(index, after)?, size.saturating_add(list.dates.since.is_some().into()));
            Some(self.store.query(Query {
                index: Some(index),
                range,
                forward: false,
                start: None,
                size,
            }))
        });
        let mut merged = BTreeMap::new();
        let answers = stream::iter(Vec::from_iter(queries)).buffer_unordered(QUERIES_AT_ONCE);
        for item in answers.try_concat().await? {
            merged.insert(Position(text(&item, POSITION)?.to_owned()), ItemKey::of_item(&item)?);
        }
        merged.retain(|position, _| Some(position) != after);
        Ok(merged.into_iter().rev().take(size).collect())
    }

    async fn load_listed<T: Listed>(
        &self,
        keys: Vec<(Position, ItemKey)>,
    ) -> Result<Vec<(Position, T)>, Fault> {
        self.prefetch(keys.iter().map(|(_, key)| key.clone()).collect()).await?;
        let mut records = Vec::new();
        for (position, key) in keys {
            records.extend(
                self.item(key)
                    .await?
                    .map(T::from_item)
                    .transpose()?
                    .map(|record| (position, record)),
            );
        }
        Ok(records)
    }
}
