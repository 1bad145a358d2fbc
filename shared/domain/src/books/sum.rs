//! The sums that reports are read from.

use std::{
    fmt,
    ops::{AddAssign, Neg},
};

use serde::{Deserialize, Serialize};

use crate::{
    books::activity::Kind,
    calendar::Day,
    chain::ChainAddress,
    id::{AccountId, GrantId, PlanId, WalletId, fingerprint},
    money::{Amount, Currency, digits},
};

/// Signed, since what comes back is booked on its own day.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Figures {
    #[serde(with = "digits")]
    pub amount: i128,
    pub count: i64,
    /// This and `uncounted` are parts of `amount`.
    #[serde(with = "digits")]
    pub estimated: i128,
    #[serde(with = "digits")]
    pub uncounted: i128,
}

impl Figures {
    /// Of one spend.
    pub fn of(amount: Amount) -> Self {
        Self { amount: amount.signed().into(), count: 1, ..Self::default() }
    }
}

impl AddAssign for Figures {
    fn add_assign(&mut self, other: Self) {
        self.amount = self.amount.saturating_add(other.amount);
        self.count = self.count.saturating_add(other.count);
        self.estimated = self.estimated.saturating_add(other.estimated);
        self.uncounted = self.uncounted.saturating_add(other.uncounted);
    }
}

impl Neg for Figures {
    type Output = Self;

    fn neg(self) -> Self {
        let Self { amount, count, estimated, uncounted } = self;
        Self { amount: -amount, count: -count, estimated: -estimated, uncounted: -uncounted }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Payee {
    Wallet(WalletId),
    Address(ChainAddress),
    /// A model provider, or whom a hold without a payee named.
    Vendor(String),
    /// What a card paid for.
    Plan(PlanId),
}

impl Payee {
    pub fn type_name(&self) -> &'static str {
        match self {
            Self::Wallet(_) => "wallet",
            Self::Address(_) => "address",
            Self::Vendor(_) => "vendor",
            Self::Plan(_) => "plan",
        }
    }

    pub fn has_id(&self, id: &str) -> bool {
        match self {
            Self::Address(address) => address.lower_case().eq_ignore_ascii_case(id),
            _ => self.to_string() == id,
        }
    }
}

impl fmt::Display for Payee {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Wallet(id) => id.fmt(f),
            Self::Address(address) => address.fmt(f),
            Self::Vendor(name) => name.fmt(f),
            Self::Plan(id) => id.fmt(f),
        }
    }
}

/// All that a report can tell spends apart by, but for their day.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Category {
    /// `None` for a card.
    pub wallet: Option<WalletId>,
    pub currency: Currency,
    /// Root first. Empty for the wallet's owner.
    pub lineage: Vec<GrantId>,
    pub payee: Option<Payee>,
    pub model: Option<String>,
    pub kind: Kind,
}

/// What a sum is of.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Subject {
    /// One day's spends.
    Spent(Category),
    /// A chain wallet's authorizations that are not final yet.
    Signed(WalletId),
    /// All of those that have settled.
    Paid(WalletId),
}

impl Subject {
    /// Those of days start with their day, and sort before the others.
    pub fn sum_name(&self, day: Day) -> String {
        match self {
            Self::Signed(wallet) => format!("signed#{wallet}"),
            Self::Paid(wallet) => format!("paid#{wallet}"),
            Self::Spent(Category { wallet, currency, lineage, payee, model, kind }) => {
                let payee = payee.as_ref().map(|it| format!("{} {it}", it.type_name()));
                let hash = fingerprint(&[
                    wallet.as_ref().map_or("", WalletId::as_str),
                    currency.code(),
                    lineage.last().map_or("", GrantId::as_str),
                    &payee.unwrap_or_default(),
                    model.as_deref().unwrap_or_default(),
                    kind.name(),
                ]);
                format!("{day}#{}", &hash[..32])
            }
        }
    }
}

/// Whose it is, and its [`Subject::sum_name`].
pub type SumId = (AccountId, String);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sum {
    pub account: AccountId,
    /// For a chain wallet's, the day of its first entry.
    pub day: Day,
    pub subject: Subject,
    pub figures: Figures,
}

impl Sum {
    pub fn id(&self) -> SumId {
        (self.account.clone(), self.subject.sum_name(self.day))
    }
}

/// What one record has added to the sums. It is written with them, so each entry is added once.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Receipt {
    /// The record's id.
    pub record: String,
    pub account: AccountId,
    /// For the first of the record's entries, in their order: the sum's name, and what was added.
    pub added: Vec<(String, Figures)>,
}
