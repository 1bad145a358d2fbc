//! Times and lengths of time.

use std::ops::RangeInclusive;

use jiff::{SignedDuration, Timestamp, fmt::temporal::Pieces};
use purser_domain::calendar::Zone;
use purser_service::{Error, Result};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Whole, optional, schema};

pub fn seconds(
    value: &Option<Whole>,
    name: &str,
    range: RangeInclusive<u64>,
    default: u32,
) -> Result<u32> {
    let seconds = optional(value, name, |value, name| value.within(name, range.clone()))?;
    Ok(seconds.and_then(|seconds| seconds.try_into().ok()).unwrap_or(default))
}

pub fn duration(
    value: &Option<Whole>,
    name: &str,
    range: RangeInclusive<u64>,
    default: u32,
) -> Result<SignedDuration> {
    Ok(SignedDuration::from_secs(seconds(value, name, range, default)?.into()))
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

/// Why `text` is no time.
fn fault_in(text: &str) -> &'static str {
    let in_january =
        text.get(..4).zip(text.get(10..)).map(|(year, time)| format!("{year}-01-01{time}"));
    match in_january {
        _ if Pieces::parse(text).is_ok_and(|pieces| pieces.offset().is_some()) => {
            "the latest time that can be kept is 9999-12-30T22:00:00Z; for no end, leave it out"
        }
        Some(moved) if moved.parse::<Timestamp>().is_ok() => "that date does not exist",
        _ => "expected a time with an offset, such as 2027-01-01T00:00:00Z",
    }
}

impl<'de> Deserialize<'de> for Time {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        text.parse().map(Self).map_err(|_| serde::de::Error::custom(fault_in(&text)))
    }
}

pub fn zone(text: &str, name: &str) -> Result<Zone> {
    text.parse().map_err(|cause| Error::Invalid(format!("{name} {cause}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_keeps_its_trailing_milliseconds() {
        for text in
            ["2027-01-01T00:00:00Z", "2027-01-01T00:00:00.340Z", "2027-01-01T00:00:00.000001Z"]
        {
            assert_eq!(serde_json::json!(Time(text.parse().unwrap())), text);
        }
    }
}
