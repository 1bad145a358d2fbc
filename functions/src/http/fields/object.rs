//! JSON that belongs to the caller, and that Purser only keeps.

use purser_service::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::{Value, value::RawValue};

use super::schema;

const OBJECT_BYTES_MAX: usize = 4096;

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
