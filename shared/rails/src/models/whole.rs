//! Picks the usage out of a reply that is one JSON object, while the reply passes.
//!
//! The usage comes last, after as much as hundreds of megabytes of embeddings, and no JSON parser
//! here can be fed in pieces. So this follows only strings and depth, and keeps the short fields.

use purser_domain::models::usage::Outcome;
use serde_json::{Map, Value};

use crate::models::{Endpoint, chat, embeddings, messages, report::USAGE_BYTES_MAX, responses};

const KEPT: [&str; 2] = ["usage", "service_tier"];

#[derive(Default)]
pub(super) struct Whole {
    depth: usize,
    is_in_string: bool,
    is_escaped: bool,
    /// The top-level field that is passing, from its name on, until it is too long to be wanted.
    field: Vec<u8>,
    kept: Map<String, Value>,
}

impl Whole {
    pub fn read(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            let was_inside = self.depth > 0;
            match byte {
                _ if self.is_escaped => self.is_escaped = false,
                b'"' => self.is_in_string = !self.is_in_string,
                _ if self.is_in_string => self.is_escaped = byte == b'\\',
                b'{' | b'[' => self.depth += 1,
                b',' if self.depth == 1 => {
                    self.end_field();
                    continue;
                }
                b'}' | b']' => self.depth = self.depth.saturating_sub(1),
                _ => {}
            }
            if was_inside && self.depth == 0 {
                self.end_field();
            } else if was_inside && self.field.len() < USAGE_BYTES_MAX {
                self.field.push(byte);
            }
        }
    }

    fn end_field(&mut self) {
        let name = self.field.split(|byte| *byte == b'"').nth(1).unwrap_or_default();
        if KEPT.iter().any(|kept| kept.as_bytes() == name) {
            let object = [b"{", &self.field[..], b"}"].concat();
            self.kept.extend(serde_json::from_slice::<Map<_, _>>(&object).unwrap_or_default());
        }
        self.field.clear();
    }

    pub fn outcome(self, endpoint: Endpoint) -> Outcome {
        let reply = Value::Object(self.kept);
        let usage = match endpoint {
            Endpoint::Chat => chat::usage(&reply),
            Endpoint::Responses => responses::usage(&reply),
            Endpoint::Embeddings => embeddings::usage(&reply),
            Endpoint::Messages => messages::usage(&reply["usage"]),
        };
        usage.map_or(Outcome::Unknown, Outcome::Reported)
    }
}
