//! A request for money to be paid into a wallet.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    id::InvoiceId,
    money::{Amount, AmountError, Currency},
    wallets::wallet::Party,
};

pub const LINES_MAX: usize = 100;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Invoice {
    pub id: InvoiceId,
    pub payee: Party,
    pub currency: Currency,
    pub bill: Bill,
    pub status: InvoiceStatus,
    pub paid_at: Option<Timestamp>,
    /// How much of its payment has been given back.
    #[serde(default, skip_serializing_if = "Amount::is_zero")]
    pub reversed: Amount,
    pub created_at: Timestamp,
}

/// What the issuer wrote.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Bill {
    pub lines: Vec<Line>,
    pub total: Amount,
    pub customer: Option<String>,
    pub memo: Option<String>,
    pub due_date: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Line {
    pub description: String,
    pub unit_price: Amount,
    pub quantity: u64,
    pub total: Amount,
}

impl Line {
    pub fn new(
        description: String,
        unit_price: Amount,
        quantity: u64,
    ) -> Result<Self, AmountError> {
        Ok(Self { description, unit_price, quantity, total: unit_price.checked_mul(quantity)? })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum InvoiceStatus {
    Draft,
    Finalized,
    Paid,
    Void,
}

impl InvoiceStatus {
    pub const ALL: [Self; 4] = [Self::Draft, Self::Finalized, Self::Paid, Self::Void];

    pub fn name(self) -> &'static str {
        match self {
            Self::Draft => "DRAFT",
            Self::Finalized => "FINALIZED",
            Self::Paid => "PAID",
            Self::Void => "VOID",
        }
    }

    pub fn may_become(self, next: Self) -> bool {
        matches!(
            (self, next),
            (Self::Draft, Self::Finalized | Self::Void)
                | (Self::Finalized, Self::Paid | Self::Void)
        )
    }
}
