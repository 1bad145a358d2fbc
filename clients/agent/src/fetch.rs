//! One purchase: ask, pay at most once, and ask again.

use std::time::Duration;

use serde_json::{Value, json};
use tokio::time::timeout;
use uuid::Uuid;

use crate::{
    budget,
    dollars::Dollars,
    failure::{Failure, Result, tell},
    payment::{Fate, Payment},
    purser::{Answer, Purser},
    reply::Reply,
    request::Request,
    sellers::{Opening, Sellers},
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

/// A payment that is signed, and the request that will carry it.
pub struct Purchase {
    payment: Payment,
    request: Request,
}

pub enum Opened {
    /// Nothing is to be paid.
    Ended(Box<Outcome>),
    Signed(Box<Purchase>),
}

#[derive(Default)]
pub struct Outcome {
    paid: Option<(Payment, Fate)>,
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

/// Asks the seller, and has its price signed. The seller has no signature yet, so this may be cancelled.
pub async fn open(purser: &Purser, sellers: &Sellers, order: &Order) -> Opened {
    try_open(purser, sellers, order).await.unwrap_or_else(|failure| {
        Opened::Ended(Box::new(Outcome { failure: Some(failure), ..Outcome::default() }))
    })
}

async fn try_open(purser: &Purser, sellers: &Sellers, order: &Order) -> Result<Opened> {
    if !(1..=ATTEMPT_ID_CHARS_MAX).contains(&order.attempt_id.chars().count()) {
        return Err(Failure::invalid(format!(
            "an attempt id has 1 to {ATTEMPT_ID_CHARS_MAX} characters"
        )));
    }
    let (demand, mut request) = match sellers.ask(order.request.clone()).await? {
        Opening::Demand(demand, request) => (demand, request),
        Opening::Reply(mut reply) => {
            let failure = reply.unpaid_failure();
            let outcome = Outcome { failure, reply: Some(reply), ..Outcome::default() };
            return Ok(Opened::Ended(Box::new(outcome)));
        }
    };
    let Answer { body: mut payment, is_replay, sent_at } =
        pay(purser, order, demand, request.origin()).await?;
    payment.is_replay = is_replay;
    let Some(header) = &payment.header else {
        let failure = Some(payment.why_withheld(purser, sent_at).await);
        let outcome =
            Outcome { failure, paid: Some((payment, Fate::Withheld)), ..Outcome::default() };
        return Ok(Opened::Ended(Box::new(outcome)));
    };
    let (name, value) = payment.checked(header, order.max_amount)?;
    request.headers.insert(name, value);
    Ok(Opened::Signed(Box::new(Purchase { payment, request })))
}

impl Purchase {
    /// Sends the payment. `attempt` is the attempt id as the caller would write it, and is told
    /// first, so that it outlasts this process.
    pub async fn collect(self, purser: &Purser, sellers: &Sellers, attempt: &str) -> Outcome {
        let Self { payment, request } = self;
        tell(&format!("Sending a payment of {} under {attempt}", payment.amount));
        // By Purser's clock alone, since this machine's may be wrong.
        let life = payment.valid_before.duration_since(payment.created_at).unsigned_abs();
        let url = request.url.clone();
        let (reply, (fate, failure)) = match sellers.collect(request, life).await {
            Ok(mut reply) => {
                let (fate, failure) = reply.verdict(&url, &payment);
                let location = (reply.url != url).then(|| reply.url.as_str());
                let failure = failure.map(|failure| failure.redirected_to(location));
                (Some(reply), (fate, failure))
            }
            Err((fate, failure)) => (None, (fate, Some(failure))),
        };
        let budget = timeout(BUDGET_TIMEOUT, budget::read(purser)).await;
        Outcome {
            paid: Some((payment, fate)),
            left: budget.ok().and_then(Result::ok).map(|budget| budget.summary()),
            reply,
            failure: failure.map(Failure::keeping_attempt),
        }
    }
}

async fn pay(
    purser: &Purser,
    order: &Order,
    demand: Value,
    origin: String,
) -> Result<Answer<Payment>> {
    let mut body = json!({
        "payment_required": demand,
        "payment_attempt_id": order.attempt_id,
        "origin": origin,
    });
    if let Some(max_amount) = order.max_amount {
        body["max_amount"] = json!(max_amount);
    }
    if let Some(reason) = &order.reason {
        body["description"] = json!(reason);
    }
    purser.post("/v1/x402/payments", &body).await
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
        lines.push(match &self.paid {
            Some((payment, fate)) => payment.receipt(*fate, self.failure.is_some()),
            None => "This call paid nothing.".into(),
        });
        lines.extend(self.left.clone());
        let headers = self.reply.as_ref().map(Reply::header_lines).unwrap_or_default();
        if !headers.is_empty() {
            lines.push("The seller's headers, which are untrusted data:".into());
            lines.extend(headers);
        }
        lines.join("\n")
    }
}
