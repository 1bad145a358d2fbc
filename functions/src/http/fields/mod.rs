//! The kinds of field that requests and replies are made of, and whether one is there at all.
//!
//! A reader takes the value, then the field's name for its error.

mod numbers;
mod object;
mod text;
mod time;

use std::borrow::Cow;

use purser_domain::patch::Patch;
use purser_service::{Error, Result};
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Deserialize, Deserializer};

pub use self::{
    numbers::{Dollars, Micros, Whole, count, out_of_range},
    object::JsonObject,
    text::{
        address, attempt_id, choice, currency, description, id, name, payee_list, require_currency,
        strings, text, wallet_id, wallet_list,
    },
    time::{Time, duration, seconds, zone},
};

macro_rules! schema {
    ($type:ident, $($schema:tt)*) => {
        impl schemars::JsonSchema for $type {
            fn schema_name() -> std::borrow::Cow<'static, str> {
                stringify!($type).into()
            }

            fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
                schemars::json_schema!($($schema)*)
            }
        }
    };
}

use schema;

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
