//! Reads as much of a request's JSON as is asked for, and keeps each value's own text.
//!
//! It refuses whatever two parsers could read differently, since the provider's is not this one.

use std::{borrow::Cow, fmt};

use serde::{
    Deserialize, Deserializer,
    de::{Error, MapAccess, SeqAccess, Visitor},
};
use serde_json::value::RawValue;

use crate::models::errors::{Rejection, shown};

const FIELDS_MAX: usize = 128;

pub(super) type Result<T, E = Rejection> = std::result::Result<T, E>;

#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

/// A field's value, or an item of its list, with the field's name for messages.
#[derive(Clone, Copy)]
pub(super) struct Value<'a> {
    name: &'a str,
    pub json: &'a str,
}

/// Its fields in order, none of them twice.
#[derive(Default)]
pub(super) struct Object<'a>(Vec<(Cow<'a, str>, &'a str)>);

/// Some parsers match names in any letter case, and take `ſ` for `s`.
fn folded(name: &str) -> Cow<'_, str> {
    if name.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase()) {
        name.into()
    } else {
        name.to_uppercase().to_lowercase().into()
    }
}

impl<'a> Object<'a> {
    pub fn parse(name: &str, json: &'a str) -> Result<Self> {
        // Checked first, since the parser's message would quote the value.
        if !json.trim_ascii_start().starts_with('{') {
            return Err(Rejection::Invalid(format!("{name} must be a JSON object")));
        }
        let object: Self = serde_json::from_str(json)
            .map_err(|error| Rejection::Invalid(format!("{name} cannot be read: {error}")))?;
        let mut names: Vec<_> = object.0.iter().map(|(name, _)| folded(name)).collect();
        names.sort_unstable();
        if let Some(pair) = names.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Rejection::Invalid(format!("{name} has {} twice", shown(&pair[0]))));
        }
        Ok(object)
    }

    pub fn fields(&self) -> impl Iterator<Item = (&str, &'a str)> {
        self.0.iter().map(|(name, json)| (name.as_ref(), *json))
    }

    /// Of all its fields. A message calls each of them `name`.
    pub fn values(&self, name: &'a str) -> impl Iterator<Item = Value<'a>> {
        self.fields().map(move |(_, json)| Value { name, json })
    }

    /// A null is no value.
    pub fn get(&self, name: &'a str) -> Result<Option<Value<'a>>> {
        match self.fields().find(|(found, _)| folded(found) == name) {
            Some((found, _)) if found != name => {
                Err(Rejection::Invalid(format!("{} must be written {name}", shown(found))))
            }
            Some((_, "null")) | None => Ok(None),
            Some((_, json)) => Ok(Some(Value { name, json })),
        }
    }

    pub fn required(&self, name: &'a str) -> Result<Value<'a>> {
        self.get(name)?.ok_or_else(|| Rejection::Invalid(format!("{name} is required")))
    }

    /// Whether the field asks for anything.
    pub fn is_set(&self, name: &'a str) -> Result<bool> {
        let is_empty =
            |json: &str| json.strip_prefix('[').is_some_and(|rest| rest.trim_ascii_start() == "]");
        Ok(self.get(name)?.is_some_and(|it| it.json != "false" && !is_empty(it.json)))
    }

    pub fn text(&self, name: &'a str) -> Result<Option<Cow<'a, str>>> {
        self.get(name)?.map(Value::text).transpose()
    }

    pub fn number(&self, name: &'a str) -> Result<Option<u64>> {
        self.get(name)?.map(Value::number).transpose()
    }

    pub fn positive(&self, name: &'a str) -> Result<Option<u64>> {
        match self.number(name)? {
            Some(0) => Err(Rejection::Invalid(format!("{name} must be at least 1"))),
            number => Ok(number),
        }
    }

    pub fn flag(&self, name: &'a str) -> Result<bool> {
        self.get(name)?.map_or(Ok(false), |it| it.json.parse().or(it.must_be("true or false")))
    }

    /// An empty one if there is none.
    pub fn object(&self, name: &'a str) -> Result<Self> {
        self.get(name)?.map_or(Ok(Self::default()), Value::object)
    }

    /// Visits the objects of a list, if there is one.
    pub fn each(&self, name: &'a str, mut visit: impl FnMut(&Self) -> Result<()>) -> Result<()> {
        self.get(name)?.map_or(Ok(()), |list| list.each(|item| visit(&item.object()?)))
    }
}

impl<'a> Value<'a> {
    fn must_be<T>(self, kind: &str) -> Result<T> {
        Err(Rejection::Invalid(format!("{} must be {kind}", self.name)))
    }

    pub fn is_text(self) -> bool {
        self.json.starts_with('"')
    }

    pub fn is_list(self) -> bool {
        self.json.starts_with('[')
    }

    pub fn bytes(self) -> u64 {
        self.json.len() as u64
    }

    pub fn text(self) -> Result<Cow<'a, str>> {
        serde_json::from_str(self.json).map(|Text(text)| text).or_else(|_| self.must_be("a string"))
    }

    pub fn number(self) -> Result<u64> {
        self.json.parse().or_else(|_| self.must_be("a whole number that is not negative"))
    }

    pub fn object(self) -> Result<Object<'a>> {
        Object::parse(self.name, self.json)
    }

    /// Keeps no item, so a long list takes no memory.
    pub fn each(self, mut visit: impl FnMut(Self) -> Result<()>) -> Result<()> {
        let mut verdict = Ok(());
        let read = serde_json::Deserializer::from_str(self.json).deserialize_seq(Items(|json| {
            if verdict.is_ok() {
                verdict = visit(Self { name: self.name, json });
            }
        }));
        read.or_else(|_| self.must_be("a list")).and(verdict)
    }
}

struct Items<F>(F);

impl<'de, F: FnMut(&'de str)> Visitor<'de> for Items<F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<(), A::Error> {
        while let Some(item) = items.next_element::<&RawValue>()? {
            self.0(item.get());
        }
        Ok(())
    }
}

impl<'de> Deserialize<'de> for Object<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Object<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut fields: A) -> Result<Self, A::Error> {
        while let Some((Text(name), value)) = fields.next_entry::<Text, &RawValue>()? {
            if self.0.len() == FIELDS_MAX {
                return Err(Error::custom(format_args!("it has over {FIELDS_MAX} fields")));
            }
            self.0.push((name, value.get()));
        }
        Ok(self)
    }
}

/// An object being rewritten: its names, and its values' JSON.
pub(super) struct Fields(Vec<(String, String)>);

impl From<&Object<'_>> for Fields {
    fn from(object: &Object<'_>) -> Self {
        Self(object.fields().map(|(name, json)| (name.into(), json.into())).collect())
    }
}

impl Fields {
    /// In the field's place, or else last.
    pub fn set(&mut self, name: &str, json: String) {
        match self.0.iter_mut().find(|(found, _)| found == name) {
            Some(field) => field.1 = json,
            None => self.0.push((name.into(), json)),
        }
    }

    /// The object with only the fields that `is_kept` names.
    pub fn write(&self, is_kept: impl Fn(&str) -> bool) -> String {
        let mut text = String::from("{");
        for (name, json) in self.0.iter().filter(|(name, _)| is_kept(name)) {
            let comma = if text.len() > 1 { "," } else { "" };
            let name = serde_json::Value::from(name.as_str()).to_string();
            text.extend([comma, &name, ":", json]);
        }
        text + "}"
    }
}
