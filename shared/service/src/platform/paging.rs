//! Pages of a list, filtered before the limit is applied.

use std::future::ready;

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use purser_domain::calendar::{Day, Zone};
use purser_domain::id::sha256_hex;
use purser_store::{Dates, List, Listed, Position, Record};

use crate::{Error, Result, platform::work::Work};

pub const PAGE_SIZE_MAX: usize = 100;
/// A filter that matches almost nothing ends its page here, with a cursor to go on from.
const RECORDS_READ_MAX: usize = 5_000;
const CHECK_DIGITS: usize = 8;

#[derive(Clone)]
pub struct Paging {
    limit: usize,
    records_max: usize,
    after: Option<Position>,
    /// What its cursors carry, so that one sent alone still pages through the same list.
    filters: String,
    dates: Dates,
    /// `since` and `until`, where they were dates alone.
    days: [Option<Day>; 2],
}

pub struct Page<T> {
    pub items: Vec<T>,
    pub cursor: Option<String>,
}

impl Paging {
    pub fn new(limit: usize, cursor: Option<&str>) -> Result<Self> {
        let (after, filters) = cursor
            .map(|text| {
                read_cursor(text)
                    .ok_or_else(|| Error::invalid("cursor is not one that a page returned"))
            })
            .transpose()?
            .unzip();
        Ok(Self {
            limit: limit.clamp(1, PAGE_SIZE_MAX),
            records_max: RECORDS_READ_MAX,
            after,
            filters: filters.unwrap_or_default(),
            dates: Dates::default(),
            days: [None; 2],
        })
    }

    /// Those of the cursor, until [`Paging::keeping`] replaces them.
    pub fn filters(&self) -> &str {
        &self.filters
    }

    pub fn within(self, dates: Dates, days: [Option<Day>; 2]) -> Self {
        Self { dates, days, ..self }
    }

    pub fn has_days(&self) -> bool {
        self.days != [None; 2]
    }

    /// Makes each date alone begin in `zone`.
    pub fn in_zone(self, zone: &Zone) -> Self {
        let [since, until] = self.days.map(|day| Some(zone.start_of(day?)));
        let dates = Dates { since: since.or(self.dates.since), until: until.or(self.dates.until) };
        Self { dates, ..self }
    }

    pub fn dates(&self) -> Dates {
        self.dates
    }

    pub fn is_first(&self) -> bool {
        self.after.is_none()
    }

    pub(crate) fn limit(&self) -> usize {
        self.limit
    }

    pub(crate) fn reading_at_most(self, records_max: usize) -> Self {
        Self { records_max, ..self }
    }

    pub fn keeping(self, filters: String) -> Self {
        Self { filters, ..self }
    }
}

/// With check digits, so that a damaged cursor is refused instead of skipping records.
fn cursor_at(position: &Position, filters: &str) -> String {
    let separator = if filters.is_empty() { "" } else { "." };
    let content = format!("{position}{separator}{}", BASE64_URL_SAFE_NO_PAD.encode(filters));
    format!("{}{content}", &sha256_hex(&content)[..CHECK_DIGITS])
}

fn read_cursor(cursor: &str) -> Option<(Position, String)> {
    let content = cursor.get(CHECK_DIGITS..)?;
    let (position, filters) = content.split_once('.').unwrap_or((content, ""));
    let filters = String::from_utf8(BASE64_URL_SAFE_NO_PAD.decode(filters).ok()?).ok()?;
    Some((Position::parse(position)?, filters))
        .filter(|(at, filters)| cursor_at(at, filters) == cursor)
}

impl<T> Page<T> {
    pub fn map<U>(self, convert: impl FnMut(T) -> U) -> Page<U> {
        Page { items: self.items.into_iter().map(convert).collect(), cursor: self.cursor }
    }
}

impl Work {
    pub(crate) async fn page<T: Record>(
        &self,
        lists: &[List],
        paging: &Paging,
        keep: impl Fn(&T) -> bool,
    ) -> Result<Page<T>> {
        let refine = |records: Vec<T>| {
            ready(Ok(records.into_iter().map(|record| keep(&record).then_some(record)).collect()))
        };
        self.refined_page(lists, paging, refine).await
    }

    /// `refine` gets records in batches, and gives for each what to show, or `None` to skip it.
    pub(crate) async fn refined_page<T: Record, U, F>(
        &self,
        lists: &[List],
        paging: &Paging,
        refine: impl Fn(Vec<T>) -> F,
    ) -> Result<Page<U>>
    where
        F: Future<Output = Result<Vec<Option<U>>>>,
    {
        let refine = &refine;
        let rows = |records| async move {
            Ok(refine(records).await?.into_iter().map(Vec::from_iter).collect())
        };
        self.page_of_rows(lists, paging, rows).await
    }

    /// The same, where a record may show as several rows. A page can end between them.
    pub(crate) async fn page_of_rows<T: Listed, U, F>(
        &self,
        lists: &[List],
        paging: &Paging,
        rows_of: impl Fn(Vec<T>) -> F,
    ) -> Result<Page<U>>
    where
        F: Future<Output = Result<Vec<Vec<U>>>>,
    {
        if paging.dates.since.zip(paging.dates.until).is_some_and(|(since, until)| since >= until) {
            return Err(Error::invalid("since must be earlier than until, which is not included"));
        }
        let lists = Vec::from_iter(lists.iter().map(|list| list.within(paging.dates)));
        // One more than the limit shows whether there is another page.
        let (mut found, mut after, mut size, mut read) =
            (Vec::new(), paging.after.clone(), paging.limit + 1, 0);
        let end = loop {
            let chunk = self.chunk::<T>(&lists, after.as_ref(), size).await?;
            let (positions, records): (Vec<_>, Vec<_>) = chunk.records.into_iter().unzip();
            for (position, rows) in positions.into_iter().zip(rows_of(records).await?) {
                let places = (0..rows.len()).rev().map(|later| position.of_row(later));
                found.extend(
                    places
                        .zip(rows)
                        .filter(|(place, _)| after.as_ref().is_none_or(|after| place < after)),
                );
            }
            read += size;
            if found.len() > paging.limit {
                found.truncate(paging.limit);
                break found.last().map(|(position, _)| position.clone());
            }
            if chunk.next.is_none() || read >= paging.records_max {
                break chunk.next;
            }
            (after, size) = (chunk.next, PAGE_SIZE_MAX);
        };
        Ok(Page {
            items: found.into_iter().map(|(_, item)| item).collect(),
            cursor: end.map(|position| cursor_at(&position, &paging.filters)),
        })
    }

    /// A whole list, oldest first. Only for short ones.
    pub(crate) async fn whole_list<T: Record>(&self, list: List) -> Result<Vec<T>> {
        let newest_first = self.chunk(&[list], None, usize::MAX).await?.records;
        Ok(newest_first.into_iter().rev().map(|(_, record)| record).collect())
    }
}
