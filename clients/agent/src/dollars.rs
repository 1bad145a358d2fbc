//! Amounts: decimal dollars for people and models, and strings of micro-units for the API.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

const DECIMALS: usize = 6;
const MICROS_PER_DOLLAR: u128 = 1_000_000;

/// Parses from and displays as dollars. Serde reads and writes the API's form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Dollars(u128);

impl Dollars {
    pub const ZERO: Self = Self(0);
    pub const LEAST: Self = Self(1);
    /// The largest amount that the API takes. A sum may be larger.
    pub const MOST: Self = Self(1_000_000_000_000_000);

    pub fn next(self) -> Self {
        Self(self.0.saturating_add(1))
    }

    pub fn plus(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }

    pub fn less(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl FromStr for Dollars {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number = text.strip_prefix('$').unwrap_or(text);
        let (whole, fraction) = number.split_once('.').unwrap_or((number, "0"));
        if fraction.is_empty()
            || number.is_empty()
            || !whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit())
        {
            return Err("it must be decimal dollars, such as 0.05".into());
        }
        let fraction = fraction.trim_end_matches('0');
        if fraction.len() > DECIMALS {
            return Err("it is finer than a millionth of a dollar".into());
        }
        let amount = format!("{whole}{fraction:0<DECIMALS$}").parse().ok().map(Self);
        amount.filter(|amount| *amount <= Self::MOST).ok_or(format!("it is above {}", Self::MOST))
    }
}

impl fmt::Display for Dollars {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fraction = format!("{:0DECIMALS$}", self.0 % MICROS_PER_DOLLAR);
        let (whole, fraction) = (self.0 / MICROS_PER_DOLLAR, fraction.trim_end_matches('0'));
        formatter.pad(&format!("${whole}.{fraction:0<2}"))
    }
}

impl Serialize for Dollars {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0)
    }
}

impl<'de> Deserialize<'de> for Dollars {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map(Self).map_err(D::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dollars_are_read_and_shown_exactly() {
        for (text, micros, shown) in [
            ("0", 0, "$0.00"),
            ("5", 5_000_000, "$5.00"),
            ("$0.5", 500_000, "$0.50"),
            (".05", 50_000, "$0.05"),
            ("0.001234", 1_234, "$0.001234"),
            ("0.00000100", 1, "$0.000001"),
            ("1000000000", Dollars::MOST.0, "$1000000000.00"),
        ] {
            assert_eq!(text.parse(), Ok(Dollars(micros)), "{text}");
            assert_eq!(Dollars(micros).to_string(), shown);
        }
    }

    #[test]
    fn anything_else_is_refused_and_never_rounded() {
        let huge = "9".repeat(50);
        for text in [
            "",
            "$",
            ".",
            "1.",
            "-1",
            "+1",
            "1e3",
            "1,5",
            " 1",
            "1.2.3",
            "٣",
            "0.0000001",
            "1000000000.000001",
            &huge,
        ] {
            assert!(text.parse::<Dollars>().is_err(), "{text}");
        }
    }
}
