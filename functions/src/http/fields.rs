//! The kinds of field that requests and replies are made of. A reader takes the field's name, for its error.

use std::{borrow::Cow, collections::BTreeSet, ops::RangeInclusive};

use jiff::Timestamp;
use purser_domain::{
    id::{Id, WalletId},
    limits::{Patch, WALLET_LIST_MAX},
    money::{Amount, AmountError},
};
use purser_service::{Error, Result, Thing, accounts::check_name};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Value, value::RawValue};

const OBJECT_BYTES_MAX: usize = 4096;
const ATTEMPT_ID_LENGTH_MAX: usize = 255;

macro_rules! schema {
    ($type:ident, $($schema:tt)*) => {
        impl JsonSchema for $type {
            fn schema_name() -> Cow<'static, str> {
                stringify!($type).into()
            }

            fn json_schema(_: &mut SchemaGenerator) -> Schema {
                json_schema!($($schema)*)
            }
        }
    };
}

/// A field that can be absent, null or set, as in a PATCH. Its struct needs `#[serde(default)]`.
pub struct Field<T>(Patch<T>);

impl<T> Default for Field<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Field<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Option::deserialize(deserializer).map(|value| Self(Some(value)))
    }
}

impl<T: JsonSchema> JsonSchema for Field<T> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        Option::<T>::schema_name()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        generator.subschema_for::<Option<T>>()
    }
}

impl<T> Field<T> {
    pub fn is_present(&self) -> bool {
        self.0.is_some()
    }

    pub fn read<U>(&self, name: &str, read: impl Fn(&T, &str) -> Result<U>) -> Result<Patch<U>> {
        self.0.as_ref().map(|value| optional(value, name, &read)).transpose()
    }

    /// For a field that cannot be cleared.
    pub fn read_not_null<U>(
        &self,
        name: &str,
        read: impl Fn(&T, &str) -> Result<U>,
    ) -> Result<Option<U>> {
        self.read(name, read)?
            .map(|value| value.ok_or_else(|| Error::Invalid(format!("{name} cannot be null"))))
            .transpose()
    }
}

pub fn optional<T, U>(
    value: &Option<T>,
    name: &str,
    read: impl Fn(&T, &str) -> Result<U>,
) -> Result<Option<U>> {
    value.as_ref().map(|value| read(value, name)).transpose()
}

pub fn required<T>(value: Option<T>, name: &str) -> Result<T> {
    value.ok_or_else(|| Error::Invalid(format!("{name} is required")))
}

/// A value that may come under either of two names, which must then agree.
pub fn either<T: PartialEq>(
    names: [&str; 2],
    first: Option<T>,
    second: Option<T>,
) -> Result<Option<T>> {
    match (first, second) {
        (Some(first), Some(second)) if first != second => {
            Err(Error::Invalid(format!("{} and {} disagree", names[0], names[1])))
        }
        (first, second) => Ok(first.or(second)),
    }
}

/// The text of a string or a number, which has not been near a float.
fn figure(raw: &RawValue) -> (Cow<'_, str>, bool) {
    match serde_json::from_str::<String>(raw.get()) {
        Ok(text) => (text.into(), true),
        Err(_) => (raw.get().into(), false),
    }
}

/// Whole micro-units.
#[derive(Deserialize)]
pub struct Micros(Box<RawValue>);

schema!(Micros, {
    "description": "Whole micro-units: 5000000 is $5.00.",
    "type": ["string", "integer"], "pattern": "^[0-9]+$", "minimum": 0, "maximum": Amount::MAX.micros(),
});

impl Micros {
    fn explain(name: &str, error: AmountError) -> String {
        let fault =
            if error == AmountError::TooFine { "has a fraction".into() } else { error.to_string() };
        format!(
            "{name} {fault}: amounts are whole micro-units up to 10^15, so $5.00 is \"5000000\""
        )
    }

    pub fn amount(&self, name: &str) -> Result<Amount> {
        Amount::parse_micros(&figure(&self.0).0)
            .map_err(|error| Error::Invalid(Self::explain(name, error)))
    }

    pub fn above_zero(&self, name: &str) -> Result<Amount> {
        self.amount(name)?.above_zero().map_err(|error| Error::Invalid(Self::explain(name, error)))
    }
}

/// Whole currency units, with a fraction.
#[derive(Deserialize)]
pub struct Dollars(Box<RawValue>);

schema!(Dollars, {
    "description": "Dollars, to at most six decimals.",
    "type": ["string", "number"], "pattern": "^[0-9]+(\\.[0-9]+)?$", "minimum": 0, "maximum": 1_000_000_000,
});

impl Dollars {
    pub fn refuse(name: &str, error: AmountError) -> Error {
        Error::InvalidAmount(format!(
            "{name} {error}: amounts are dollars from 0.000001 to 1000000000, such as \"12.50\""
        ))
    }

    /// As a limit, which may be zero.
    pub fn limit(&self, name: &str) -> Result<Amount> {
        let (text, is_string) = figure(&self.0);
        if is_string { Amount::parse_decimal(&text) } else { Amount::parse_json_number(&text) }
            .map_err(|error| Self::refuse(name, error))
    }

    pub fn amount(&self, name: &str) -> Result<Amount> {
        self.limit(name)?.above_zero().map_err(|error| Self::refuse(name, error))
    }
}

/// A count, a number of seconds or a number of cents.
#[derive(Deserialize)]
pub struct Whole(Box<RawValue>);

schema!(Whole, { "type": ["integer", "string"], "pattern": "^[0-9]+$", "minimum": 0, "maximum": Whole::MAX });

impl Whole {
    pub const MAX: u64 = 1_000_000_000_000_000;

