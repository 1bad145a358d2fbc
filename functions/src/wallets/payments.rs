//! `/v1/payments`.

use purser_domain::{
    accounts::permission::Permission,
    id::WalletId,
    money::decimal,
    spending::payment::{self, PaymentStatus, Purpose},
};
use purser_service::{
    Error, Result, Thing,
    spending::{
        payments::{SeenPayment, Transfer},
        reversals,
        spend::Spent,
    },
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::wire::{PAGE_SIZE_DEFAULT, Page, paying_wallet};
use crate::http::{
    Call, Marked,
    fields::{Dollars, Field, Time, currency, optional, require_currency, text, wallet_id},
};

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

/// An unknown field is refused: a mistyped `amount` must not become "all of it".
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct ReversalRequest {
    /// The default is all that is left. Null is refused.
    #[serde(default)]
    amount: Field<Dollars>,
    /// Up to 500 characters, which the payer sees too.
    reason: Option<String>,
    idempotency_key: Option<String>,
    /// If stated, it must be the payment's own.
    currency: Option<String>,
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
    /// `COMPLETED`, or `REVERSED` once all of it has been given back.
    status: String,
    reversed_amount: String,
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
        let payment = if from_paying_side { payment } else { payment.as_payee_sees_it() };
        let own = Some(&payment).filter(|_| from_paying_side);
        Self {
            id: payment.id.to_string(),
            from: payment.payer.as_ref().map(|payer| payer.wallet.to_string()),
            to: payment.payee.wallet.to_string(),
            amount: decimal(payment.amount),
            fee: decimal(0u8),
            currency: payment.currency.code(),
            status: payment.status().name().to_uppercase(),
            reversed_amount: decimal(payment.reversed),
            description: payment.description().map(str::to_owned),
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
    // A payment is recorded only once it has happened, so any other status matches nothing.
    let (asked, mut statuses) = (call.query("status")?, PaymentStatus::ALL.to_vec());
    statuses.retain(|status| {
        asked.as_ref().is_none_or(|asked| asked.eq_ignore_ascii_case(status.name()))
    });
    Ok(Page::of(
        call.service
            .payments_in(
                &call.caller,
                wallet.as_ref(),
                &statuses,
                &call.paging(PAGE_SIZE_DEFAULT).await?,
            )
            .await?,
        Payment::from,
    ))
}

pub async fn get(call: &Call) -> Result<Payment> {
    Ok(call.service.payment(&call.caller, &call.id(Thing::Payment)?).await?.into())
}

pub async fn reverse(call: &Call) -> Result<Marked<Payment>> {
    let (payment, body): (_, ReversalRequest) = (call.id(Thing::Payment)?, call.body()?);
    if let Some(stated) = &body.currency {
        require_currency(
            Some(stated),
            call.service.payment(&call.caller, &payment).await?.payment.currency,
        )?;
    }
    let request = reversals::ReversalRequest {
        payment,
        amount: body.amount.read_not_null("amount", Dollars::above_zero)?,
        reason: optional(&body.reason, "reason", |reason, name| text(reason, name, 0..=500))?,
        idempotency_key: call.attempt_id(&body.idempotency_key, "idempotencyKey")?,
    };
    let Spent { made, replayed } = call.service.reverse_payment(&call.caller, &request).await?;
    Ok(Marked::replayed_if(replayed, 200, made.into()))
}
