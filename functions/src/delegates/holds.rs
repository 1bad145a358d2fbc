//! `/v1/holds`.

use purser_domain::spending::hold::{self, HoldStatus, OnExpiry};
use purser_service::{Result, Thing, spending::holds};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::wire::{PAGE_SIZE_DEFAULT, Page, micros};
use crate::http::{
    Call, Marked,
    fields::{
        self, Micros, Time, Whole, choice, description, duration, optional, require_currency, text,
        wallet_id,
    },
};

/// An unknown field is refused: with a mistyped payee the hold would move no money.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct HoldRequest {
    amount: Micros,
    /// Required, unless the header `Idempotency-Key` gives it.
    payment_attempt_id: Option<String>,
    /// Without one the hold counts against the limits, and moves no money.
    payee_wallet_id: Option<String>,
    /// 1 to 604800. The default is 900.
    expires_in_seconds: Option<Whole>,
    wallet_id: Option<String>,
    /// `release` or `capture`. Without a payee the default is `capture`, and with one it is always `release`.
    on_expiry: Option<String>,
    /// What it is for, in up to 500 characters. A payee never sees it.
    description: Option<String>,
    /// Without a payee: who bills for the work, in up to 100 characters.
    vendor: Option<String>,
    /// Likewise.
    model: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct CaptureRequest {
    amount: Micros,
    /// Lets the paying side capture more than is held, if the limits have room.
    allow_overrun: Option<bool>,
    /// Without a payee: the cost cannot be undone, so it is recorded whether or not the limits have room.
    already_spent: Option<bool>,
    /// If stated, it must be the wallet's own.
    currency: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct Hold {
    hold_id: String,
    /// `held`, `captured`, `voided` or `expired`.
    status: &'static str,
    amount: String,
    captured_amount: Option<String>,
    /// Its expiry captured it, and for 35 days one capture or void can replace that.
    estimated: bool,
    /// The part of `captured_amount` that was already spent, and that no limit had room for.
    uncounted_amount: String,
    /// How much the payee has given back.
    reversed_amount: String,
    wallet_id: String,
    payee_wallet_id: Option<String>,
    /// This and the next three are null for a caller to whom it is only made out.
    delegate_id: Option<String>,
    key_id: Option<String>,
    payment_attempt_id: Option<String>,
    description: Option<String>,
    vendor: Option<String>,
    model: Option<String>,
    on_expiry: &'static str,
    expires_at: Time,
    created_at: Time,
}

impl From<hold::Hold> for Hold {
    fn from(hold: hold::Hold) -> Self {
        Self {
            hold_id: hold.id.to_string(),
            status: hold.status.name(),
            amount: micros(hold.reservation.amount),
            captured_amount: hold.captured.map(micros),
            estimated: hold.estimated_at.is_some(),
            uncounted_amount: micros(hold.uncounted),
            reversed_amount: micros(hold.reversed),
            wallet_id: hold.payer.wallet.to_string(),
            payee_wallet_id: hold.payee.as_ref().map(|payee| payee.wallet.to_string()),
            delegate_id: hold.delegate().map(ToString::to_string),
            key_id: hold.spender.key.as_ref().map(ToString::to_string),
            payment_attempt_id: Some(hold.attempt_id).filter(|id| !id.is_empty()),
            description: hold.description,
            vendor: hold.vendor,
            model: hold.model,
            on_expiry: hold.on_expiry.name(),
            expires_at: Time(hold.expires_at),
            created_at: Time(hold.reservation.made_at),
        }
    }
}

pub async fn create(call: &Call) -> Result<Marked<Hold>> {
    let body: HoldRequest = call.body()?;
    let request = holds::HoldRequest {
        amount: body.amount.above_zero("amount")?,
        attempt_id: call.payment_attempt_id(&body.payment_attempt_id)?,
        life: duration(&body.expires_in_seconds, "expires_in_seconds", 1..=604_800, 900)?,
        payee: optional(&body.payee_wallet_id, "payee_wallet_id", wallet_id)?,
        wallet: optional(&body.wallet_id, "wallet_id", wallet_id)?,
    };
    let on_expiry = optional(&body.on_expiry, "on_expiry", |text, name| {
        choice(text, name, &OnExpiry::ALL, OnExpiry::name)
    })?;
    let label = |given: Option<String>, name| {
        let given = given.as_deref().map(str::trim).filter(|it| !it.is_empty());
        optional(&given, name, |it, name| fields::name(&text(it, name, 1..=100)?, name))
    };
    let options = holds::HoldOptions {
        on_expiry,
        vendor: label(body.vendor, "vendor")?,
        model: label(body.model, "model")?,
        description: description(&body.description)?,
    };
    let spent = call.service.create_hold(&call.caller, &request, &options).await?;
    Ok(Marked::replayed_if(spent.replayed, 201, spent.made.into()))
}

pub async fn list(call: &Call) -> Result<Page<Hold>> {
    let status = call.query_choice("status", &HoldStatus::ALL, HoldStatus::name)?;
    Ok(call
        .service
        .holds(&call.caller, status, &call.paging(PAGE_SIZE_DEFAULT).await?)
        .await?
        .into())
}

pub async fn get(call: &Call) -> Result<Hold> {
    Ok(call.service.hold(&call.caller, &call.id(Thing::Hold)?).await?.into())
}

pub async fn capture(call: &Call) -> Result<Hold> {
    let body: CaptureRequest = call.body()?;
    let (amount, id) = (body.amount.amount("amount")?, call.id(Thing::Hold)?);
    if let Some(stated) = &body.currency {
        require_currency(Some(stated), call.service.hold(&call.caller, &id).await?.currency)?;
    }
    let excess = match (body.already_spent, body.allow_overrun) {
        (Some(true), _) => holds::Excess::AlreadySpent,
        (_, Some(true)) => holds::Excess::Allowed,
        _ => holds::Excess::Refused,
    };
    Ok(call.service.capture_hold(&call.caller, &id, amount, excess).await?.into())
}

pub async fn void(call: &Call) -> Result<Hold> {
    Ok(call.service.void_hold(&call.caller, &call.id(Thing::Hold)?).await?.into())
}
