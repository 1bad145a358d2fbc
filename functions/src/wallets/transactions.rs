//! `/v1/wallets/{id}/transactions`.

use purser_domain::money::decimal;
use purser_service::{Result, spending::activity::NamedLine};
use schemars::JsonSchema;
use serde::Serialize;

use super::{
    wallet::path_wallet,
    wire::{PAGE_SIZE_DEFAULT, Page},
};
use crate::http::{Call, fields::Time};

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct LedgerEntry {
    id: String,
    wallet_id: String,
    amount: String,
    currency: &'static str,
    /// `DEBIT` or `CREDIT`.
    direction: &'static str,
    /// The activity's `kind`, in capitals.
    entry_type: String,
    description: Option<String>,
    reference: Option<String>,
    /// The payment that it is, or gave back.
    related_transaction_id: Option<String>,
    created_at: Time,
}

pub async fn list(call: &Call) -> Result<Page<LedgerEntry>> {
    let wallet = path_wallet(call)?;
    let page = call
        .service
        .transactions(&call.caller, &wallet, &call.paging(PAGE_SIZE_DEFAULT).await?)
        .await?;
    Ok(Page::of(page, |NamedLine { line, .. }| LedgerEntry {
        id: line.id,
        wallet_id: wallet.to_string(),
        amount: decimal(line.amount),
        currency: line.currency.code(),
        direction: if line.balance_change < 0 { "DEBIT" } else { "CREDIT" },
        entry_type: line.kind.name().to_uppercase(),
        description: line.description,
        reference: line.reference,
        related_transaction_id: line.payment.map(|payment| payment.to_string()),
        created_at: Time(line.created_at),
    }))
}
