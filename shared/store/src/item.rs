//! How a domain record becomes an item, and back.

use std::{
    collections::HashMap,
    fmt::{self, Display},
    str::FromStr,
};

use aws_sdk_dynamodb::types::AttributeValue;
use jiff::Timestamp;
use purser_domain::id::{AccountId, Id};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{
    Fault, List, Queue, Unit,
    table::{PK, SK},
};

pub(crate) type Item = HashMap<String, AttributeValue>;

/// Names the transaction that last wrote a record. Writes are conditional on it.
pub(crate) const OP: &str = "op";

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ItemKey {
    pub(crate) pk: String,
    pub(crate) sk: String,
}

impl ItemKey {
    /// The key of an item that has its partition to itself.
    pub(crate) fn new(kind: &str, id: impl Display) -> Self {
        Self { pk: format!("{kind}#{id}"), sk: "-".into() }
    }

    /// The id of a record that is found by one.
    pub fn id<T: Id>(&self) -> Option<T> {
        T::parse(self.id_text())
    }

    pub fn id_text(&self) -> &str {
        self.pk.split_once('#').map_or("", |(_, id)| id)
    }

    pub(crate) fn of_item(item: &Item) -> Result<Self, Fault> {
        Ok(Self { pk: text(item, PK)?.to_owned(), sk: text(item, SK)?.to_owned() })
    }

    pub(crate) fn kind(&self) -> &str {
        self.pk.split('#').next().unwrap_or_default()
    }

    pub(crate) fn to_item(&self) -> Item {
        Item::from([(PK.into(), string(&self.pk)), (SK.into(), string(&self.sk))])
    }
}

/// As an operator would look it up.
impl Display for ItemKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.sk == "-" { f.write_str(&self.pk) } else { write!(f, "{} {}", self.pk, self.sk) }
    }
}

/// A domain type that is stored whole, as one item.
pub trait Record: Serialize + DeserializeOwned + Send + Sync {
    /// The start of its partition key.
    const KIND: &'static str;
    type Id: Sync;

    fn key_of(id: &Self::Id) -> ItemKey;

    fn key(&self) -> ItemKey;

    /// Its time of creation, which orders lists, and the lists that it is in.
    fn listing(&self) -> Option<(Timestamp, Vec<List>)> {
        None
    }

    /// When the sweep should look at it.
    fn due_at(&self) -> Option<Timestamp> {
        None
    }

    /// Whose turn the sweep looks at it in.
    fn due_for(&self) -> Option<&AccountId> {
        None
    }

    fn due_queue(&self) -> Option<Queue> {
        self.due_for().map(Queue::of)
    }

    /// Writes the items that copy part of it. They go in every transaction that saves it.
    fn save_copies(&self, _: &Unit) -> Result<(), Fault> {
        Ok(())
    }

    /// When DynamoDB may delete it. Nothing relies on that happening.
    fn discard_at(&self) -> Option<Timestamp> {
        None
    }
}

pub(crate) fn encode<T: Record>(record: &T) -> Result<Item, Fault> {
    let mut item: Item = serde_dynamo::to_item(record)
        .map_err(|error| Fault::Broken(format!("a {} cannot be stored: {error}", T::KIND)))?;
    item.retain(|_, value| !value.is_null());
    item.extend(record.key().to_item());
    Ok(item)
}

pub(crate) fn decode<T: Record>(item: Item) -> Result<T, Fault> {
    let key = ItemKey::of_item(&item)?;
    serde_dynamo::from_item(item)
        .map_err(|error| Fault::Broken(format!("item {} is unreadable: {error}", key.pk)))
}

pub(crate) fn string(text: impl ToString) -> AttributeValue {
    AttributeValue::S(text.to_string())
}

pub(crate) fn number(number: impl ToString) -> AttributeValue {
    AttributeValue::N(number.to_string())
}

pub(crate) fn text<'a>(item: &'a Item, name: &str) -> Result<&'a str, Fault> {
    let value = item.get(name).and_then(|value| value.as_s().ok());
    value.map(String::as_str).ok_or_else(|| Fault::Broken(format!("an item has no `{name}`")))
}

/// A counter that was never written is zero.
pub(crate) fn figure<N: FromStr + Default>(item: Option<&Item>, name: &str) -> Result<N, Fault> {
    let Some((item, value)) = item.and_then(|item| Some((item, item.get(name)?))) else {
        return Ok(N::default());
    };
    let parsed = value.as_n().ok().and_then(|digits| digits.parse().ok());
    parsed.ok_or_else(|| {
        Fault::Broken(format!(
            "`{name}` of item {} is unreadable",
            text(item, PK).unwrap_or_default()
        ))
    })
}
