//! One purchase: ask, pay at most once, and ask again.

use std::time::Duration;

use jiff::Timestamp;
use reqwest::header::{HeaderName, HeaderValue};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::time::timeout;
use uuid::Uuid;

use crate::{
    budget,
    dollars::Dollars,
    failure::{Failure, Result},
    purser::Purser,
    request::{PAYMENT_HEADERS, Request},
    sellers::{Opening, Reply, Sellers},
};

/// What was bought is not held back for long for the sake of a figure.
const BUDGET_TIMEOUT: Duration = Duration::from_secs(3);
const ATTEMPT_ID_CHARS_MAX: usize = 255;

pub struct Order {
    pub request: Request,
    pub max_amount: Option<Dollars>,
    pub reason: Option<String>,
    pub attempt_id: String,
}

#[derive(Deserialize)]
struct Payment {
    id: String,
    amount: Dollars,
    pay_to: String,
    valid_before: Timestamp,
    /// Left out of a replay that may no longer be used.
    header: Option<Header>,
}

#[derive(Deserialize)]
struct Header {
    name: String,
    value: String,
}

#[derive(Default)]
pub struct Outcome {
    /// Set once its signature has gone to the seller.
    paid: Option<Payment>,
    left: Option<String>,
    pub reply: Option<Reply>,
    pub failure: Option<Failure>,
}

pub fn new_attempt_id() -> String {
    Uuid::new_v4().to_string()
}

/// Refuses the caller's words if they hold the key: all of them go to a seller or into a record.
pub fn check_no_key<'a>(purser: &Purser, mut words: impl Iterator<Item = &'a str>) -> Result<()> {
    if words.any(|text| purser.key_appears_in(text)) {
        return Err(Failure::invalid("the call holds the Purser key, which no seller may see"));
    }
    Ok(())
}

pub async fn fetch(purser: &Purser, sellers: &Sellers, order: &Order) -> Outcome {
    let mut outcome = Outcome::default();
    match exchange(purser, sellers, order, &mut outcome.paid).await {
        Ok(mut reply) => {
            outcome.failure = reply.take_failure(outcome.paid.is_some());
            outcome.reply = Some(reply);
        }
        Err(failure) => outcome.failure = Some(failure),
    }
    if outcome.paid.is_some() {
        outcome.failure = outcome.failure.map(Failure::keeping_attempt);
        let budget = timeout(BUDGET_TIMEOUT, budget::read(purser)).await;
        outcome.left = budget.ok().and_then(Result::ok).map(|budget| budget.summary());
    }
    outcome
}

async fn exchange(
    purser: &Purser,
    sellers: &Sellers,
    order: &Order,
    paid: &mut Option<Payment>,
) -> Result<Reply> {
    if !(1..=ATTEMPT_ID_CHARS_MAX).contains(&order.attempt_id.chars().count()) {
        return Err(Failure::invalid(format!(
            "an attempt id has 1 to {ATTEMPT_ID_CHARS_MAX} characters"
        )));
    }
    let (demand, mut request) = match sellers.ask(order.request.clone()).await? {
        Opening::Reply(reply) => return Ok(reply),
        Opening::Demand(demand, request) => (demand, request),
    };
    let payment = pay(purser, order, demand).await?;
    let (name, value) = payment.header_within(order.max_amount)?;
    request.headers.insert(name, value);
    *paid = Some(payment);
    sellers.collect(request).await
}

async fn pay(purser: &Purser, order: &Order, demand: Value) -> Result<Payment> {
    let mut body = json!({ "payment_required": demand, "payment_attempt_id": order.attempt_id });
    if let Some(max_amount) = order.max_amount {
        body["max_amount"] = json!(max_amount);
    }
    if let Some(reason) = &order.reason {
        body["description"] = json!(reason);
    }
    purser.post("/v1/x402/payments", &body).await
}

impl Payment {
    fn header_within(&self, max_amount: Option<Dollars>) -> Result<(HeaderName, HeaderValue)> {
        let Self { id, amount, .. } = self;
        if max_amount.is_some_and(|max_amount| *amount > max_amount) {
            return Err(Failure::invalid(format!(
                "this attempt id stands for {id}, whose {amount} is above max_amount"
            )));
        }
        let Header { name, value } = self.header.as_ref().ok_or_else(|| {
            Failure::new(
                "payment_closed",
                format!("{id}, of {amount}, was signed under this attempt id, and may no longer be sent"),
                "Check the history for what became of it. A call without the attempt id is a new purchase.",
            )
        })?;
        let name =
            HeaderName::try_from(name).ok().filter(|name| PAYMENT_HEADERS.contains(&name.as_str()));
        name.zip(HeaderValue::try_from(value).ok()).ok_or_else(|| {
            let cause = format!("{id} came with a header that this version does not know");
            Failure::new("unexpected_reply", cause, "Ask the owner to update purser-agent.")
                .keeping_attempt()
        })
    }
}

impl Outcome {
    pub fn keeps_attempt(&self) -> bool {
        self.failure.as_ref().is_some_and(|failure| failure.keeps_attempt)
    }

    /// Whether nothing more can come of the attempt id.
    pub fn ends_attempt(&self) -> bool {
        self.failure.as_ref().is_none_or(|failure| {
            matches!(&*failure.code, "approval_denied" | "idempotency_conflict" | "payment_closed")
        })
    }

    /// All but the seller's body. `attempt` is the attempt id as the caller would write it.
    pub fn report(&self, attempt: &str) -> String {
        let mut lines = Vec::new();
        match (&self.failure, &self.reply) {
            (Some(failure), _) => lines.push(failure.to_string()),
            (None, Some(reply)) => lines.push(format!("HTTP {}.", reply.status.as_u16())),
            (None, None) => {}
        }
        if self.keeps_attempt() {
            lines.push(format!("Any repeat must have {attempt}, which never pays twice."));
        }
        lines.push(match (&self.paid, &self.failure) {
            (None, _) => "This call paid nothing.".into(),
            (Some(Payment { id, amount, pay_to, .. }), None) => format!("Paid {amount} to {pay_to} ({id})."),
            (Some(Payment { id, amount, pay_to, valid_before, .. }), Some(_)) => format!(
                "Paid {amount} to {pay_to} ({id}). It returns to the budget only if the seller has not taken it by {valid_before}."
            ),
        });
        lines.extend(self.left.clone());
        lines.join("\n")
    }
}
