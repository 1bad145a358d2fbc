//! Amounts: whole micro-units, read from their digits and never rounded.

use std::fmt;

use serde::{Deserialize, Serialize};

const MICROS_PER_UNIT: u64 = 1_000_000;
const MICROS_PER_CENT: u64 = 10_000;

/// A sum of amounts in micro-units, or a count. Wide enough that no history overflows it.
pub type Total = u128;

/// From zero to [`Amount::MAX`] micro-units.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "u64", into = "u64")]
pub struct Amount(u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum AmountError {
    #[error("is not a number written in digits")]
    Malformed,
    #[error("is negative")]
    Negative,
    #[error("is zero")]
    Zero,
    #[error("has digits finer than its unit")]
    TooFine,
    #[error("is too large")]
    TooLarge,
}

impl Amount {
    pub const ZERO: Self = Self(0);
    pub const LEAST: Self = Self(1);
    pub const MAX: Self = Self(1_000_000_000_000_000);

    pub fn from_micros(micros: impl TryInto<u64>) -> Result<Self, AmountError> {
        let micros = micros.try_into().ok().filter(|micros| *micros <= Self::MAX.0);
        micros.map(Self).ok_or(AmountError::TooLarge)
    }

    pub fn from_cents(cents: u64) -> Result<Self, AmountError> {
        Self::from_micros(Total::from(cents) * Total::from(MICROS_PER_CENT))
    }

    /// As much of `micros` as one amount can be.
    pub fn clamped(micros: Total) -> Self {
        Self::from_micros(micros).unwrap_or(Self::MAX)
    }

    /// Reads `"5000000"`. Any fraction is refused, `"5.00"` included: it may have meant dollars.
    pub fn parse_micros(text: &str) -> Result<Self, AmountError> {
        let (whole, fraction) = split_digits(text)?;
        if !fraction.is_empty() {
            return Err(AmountError::TooFine);
        }
        Self::from_digits(whole, 0)
    }

    /// Reads `"5"`, `"0.10"` or `"0.100000"` as whole currency units.
    pub fn parse_decimal(text: &str) -> Result<Self, AmountError> {
        Self::from_decimal(text, 0)
    }

    /// Reads the text of a JSON number, which may have an exponent, as whole currency units.
    pub fn parse_json_number(text: &str) -> Result<Self, AmountError> {
        let Some((decimal, exponent)) = text.split_once(['e', 'E']) else {
            return Self::from_decimal(text, 0);
        };
        let exponent: i32 = exponent.parse().map_err(|_| AmountError::Malformed)?;
        Self::from_decimal(decimal, exponent.into())
    }

    fn from_decimal(text: &str, exponent: i64) -> Result<Self, AmountError> {
        let (whole, fraction) = split_digits(text)?;
        Self::from_digits(&format!("{whole}{fraction}"), exponent + 6 - fraction.len() as i64)
    }

    /// `digits` times ten to the `exponent`, in micro-units.
    fn from_digits(digits: &str, exponent: i64) -> Result<Self, AmountError> {
        let significant = digits.trim_end_matches('0');
        if significant.is_empty() {
            return Ok(Self::ZERO);
        }
        let exponent = exponent + (digits.len() - significant.len()) as i64;
        if exponent < 0 {
            return Err(AmountError::TooFine);
        }
        let scale = u32::try_from(exponent).ok().and_then(|exponent| 10u64.checked_pow(exponent));
        let micros = significant.parse::<u64>().ok().zip(scale).and_then(|(n, s)| n.checked_mul(s));
        micros.ok_or(AmountError::TooLarge).and_then(Self::from_micros)
    }

    pub fn above_zero(self) -> Result<Self, AmountError> {
        if self == Self::ZERO { Err(AmountError::Zero) } else { Ok(self) }
    }

    pub fn micros(self) -> u64 {
        self.0
    }

    pub fn total(self) -> Total {
        self.0.into()
    }

    /// For use as a change to a counter. The maximum is far below `i64::MAX`.
    pub fn signed(self) -> i64 {
        self.0.cast_signed()
    }

    pub fn is_whole_cents(self) -> bool {
        self.0.is_multiple_of(MICROS_PER_CENT)
    }

    /// Cards only ever see amounts that are whole cents.
    pub fn cents(self) -> u64 {
        self.0 / MICROS_PER_CENT
    }

    pub fn checked_add(self, other: Self) -> Result<Self, AmountError> {
        Self::from_micros(self.total() + other.total())
    }

    pub fn saturating_sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }

    pub fn is_zero(&self) -> bool {
        self.0 == 0
    }

    pub fn checked_mul(self, factor: u64) -> Result<Self, AmountError> {
        Self::from_micros(self.total() * Total::from(factor))
    }
}

