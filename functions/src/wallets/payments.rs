//! `/v1/payments`.

use purser_domain::{
    id::WalletId,
    money::decimal,
    payment::{self, Purpose},
    permission::Permission,
};
use purser_service::{
    Error, Result, Thing,
    payments::{SeenPayment, Transfer},
    spend::Spent,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::wire::{PAGE_SIZE_DEFAULT, Page, paying_wallet};
use crate::http::{
    Call, Marked,
    fields::{Dollars, Time, currency, optional, text, wallet_id},
};

/// A payment is recorded only once it has happened, so it has no other status.
const COMPLETED: &str = "COMPLETED";

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct PaymentRequest {
    from: String,
    to: String,
    amount: Dollars,
    currency: Option<String>,
    description: Option<String>,
    idempotency_key: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Payment {
    id: String,
    /// Null for a card.
    from: Option<String>,
    to: String,
    amount: String,
    fee: String,
    currency: &'static str,
    status: &'static str,
    description: Option<String>,
    /// This and the next four are null for a caller who only received the payment.
    idempotency_key: Option<String>,
    initiated_by_org_id: Option<String>,
    delegation_id: Option<String>,
    /// The delegate key that spent.
    delegate_id: Option<String>,
    /// The account key that spent.
    key_id: Option<String>,
    invoice_id: Option<String>,
    created_at: Time,
    settled_at: Time,
}

impl From<SeenPayment> for Payment {
    fn from(SeenPayment { payment, from_paying_side }: SeenPayment) -> Self {
        let own = Some(&payment).filter(|_| from_paying_side);
        Self {
            id: payment.id.to_string(),
            from: payment.payer.as_ref().map(|payer| payer.wallet.to_string()),
            to: payment.payee.wallet.to_string(),
            amount: decimal(payment.amount),
            fee: decimal(0u8),
            currency: payment.currency.code(),
            status: COMPLETED,
            description: if let Purpose::Transfer { description } = &payment.purpose {
                description.clone()
            } else {
                None
            },
            idempotency_key: own.and_then(|own| own.attempt_id.clone()),
            initiated_by_org_id: own.map(|own| own.spender.account.to_string()),
            delegation_id: own
                .and_then(|own| own.spender.delegation(&own.terms))
                .map(ToString::to_string),
            delegate_id: own.and_then(payment::Payment::delegate).map(ToString::to_string),
            key_id: own.and_then(|own| own.spender.key.as_ref()).map(ToString::to_string),
            invoice_id: if let Purpose::Invoice(invoice) = &payment.purpose {
                Some(invoice.to_string())
            } else {
                None
            },
            created_at: Time(payment.created_at),
            settled_at: Time(payment.created_at),
        }
    }
}

pub fn paid(spent: Spent<payment::Payment>) -> Marked<Payment> {
    Marked::replayed_if(
        spent.replayed,
        200,
        SeenPayment { payment: spent.made, from_paying_side: true }.into(),
    )
}

fn read_transfer(call: &Call, from: &WalletId) -> Result<Transfer> {
    let body: PaymentRequest = call.body()?;
    if body.to == body.from {
        return Err(Error::invalid("to must be another wallet than from"));
    }
    Ok(Transfer {
        from: from.clone(),
        amount: body.amount.above_zero("amount")?,
        currency: optional(&body.currency, "currency", currency)?,
        description: optional(&body.description, "description", |description, name| {
            text(description, name, 0..=500)
        })?,
        idempotency_key: call.attempt_id(&body.idempotency_key, "idempotencyKey")?,
        to: wallet_id(&body.to, "to")?,
    })
}

pub async fn send(call: &Call) -> Result<Marked<Payment>> {
    let from = paying_wallet(call)?;
    let transfer =
        call.on_wallet(&from, Permission::PaymentsWrite, read_transfer(call, &from)).await?;
    Ok(paid(call.service.send_payment(&call.caller, &transfer).await?))
}

pub async fn list(call: &Call) -> Result<Page<Payment>> {
    let wallet = call.query_id("walletId", Thing::Wallet)?;
    let completed =
        call.query("status")?.is_none_or(|status| status.eq_ignore_ascii_case(COMPLETED));
    Ok(Page::of(
        call.service
            .payments(&call.caller, wallet.as_ref(), completed, &call.paging(PAGE_SIZE_DEFAULT)?)
            .await?,
        Payment::from,
    ))
}

pub async fn get(call: &Call) -> Result<Payment> {
    Ok(call.service.payment(&call.caller, &call.id(Thing::Payment)?).await?.into())
}
