//! A payment that Purser has signed, and what can be said of its money.

use jiff::Timestamp;
use reqwest::header::{HeaderName, HeaderValue};
use serde::Deserialize;

use crate::{
    budget,
    dollars::Dollars,
    failure::{Failure, Result},
    purser::Purser,
    request::PAYMENT_HEADERS,
};

#[derive(Deserialize)]
pub struct Payment {
    id: String,
    status: String,
    pub amount: Dollars,
    pay_to: String,
    pub created_at: Timestamp,
    pub valid_before: Timestamp,
    /// Left out of a replay that may not be used now.
    pub header: Option<Header>,
    /// An earlier call may have sent it.
    #[serde(skip)]
    pub is_replay: bool,
}

#[derive(Deserialize)]
pub struct Header {
    name: String,
    value: String,
}

/// What one call did with a payment, as far as its buyer can tell.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fate {
    MayBeTaken,
    Rejected,
    Unsent,
    /// Purser did not give its signature out again.
    Withheld,
}

impl Payment {
    pub fn is_settled(&self) -> bool {
        self.status == "settled"
    }

    pub fn receipt(&self, fate: Fate, has_failed: bool) -> String {
        let Self { id, amount, pay_to, valid_before, .. } = self;
        let told = match fate {
            _ if self.is_settled() => {
                return format!("Already paid {amount} to {pay_to} ({id}), and nothing more now.");
            }
            _ if self.status == "lapsed" => {
                return format!("The {amount} for {pay_to} ({id}) is back in the budget.");
            }
            Fate::MayBeTaken => format!("Paid {amount} to {pay_to} ({id})."),
            Fate::Rejected => format!("The seller turned down {amount} for {pay_to} ({id})."),
            Fate::Unsent => format!("This call did not deliver {amount} for {pay_to} ({id})."),
            Fate::Withheld => format!("An earlier call signed {amount} for {pay_to} ({id})."),
        };
        if !has_failed {
            return told;
        }
        format!(
            "{told} It returns to the budget only if the seller has not taken it by {valid_before}."
        )
    }

    /// Why it came without a header at `now`. A stop can be lifted, so only the deadline ends an attempt.
    pub async fn why_withheld(&self, purser: &Purser, now: Timestamp) -> Failure {
        let Self { id, status, valid_before, .. } = self;
        let money = match status.as_str() {
            "settled" => "has moved",
            "lapsed" => "did not move",
            _ => "may have moved",
        };
        let state = format!("This attempt's payment, {id}, is {status}: the money {money}");
        if status == "lapsed" || now >= *valid_before {
            return Failure::new(
                "payment_closed",
                format!("the payment's deadline has passed. {state}"),
                "Check the history, or ask the owner, before you buy it again: the next call without this attempt id pays anew.",
            );
        }
        let stop = budget::stop(purser).await.unwrap_or_else(|| {
            let cause = "the owner's rules do not allow this payment now";
            Failure::new("payment_stopped", cause, "Stop, or ask the owner.")
        });
        let cause = format!("{}. {state}", stop.cause);
        let advice =
            format!("{} If that changes before {valid_before}, repeat the call.", stop.advice);
        Failure::new(&stop.code, cause, advice).keeping_attempt()
    }

    pub fn checked(
        &self,
        header: &Header,
        max_amount: Option<Dollars>,
    ) -> Result<(HeaderName, HeaderValue)> {
        let (Self { id, amount, .. }, Header { name, value }) = (self, header);
        if max_amount.is_some_and(|max_amount| *amount > max_amount) {
            return Err(Failure::invalid(format!(
                "this attempt id stands for {id}, whose {amount} is above max_amount"
            )));
        }
        let name =
            HeaderName::try_from(name).ok().filter(|name| PAYMENT_HEADERS.contains(&name.as_str()));
        name.zip(HeaderValue::try_from(value).ok()).ok_or_else(|| {
            let cause = format!("{id} came with a header that this version does not know");
            Failure::new("unexpected_reply", cause, "Ask the owner to update purser-agent.")
                .keeping_attempt()
        })
    }
}
