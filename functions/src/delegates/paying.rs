//! Quotes and settlements.

use purser_domain::{money::Currency, spending::payment::Payment};
use purser_service::{
    Error, Result, Thing,
    spending::{
        quotes,
        spend::check::{Asked, Question},
    },
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{
    problem,
    wire::{PAGE_SIZE_DEFAULT, Page, micros},
};
use crate::http::{
    Call, Marked,
    fields::{
        JsonObject, Micros, Time, Whole, address, choice, description, duration, optional,
        require_currency, seconds, text, wallet_id,
    },
    problem::Problem,
};

const UNITS: [&str; 2] = ["USDC", "USD"];

#[derive(Deserialize, JsonSchema)]
pub struct QuoteRequest {
    quote_amount: Micros,
    /// 1 to 86400. The default is 600.
    expires_in_seconds: Option<Whole>,
    scope: Option<JsonObject>,
    /// `USDC`, the default, or `USD`.
    currency: Option<String>,
    service_id: Option<String>,
    /// What is sold, in up to 500 characters. The buyer sees it too.
    description: Option<String>,
    /// 30 to 604800. The default is 900.
    redeem_window_seconds: Option<Whole>,
    wallet_id: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct Quote {
    quote_id: String,
    quote_token: String,
    quote_amount: String,
    currency: String,
    description: Option<String>,
    expires_at: Time,
    status: &'static str,
}

#[derive(Deserialize, JsonSchema)]
pub struct SettleRequest {
    quote_token: String,
    /// 1 to 255 characters. A retry with the same one never pays twice. Required, unless the
    /// header `Idempotency-Key` gives it.
    payment_attempt_id: Option<String>,
    wallet_id: Option<String>,
    /// What it is for, in up to 500 characters. The seller never sees it.
    description: Option<String>,
    /// If stated, it must be the wallet's own.
    currency: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct Settlement {
    settlement_id: String,
    /// `settled`, `redeemed`, or `reversed` once all of it has been given back.
    status: &'static str,
    quote_id: Option<String>,
    amount: String,
    reversed_amount: String,
    currency: String,
    /// The buyer's, for the buyer's side, or else the quote's.
    description: Option<String>,
    scope: Option<JsonObject>,
    service_id: Option<String>,
    /// This and the next two are null for a caller who only received it.
    delegate_id: Option<String>,
    key_id: Option<String>,
    payment_attempt_id: Option<String>,
    created_at: Time,
}

impl From<Payment> for Settlement {
    fn from(payment: Payment) -> Self {
        let settlement = payment.settlement();
        Self {
            settlement_id: payment.id.to_string(),
            status: payment.status_name(),
            reversed_amount: micros(payment.reversed),
            description: payment.description().map(str::to_owned),
            quote_id: settlement.map(|settlement| settlement.quote.to_string()),
            amount: micros(payment.amount),
            currency: settlement
                .map_or(payment.currency.code(), |settlement| &settlement.unit)
                .into(),
            scope: JsonObject::stored(settlement.and_then(|settlement| settlement.scope.clone())),
            service_id: settlement.and_then(|settlement| settlement.service.clone()),
            delegate_id: payment.delegate().map(ToString::to_string),
            key_id: payment.spender.key.as_ref().map(ToString::to_string),
            created_at: Time(payment.created_at),
            payment_attempt_id: payment.attempt_id,
        }
    }
}

/// Either `quote_token`, or `amount` with an optional payee.
#[derive(Deserialize, JsonSchema)]
pub struct CheckRequest {
    quote_token: Option<String>,
    amount: Option<Micros>,
    payee_wallet_id: Option<String>,
    /// The payee's address, for an x402 payment.
    pay_to: Option<String>,
    /// In place of a payee: asks about one whom every payee list allows.
    any_payee: Option<bool>,
    /// If stated, it must be the wallet's own.
    currency: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct Check {
    allowed: bool,
    refusal: Option<Problem>,
    /// The largest payment that would go through now without an approval.
    max_amount: String,
}

pub async fn quote(call: &Call) -> Result<Quote> {
    let body: QuoteRequest = call.body()?;
    let request = quotes::QuoteRequest {
        amount: body
            .quote_amount
            .above_zero("quote_amount")
            .map_err(|error| Error::InvalidAmount(error.to_string()))?,
        wallet: optional(&body.wallet_id, "wallet_id", wallet_id)?,
        unit: choice(body.currency.as_deref().unwrap_or(UNITS[0]), "currency", &UNITS, |unit| {
            unit
        })?
        .into(),
        scope: optional(&body.scope, "scope", JsonObject::text)?,
        service: optional(&body.service_id, "service_id", |label, name| {
            text(label, name, 0..=255)
        })?,
        description: description(&body.description)?,
        life: duration(&body.expires_in_seconds, "expires_in_seconds", 1..=86_400, 600)?,
        redeem_window_seconds: seconds(
            &body.redeem_window_seconds,
            "redeem_window_seconds",
            30..=604_800,
            900,
        )?,
    };
    let (quote, quote_token) = call.service.create_quote(&call.caller, &request).await?;
    Ok(Quote {
        quote_id: quote.id.to_string(),
        quote_token,
        quote_amount: micros(quote.amount),
        currency: quote.unit,
        description: quote.description,
        expires_at: Time(quote.expires_at),
        status: "pending",
    })
}

pub async fn settle(call: &Call) -> Result<Marked<Settlement>> {
    let body: SettleRequest = call.body()?;
    let attempt = call.payment_attempt_id(&body.payment_attempt_id)?;
    require_currency(body.currency.as_deref(), Currency::Usd)?;
    let wallet = optional(&body.wallet_id, "wallet_id", wallet_id)?;
    let note = description(&body.description)?;
    let spent = call
        .service
        .settle(&call.caller, body.quote_token.trim(), &attempt, wallet.as_ref(), note.as_deref())
        .await?;
    Ok(Marked::replayed_if(spent.replayed, 200, spent.made.into()))
}

pub async fn check(call: &Call) -> Result<Check> {
    let body: CheckRequest = call.body()?;
    call.check_currency(body.currency.as_deref(), None).await?;
    let question = match (body.quote_token, body.amount, &body.pay_to) {
        (Some(token), None, None) if body.payee_wallet_id.is_none() => {
            Question::Quote(token.trim().into())
        }
        (None, Some(amount), Some(pay_to)) if body.payee_wallet_id.is_none() => Question::Address {
            amount: amount.above_zero("amount")?,
            pay_to: address(pay_to, "pay_to")?,
        },
        (None, Some(amount), None) => Question::Amount {
            amount: amount.above_zero("amount")?,
            payee: optional(&body.payee_wallet_id, "payee_wallet_id", wallet_id)?,
        },
        _ => {
            return Err(Error::invalid(
                "give either quote_token, or amount with an optional payee_wallet_id or pay_to",
            ));
        }
    };
    let asked = match (question, body.any_payee.unwrap_or(false)) {
        (question, false) => Asked::Exactly(question),
        (Question::Amount { amount, payee: None }, true) => Asked::AnyPayee(amount),
        (_, true) => return Err(Error::invalid("any_payee goes with amount alone")),
    };
    let answer = call.service.check_spend(&call.caller, &asked).await?;
    Ok(Check {
        allowed: answer.refusal.is_none(),
        refusal: answer.refusal.as_ref().map(problem),
        max_amount: micros(answer.headroom),
    })
}

pub async fn list(call: &Call) -> Result<Page<Settlement>> {
    let delegate = call.query_id("delegate_id", Thing::Delegate)?;
    Ok(call
        .service
        .settlements(&call.caller, delegate.as_ref(), &call.paging(PAGE_SIZE_DEFAULT).await?)
        .await?
        .into())
}

pub async fn get(call: &Call) -> Result<Settlement> {
    Ok(call.service.settlement(&call.caller, &call.id(Thing::Settlement)?).await?.into())
}

pub async fn redeem(call: &Call) -> Result<Settlement> {
    Ok(call.service.redeem(&call.caller, &call.id(Thing::Settlement)?).await?.into())
}
