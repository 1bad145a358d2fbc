//! Refuses a known name that is written in another case.
//!
//! Most routes ignore unknown names, so `walletId` for `wallet_id` would otherwise be dropped. It is
//! not obeyed either: the dialect that writes it so also counts money in another unit.

use purser_service::{Error, Result};
use serde::{
    Deserializer,
    de::{self, DeserializeSeed, IntoDeserializer, MapAccess, Visitor},
    forward_to_deserialize_any,
};

fn letters(name: &str) -> impl Iterator<Item = u8> {
    name.bytes().filter(|byte| !b"_-".contains(byte)).map(|byte| byte.to_ascii_lowercase())
}

pub fn check(given: &str, known: &[&str]) -> Result<()> {
    if known.contains(&given) {
        return Ok(());
    }
    match known.iter().find(|name| letters(name).eq(letters(given))) {
        Some(meant) => Err(Error::Invalid(format!("`{given:.64}` must be spelt `{meant}`"))),
        None => Ok(()),
    }
}

/// A JSON object whose names are checked against those of the struct that it is read into.
pub(super) struct Spelt<A> {
    map: A,
    known: &'static [&'static str],
}

impl<A> Spelt<A> {
    pub fn new(map: A) -> Self {
        Self { map, known: &[] }
    }
}

impl<'de, A: MapAccess<'de>> Deserializer<'de> for Spelt<A> {
    type Error = A::Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, A::Error> {
        visitor.visit_map(self)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        known: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, A::Error> {
        visitor.visit_map(Self { known, ..self })
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
        unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Spelt<A> {
    type Error = A::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, A::Error> {
        let Some(given) = self.map.next_key::<String>()? else { return Ok(None) };
        check(&given, self.known).map_err(de::Error::custom)?;
        seed.deserialize(given.into_deserializer()).map(Some)
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, A::Error> {
        self.map.next_value_seed(seed)
    }
}
