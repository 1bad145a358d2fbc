//! Amounts and whole numbers, read from their digits.

use std::{borrow::Cow, fmt::Display, ops::RangeInclusive};

use purser_domain::money::{Amount, AmountError, Total};
use purser_service::{Error, Result};
use serde::Deserialize;
use serde_json::value::RawValue;

use super::schema;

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
    "type": ["string", "integer"], "pattern": "^[0-9]+$",
    "minimum": 0, "maximum": Amount::MAX.micros(),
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
    "type": ["string", "number"], "pattern": "^[0-9]+(\\.[0-9]+)?$",
    "minimum": 0, "maximum": 1_000_000_000,
});

impl Dollars {
    pub fn refuse(name: &str, error: AmountError) -> Error {
        Error::InvalidAmount(format!(
            "{name} {error}: amounts are dollars from 0.000001 to 1000000000, such as \"12.50\""
        ))
    }

    pub fn amount(&self, name: &str) -> Result<Amount> {
        let (text, is_string) = figure(&self.0);
        if is_string { Amount::parse_decimal(&text) } else { Amount::parse_json_number(&text) }
            .map_err(|error| Self::refuse(name, error))
    }

    pub fn above_zero(&self, name: &str) -> Result<Amount> {
        self.amount(name)?.above_zero().map_err(|error| Self::refuse(name, error))
    }
}

/// A count, a number of seconds or a number of cents.
#[derive(Deserialize)]
pub struct Whole(Box<RawValue>);

schema!(Whole, {
    "type": ["integer", "string"],
    "pattern": "^[0-9]+$",
    "minimum": 0,
    "maximum": Whole::MAX,
});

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
        number.ok_or_else(|| out_of_range(name, &range))
    }

    pub fn count(&self, name: &str) -> Result<u64> {
        self.within(name, 0..=Self::MAX)
    }
}

pub fn out_of_range(name: &str, range: &RangeInclusive<impl Display>) -> Error {
    let (start, end) = (range.start(), range.end());
    Error::Invalid(format!("{name} must be a whole number from {start} to {end}"))
}

/// For a reply.
pub fn count(total: Total) -> u64 {
    total.try_into().unwrap_or(u64::MAX)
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
}
