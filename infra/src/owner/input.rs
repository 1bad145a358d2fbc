//! Amounts, counts and times as people type them. What could mean two things is refused.

use anyhow::{Context, Result, anyhow, bail, ensure};
use jiff::{SignedDuration, Span, SpanRelativeTo, Timestamp, civil::Date, tz::TimeZone};
use purser_domain::{
    calendar::{Day, Period, Window, Zone},
    money::Amount,
};

/// Not empty, as a variable that was never set is.
pub fn words(text: &str) -> Result<String> {
    ensure!(!text.trim().is_empty(), "it is empty");
    Ok(text.trim().into())
}

pub fn dollars(text: &str) -> Result<Amount> {
    let text = text.trim();
    let number = text.strip_prefix('$').unwrap_or(text);
    ensure!(
        !number.contains(','),
        "a comma may mark cents or thousands; write the amount without one, like 2.50 or 1000"
    );
    ensure!(
        !matches!(text.as_bytes(), [b'.', ..] | [b'0', b'0'..=b'9', ..]),
        "the amount seems to have lost its start, since a shell reads $2.50 as .50; \
         write it with no $, like 2.50 or 0.50"
    );
    let amount = Amount::parse_decimal(number);
    amount.map_err(|error| anyhow!("the amount {error}; write it in dollars, like 2.50"))
}

pub fn count(text: &str) -> Result<u64> {
    text.trim().parse().ok().context("write a whole number in digits alone, like 1000")
}

/// `None` for `word`, which takes a bound away.
pub fn unless<T>(word: &str, text: &str, read: impl Fn(&str) -> Result<T>) -> Result<Option<T>> {
    if text.trim().eq_ignore_ascii_case(word) {
        return Ok(None);
    }
    read(text).map(Some).map_err(|error| match text.contains(|it: char| it.is_ascii_digit()) {
        true => error,
        false => anyhow!("{error}, or `{word}`"),
    })
}

pub fn grace_seconds(text: &str) -> Result<i64> {
    let span = if text.trim() == "0" { Some(Span::new()) } else { text.trim().parse().ok() };
    let length = span.and_then(|it: Span| it.to_duration(SpanRelativeTo::days_are_24_hours()).ok());
    let allowed = SignedDuration::ZERO..=SignedDuration::from_hours(7 * 24);
    let length = length.filter(|it| allowed.contains(it));
    Ok(length.context("write 0, or up to a week like 30m, 12h or 7d")?.as_secs())
}

#[derive(Clone, Copy)]
pub enum Expiry {
    Never,
    At(Timestamp),
    /// When that day begins in the wallet's zone.
    On(Day),
}

pub fn expiry(text: &str) -> Result<Expiry> {
    let text = text.trim();
    let now = Timestamp::now().to_zoned_datetime(TimeZone::UTC);
    if text.eq_ignore_ascii_case("never") {
        Ok(Expiry::Never)
    } else if let Ok(time) = text.parse() {
        Ok(Expiry::At(time))
    } else if let Ok(day) = Date::strptime("%Y-%m-%d", text) {
        Ok(Expiry::On(Day(day)))
    } else if let Ok(end) = text.parse::<Span>().and_then(|span| now.checked_add(span)) {
        Ok(Expiry::At(end.timestamp()))
    } else {
        bail!("write it like 12h, 30d, 2027-03-01 or 2027-03-01T09:00:00Z, or `never`")
    }
}

#[derive(Clone, Copy)]
pub enum Month {
    This,
    Last,
    Of(Day),
}

pub fn month(text: &str) -> Result<Month> {
    Ok(match text.trim().to_lowercase().as_str() {
        "this" => Month::This,
        "last" => Month::Last,
        other => {
            let first = format!("{other}-01").parse().ok();
            Month::Of(Day(first.context("write it like 2027-01, or `this` or `last`")?))
        }
    })
}

impl Month {
    /// Its first day, and the next month's.
    pub fn days(self, zone: &Zone) -> [Day; 2] {
        let around = |day| Period::around(Window::Month, day);
        let this = around(zone.at(Timestamp::now()).day());
        let month = match self {
            Self::This => this,
            Self::Last => around(this.first_day.plus(-1)),
            Self::Of(day) => around(day),
        };
        [month.first_day, month.last_day().plus(1)]
    }
}
