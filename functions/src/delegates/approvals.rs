//! `/v1/approvals`.

use purser_domain::{
    rules::payee::Payee,
    spending::approval::{self, ApprovalStatus},
};
use purser_service::{Result, Thing, spending::approvals::SeenApproval};
use schemars::JsonSchema;
use serde::Serialize;

use super::{
    refusals::Bound,
    wire::{PAGE_SIZE_DEFAULT, Page, micros},
};
use crate::http::{Call, fields::Time};

#[derive(Serialize, JsonSchema)]
pub struct Approval {
    id: String,
    /// The same as `id`, under the name that a refusal gives it.
    approval_id: String,
    /// `pending`, `approved`, `denied`, `used` or `expired`.
    status: &'static str,
    /// The delegate or the wallet delegation that wants to spend.
    delegate_id: String,
    /// The key's name, or the grantee's.
    delegate_name: Option<String>,
    wallet_id: String,
    wallet_name: Option<String>,
    amount: String,
    currency: Option<&'static str>,
    payee_wallet_id: Option<String>,
    /// The wallet's name, with that of its account if that is another.
    payee_name: Option<String>,
    /// The address, for an x402 payment.
    pay_to: Option<String>,
    /// What the spender says it is for.
    description: Option<String>,
    /// The URL that the spender gave, for an x402 payment.
    resource: Option<String>,
    payment_attempt_id: String,
    /// Why the owner denied it, if they said.
    reason: Option<String>,
    created_at: Time,
    expires_at: Time,
}

impl From<approval::Approval> for Approval {
    fn from(approval: approval::Approval) -> Self {
        Self {
            id: approval.id.to_string(),
            approval_id: approval.id.to_string(),
            status: approval.status.name(),
            delegate_id: approval.grant.to_string(),
            wallet_id: approval.payer.wallet.to_string(),
            amount: micros(approval.amount),
            payee_wallet_id: approval
                .payee
                .as_ref()
                .and_then(Payee::wallet)
                .map(ToString::to_string),
            pay_to: approval
                .payee
                .as_ref()
                .and_then(Payee::address)
                .map(|address| address.to_string()),
            description: approval.description,
            resource: approval.resource,
            delegate_name: approval.spender_name,
            wallet_name: approval.wallet_name,
            currency: approval.currency.map(|currency| currency.code()),
            payee_name: approval.payee_name,
            payment_attempt_id: approval.attempt_id,
            reason: approval.reason,
            created_at: Time(approval.created_at),
            expires_at: Time(approval.expires_at),
        }
    }
}

#[derive(Serialize, JsonSchema)]
pub struct ListedApproval {
    #[serde(flatten)]
    approval: Approval,
    /// What would refuse the spend now, approved or not. Null unless it is pending or approved.
    would_refuse: Option<Bound>,
    /// With `would_refuse`, the most that would fit.
    max_amount: Option<String>,
}

impl From<SeenApproval> for ListedApproval {
    fn from(SeenApproval { approval, refusal }: SeenApproval) -> Self {
        Self {
            approval: approval.into(),
            max_amount: refusal.as_ref().map(|it| micros(it.room.amount)),
            would_refuse: refusal.map(|room| Bound::new(room, true)),
        }
    }
}

pub async fn list(call: &Call) -> Result<Page<ListedApproval>> {
    // Wallgent's SDK calls this route too, with its own words.
    let status = match call.query("status")? {
        Some(status) if status.eq_ignore_ascii_case("rejected") => Some(ApprovalStatus::Denied),
        _ => call.query_choice("status", &ApprovalStatus::ALL, ApprovalStatus::name)?,
    };
    let (wallet, paging) =
        (call.query_id("walletId", Thing::Wallet)?, call.paging(PAGE_SIZE_DEFAULT).await?);
    Ok(call.service.approvals(&call.caller, wallet.as_ref(), status, &paging).await?.into())
}

pub async fn approve(call: &Call) -> Result<Approval> {
    Ok(call
        .service
        .decide_approval(&call.caller, &call.id(Thing::Approval)?, ApprovalStatus::Approved, None)
        .await?
        .into())
}

pub async fn deny(call: &Call) -> Result<Approval> {
    Ok(call
        .service
        .decide_approval(&call.caller, &call.id(Thing::Approval)?, ApprovalStatus::Denied, None)
        .await?
        .into())
}