    pub fn within(&self, name: &str, range: RangeInclusive<u64>) -> Result<u64> {
        // Some JSON writers give every number a point.
        let text = figure(&self.0).0;
        let digits = self.0.get().strip_suffix(".0").unwrap_or(&text);
        let number = Amount::parse_micros(digits)
            .ok()
            .map(Amount::micros)
            .filter(|number| range.contains(number));
        number.ok_or_else(|| {
            Error::Invalid(format!(
                "{name} must be a whole number from {} to {}",
                range.start(),
                range.end()
            ))
        })
    }

    pub fn count(&self, name: &str) -> Result<u64> {
        self.within(name, 0..=Self::MAX)
    }
}

pub fn seconds(
    value: &Option<Whole>,
    name: &str,
    range: RangeInclusive<u64>,
    default: u32,
) -> Result<u32> {
    let seconds = optional(value, name, |value, name| value.within(name, range.clone()))?;
    Ok(seconds.and_then(|seconds| seconds.try_into().ok()).unwrap_or(default))
}

/// RFC 3339, in UTC on the way out.
pub struct Time(pub Timestamp);

/// Milliseconds keep all three digits, so that times sort as text and strict parsers read them.
impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.subsec_nanosecond() {
            nanos if nanos != 0 && nanos % 1_000_000 == 0 => {
                serializer.collect_str(&format_args!("{:.3}", self.0))
            }
            _ => serializer.collect_str(&self.0),
        }
    }
}

schema!(Time, { "type": "string", "format": "date-time" });

impl<'de> Deserialize<'de> for Time {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let malformed = |_| {
            serde::de::Error::custom("expected a time with an offset, such as 2027-01-01T00:00:00Z")
        };
        String::deserialize(deserializer)?.parse().map(Self).map_err(malformed)
    }
}

/// A small object of the caller's own, kept as its text so that no number in it changes.
#[derive(Deserialize, Serialize)]
pub struct JsonObject(Box<RawValue>);

schema!(JsonObject, { "description": "Any object of at most 4,096 bytes.", "type": "object" });

impl JsonObject {
    pub fn text(&self, name: &str) -> Result<String> {
        let refusal = || {
            Error::Invalid(format!(
                "{name} must be a JSON object of at most {OBJECT_BYTES_MAX} bytes"
            ))
        };
        let value = serde_json::from_str::<Value>(self.0.get())
            .ok()
            .filter(Value::is_object)
            .ok_or_else(refusal)?;
        // White space and escapes do not count against the size.
        [self.0.get().to_owned(), value.to_string()]
            .into_iter()
            .find(|text| text.len() <= OBJECT_BYTES_MAX)
            .ok_or_else(refusal)
    }

    pub fn stored(text: Option<String>) -> Option<Self> {
        RawValue::from_string(text?).ok().map(Self)
    }
}

pub fn name(name: &(impl AsRef<str> + ?Sized), field: &str) -> Result<String> {
    check_name(field, name.as_ref()).map(|()| name.as_ref().to_owned())
}

pub fn text(text: &str, name: &str, length: RangeInclusive<usize>) -> Result<String> {
    if length.contains(&text.chars().count()) {
        return Ok(text.to_owned());
    }
    Err(Error::Invalid(format!(
        "{name} must have {} to {} characters",
        length.start(),
        length.end()
    )))
}

pub fn attempt_id(id: &(impl AsRef<str> + ?Sized), name: &str) -> Result<String> {
    text(id.as_ref(), name, 1..=ATTEMPT_ID_LENGTH_MAX)
}

/// Text that is no wallet id names no wallet.
pub fn wallet_id(id: &(impl AsRef<str> + ?Sized), name: &str) -> Result<WalletId> {
    required(Some(id.as_ref()).filter(|id| !id.is_empty()), name)
        .and_then(|id| WalletId::parse(id).ok_or(Thing::Wallet.into()))
}

pub fn wallet_list(
    ids: &(impl AsRef<[String]> + ?Sized),
    name: &str,
) -> Result<BTreeSet<WalletId>> {
    let wallets: Option<BTreeSet<WalletId>> =
        ids.as_ref().iter().map(|id| WalletId::parse(id)).collect();
    let wallets = wallets.filter(|wallets| wallets.len() <= WALLET_LIST_MAX);
    wallets.ok_or_else(|| {
        Error::Invalid(format!("{name} must be a list of at most {WALLET_LIST_MAX} wallet ids"))
    })
}

/// One of `all`, in any letter case.
pub fn choice<T: Copy>(
    name: &str,
    text: &str,
    all: &[T],
    spelling: fn(T) -> &'static str,
) -> Result<T> {
    all.iter().copied().find(|option| spelling(*option).eq_ignore_ascii_case(text)).ok_or_else(
        || {
            Error::Invalid(format!(
                "{name} must be one of {}",
                all.iter().copied().map(spelling).collect::<Vec<_>>().join(", ")
            ))
        },
    )
}

pub fn strings<T: ToString>(all: impl IntoIterator<Item = T>) -> Vec<String> {
    all.into_iter().map(|one| one.to_string()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_whole_number_may_be_written_with_a_zero_fraction() {
        for (json, expected) in [
            ("500", Some(500)),
            ("500.0", Some(500)),
            ("\"500\"", Some(500)),
            ("500.5", None),
            ("-1.0", None),
        ] {
            assert_eq!(
                serde_json::from_str::<Whole>(json).unwrap().count("count").ok(),
                expected,
                "{json}"
            );
        }
    }

    #[test]
    fn a_time_keeps_its_trailing_milliseconds() {
        for text in
            ["2027-01-01T00:00:00Z", "2027-01-01T00:00:00.340Z", "2027-01-01T00:00:00.000001Z"]
        {
            assert_eq!(serde_json::json!(Time(text.parse().unwrap())), text);
        }
    }
}
