//! Reading and rejecting one approval, in Wallgent's form. The other routes under `/v1/approvals`
//! are the delegate dialect's.

use purser_domain::{money::decimal, spending::approval::ApprovalStatus};
use purser_service::{Result, Thing, spending::approvals::SeenApproval};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    delegates::refusals::Bound,
    http::{
        Call,
        fields::{Time, optional, text},
    },
};

const REASON_LENGTH_MAX: usize = 500;

#[derive(Deserialize, JsonSchema)]
pub struct Rejection {
    /// For the owner's records. The spender is not shown it.
    reason: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct WalletApproval {
    id: String,
    /// `PENDING`, `APPROVED`, `REJECTED`, `USED` or `EXPIRED`.
    status: &'static str,
    /// In decimal dollars, where `GET /v1/approvals` has micro-units.
    amount: String,
    currency: Option<&'static str>,
    wallet_id: String,
    wallet_name: Option<String>,
    /// The payee's wallet.
    to: Option<String>,
    to_name: Option<String>,
    /// The delegate or the wallet delegation that wants to spend.
    requested_by: String,
    requested_by_name: Option<String>,
    description: Option<String>,
    /// The URL that the spender gave, for an x402 payment.
    resource: Option<String>,
    /// What would refuse the spend now, approved or not. Null unless it is pending or approved.
    would_refuse: Option<Bound>,
    /// With `wouldRefuse`, the most that would fit.
    max_amount: Option<String>,
    idempotency_key: String,
    reason: Option<String>,
    created_at: Time,
    expires_at: Time,
}

impl From<SeenApproval> for WalletApproval {
    fn from(SeenApproval { approval, refusal }: SeenApproval) -> Self {
        Self {
            id: approval.id.to_string(),
            status: match approval.status {
                ApprovalStatus::Pending => "PENDING",
                ApprovalStatus::Approved => "APPROVED",
                ApprovalStatus::Denied => "REJECTED",
                ApprovalStatus::Used => "USED",
                ApprovalStatus::Expired => "EXPIRED",
            },
            amount: decimal(approval.amount),
            wallet_id: approval.payer.wallet.to_string(),
            to: approval.payee.map(|payee| payee.to_string()),
            requested_by: approval.grant.to_string(),
            currency: approval.currency.map(|currency| currency.code()),
            wallet_name: approval.wallet_name,
            to_name: approval.payee_name,
            requested_by_name: approval.spender_name,
            description: approval.description,
            resource: approval.resource,
            max_amount: refusal.as_ref().map(|it| decimal(it.room.amount)),
            would_refuse: refusal.map(|room| Bound::new(room, true)),
            idempotency_key: approval.attempt_id,
            reason: approval.reason,
            created_at: Time(approval.created_at),
            expires_at: Time(approval.expires_at),
        }
    }
}

pub async fn get(call: &Call) -> Result<WalletApproval> {
    Ok(call.service.approval(&call.caller, &call.id(Thing::Approval)?).await?.into())
}

pub async fn reject(call: &Call) -> Result<WalletApproval> {
    let id = call.id(Thing::Approval)?;
    let reason = optional(&call.body::<Rejection>()?.reason, "reason", |words, name| {
        text(words, name, 0..=REASON_LENGTH_MAX)
    })?;
    let denying =
        call.service.decide_approval(&call.caller, &id, ApprovalStatus::Denied, reason.as_deref());
    Ok(SeenApproval { approval: denying.await?, refusal: None }.into())
}
