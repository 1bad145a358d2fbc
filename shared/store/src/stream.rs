//! The table's stream: each write, with the item as it was before and after.

use aws_sdk_dynamodb::types::{StreamSpecification, StreamViewType};
use jiff::Timestamp;
use purser_domain::notifications::alert::Rise;
use serde::Deserialize;

use crate::{
    Fault, ItemKey, Record, SUMMED_KINDS, Store,
    counters::{
        Counted, FENCE, TERMS,
        keys::{held, in_flight, used_in},
    },
    item::{Item, decode, figure, text},
};

/// The kinds of item whose changes [`Change::rises`] reads.
pub const USAGE_KINDS: [&str; 2] = ["meter", "day"];

/// One record of the stream, as both Lambda and `GetRecords` give it.
#[derive(Clone, Deserialize)]
pub struct Change {
    dynamodb: Images,
}

#[derive(Clone, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Images {
    sequence_number: String,
    /// In seconds.
    approximate_creation_date_time: Option<f64>,
    old_image: Option<serde_dynamo::Item>,
    new_image: Option<serde_dynamo::Item>,
}

pub struct Written<T> {
    /// `None` for a new record.
    pub before: Option<T>,
    pub after: T,
}

impl Change {
    /// Its place in its shard. Nothing that is stored or sent may depend on it.
    pub fn sequence_number(&self) -> &str {
        &self.dynamodb.sequence_number
    }

    /// By the store's clock.
    pub fn written_at(&self) -> Option<Timestamp> {
        Timestamp::from_second(self.dynamodb.approximate_creation_date_time? as i64).ok()
    }

    /// The record that was written, if it may have new entries for the sums. An open hold has none.
    pub fn summed(&self) -> Option<ItemKey> {
        let after =
            self.kind().filter(|kind| SUMMED_KINDS.contains(kind)).and_then(|_| self.after())?;
        let is_open = text(&after, "status").is_ok_and(|it| it == "held");
        ItemKey::of_item(&after).ok().filter(|_| !is_open)
    }

    fn before(&self) -> Option<Item> {
        self.dynamodb.old_image.clone().map(Item::from)
    }

    fn after(&self) -> Option<Item> {
        self.dynamodb.new_image.clone().map(Item::from)
    }

    /// The [`Record::KIND`] of what was written. `None` for a deletion.
    pub fn kind(&self) -> Option<&str> {
        match self.dynamodb.new_image.as_ref()?.get(crate::table::PK)? {
            serde_dynamo::AttributeValue::S(key) => key.split('#').next(),
            _ => None,
        }
    }

    pub fn written<T: Record>(&self) -> Result<Written<T>, Fault> {
        let after = self.after().filter(|_| self.kind() == Some(T::KIND));
        let after = after.ok_or_else(|| Fault::Broken(format!("no {} was written", T::KIND)))?;
        Ok(Written { before: self.before().map(decode).transpose()?, after: decode(after)? })
    }

    /// Which of a grant's figures of what is spent went up. None did unless one of its counters was written.
    pub fn rises(&self) -> Result<Vec<Rise>, Fault> {
        let Some(after) = self.after() else { return Ok(Vec::new()) };
        let (grant, day) = match Counted::by(&ItemKey::of_item(&after)?) {
            Some(Counted::Day(grant, day, _)) => (grant, Some(day)),
            Some(Counted::Meter(grant, _)) => (grant, None),
            _ => return Ok(Vec::new()),
        };
        let (before, mut rises) = (self.before(), Vec::new());
        let (earlier, mut figures) = (used_in(before.as_ref(), day)?, used_in(Some(&after), day)?);
        figures.sort();
        for (period, measure, used) in figures.iter().copied() {
            let was =
                earlier.iter().find(|it| (it.0, it.1) == (period, measure)).map_or(0, |it| it.2);
            let is_past = figures.iter().any(|it| it.0.window == period.window && it.0 > period);
            // What is only reserved raises no alert. Its cost does, when the call or the hold ends.
            let open = |item| {
                Ok::<(i128, i128), Fault>((
                    figure(item, in_flight(measure))?,
                    figure(item, held(measure))?,
                ))
            };
            let ((calling, holding), (called, had_held)) =
                (open(Some(&after))?, open(before.as_ref())?);
            if used - calling - holding > was - called - had_held && !(is_past && used == was) {
                rises.push(Rise {
                    grant: grant.clone(),
                    version: figure(Some(&after), if day.is_some() { TERMS } else { FENCE })?,
                    period,
                    measure,
                    used: (used - calling).try_into().unwrap_or(0),
                    held: holding.try_into().unwrap_or(0),
                });
            }
        }
        Ok(rises)
    }
}

impl Store {
    /// For the local stack: turns the stream on unless it is, and gives its ARN.
    pub async fn open_stream(&self) -> Result<String, Fault> {
        if let Some(arn) = self.stream_arn().await? {
            return Ok(arn);
        }
        let stream = StreamSpecification::builder()
            .stream_enabled(true)
            .stream_view_type(StreamViewType::NewAndOldImages)
            .build()?;
        let request = self.client.update_table().table_name(&*self.table);
        let updated = request.stream_specification(stream).send().await;
        // Another stack may have been first, which makes the update fail.
        match self.stream_arn().await? {
            Some(arn) => Ok(arn),
            None => Err(updated
                .map_or_else(Fault::from, |_| Fault::Broken("the store has no streams".into()))),
        }
    }

    async fn stream_arn(&self) -> Result<Option<String>, Fault> {
        let table = self.client.describe_table().table_name(&*self.table).send().await?.table;
        Ok(table
            .filter(|table| table.stream_specification().is_some_and(|it| it.stream_enabled))
            .and_then(|table| table.latest_stream_arn))
    }
}
