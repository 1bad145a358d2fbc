//! A wallet's time zone, and a time as its clocks show it.

use std::str::FromStr;

use jiff::{
    Timestamp,
    civil::DateTime,
    tz::{Offset, TimeZone, TimeZoneDatabase},
};
use serde::{Deserialize, Serialize};

use super::{Day, Period, Window};

/// From the bundled database, since Lambda may have none. It is stored by its IANA name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Zone(TimeZone);

impl Zone {
    pub fn name(&self) -> &str {
        self.0.iana_name().unwrap_or("UTC")
    }

    pub fn is_utc(&self) -> bool {
        self.name() == "UTC"
    }

    pub fn at(&self, at: Timestamp) -> LocalTime {
        LocalTime { at, offset: Some(self.0.to_offset(at).seconds()) }
    }

    /// For people, as in `2031-03-11 00:00 (Europe/London)`. In UTC it is as the API writes it.
    pub fn clock_time(&self, at: Timestamp) -> String {
        if self.is_utc() {
            return format!("{at:.0}");
        }
        format!("{} ({})", self.0.to_datetime(at).strftime("%Y-%m-%d %H:%M"), self.name())
    }

    pub fn clock(&self, at: Timestamp) -> DateTime {
        self.0.to_datetime(at)
    }

    pub fn start_of(&self, day: Day) -> Timestamp {
        self.0.to_timestamp(day.0.into()).unwrap_or(Timestamp::MAX)
    }
}

impl Default for Zone {
    fn default() -> Self {
        Self(TimeZone::UTC)
    }
}

impl FromStr for Zone {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let zone = TimeZoneDatabase::bundled().get(name.trim()).ok();
        let named = zone.filter(|zone| zone.iana_name().is_some_and(|it| it != "Factory"));
        named.map(Self).ok_or("must be an IANA time zone, such as America/Los_Angeles or UTC")
    }
}

impl TryFrom<String> for Zone {
    type Error = &'static str;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        name.parse()
    }
}

impl From<Zone> for String {
    fn from(zone: Zone) -> Self {
        zone.name().into()
    }
}

/// The time of a spend, which names the windows that it counts in. A record keeps the offset, so
/// what it gives back finds the same windows even after the zone's rules have changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LocalTime {
    pub at: Timestamp,
    /// Seconds east of UTC. `None` for what was counted by UTC days, and in no hour.
    pub offset: Option<i32>,
}

impl LocalTime {
    pub fn day(self) -> Day {
        Day(self.utc_offset().to_datetime(self.at).date())
    }

    pub fn period(self, window: Window) -> Option<Period> {
        if window != Window::Hour {
            return Some(Period::around(window, self.day()));
        }
        let clock = self.utc_offset().to_datetime(self.at);
        let minute = i32::from(clock.hour()) * 60 - self.offset? / 60;
        Some(Period::hour(Day(clock.date()), minute.try_into().ok()?))
    }

    fn utc_offset(self) -> Offset {
        self.offset.and_then(|seconds| Offset::from_seconds(seconds).ok()).unwrap_or(Offset::UTC)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::at;

    #[test]
    fn a_zone_is_an_iana_name_in_any_case() {
        let name = |text: &str| text.parse::<Zone>().ok().map(String::from);
        assert_eq!(name(" europe/LONDON").as_deref(), Some("Europe/London"));
        assert_eq!(name("utc").as_deref(), Some("UTC"));
        for other in ["", "PST", "+02:00", "Etc/Unknown", "factory", "../UTC"] {
            assert_eq!(name(other), None, "{other}");
        }
    }

    #[test]
    fn a_window_ends_by_the_zones_own_clock() {
        for (zone, now, window, end) in [
            ("UTC", "2028-02-28T23:30:00-01:00", Window::Month, "2028-03-01T00:00:00Z"),
            ("America/Los_Angeles", "2024-11-03T00:30:00-07:00", Window::Day, "2024-11-04T08:00Z"),
            ("America/Los_Angeles", "2024-11-03T01:30:00-07:00", Window::Hour, "2024-11-03T09:00Z"),
            ("America/Los_Angeles", "2024-11-03T01:30:00-08:00", Window::Hour, "2024-11-03T10:00Z"),
            ("America/Havana", "2024-03-09T23:00:00-05:00", Window::Day, "2024-03-10T05:00Z"),
            ("Asia/Kathmandu", "2027-01-01T00:10:00+05:45", Window::Hour, "2026-12-31T19:15Z"),
        ] {
            let zone: Zone = zone.parse().unwrap();
            let period = zone.at(at(now)).period(window).unwrap();
            assert_eq!(period.end(&zone), Some(at(end)), "{now}");
            assert_eq!(Period::parse(&period.to_string()), Some(period));
        }
    }
}
