//! The headers that an account has a receiver sent. They are credentials, so they have no `Debug`,
//! and no error repeats a value.

use std::collections::BTreeMap;

use reqwest::header::HeaderName;
use serde::{Deserialize, Serialize};

const COUNT_MAX: usize = 5;
/// Of all names and values. An account's webhooks are one item, which is read for every event.
const BYTES_MAX: usize = 4096;
/// They say where a request goes, how it is framed, or who signed it.
const RESERVED: [&str; 16] = [
    "connection",
    "content-encoding",
    "content-length",
    "content-type",
    "expect",
    "host",
    "keep-alive",
    "proxy-connection",
    "te",
    "trailer",
    "transfer-encoding",
    "upgrade",
    "wallgent-signature",
    "webhook-id",
    "webhook-signature",
    "webhook-timestamp",
];

/// By name, in lower case.
#[derive(Default, Serialize, Deserialize)]
pub struct Headers(BTreeMap<String, String>);

impl Headers {
    pub fn new(given: &[(&str, &str)]) -> Result<Self, String> {
        if given.len() > COUNT_MAX {
            return Err(format!("headers may hold at most {COUNT_MAX}"));
        }
        if given.iter().map(|(name, value)| name.len() + value.len()).sum::<usize>() > BYTES_MAX {
            return Err(format!("headers may be at most {BYTES_MAX} bytes in all"));
        }
        let mut headers = BTreeMap::new();
        for (name, value) in given {
            let name = HeaderName::try_from(name.trim()).map_err(
                |_| "headers has a name that HTTP does not allow, such as one with a colon",
            )?;
            let value = value.trim();
            if RESERVED.contains(&name.as_str()) {
                return Err(format!("headers cannot set {name}, which is Purser's to decide"));
            }
            if value.is_empty() || !value.bytes().all(|byte| (b' '..=b'~').contains(&byte)) {
                return Err(format!("headers must give {name} one line of printable ASCII"));
            }
            if headers.insert(name.to_string(), value.to_owned()).is_some() {
                return Err(format!("headers names {name} twice"));
            }
        }
        Ok(Self(headers))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }
}
