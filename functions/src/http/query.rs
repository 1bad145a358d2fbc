//! A request's query parameters, and the filters that its cursor carries.

use std::ops::RangeInclusive;

use jiff::{Timestamp, civil::Time, fmt::temporal::Pieces, tz::Offset};
use purser_domain::{calendar::Day, id::Id};
use purser_service::{
    Error, Result, Thing,
    platform::{
        names::Search,
        paging::{PAGE_SIZE_MAX, Paging},
    },
};
use purser_store::Dates;

use super::{
    Call,
    fields::{self, choice, out_of_range},
    problem::excerpt,
    spelling,
};
use crate::Route;

const PAGING: [&str; 2] = ["limit", "cursor"];

/// An empty parameter counts as absent.
fn value_in(query: &str, name: &str) -> Result<Option<String>> {
    let mut values = form_urlencoded::parse(query.as_bytes())
        .filter(|(key, value)| key == name && !value.is_empty())
        .map(|(_, value)| value.into_owned());
    match (values.next(), values.next()) {
        (value, None) => Ok(value),
        _ => Err(Error::Invalid(format!("{name} is given more than once"))),
    }
}

fn no_such_parameter(name: &str, route: &Route) -> Error {
    let hint = match route.query {
        [] if route.method == "GET" || route.method == "DELETE" => "it takes none".into(),
        [] => "it takes none, and its fields belong in the JSON body".into(),
        known => format!("it takes {}", known.join(", ")),
    };
    Error::Invalid(format!("this route has no query parameter `{}`: {hint}", excerpt(name)))
}

fn date_alone(text: String) -> Option<Day> {
    Pieces::parse(&text).ok().filter(|it| it.time().is_none()).map(|it| Day(it.date()))
}

/// A date alone is read as its first instant in UTC. The last day of 9999 is a usual way to say "no
/// end", and lies past what a [`Timestamp`] holds.
fn instant(text: &str) -> Option<Timestamp> {
    let pieces = Pieces::parse(text).ok()?;
    let (time, offset) = match pieces.time() {
        Some(time) => (time, pieces.to_numeric_offset()?),
        None if pieces.time_zone_annotation().is_some() => return None,
        None => (Time::midnight(), Offset::UTC),
    };
    let nearest = if pieces.date().year() > 0 { Timestamp::MAX } else { Timestamp::MIN };
    Some(offset.to_timestamp(pieces.date().to_datetime(time)).unwrap_or(nearest))
}

impl Call {
    fn raw_query(&self) -> &str {
        self.request.uri().query().unwrap_or_default()
    }

    /// Refuses every parameter that would be dropped, since the caller would take it for obeyed.
    pub(crate) fn check_query(&self, route: &Route) -> Result<()> {
        // A page's form is posted to the page's own address.
        let is_form = route.guard.is_none() && route.method == "POST" && self.is_from_browser();
        if route.is_page || is_form {
            return Ok(());
        }
        for (name, value) in form_urlencoded::parse(self.raw_query().as_bytes()) {
            spelling::check(&name, route.query)?;
            if !route.query.contains(&&*name) {
                return Err(no_such_parameter(&name, route));
            }
            // A variable that was never set must not widen a change.
            if value.is_empty() && route.method != "GET" {
                return Err(Error::Invalid(format!("the query parameter `{name}` has no value")));
            }
        }
        Ok(())
    }

    /// A filter that the request leaves out is taken from its cursor.
    pub fn query(&self, name: &str) -> Result<Option<String>> {
        let given = value_in(self.raw_query(), name)?;
        if PAGING.contains(&name) || !self.query_names.contains(&"cursor") {
            return Ok(given);
        }
        let paging = Paging::new(1, self.query("cursor")?.as_deref())?;
        match (given, value_in(paging.filters(), name)?) {
            (Some(given), Some(kept)) if !given.eq_ignore_ascii_case(&kept) => Err(Error::Invalid(
                format!("{name} differs from the one that cursor was made with"),
            )),
            (given, kept) => Ok(given.or(kept)),
        }
    }

    pub fn query_number(&self, name: &str, range: RangeInclusive<usize>) -> Result<Option<usize>> {
        let parse = |text: String| {
            text.parse()
                .ok()
                .filter(|number| range.contains(number))
                .ok_or_else(|| out_of_range(name, &range))
        };
        self.query(name)?.map(parse).transpose()
    }

    pub fn query_choice<T: Copy>(
        &self,
        name: &str,
        all: &[T],
        spelling: fn(T) -> &'static str,
    ) -> Result<Option<T>> {
        self.query(name)?.map(|text| choice(&text, name, all, spelling)).transpose()
    }

    pub fn query_id<T: Id>(&self, name: &str, thing: Thing) -> Result<Option<T>> {
        self.query(name)?.map(|text| fields::id(&text, thing)).transpose()
    }

    pub fn query_search(&self) -> Result<Option<Search>> {
        self.query("q")?.as_deref().map(Search::new).transpose()
    }

    pub fn query_bool(&self, name: &str) -> Result<Option<bool>> {
        self.query_choice(name, &[true, false], |flag| if flag { "true" } else { "false" })
    }

    /// For a route that has nothing finer than days.
    pub fn query_day(&self, name: &str) -> Result<Option<Day>> {
        let parse = |text: String| {
            instant(&text).and(date_alone(text)).filter(|day| day.0.year() >= 0).ok_or_else(|| {
                Error::Invalid(format!(
                    "{name} must be a date such as 2027-01-31, with no time of day"
                ))
            })
        };
        self.query(name)?.map(parse).transpose()
    }

    pub fn wants_csv(&self) -> Result<bool> {
        let format = self.query_choice("format", &["json", "csv"], |name| name)?;
        Ok(format == Some("csv"))
    }

    pub fn query_flag(&self, name: &str) -> Result<bool> {
        Ok(self.query_bool(name)?.unwrap_or(false))
    }

    /// A date alone begins in the time zone of the caller's wallet.
    pub async fn paging(&self, default_limit: usize) -> Result<Paging> {
        let limit = self.query_number("limit", 1..=PAGE_SIZE_MAX)?.unwrap_or(default_limit);
        let dates = Dates { since: self.query_time("since")?, until: self.query_time("until")? };

        let days = [self.query("since")?, self.query("until")?].map(|text| date_alone(text?));
        let filters = self.filters()?;
        let paging = Paging::new(limit, self.query("cursor")?.as_deref())?;
        let paging = paging.keeping(filters).within(dates, days);
        if !paging.has_days() {
            return Ok(paging);
        }
        Ok(paging.in_zone(&self.service.own_zone(&self.caller).await?))
    }

    fn filters(&self) -> Result<String> {
        let mut filters = form_urlencoded::Serializer::new(String::new());
        for name in self.query_names.iter().filter(|name| !PAGING.contains(name)) {
            filters.extend_pairs(self.query(name)?.map(|value| (name, value)));
        }
        Ok(filters.finish())
    }

    fn query_time(&self, name: &str) -> Result<Option<Timestamp>> {
        let parse = |text: String| {
            // An offset's `+` that was not escaped arrives as a space.
            instant(&text).or_else(|| instant(&text.replace(' ', "+"))).ok_or_else(|| {
                Error::Invalid(format!("{name} must be a date such as 2027-01-31, or a time with an offset such as 2027-01-31T09:00:00Z"))
            })
        };
        self.query(name)?.map(parse).transpose()
    }
}
