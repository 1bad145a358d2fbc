//! The windows over which spending is counted. Every name of a limit is made from this list.

use std::fmt;

use jiff::{SignedDuration, Timestamp, civil::Date};
use serde::{Deserialize, Serialize};

use super::{Day, Zone, after};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Window {
    Hour,
    Day,
    /// From Monday.
    Week,
    Month,
    Life,
}

impl Window {
    /// Shortest first, which is the order in which limits are checked.
    pub const ALL: &[Self] = &[Self::Hour, Self::Day, Self::Week, Self::Month, Self::Life];

    /// As in `daily_amount_limit`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Hour => "hourly",
            Self::Day => "daily",
            Self::Week => "weekly",
            Self::Month => "monthly",
            Self::Life => "total",
        }
    }

    /// The first and last day of the window that `day` is in.
    fn days(self, day: Day) -> (Day, Day) {
        match self {
            Self::Hour | Self::Day => (day, day),
            Self::Week => {
                let monday = day.plus((-day.0.weekday().to_monday_zero_offset()).into());
                (monday, monday.plus(6))
            }
            Self::Month => (Day(day.0.first_of_month()), Day(day.0.last_of_month())),
            Self::Life => (Day(Date::MIN), Day(Date::MAX)),
        }
    }
}

/// One hour, one day and so on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Period {
    pub window: Window,
    pub first_day: Day,
    /// When an hour starts, counted from its date's midnight in UTC. So an hour that the clock
    /// repeats is two periods.
    pub minute: i16,
}

impl Period {
    pub const LIFE: Self = Self { window: Window::Life, first_day: Day(Date::MIN), minute: 0 };

    /// For a window of whole days.
    pub fn around(window: Window, day: Day) -> Self {
        Self { window, first_day: window.days(day).0, minute: 0 }
    }

    pub fn day(day: Day) -> Self {
        Self::around(Window::Day, day)
    }

    pub fn hour(day: Day, minute: i16) -> Self {
        Self { window: Window::Hour, first_day: day, minute }
    }

    pub fn last_day(self) -> Day {
        self.window.days(self.first_day).1
    }

    /// The day that it lies within, unless it is longer than one.
    pub fn only_day(self) -> Option<Day> {
        (self.window <= Window::Day).then_some(self.first_day)
    }

    pub fn end(self, zone: &Zone) -> Option<Timestamp> {
        let minutes = SignedDuration::from_mins(i64::from(self.minute) + 60);
        match self.window {
            Window::Life => None,
            Window::Hour => Some(after(self.first_day.start_in_utc(), minutes)),
            _ => Some(zone.start_of(self.last_day().plus(1))),
        }
    }

    /// Reads what `Display` writes.
    pub fn parse(text: &str) -> Option<Self> {
        if !text.starts_with(|first: char| first.is_ascii_digit()) {
            return text.is_empty().then_some(Self::LIFE);
        }
        let (date, minute) = text.split_once('h').unwrap_or((text, "0"));
        let day = Day(format!("{date}-01").get(..10)?.parse().ok()?);
        let minute = minute.parse().ok()?;
        let all = Window::ALL.iter().map(|window| Self { minute, ..Self::around(*window, day) });
        all.into_iter().find(|period| period.to_string() == text)
    }
}

/// Part of the table's format: counters name their figures by it.
impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { first_day, minute, .. } = self;
        match self.window {
            Window::Hour => write!(f, "{first_day}h{minute}"),
            Window::Day => first_day.fmt(f),
            Window::Week => write!(f, "{first_day}w"),
            Window::Month => first_day.0.strftime("%Y-%m").fmt(f),
            Window::Life => Ok(()),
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
        Self::parse(&text).ok_or("expected a window's name")
    }
}
