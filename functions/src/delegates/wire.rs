//! Forms that this dialect's replies share.

use purser_domain::money::Amount;
use purser_service::platform::paging;
use schemars::JsonSchema;
use serde::Serialize;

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
