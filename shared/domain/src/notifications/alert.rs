//! Budget alerts: a grant's usage has reached most, or all, of one of its limits.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    calendar::{Day, Period},
    grants::grant::Grant,
    id::{AccountId, EventId, GrantId, Id},
    money::Total,
    rules::limits::{Limit, Measure},
};

pub const ALERT_MAILS_PER_DAY_MAX: u32 = 20;
const PERCENTS: [u8; 2] = [80, 100];

/// One write has raised what a grant has used of a limit, in one window.
#[derive(Clone, Debug, PartialEq)]
pub struct Rise {
    pub grant: GrantId,
    pub period: Period,
    pub measure: Measure,
    /// In the lane that was written.
    pub used: Total,
}

/// Its id comes from the grant, the limit, the window and the percentage, so each is raised once.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Alert {
    pub id: EventId,
    pub owner: AccountId,
    pub grant: GrantId,
    pub limit: Limit,
    pub percent: u8,
    pub used: u64,
    pub allowed: u64,
    pub resets_at: Option<Timestamp>,
    pub raised_at: Timestamp,
}

/// How many alerts an account was mailed on the last day that it had one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AlertMails {
    pub account: AccountId,
    pub day: Day,
    pub sent: u32,
}

impl Rise {
    pub fn limit(&self) -> Limit {
        Limit::Over(self.period.window, self.measure)
    }

    pub fn is_watched_by(&self, grant: &Grant) -> bool {
        !grant.is_muted && grant.limits.get(self.limit()).is_some()
    }

    /// Every threshold that it is at or past, whether or not an earlier rise was.
    pub fn alerts(&self, grant: &Grant, now: Timestamp) -> Vec<Alert> {
        let allowed = grant.limits.get(self.limit()).filter(|_| self.is_watched_by(grant));
        let Some(allowed) = allowed else { return Vec::new() };
        let is_reached = |percent: &u8| {
            self.used.saturating_mul(100) >= allowed.saturating_mul(Total::from(*percent))
        };
        let (unit, window) = (self.measure.name(), self.period.to_string());
        let alert = |percent: u8| Alert {
            id: EventId::derive(&["alert", grant.id.as_str(), unit, &window, &percent.to_string()]),
            owner: grant.owner.clone(),
            grant: grant.id.clone(),
            limit: self.limit(),
            percent,
            used: self.used.try_into().unwrap_or(u64::MAX),
            allowed: allowed.try_into().unwrap_or(u64::MAX),
            resets_at: self.period.end(&grant.zone),
            raised_at: now,
        };
        PERCENTS.into_iter().filter(is_reached).map(alert).collect()
    }
}
