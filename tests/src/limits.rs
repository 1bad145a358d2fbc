//! Every numeric limit, and how each dialect spells it.

use serde_json::{Value, json};

use crate::account::{dollars, merged};
use crate::calendar::Window;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Limit {
    PerPayment,
    Amount(Window),
    Count(Window),
}

impl Limit {
    pub const TOTAL: Self = Self::Amount(Window::Life);
    /// Those that a wallet's policy can have.
    pub const OF_POLICIES: [Self; 3] =
        [Self::PerPayment, Self::Amount(Window::Day), Self::Amount(Window::Month)];

    /// All but the cap on one payment.
    pub fn counted() -> Vec<Self> {
        Window::ALL.into_iter().flat_map(|it| [Self::Amount(it), Self::Count(it)]).collect()
    }

    pub fn all() -> Vec<Self> {
        [vec![Self::PerPayment], Self::counted()].concat()
    }

    pub fn window(self) -> Option<Window> {
        match self {
            Self::PerPayment => None,
            Self::Amount(window) | Self::Count(window) => Some(window),
        }
    }

    pub fn is_count(self) -> bool {
        matches!(self, Self::Count(_))
    }

    /// What a spend of `amount` takes of it.
    pub fn cost(self, amount: u64) -> u64 {
        if self.is_count() { 1 } else { amount }
    }

    /// Its field on a delegate.
    pub fn name(self) -> String {
        match self {
            Self::PerPayment => "max_amount_per_tx".into(),
            Self::Amount(window) => format!("{}_amount_limit", adjective(window)),
            Self::Count(window) => format!("{}_tx_limit", adjective(window)),
        }
    }

    /// Its field in a wallet delegation's `limits` and `usage`.
    pub fn delegation_name(self) -> String {
        match self {
            Self::PerPayment => "maxPerPayment".into(),
            Self::Amount(window) => format!("{}Amount", adjective(window)),
            Self::Count(window) => format!("{}Count", adjective(window)),
        }
    }

    pub fn policy_name(self) -> &'static str {
        match self {
            Self::PerPayment => "maxTransactionAmount",
            Self::Amount(Window::Day) => "dailySpendingLimit",
            Self::Amount(Window::Month) => "monthlyLimit",
            _ => panic!("no policy has {self:?}"),
        }
    }

    /// The field that sets or clears it on a delegate.
    pub fn on_key(self, value: Option<u64>) -> Value {
        json!({self.name(): value})
    }

    pub fn on_delegation(self, value: Option<u64>) -> Value {
        let value = if self.is_count() { json!(value) } else { json!(value.map(dollars)) };
        json!({self.delegation_name(): value})
    }

    pub fn on_policy(self, value: Option<u64>) -> Value {
        json!({self.policy_name(): value.map(dollars)})
    }
}

fn adjective(window: Window) -> &'static str {
    match window {
        Window::Hour => "hourly",
        Window::Day => "daily",
        Window::Week => "weekly",
        Window::Month => "monthly",
        Window::Life => "total",
    }
}

/// The fields of a delegate on which every limit is `most`.
pub fn every_limit(most: u64) -> Value {
    Limit::all().into_iter().map(|limit| limit.on_key(Some(most))).fold(json!({}), merged)
}
