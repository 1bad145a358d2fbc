//! `/v1/invoices`.

use std::collections::BTreeSet;

use jiff::{Timestamp, civil::DateTime};
use purser_domain::{
    accounts::permission::Permission,
    id::{PaymentId, WalletId},
    money::{Amount, decimal},
    spending::invoice::{self, Bill, InvoiceStatus, LINES_MAX, Line},
};
use purser_service::{
    Error, Result, Thing,
    spending::invoices::{InvoiceFilter, InvoicePayment},
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{
    payments::{Payment, paid},
    wire::{PAGE_SIZE_DEFAULT, Page, named_wallet, paying_wallet},
};
use crate::http::{
    Call, Marked,
    body::Object,
    fields::{Dollars, Time, Whole, optional, text},
};

/// So that a full page of invoices fits in a Lambda reply.
const DESCRIPTIONS_BYTES_MAX: usize = 24 * 1024;

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct InvoiceRequest {
    #[serde(rename = "walletId")]
    _wallet_id: String,
    line_items: Vec<Object<LineRequest>>,
    customer_id: Option<String>,
    memo: Option<String>,
    /// An ISO 8601 date or time.
    due_date: Option<String>,
    /// If stated, it must be the wallet's own.
    currency: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct LineRequest {
    description: String,
    unit_price: Dollars,
    quantity: Option<Whole>,
    /// If stated, it must be the wallet's own.
    currency: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct PayInvoiceRequest {
    #[serde(rename = "from")]
    _from: String,
    /// Must equal the invoice's total.
    amount: Dollars,
    idempotency_key: Option<String>,
    /// If stated, it must be the wallet's own.
    currency: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Invoice {
    id: String,
    /// `DRAFT`, `FINALIZED`, `PAID` or `VOID`.
    status: &'static str,
    wallet_id: String,
    customer_id: Option<String>,
    line_items: Vec<LineItem>,
    total: String,
    /// How much of its payment has been given back. It stays `PAID`.
    reversed_amount: String,
    currency: &'static str,
    memo: Option<String>,
    due_date: Option<String>,
    payment_id: Option<String>,
    paid_at: Option<Time>,
    created_at: Time,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct LineItem {
    description: String,
    unit_price: String,
    quantity: u64,
    total: String,
}

impl From<invoice::Invoice> for Invoice {
    fn from(invoice: invoice::Invoice) -> Self {
        let item = |Line { description, unit_price, quantity, total }| LineItem {
            description,
            unit_price: decimal(unit_price),
            quantity,
            total: decimal(total),
        };
        Self {
            id: invoice.id.to_string(),
            status: invoice.status.name(),
            wallet_id: invoice.payee.wallet.to_string(),
            customer_id: invoice.bill.customer,
            line_items: invoice.bill.lines.into_iter().map(item).collect(),
            total: decimal(invoice.bill.total),
            reversed_amount: decimal(invoice.reversed),
            currency: invoice.currency.code(),
            memo: invoice.bill.memo,
            due_date: invoice.bill.due_date,
            payment_id: invoice.paid_at.map(|_| PaymentId::paying(&invoice.id).to_string()),
            paid_at: invoice.paid_at.map(Time),
            created_at: Time(invoice.created_at),
        }
    }
}

fn read_line(index: usize, line: &LineRequest) -> Result<Line> {
    let name = |field| format!("lineItems[{index}].{field}");
    let quantity = optional(&line.quantity, &name("quantity"), |quantity, name| {
        quantity.within(name, 1..=Whole::MAX)
    })?;
    let description = text(&line.description, &name("description"), 1..=500)?;
    Line::new(description, line.unit_price.above_zero(&name("unitPrice"))?, quantity.unwrap_or(1))
        .map_err(|error| Dollars::refuse(&name("total"), error))
}

fn read_due_date(date: &str, name: &str) -> Result<String> {
    if date.parse::<Timestamp>().is_err() && date.parse::<DateTime>().is_err() {
        return Err(Error::Invalid(format!(
            "{name} must be an ISO 8601 date or time, such as 2027-01-31"
        )));
    }
    text(date, name, 1..=64)
}

async fn read_bill(call: &Call, wallet: &WalletId) -> Result<Bill> {
    let body: InvoiceRequest = call.body()?;
    if !(1..=LINES_MAX).contains(&body.line_items.len()) {
        return Err(Error::Invalid(format!("lineItems must have 1 to {LINES_MAX} items")));
    }
    let of_lines = body.line_items.iter().map(|Object(line)| &line.currency);
    for stated in BTreeSet::from_iter(of_lines.chain([&body.currency])) {
        call.check_currency(stated.as_deref(), Some(wallet)).await?;
    }
    let lines = body
        .line_items
        .iter()
        .enumerate()
        .map(|(index, Object(line))| read_line(index, line))
        .collect::<Result<Vec<_>>>()?;
    // As it will travel: a JSON string inside the JSON string that is the reply's body.
    let size = |line: &Line| json!(json!(line.description).to_string()).to_string().len();
    if lines.iter().map(size).sum::<usize>() > DESCRIPTIONS_BYTES_MAX {
        return Err(Error::Invalid(format!(
            "the descriptions in lineItems must together be at most {DESCRIPTIONS_BYTES_MAX} bytes"
        )));
    }
    Ok(Bill {
        total: lines
            .iter()
            .try_fold(Amount::ZERO, |sum, line| sum.checked_add(line.total))
            .map_err(|error| Dollars::refuse("total", error))?,
        lines,
        customer: optional(&body.customer_id, "customerId", |label, name| {
            text(label, name, 1..=255)
        })?,
        memo: optional(&body.memo, "memo", |memo, name| text(memo, name, 0..=1000))?,
        due_date: optional(&body.due_date, "dueDate", |date, name| read_due_date(date, name))?,
    })
}

pub async fn create(call: &Call) -> Result<Invoice> {
    let wallet = named_wallet(call)?;
    let bill =
        call.on_wallet(&wallet, Permission::InvoicesWrite, read_bill(call, &wallet).await).await?;
    Ok(call.service.create_invoice(&call.caller, &wallet, &bill).await?.into())
}

pub async fn list(call: &Call) -> Result<Page<Invoice>> {
    let filter = InvoiceFilter {
        wallet: call.query_id("walletId", Thing::Wallet)?,
        customer: call.query("customerId")?,
        status: call.query_choice("status", &InvoiceStatus::ALL, InvoiceStatus::name)?,
    };
    Ok(Page::of(
        call.service
            .invoices(&call.caller, &filter, &call.paging(PAGE_SIZE_DEFAULT).await?)
            .await?,
        Invoice::from,
    ))
}

pub async fn get(call: &Call) -> Result<Invoice> {
    Ok(call.service.invoice(&call.caller, &call.id(Thing::Invoice)?).await?.into())
}

pub async fn finalize(call: &Call) -> Result<Invoice> {
    Ok(call
        .service
        .advance_invoice(&call.caller, &call.id(Thing::Invoice)?, InvoiceStatus::Finalized)
        .await?
        .into())
}

pub async fn void(call: &Call) -> Result<Invoice> {
    Ok(call
        .service
        .advance_invoice(&call.caller, &call.id(Thing::Invoice)?, InvoiceStatus::Void)
        .await?
        .into())
}

async fn read_payment(call: &Call, from: &WalletId) -> Result<InvoicePayment> {
    let body: PayInvoiceRequest = call.body()?;
    call.check_currency(body.currency.as_deref(), Some(from)).await?;
    Ok(InvoicePayment {
        from: from.clone(),
        amount: body.amount.above_zero("amount")?,
        idempotency_key: call.attempt_id(&body.idempotency_key, "idempotencyKey")?,
        invoice: call.id(Thing::Invoice)?,
    })
}

pub async fn pay(call: &Call) -> Result<Marked<Payment>> {
    let from = paying_wallet(call)?;
    let payment =
        call.on_wallet(&from, Permission::PaymentsWrite, read_payment(call, &from).await).await?;
    Ok(paid(call.service.pay_invoice(&call.caller, &payment).await?))
}
