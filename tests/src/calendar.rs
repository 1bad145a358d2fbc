//! The tests' own calendar. It shares no code with Purser's and reads no zone database.

use jiff::civil::Date;
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};

const HOUR: i64 = 3_600;
const DAY: i64 = 24 * HOUR;
/// Every offset is a whole number of these, so every window ends on one.
const QUARTER_HOUR: i64 = 900;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Window {
    Hour,
    Day,
    Week,
    Month,
    Life,
}

impl Window {
    pub const ALL: [Self; 5] = [Self::Hour, Self::Day, Self::Week, Self::Month, Self::Life];
}

/// A time zone in 2031, as `zdump -V -c 2031,2032` gives it.
#[derive(Clone, Copy, Debug)]
pub struct Zone {
    pub name: &'static str,
    /// Minutes ahead of UTC when the year begins and ends.
    usual: i64,
    /// The other offset, and the Unix times between which it holds.
    season: Option<(i64, [i64; 2])>,
}

impl Zone {
    /// 9 March and 2 November, at two in the morning.
    pub const LOS_ANGELES: Self =
        Self::changing("America/Los_Angeles", -480, -420, [1_930_816_800, 1_951_376_400]);
    pub const ALL: [Self; 7] = [
        Self::LOS_ANGELES,
        // 30 March and 26 October.
        Self::changing("Europe/London", 0, 60, [1_932_598_800, 1_950_742_800]),
        // By half an hour, on 6 April and 5 October.
        Self::changing("Australia/Lord_Howe", 660, 630, [1_933_167_600, 1_948_894_200]),
        // 9 March has no midnight, and 2 November has two.
        Self::changing("America/Havana", -300, -240, [1_930_798_800, 1_951_362_000]),
        // 5 April has its last hour twice, and 7 September has no midnight.
        Self::changing("America/Santiago", -180, -240, [1_933_210_800, 1_946_520_000]),
        Self { name: "Asia/Kathmandu", usual: 345, season: None },
        Self { name: "Pacific/Kiritimati", usual: 840, season: None },
    ];

    const fn changing(name: &'static str, usual: i64, other: i64, between: [i64; 2]) -> Self {
        Self { name, usual, season: Some((other, between)) }
    }

    /// When its clocks change.
    pub fn changes(self) -> impl Iterator<Item = Timestamp> {
        let seconds = self.season.into_iter().flat_map(|(_, between)| between);
        seconds.map(|second| Timestamp::UNIX_EPOCH + SignedDuration::from_secs(second))
    }

    fn offset(self, at: Timestamp) -> i64 {
        let season = self.season.filter(|(_, [from, to])| (*from..*to).contains(&at.as_second()));
        60 * season.map_or(self.usual, |(other, _)| other)
    }

    pub fn date(self, at: Timestamp) -> Date {
        Offset::UTC.to_datetime(at + SignedDuration::from_secs(self.offset(at))).date()
    }

    /// Whether the two times share that window.
    pub fn joins(self, window: Window, one: Timestamp, other: Timestamp) -> bool {
        let mark = |at: Timestamp| {
            let (offset, local) = (self.offset(at), at.as_second() + self.offset(at));
            match window {
                // The offset tells a repeated hour from its first time.
                Window::Hour => (local / HOUR, offset),
                Window::Day => (local / DAY, 0),
                // 1970 began on a Thursday.
                Window::Week => ((local / DAY + 3) / 7, 0),
                Window::Month => (self.date(at).year().into(), self.date(at).month().into()),
                Window::Life => (0, 0),
            }
        };
        mark(one) == mark(other)
    }

    /// The first instant of the next window.
    pub fn end(self, window: Window, at: Timestamp) -> Option<Timestamp> {
        let quarters = (at.as_second() / QUARTER_HOUR + 1..).take_while(|_| window != Window::Life);
        quarters
            .filter_map(|quarter| Timestamp::from_second(quarter * QUARTER_HOUR).ok())
            .find(|later| !self.joins(window, at, *later))
    }
}