/// The digits before and after the point.
fn split_digits(text: &str) -> Result<(&str, &str), AmountError> {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    if !unsigned
        .splitn(2, '.')
        .all(|part| !part.is_empty() && part.bytes().all(|b| b.is_ascii_digit()))
    {
        return Err(AmountError::Malformed);
    }
    if unsigned.len() < text.len() {
        return Err(AmountError::Negative);
    }
    Ok(text.split_once('.').unwrap_or((text, "")))
}

impl TryFrom<u64> for Amount {
    type Error = AmountError;

    fn try_from(micros: u64) -> Result<Self, AmountError> {
        Self::from_micros(micros)
    }
}

impl From<Amount> for u64 {
    fn from(amount: Amount) -> Self {
        amount.0
    }
}

impl From<Amount> for Total {
    fn from(amount: Amount) -> Self {
        amount.total()
    }
}

/// Writes micro-units as whole currency units with two to six decimals: `10.00`, `0.125`.
pub fn decimal(micros: impl Into<Total>) -> String {
    let (micros, unit) = (micros.into(), Total::from(MICROS_PER_UNIT));
    let fraction = format!("{:06}", micros % unit);
    format!("{}.{:0<2}", micros / unit, fraction.trim_end_matches('0'))
}

/// The same for a balance, which a debt takes below zero.
pub fn signed_decimal(micros: i128) -> String {
    format!("{}{}", if micros < 0 { "-" } else { "" }, decimal(micros.unsigned_abs()))
}

/// USDC counts as USD. Nothing converts between currencies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum Currency {
    Usd,
    Eur,
}

impl Currency {
    pub const ALL: [Self; 2] = [Self::Usd, Self::Eur];

    /// Reads an ISO code in any letter case.
    pub fn parse(code: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|currency| code.eq_ignore_ascii_case(currency.code()))
    }

    pub fn code(self) -> &'static str {
        match self {
            Self::Usd => "USD",
            Self::Eur => "EUR",
        }
    }

    pub fn lower_code(self) -> String {
        self.code().to_lowercase()
    }
}

impl fmt::Display for Currency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.code())
    }
}

/// A [`Total`] or a balance as a string, since not every format has numbers that wide.
pub(crate) mod digits {
    use std::{fmt::Display, str::FromStr};

    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    pub fn serialize<S: Serializer>(
        number: &impl Display,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        serializer.collect_str(number)
    }

    pub fn deserialize<'de, N: FromStr<Err: Display>, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<N, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::{AmountError::*, *};

    #[test]
    fn micro_units_are_whole_digits() {
        for (text, expected) in [
            ("0", Ok(0)),
            ("5000000", Ok(5_000_000)),
            ("007", Ok(7)),
            ("1000000000000000", Ok(Amount::MAX.0)),
            ("1000000000000001", Err(TooLarge)),
            ("99999999999999999999999999999999999999999", Err(TooLarge)),
            ("5.00", Err(TooFine)),
            ("-1", Err(Negative)),
            ("+1", Err(Malformed)),
            ("1e3", Err(Malformed)),
            ("٣", Err(Malformed)),
            ("", Err(Malformed)),
        ] {
            assert_eq!(Amount::parse_micros(text).map(Amount::micros), expected, "{text}");
        }
    }

    #[test]
    fn decimals_are_exact_or_refused() {
        for (text, expected) in [
            ("0.1", Ok(100_000)),
            ("0.10", Ok(100_000)),
            ("0.100000000000000000000000", Ok(100_000)),
            ("0.000001", Ok(1)),
            ("999999999.999999", Ok(Amount::MAX.0 - 1)),
            ("1000000000.000001", Err(TooLarge)),
            ("0.0000001", Err(TooFine)),
            ("0.30000000000000004", Err(TooFine)),
            ("-0.5", Err(Negative)),
            (".5", Err(Malformed)),
            ("5.", Err(Malformed)),
            ("1.2.3", Err(Malformed)),
            ("1,000", Err(Malformed)),
            ("1e2", Err(Malformed)),
        ] {
            assert_eq!(Amount::parse_decimal(text).map(Amount::micros), expected, "{text}");
        }
    }

    #[test]
    fn a_json_number_may_have_an_exponent() {
        for (text, expected) in [
            ("1e-06", Ok(1)),
            ("2.5E+1", Ok(25_000_000)),
            ("0e999999", Ok(0)),
            ("1e-7", Err(TooFine)),
            ("1e400", Err(TooLarge)),
            ("1e99999999999", Err(Malformed)),
        ] {
            assert_eq!(Amount::parse_json_number(text).map(Amount::micros), expected, "{text}");
        }
    }

    #[test]
    fn decimals_are_written_with_two_to_six_places() {
        for (micros, text) in
            [(0u64, "0.00"), (10_000_000, "10.00"), (125_000, "0.125"), (1, "0.000001")]
        {
            assert_eq!(decimal(micros), text);
        }
    }
}
