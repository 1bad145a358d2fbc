//! What a sweep did.

use std::collections::BTreeMap;

use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Done {
    GrantsExpired,
    KeysDropped,
    CascadesFinished,
    HoldsReleased,
    ApprovalsExpired,
    MailSent,
    ChargesResolved,
    ChargesUnresolved,
    CardsForgotten,
    AuthorizationsSettled,
    AuthorizationsLapsed,
    AuthorizationsStuck,
    EventsSent,
    EventsUnsent,
    Failures,
}

impl Done {
    pub(super) fn is_stuck(self) -> bool {
        matches!(self, Self::ChargesUnresolved | Self::AuthorizationsStuck)
    }
}

#[derive(Debug, Serialize)]
pub struct Report {
    #[serde(flatten)]
    pub counts: BTreeMap<Done, u64>,
    /// How long the most overdue record had waited.
    pub lag_seconds: i64,
    /// False if time ran out. The next sweep goes on.
    pub finished: bool,
}

impl Report {
    pub(super) fn new() -> Self {
        use Done::*;
        let all = [
            GrantsExpired,
            KeysDropped,
            CascadesFinished,
            HoldsReleased,
            ApprovalsExpired,
            MailSent,
            ChargesResolved,
            ChargesUnresolved,
            CardsForgotten,
            AuthorizationsSettled,
            AuthorizationsLapsed,
            AuthorizationsStuck,
            EventsSent,
            EventsUnsent,
            Failures,
        ];
        Self { counts: all.map(|done| (done, 0)).into(), lag_seconds: 0, finished: true }
    }

    pub fn count(&self, done: Done) -> u64 {
        self.counts.get(&done).copied().unwrap_or(0)
    }
}
