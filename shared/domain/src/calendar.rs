//! UTC days and months, and the one rule for expiry.

use std::fmt;

use jiff::{SignedDuration, Timestamp, ToSpan, civil::Date, tz::Offset};
use serde::{Deserialize, Serialize};

/// A thing has expired at its expiry, not only after it.
pub fn has_passed(expiry: Timestamp, now: Timestamp) -> bool {
    now >= expiry
}

/// `start` plus `span`, or the end of time.
pub fn after(start: Timestamp, span: SignedDuration) -> Timestamp {
    start.checked_add(span).unwrap_or(Timestamp::MAX)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Day(Date);

impl Day {
    pub fn of(time: Timestamp) -> Self {
        Self(Offset::UTC.to_datetime(time).date())
    }

    pub fn plus(self, days: i16) -> Self {
        Self(self.0.saturating_add(days.days()))
    }

    pub fn start(self) -> Timestamp {
        Offset::UTC.to_timestamp(self.0.into()).unwrap_or(Timestamp::MAX)
    }
}

impl fmt::Display for Day {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A window over which spending is counted. A month is named by its first day.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum Period {
    Day(Day),
    Month(Day),
}

impl Period {
    pub fn month_of(day: Day) -> Self {
        Self::Month(Day(day.0.first_of_month()))
    }

    /// The two windows that a spend on `day` counts in.
    pub fn around(day: Day) -> [Self; 2] {
        [Self::Day(day), Self::month_of(day)]
    }

    pub fn end(self) -> Timestamp {
        match self {
            Self::Day(day) => day.plus(1).start(),
            Self::Month(first) => Day(first.0.last_of_month()).plus(1).start(),
        }
    }

    /// Reads what `Display` writes.
    pub fn parse(text: &str) -> Option<Self> {
        match text.len() {
            7 => format!("{text}-01").parse().ok().map(|first| Self::Month(Day(first))),
            10 => text.parse().ok().map(|date| Self::Day(Day(date))),
            _ => None,
        }
    }
}

impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Day(day) => day.fmt(f),
            Self::Month(first) => first.0.strftime("%Y-%m").fmt(f),
        }
    }
}

impl From<Period> for String {
    fn from(period: Period) -> Self {
        period.to_string()
    }
}

impl TryFrom<String> for Period {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        Self::parse(&text).ok_or("expected a day or a month")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::at;

    #[test]
    fn days_and_months_are_utc() {
        let [day, month] = Period::around(Day::of(at("2028-02-28T23:30:00-01:00")));
        assert_eq!(
            (day.to_string().as_str(), month.to_string().as_str()),
            ("2028-02-29", "2028-02")
        );
        assert_eq!([day.end(), month.end()], [at("2028-03-01T00:00:00Z"); 2]);
        assert_eq!(
            [Period::parse("2028-02-29"), Period::parse("2028-02")],
            [Some(day), Some(month)]
        );
        assert_eq!(Period::parse("balance"), None);
    }
}
