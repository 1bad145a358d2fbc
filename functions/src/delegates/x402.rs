//! `/v1/x402/payments`, and withdrawals from a chain wallet.

use purser_domain::{
    id::WalletId,
    money::Currency,
    spending::authorization::{Authorization, AuthorizationStatus},
};
use purser_service::{
    Error, Result, Thing,
    accounts::auth::Need,
    rails::x402::{Demand, Payload},
    spending::{
        spend::Spent,
        x402::{Filter, Purchase, Signed, Withdrawal},
    },
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, value::RawValue};

use super::wire::{PAGE_SIZE_DEFAULT, Page, micros};
use crate::http::{
    Call, Marked,
    fields::{
        Field, Micros, Time, address, description, optional, require_currency, text, wallet_id,
    },
};

/// An unknown field is refused: a mistyped `max_amount` must not become "any price".
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct X402PaymentRequest {
    /// The seller's demand: the value of its `PAYMENT-REQUIRED` header, or its JSON.
    payment_required: Box<RawValue>,
    /// Required, unless the header `Idempotency-Key` gives it.
    payment_attempt_id: Option<String>,
    /// Where the header will be sent, such as `https://shop.example`. The attempt id is then
    /// refused with any other.
    origin: Option<String>,
    /// The most that the caller will pay. Null is refused.
    #[serde(default)]
    max_amount: Field<Micros>,
    /// What it is for, in up to 500 characters.
    description: Option<String>,
    /// A chain wallet. A delegate key pays from its own.
    wallet_id: Option<String>,
    /// If stated, `USDC` or `USD`.
    currency: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct WithdrawalRequest {
    /// An address on the wallet's network.
    to: String,
    amount: Micros,
    /// Required, unless the header `Idempotency-Key` gives it.
    payment_attempt_id: Option<String>,
    description: Option<String>,
    /// If stated, `USDC` or `USD`.
    currency: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct X402Payment {
    id: String,
    /// `payment` or `withdrawal`.
    kind: &'static str,
    /// `signed`, `settled` or `lapsed`.
    status: &'static str,
    amount: String,
    pay_to: String,
    network: String,
    /// The caller's word for what is bought. No signature covers it.
    resource: Option<String>,
    description: Option<String>,
    wallet_id: String,
    delegate_id: Option<String>,
    key_id: Option<String>,
    payment_attempt_id: String,
    valid_before: Time,
    transaction: Option<Transaction>,
    created_at: Time,
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
enum Transaction {
    /// The hash of the one that settled it.
    Mined(String),
    /// In the reply to a withdrawal: the call that any account can submit.
    Unsent { to: String, data: String },
}

#[derive(Serialize, JsonSchema)]
pub struct SignedX402Payment {
    #[serde(flatten)]
    payment: X402Payment,
    /// To send with the repeated request. A replay leaves this and `payload` out once anything has
    /// stopped the payment.
    #[serde(skip_serializing_if = "Option::is_none")]
    header: Option<PaymentHeader>,
    /// `signature` and `authorization`, for a client that builds its own header.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Value>")]
    payload: Option<Payload>,
}

#[derive(Serialize, JsonSchema)]
struct PaymentHeader {
    name: &'static str,
    value: String,
}

fn kind_name(is_withdrawal: bool) -> &'static str {
    if is_withdrawal { "withdrawal" } else { "payment" }
}

impl From<Authorization> for X402Payment {
    fn from(it: Authorization) -> Self {
        Self {
            id: it.id.to_string(),
            kind: kind_name(it.is_withdrawal),
            status: it.status().name(),
            amount: micros(it.transfer.value),
            pay_to: it.transfer.to.to_string(),
            wallet_id: it.payer.wallet.to_string(),
            delegate_id: it.delegate().map(ToString::to_string),
            key_id: it.spender.key.as_ref().map(ToString::to_string),
            valid_before: Time(it.transfer.valid_before),
            transaction: it.transaction.map(|hash| Transaction::Mined(hash.to_string())),
            created_at: Time(it.reservation.made_at),
            network: it.network,
            resource: it.resource,
            description: it.description,
            payment_attempt_id: it.attempt_id,
        }
    }
}

fn reply<T>(
    Spent { made: Signed { authorization, means }, replayed }: Spent<Signed<T>>,
    add: impl FnOnce(&mut SignedX402Payment, T),
) -> Marked<SignedX402Payment> {
    let (payload, wrapped) = means.unzip();
    let mut body = SignedX402Payment { payment: authorization.into(), header: None, payload };
    if let Some(wrapped) = wrapped {
        add(&mut body, wrapped);
    }
    Marked::replayed_if(replayed, 201, body)
}

fn demand(raw: &RawValue) -> Result<Demand> {
    let text = serde_json::from_str::<String>(raw.get()).unwrap_or_else(|_| raw.get().into());
    Demand::parse(&text)
        .map_err(|fault| Error::Invalid(format!("payment_required is no x402 demand: {fault}")))
}

pub async fn create(call: &Call) -> Result<Marked<SignedX402Payment>> {
    let body: X402PaymentRequest = call.body()?;
    require_currency(body.currency.as_deref(), Currency::Usd)?;
    let purchase = Purchase {
        demand: demand(&body.payment_required)?,
        attempt_id: call.payment_attempt_id(&body.payment_attempt_id)?,
        origin: optional(&body.origin, "origin", |origin, name| text(origin, name, 1..=300))?,
        max_amount: body.max_amount.read_not_null("max_amount", Micros::amount)?,
        description: description(&body.description)?,
        wallet: optional(&body.wallet_id, "wallet_id", wallet_id)?,
    };
    Ok(reply(call.service.buy(&call.caller, &purchase).await?, |body, header| {
        body.header = Some(PaymentHeader { name: header.name, value: header.value });
    }))
}

pub async fn withdraw(call: &Call) -> Result<Marked<SignedX402Payment>> {
    let wallet: WalletId = call.id(Thing::Wallet)?;
    let read = |body: WithdrawalRequest| {
        require_currency(body.currency.as_deref(), Currency::Usd)?;
        Ok(Withdrawal {
            wallet: wallet.clone(),
            to: address(&body.to, "to")?,
            amount: body.amount.above_zero("amount")?,
            attempt_id: call.payment_attempt_id(&body.payment_attempt_id)?,
            description: description(&body.description)?,
        })
    };
    let withdrawal = call.on_wallet(&wallet, Need::OwnerOnly, call.body().and_then(read)).await?;
    Ok(reply(call.service.withdraw(&call.caller, &withdrawal).await?, |body, unsent| {
        if body.payment.status == AuthorizationStatus::Signed.name() {
            body.payment.transaction =
                Some(Transaction::Unsent { to: unsent.to.to_string(), data: unsent.data });
        }
    }))
}

pub async fn list(call: &Call) -> Result<Page<X402Payment>> {
    let filter = Filter {
        status: call.query_choice(
            "status",
            &AuthorizationStatus::ALL,
            AuthorizationStatus::name,
        )?,
        is_withdrawal: call.query_choice("kind", &[false, true], kind_name)?,
        delegate: call.query_id("delegate_id", Thing::Delegate)?,
        wallet: call.query_id("wallet_id", Thing::Wallet)?,
    };
    Ok(call
        .service
        .authorizations(&call.caller, &filter, &call.paging(PAGE_SIZE_DEFAULT).await?)
        .await?
        .into())
}

pub async fn get(call: &Call) -> Result<X402Payment> {
    Ok(call.service.authorization(&call.caller, &call.id(Thing::Authorization)?).await?.into())
}
