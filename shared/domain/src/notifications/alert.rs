//! Budget alerts: a grant has spent most, or all, of one of its limits.

use std::cmp::Reverse;

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use crate::{
    calendar::{Day, Period, after},
    grants::grant::Grant,
    id::{AccountId, EventId, GrantId, Id},
    money::{Currency, Total, decimal},
    rules::limits::{Limit, Measure},
    spending::refused::limit_in_words,
};

pub const ALERT_MAILS_PER_DAY_MAX: u32 = 20;
const DIGEST_LINES_MAX: usize = 100;
const DIGEST_AFTER: SignedDuration = SignedDuration::from_hours(1);
const PERCENTS: [u8; 2] = [80, 100];

/// One write has raised what a grant has spent of a limit, in one window. The figures are those of
/// the lane that was written.
#[derive(Clone, Debug, PartialEq)]
pub struct Rise {
    pub grant: GrantId,
    /// Of the grant's terms at the time. Zero if the counter does not say.
    pub version: u64,
    pub period: Period,
    pub measure: Measure,
    /// Without the calls in flight.
    pub used: Total,
    /// What was held on the window's day, or for a longer window in all.
    pub held: Total,
}

/// Its id comes from the grant, the limit and its value, the window and the percentage, so each is raised once.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Alert {
    pub id: EventId,
    pub owner: AccountId,
    pub grant: GrantId,
    /// The key's, or the grantee's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub currency: Option<Currency>,
    /// The grant's in the console.
    #[serde(default)]
    pub page: String,
    pub limit: Limit,
    pub percent: u8,
    pub used: u64,
    pub allowed: u64,
    pub resets_at: Option<Timestamp>,
    pub raised_at: Timestamp,
}

/// How many alerts an account was mailed on the last day that it had one, and those that wait.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AlertMails {
    pub account: AccountId,
    pub day: Day,
    pub sent: u32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub digest: Option<Digest>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Digest {
    pub due_at: Timestamp,
    /// The highest stakes first.
    pub lines: Vec<DigestLine>,
    /// How many alerts it stands for, which can be more than it has lines.
    pub count: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DigestLine {
    pub text: String,
    /// In micro-units. A full digest drops the lowest, so that small keys cannot silence a large one.
    pub stake: u64,
}

impl AlertMails {
    pub fn defer(&mut self, line: DigestLine, now: Timestamp) {
        let empty = || Digest { due_at: after(now, DIGEST_AFTER), lines: Vec::new(), count: 0 };
        let digest = self.digest.get_or_insert_with(empty);
        digest.count += 1;
        digest.lines.push(line);
        digest.lines.sort_by_key(|line| Reverse(line.stake));
        digest.lines.truncate(DIGEST_LINES_MAX);
    }
}

impl Rise {
    pub fn limit(&self) -> Limit {
        Limit::Over(self.period.window, self.measure)
    }

    pub fn is_watched_by(&self, grant: &Grant) -> bool {
        !grant.is_muted && grant.limits.get(self.limit()).is_some()
    }

    /// Every threshold that it is at or past, lowest first, whether or not an earlier rise was.
    pub fn alerts(&self, grant: &Grant, now: Timestamp) -> Vec<Alert> {
        let allowed = grant.limits.get(self.limit()).filter(|_| self.is_watched_by(grant));
        let Some(allowed) = allowed else { return Vec::new() };
        let spent = self.used.saturating_sub(self.held);
        let is_reached = |percent: &u8| {
            spent > 0 && spent.saturating_mul(100) >= allowed.saturating_mul(Total::from(*percent))
        };
        let limit = format!("{allowed} {} in {}", self.measure.name(), self.period);
        let alert = |percent: u8| Alert {
            id: EventId::derive(&["alert", grant.id.as_str(), &limit, &percent.to_string()]),
            owner: grant.owner.clone(),
            grant: grant.id.clone(),
            name: None,
            currency: None,
            page: String::new(),
            limit: self.limit(),
            percent,
            used: spent.try_into().unwrap_or(u64::MAX),
            allowed: allowed.try_into().unwrap_or(u64::MAX),
            resets_at: self.period.end(&grant.zone),
            raised_at: now,
        };
        PERCENTS.into_iter().filter(is_reached).map(alert).collect()
    }
}

impl Alert {
    /// As in "has reached 80% of its daily limit: 4.00 of 5.00 USD".
    pub fn predicate(&self) -> String {
        let Self { percent, limit, used, allowed, .. } = *self;
        let figures = if limit.is_count() {
            format!("{used} of {allowed}")
        } else {
            let currency = self.currency.unwrap_or(Currency::Usd);
            format!("{} of {} {currency}", decimal(used), decimal(allowed))
        };
        format!("has reached {percent}% of its {}: {figures}", limit_in_words(limit))
    }
}
