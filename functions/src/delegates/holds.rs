//! `/v1/holds`.

use purser_domain::hold::{self, HoldStatus};
use purser_service::{Result, Thing, holds};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::wire::{PAGE_SIZE_DEFAULT, Page, micros};
use crate::http::{
    Call, Marked,
    fields::{Micros, Time, Whole, attempt_id, duration, optional, wallet_id},
};

/// An unknown field is refused: with a mistyped payee the hold would move no money.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct HoldRequest {
    amount: Micros,
    payment_attempt_id: String,
    /// Without one the hold counts against the limits, and moves no money.
    payee_wallet_id: Option<String>,
    /// 1 to 604800. The default is 900.
    expires_in_seconds: Option<Whole>,
    wallet_id: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct CaptureRequest {
    amount: Micros,
}

#[derive(Serialize, JsonSchema)]
pub struct Hold {
    hold_id: String,
    /// `held`, `captured`, `voided` or `expired`.
    status: &'static str,
    amount: String,
    captured_amount: Option<String>,
    wallet_id: String,
    payee_wallet_id: Option<String>,
    delegate_id: Option<String>,
    payment_attempt_id: String,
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
            wallet_id: hold.payer.wallet.to_string(),
            payee_wallet_id: hold.payee.as_ref().map(|payee| payee.wallet.to_string()),
            delegate_id: hold.delegate().map(ToString::to_string),
            payment_attempt_id: hold.attempt_id,
            expires_at: Time(hold.expires_at),
            created_at: Time(hold.reservation.made_at),
        }
    }
}

pub async fn create(call: &Call) -> Result<Marked<Hold>> {
    let body: HoldRequest = call.body()?;
    let request = holds::HoldRequest {
        amount: body.amount.above_zero("amount")?,
        attempt_id: attempt_id(&body.payment_attempt_id, "payment_attempt_id")?,
        life: duration(&body.expires_in_seconds, "expires_in_seconds", 1..=604_800, 900)?,
        payee: optional(&body.payee_wallet_id, "payee_wallet_id", wallet_id)?,
        wallet: optional(&body.wallet_id, "wallet_id", wallet_id)?,
    };
    let spent = call.service.create_hold(&call.caller, &request).await?;
    Ok(Marked::replayed_if(spent.replayed, 201, spent.made.into()))
}

pub async fn list(call: &Call) -> Result<Page<Hold>> {
    let status = call.query_choice("status", &HoldStatus::ALL, HoldStatus::name)?;
    Ok(call.service.holds(&call.caller, status, &call.paging(PAGE_SIZE_DEFAULT)?).await?.into())
}

pub async fn get(call: &Call) -> Result<Hold> {
    Ok(call.service.hold(&call.caller, &call.id(Thing::Hold)?).await?.into())
}

pub async fn capture(call: &Call) -> Result<Hold> {
    let amount = call.body::<CaptureRequest>()?.amount.amount("amount")?;
    Ok(call.service.end_hold(&call.caller, &call.id(Thing::Hold)?, Some(amount)).await?.into())
}

pub async fn void(call: &Call) -> Result<Hold> {
    Ok(call.service.end_hold(&call.caller, &call.id(Thing::Hold)?, None).await?.into())
}
