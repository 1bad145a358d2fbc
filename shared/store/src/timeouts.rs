//! How long the store waits, which depends on who is waiting for it.

use std::time::Duration;

#[derive(Clone, Copy, Debug)]
pub struct Timeouts {
    pub connect: Duration,
    /// For one call, with its credentials and all of its reply.
    pub call: Duration,
    /// No new try starts after this.
    pub(crate) try_budget: Duration,
    /// A send in doubt is repeated longer: DynamoDB can take five seconds to settle one.
    pub(crate) resend_budget: Duration,
    /// Made even past the budget, which one slow call can use up.
    pub(crate) tries_min: u32,
}

impl Timeouts {
    /// Next to the table, with a client waiting: an outage is answered within ten seconds.
    pub const FUNCTION: Self = Self {
        connect: Duration::from_secs(2),
        call: Duration::from_secs(2),
        try_budget: Duration::from_secs(5),
        resend_budget: Duration::from_secs(7),
        tries_min: 1,
    };

    /// Far from the table, on a slow link. A scan's page is up to 1 MB, and about twice that as
    /// JSON, which takes eight seconds at 2 Mbit/s. A wrong address still fails soon.
    pub const OPERATOR: Self = Self {
        connect: Duration::from_secs(10),
        call: Duration::from_secs(60),
        try_budget: Duration::from_secs(10),
        resend_budget: Duration::from_secs(30),
        tries_min: 3,
    };

    pub(crate) fn slowed(self, factor: u32) -> Self {
        Self {
            connect: self.connect * factor,
            call: self.call * factor,
            try_budget: self.try_budget * factor,
            resend_budget: self.resend_budget * factor,
            ..self
        }
    }

    /// For a step within a try, which must not use up the try's own budget.
    pub(crate) fn without_retries(self) -> Self {
        Self { try_budget: Duration::ZERO, resend_budget: Duration::ZERO, tries_min: 1, ..self }
    }
}
