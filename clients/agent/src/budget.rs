//! What the key may spend now, and which limit says so.
//!
//! A key cannot read the grants above it or its wallet. It can ask about an amount, so the limit
//! that binds is the one that refuses a millionth more than the most that is allowed.

use std::fmt;

use jiff::Timestamp;
use serde::Deserialize;
use serde_json::json;

use crate::{dollars::Dollars, failure::Result, purser::Purser, refusal::Refusal};

/// Only asked about, never paid. The balance and the policies bind only a spend that has a payee.
const ANY_SELLER: &str = "0x0000000000000000000000000000000000000001";

#[derive(Deserialize)]
pub struct Key {
    pub id: String,
    max_amount_per_tx: Option<Dollars>,
    daily_amount_limit: Option<Dollars>,
    daily_tx_limit: Option<u64>,
    monthly_amount_limit: Option<Dollars>,
    total_amount_limit: Option<Dollars>,
    allowed_payees: Option<Vec<String>>,
    approval_above: Option<Dollars>,
    daily_amount_used: Dollars,
    daily_tx_used: u64,
    monthly_amount_used: Dollars,
    total_amount_used: Dollars,
    resets_at: Option<Timestamp>,
    expires_at: Option<Timestamp>,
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
    /// The payee that was asked about is forbidden, and others may not be.
    DependsOnPayee,
}

pub async fn own_key(purser: &Purser) -> Result<Key> {
    purser.get("/v1/delegates/me").await
}

pub async fn read(purser: &Purser) -> Result<Budget> {
    let key = own_key(purser).await?;
    let mut payee =
        Some(key.allowed_payees.iter().flatten().next().map_or(ANY_SELLER, String::as_str));
    let mut least = check(purser, Dollars::LEAST, payee).await?;
    // The wallet cannot pay that kind of payee, as a ledger wallet cannot pay an address.
    if least.refusal.as_ref().is_some_and(|refusal| {
        matches!(&*refusal.code, "invalid_request" | "wallet_not_found" | "self_transfer_blocked")
    }) {
        payee = None;
        least = check(purser, Dollars::LEAST, payee).await?;
    }
    let room = match least {
        Check { refusal: Some(refusal), .. }
            if is_about_payee(&refusal) && !key.may_pay_nobody() =>
        {
            Room::DependsOnPayee
        }
        Check { refusal: Some(refusal), .. } => Room::UpTo(Dollars::ZERO, Some(refusal)),
        Check { max_amount: Dollars::MOST, .. } => Room::Unlimited,
        Check { max_amount, .. } => {
            Room::UpTo(max_amount, check(purser, max_amount.next(), payee).await?.refusal)
        }
    };
    Ok(Budget { key, room })
}

async fn check(purser: &Purser, amount: Dollars, payee: Option<&str>) -> Result<Check> {
    let mut question = json!({ "amount": amount });
    if let Some(payee) = payee {
        question[if payee.starts_with("0x") { "pay_to" } else { "payee_wallet_id" }] = payee.into();
    }
    purser.post("/v1/settle/check", &question).await
}

fn is_about_payee(refusal: &Refusal) -> bool {
    refusal.detail("limit") == Some("allowed_payees")
        || matches!(refusal.detail("rule"), Some("approvedRecipients" | "blockedRecipients"))
}

impl Key {
    fn may_pay_nobody(&self) -> bool {
        self.allowed_payees.as_ref().is_some_and(Vec::is_empty)
    }

    fn amounts_left(&self) -> Vec<String> {
        let periods = [
            ("today", self.daily_amount_limit, self.daily_amount_used),
            ("this month", self.monthly_amount_limit, self.monthly_amount_used),
            ("in all", self.total_amount_limit, self.total_amount_used),
        ];
        let amounts = periods.into_iter().filter_map(|(period, limit, used)| {
            limit.map(|limit| format!("{} of {limit} {period}", limit.less(used)))
        });
        let count = self.daily_tx_limit.map(|limit| {
            format!("{} of {limit} payments today", limit.saturating_sub(self.daily_tx_used))
        });
        amounts.chain(count).collect()
    }

    fn terms(&self) -> impl Iterator<Item = String> {
        let payees = self.allowed_payees.as_ref().filter(|payees| !payees.is_empty());
        [
            self.max_amount_per_tx.map(|cap| format!("No payment may be above {cap}.")),
            self.approval_above
                .map(|cap| format!("A payment above {cap} needs the owner's approval.")),
            payees.map(|payees| format!("It may pay only {}.", payees.join(", "))),
            self.resets_at.map(|time| format!("The next day begins at {time}.")),
            self.expires_at.map(|time| format!("The key expires at {time}.")),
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
            Room::DependsOnPayee => {
                "What you may spend depends on the payee: only some are allowed.".into()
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
            Some(grant) => format!("a parent's ({grant}) {}", refusal.rule()),
            None => refusal.rule(),
        }
    }
}

impl fmt::Display for Budget {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Key { daily_amount_used, daily_tx_used, .. } = &self.key;
        write!(
            formatter,
            "{}\nSpent today: {daily_amount_used}. Payments today: {daily_tx_used}.",
            self.summary()
        )?;
        self.key.terms().try_for_each(|line| write!(formatter, "\n{line}"))
    }
}
