//! What the key may spend now, and which limit says so.
//!
//! A key cannot read the grants above it or its wallet. It can ask about an amount, so the limit
//! that binds is the one that refuses a millionth more than the most that is allowed.

use std::fmt;

use jiff::Timestamp;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::{
    dollars::Dollars,
    failure::{Failure, Result},
    purser::Purser,
    refusal::Refusal,
};

/// How each window's fields begin, and how its current span is told.
const WINDOWS: [(&str, &str); 5] = [
    ("hourly", "this hour"),
    ("daily", "today"),
    ("weekly", "this week"),
    ("monthly", "this month"),
    ("total", "in all"),
];

#[derive(Deserialize)]
pub struct Key {
    pub id: String,
    status: String,
    max_amount_per_tx: Option<Dollars>,
    allowed_payees: Option<Vec<String>>,
    approval_above: Option<Dollars>,
    models: Option<Vec<String>>,
    /// Among them, each window's limits and usage.
    #[serde(flatten)]
    others: Value,
    time_zone: String,
    resets_at: Option<Timestamp>,
    /// The earliest expiry in its chain.
    ends_at: Option<Timestamp>,
}

#[derive(Deserialize)]
struct Check {
    refusal: Option<Refusal>,
    max_amount: Dollars,
}

pub struct Budget {
    key: Key,
    room: Room,
}

enum Room {
    Unlimited,
    /// With no refusal it is the wallet that binds: a check without a payee names only grants.
    UpTo(Dollars, Option<Refusal>),
    Paused,
}

pub async fn own_key(purser: &Purser) -> Result<Key> {
    purser.get("/v1/delegates/me").await
}

pub async fn read(purser: &Purser) -> Result<Budget> {
    let key = own_key(purser).await?;
    let room = if key.status == "paused" { Room::Paused } else { room(purser).await? };
    Ok(Budget { key, room })
}

async fn room(purser: &Purser) -> Result<Room> {
    Ok(match check(purser, Dollars::LEAST).await? {
        Check { refusal: Some(refusal), .. } => Room::UpTo(Dollars::ZERO, Some(refusal)),
        Check { max_amount: Dollars::MOST, .. } => Room::Unlimited,
        Check { max_amount, .. } => {
            Room::UpTo(max_amount, check(purser, max_amount.next()).await?.refusal)
        }
    })
}

async fn check(purser: &Purser, amount: Dollars) -> Result<Check> {
    let question = json!({ "amount": amount, "any_payee": true });
    Ok(purser.post("/v1/settle/check", &question).await?.body)
}

/// The pause or freeze that stops every payment now, if there is one.
pub async fn stop(purser: &Purser) -> Option<Failure> {
    let failure = match check(purser, Dollars::LEAST).await {
        Ok(Check { refusal, .. }) => refusal?.into_failure(None),
        Err(failure) => failure,
    };
    matches!(&*failure.code, "delegate_paused" | "wallet_frozen").then_some(failure)
}

impl Key {
    fn amount(&self, field: &str) -> Option<Dollars> {
        Dollars::deserialize(&self.others[field]).ok()
    }

    fn count(&self, field: &str) -> Option<u64> {
        self.others[field].as_u64()
    }

    fn amounts_left(&self) -> Vec<String> {
        let amounts = WINDOWS.iter().filter_map(|(window, span)| {
            let limit = self.amount(&format!("{window}_amount_limit"))?;
            let left = limit.less(self.amount(&format!("{window}_amount_used"))?);
            Some(format!("{left} of {limit} {span}"))
        });
        let counts = WINDOWS.iter().filter_map(|(window, span)| {
            let limit = self.count(&format!("{window}_tx_limit"))?;
            let left = limit.saturating_sub(self.count(&format!("{window}_tx_used"))?);
            Some(format!("{left} of {limit} payments {span}"))
        });
        amounts.chain(counts).collect()
    }

    fn terms(&self) -> impl Iterator<Item = String> {
        let payees = self.allowed_payees.as_ref().filter(|payees| !payees.is_empty());
        let models = self.models.as_ref().filter(|models| !models.is_empty());
        [
            self.max_amount_per_tx.map(|cap| format!("No payment may be above {cap}.")),
            self.approval_above
                .map(|cap| format!("A payment above {cap} needs the owner's approval.")),
            payees.map(|payees| format!("It may pay only {}.", payees.join(", "))),
            models.map(|models| format!("Calls to {} share this budget.", models.join(", "))),
            self.resets_at.map(|time| {
                format!(
                    "Limits go by the time zone {}. The next day begins at {time}.",
                    self.time_zone
                )
            }),
            self.ends_at.map(|time| format!("The key ends at {time}.")),
        ]
        .into_iter()
        .flatten()
    }
}

impl Budget {
    /// The part that a purchase changes.
    pub fn summary(&self) -> String {
        let mut lines = vec![match &self.room {
            Room::Unlimited => "No limit binds the amount of the next payment.".into(),
            Room::Paused => {
                "You may spend $0.00 now. Nothing can be bought while this key, or a grant above it, is paused.".into()
            }
            Room::UpTo(most, refusal) => {
                format!(
                    "You may spend {most} now. The limit that binds is {}.",
                    self.binding(refusal.as_ref())
                )
            }
        }];
        let left = self.key.amounts_left();
        if !left.is_empty() {
            lines.push(format!("Left under this key's own limits: {}.", left.join(", ")));
        }
        lines.join("\n")
    }

    fn binding(&self, refusal: Option<&Refusal>) -> String {
        let Some(refusal) = refusal else {
            return "the wallet's balance, or a policy on the wallet".into();
        };
        match refusal.detail("delegate_id") {
            Some(grant) if grant == self.key.id => format!("this key's {}", refusal.rule()),
            _ => refusal.rule_seen_by(Some(&self.key.id)),
        }
    }
}

impl fmt::Display for Budget {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.summary())?;
        let today = self.key.amount("daily_amount_used").zip(self.key.count("daily_tx_used"));
        if let Some((amount, count)) = today {
            write!(formatter, "\nSpent today: {amount}. Payments today: {count}.")?;
        }
        self.key.terms().try_for_each(|line| write!(formatter, "\n{line}"))
    }
}
