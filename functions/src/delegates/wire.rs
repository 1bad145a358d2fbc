//! Forms that this dialect's replies share.

use purser_domain::{
    money::{Amount, Total},
    rules::limits::{Limit, Measure},
};
use purser_service::{Result, platform::paging};
use schemars::JsonSchema;
use serde::Serialize;

use crate::http::{fields::Micros, limits::LimitForm};

pub const PAGE_SIZE_DEFAULT: usize = 50;

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "{T}List")]
pub struct Page<T> {
    data: Vec<T>,
    has_more: bool,
    cursor: Option<String>,
}

impl<T, U: Into<T>> From<paging::Page<U>> for Page<T> {
    fn from(page: paging::Page<U>) -> Self {
        Self {
            data: page.items.into_iter().map(Into::into).collect(),
            has_more: page.cursor.is_some(),
            cursor: page.cursor,
        }
    }
}

pub fn micros(amount: Amount) -> String {
    amount.micros().to_string()
}

/// As in `daily_amount_limit` and `daily_tx_used`.
pub struct Form;

impl LimitForm for Form {
    type Amount = Micros;
    const PATH: &'static str = "";

    fn name(limit: Limit) -> String {
        match limit {
            Limit::PerPayment => "max_amount_per_tx".into(),
            Limit::Over(window, Measure::Amount) => format!("{}_amount_limit", window.name()),
            Limit::Over(window, Measure::Count) => format!("{}_tx_limit", window.name()),
        }
    }

    fn used_name(limit: Limit) -> String {
        Self::name(limit).replace("_limit", "_used")
    }

    fn read(amount: &Micros, name: &str) -> Result<Amount> {
        amount.amount(name)
    }

    fn write(amount: Total) -> String {
        amount.to_string()
    }
}
