//! The one place where a request's bytes become JSON, whatever its content type says.

use std::{borrow::Cow, collections::BTreeMap, fmt, marker::PhantomData};

use purser_service::{Error, Result};
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{
    Deserialize, Deserializer,
    de::{self, DeserializeOwned, MapAccess, Visitor},
};

use super::{problem::excerpt, spelling::Spelt};

pub const SIZE_MAX: usize = 256 * 1024;

/// A `T` written as a JSON object. On its own, serde would also fill a struct from an array, and
/// `[]` could then pass for "no limits".
pub struct Object<T>(pub T);

impl<T: JsonSchema> JsonSchema for Object<T> {
    fn schema_name() -> Cow<'static, str> {
        T::schema_name()
    }

    fn schema_id() -> Cow<'static, str> {
        T::schema_id()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        T::json_schema(generator)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Object<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct OnlyMaps<T>(PhantomData<T>);

        impl<'de, T: Deserialize<'de>> Visitor<'de> for OnlyMaps<T> {
            type Value = T;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a JSON object")
            }

            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<T, A::Error> {
                T::deserialize(Spelt::new(map))
            }
        }
        deserializer.deserialize_map(OnlyMaps(PhantomData)).map(Self)
    }
}

/// A map that names no key twice. On its own, serde would keep the last.
#[derive(JsonSchema)]
#[schemars(inline)]
pub struct Unique<V>(pub BTreeMap<String, V>);

impl<'de, V: Deserialize<'de>> Deserialize<'de> for Unique<V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(BTreeMap::new()))
    }
}

impl<'de, V: Deserialize<'de>> Visitor<'de> for Unique<V> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a JSON object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((key, value)) = map.next_entry::<String, V>()? {
            if self.0.insert(key.clone(), value).is_some() {
                return Err(de::Error::custom(format!("duplicate field `{}`", excerpt(&key))));
            }
        }
        Ok(self)
    }
}

/// UTF-8, or what a byte-order mark announces.
fn decode(bytes: &[u8]) -> Option<Cow<'_, str>> {
    let (text, _, is_damaged) = encoding_rs::UTF_8.decode(bytes);
    (!is_damaged).then_some(text)
}

/// An empty body counts as `{}`. An error names the field.
pub fn parse<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    let text = decode(bytes).ok_or_else(|| Error::invalid("the body is not UTF-8 text"))?;
    let mut json =
        serde_json::Deserializer::from_str(if text.trim().is_empty() { "{}" } else { &text });
    let Object(value) = serde_path_to_error::deserialize(&mut json)
        .map_err(|error| explain(&error.path().to_string(), error.inner()))?;
    json.end().map_err(|error| explain(".", &error))?;
    Ok(value)
}

fn explain(path: &str, error: &serde_json::Error) -> Error {
    if !error.is_data() {
        return Error::Invalid(format!("the body is not valid JSON: {error}"));
    }
    // serde quotes all that it found, and then says what it expected. Our own causes quote little.
    let mut cause = error.to_string();
    if ["invalid ", "unknown "].iter().any(|start| cause.starts_with(start)) {
        cause = match cause.rsplit_once(", expected ") {
            Some((found, expected)) => format!("{}, expected {expected}", excerpt(found)),
            None => excerpt(&cause),
        };
    }
    Error::Invalid(match path {
        "." => format!("the body is not valid: {cause}"),
        field => format!("{}: {cause}", excerpt(field)),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Debug, PartialEq, Deserialize)]
    struct Named {
        name: Option<String>,
    }

    #[test]
    fn a_body_reads_the_same_however_it_was_saved() {
        let text = "{\r\n\t\"name\": \"Zoë\"\r\n}\r\n";
        let marked = format!("\u{feff}{text}");
        let utf16 =
            |bytes: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
        for bytes in [
            text.into(),
            marked.clone().into_bytes(),
            utf16(u16::to_le_bytes),
            utf16(u16::to_be_bytes),
        ] {
            assert_eq!(parse::<Named>(&bytes).unwrap().name.as_deref(), Some("Zoë"));
        }
        assert_eq!(parse::<Named>(b" \n").unwrap(), Named { name: None });
    }

    #[test]
    fn a_faulty_body_is_refused_with_its_cause() {
        for (bytes, cause) in [
            (&b"[\"a\"]"[..], "expected a JSON object"),
            (b"{\"name\": 1}", "name: invalid type"),
            (b"{\"name\": \"a\", \"name\": \"b\"}", "duplicate field `name`"),
            (b"{} {}", "not valid JSON"),
            (b"{\"name\": \"Zo\xEB\"}", "not UTF-8"),
        ] {
            let message = parse::<Named>(bytes).unwrap_err().to_string();
            assert!(message.contains(cause), "{message}");
        }
    }
}
