//! `/v1/delegations`.

use purser_domain::{
    grant::{Holder, Metered},
    id::{Id, WalletId},
    limits::Limits,
    money::decimal,
    permission::Permission,
};
use purser_service::{
    Error, Result, Thing,
    auth::Need,
    delegations::{self, Role},
    grants::GrantView,
    paging,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::wire::{PAGE_SIZE_DEFAULT, Page, named_wallet, permissions};
use crate::http::{
    Call,
    body::Object,
    fields::{self, Dollars, Time, Whole, count, either, optional, payee_list, required, strings},
};

/// An unknown field is refused, since it may be a limit.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct DelegationRequest {
    #[serde(rename = "walletId")]
    _wallet_id: String,
    grantee_org_id: Option<String>,
    /// Another name for `granteeOrgId`.
    delegate_org_id: Option<String>,
    #[schemars(skip)]
    delegate_api_key_id: Option<Value>,
    permissions: Vec<String>,
    expires_at: Option<Time>,
    limits: Option<Object<LimitsRequest>>,
    /// `false` turns its budget alerts off.
    alerts: Option<bool>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
struct LimitsRequest {
    max_per_payment: Option<Dollars>,
    daily_amount: Option<Dollars>,
    daily_count: Option<Whole>,
    monthly_amount: Option<Dollars>,
    total_amount: Option<Dollars>,
    allowed_payees: Option<Vec<String>>,
    approval_above: Option<Dollars>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Delegation {
    id: String,
    wallet_id: Option<String>,
    owner_org_id: String,
    grantee_org_id: Option<String>,
    delegate_org_id: Option<String>,
    permissions: Vec<String>,
    /// `ACTIVE`, `REVOKED` or `EXPIRED`.
    status: String,
    limits: DelegationLimits,
    usage: DelegationUsage,
    alerts: bool,
    expires_at: Option<Time>,
    created_by_key_id: Option<String>,
    created_at: Time,
    revoked_at: Option<Time>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct DelegationLimits {
    max_per_payment: Option<String>,
    daily_amount: Option<String>,
    daily_count: Option<u64>,
    monthly_amount: Option<String>,
    total_amount: Option<String>,
    allowed_payees: Option<Vec<String>>,
    approval_above: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct DelegationUsage {
    daily_amount: String,
    daily_count: u64,
    monthly_amount: String,
    total_amount: String,
}

#[derive(Serialize, JsonSchema)]
pub struct RevokedDelegation {
    #[serde(flatten)]
    delegation: Delegation,
    deleted: bool,
}

impl From<GrantView> for Delegation {
    fn from(GrantView { metered: Metered { grant, usage }, status, .. }: GrantView) -> Self {
        let (grantee, limits) = (grant.grantee().map(ToString::to_string), &grant.limits);
        Self {
            id: grant.id.to_string(),
            wallet_id: grant.wallet().map(ToString::to_string),
            owner_org_id: grant.owner.to_string(),
            grantee_org_id: grantee.clone(),
            delegate_org_id: grantee,
            permissions: if let Holder::Organisation { permissions, .. } = &grant.holder {
                strings(permissions)
            } else {
                Vec::new()
            },
            status: status.name().to_uppercase(),
            limits: DelegationLimits {
                max_per_payment: limits.per_payment.map(decimal),
                daily_amount: limits.daily_amount.map(decimal),
                daily_count: limits.daily_count,
                monthly_amount: limits.monthly_amount.map(decimal),
                total_amount: limits.total_amount.map(decimal),
                allowed_payees: limits.payees.as_ref().map(strings),
                approval_above: limits.approval_above.map(decimal),
            },
            usage: DelegationUsage {
                daily_amount: decimal(usage.day_amount),
                daily_count: count(usage.day_count),
                monthly_amount: decimal(usage.month_amount),
                total_amount: decimal(usage.total_amount),
            },
            alerts: !grant.is_muted,
            expires_at: grant.expires_at.map(Time),
            created_by_key_id: grant.created_by.as_ref().map(ToString::to_string),
            created_at: Time(grant.created_at),
            revoked_at: grant.revoked_at.map(Time),
        }
    }
}

impl LimitsRequest {
    fn to_limits(&self) -> Result<Limits> {
        Ok(Limits {
            per_payment: optional(&self.max_per_payment, "limits.maxPerPayment", Dollars::amount)?,
            daily_amount: optional(&self.daily_amount, "limits.dailyAmount", Dollars::amount)?,
            daily_count: optional(&self.daily_count, "limits.dailyCount", Whole::count)?,
            monthly_amount: optional(
                &self.monthly_amount,
                "limits.monthlyAmount",
                Dollars::amount,
            )?,
            total_amount: optional(&self.total_amount, "limits.totalAmount", Dollars::amount)?,
            total_count: None,
            payees: optional(&self.allowed_payees, "limits.allowedPayees", payee_list)?,
            approval_above: optional(
                &self.approval_above,
                "limits.approvalAbove",
                Dollars::amount,
            )?,
        })
    }
}

/// `read` and `send` are how the SDK's help text spells two of them.
fn delegable(name: &str) -> Option<Permission> {
    match name.to_ascii_lowercase().as_str() {
        "read" => Some(Permission::WalletsRead),
        "send" => Some(Permission::PaymentsWrite),
        name => Permission::parse(name).filter(|permission| permission.is_delegable()),
    }
}

fn read_request(call: &Call) -> Result<delegations::DelegationRequest> {
    let body: DelegationRequest = call.body()?;
    if body.delegate_api_key_id.is_some() {
        return Err(Error::invalid(
            "delegateApiKeyId is not accepted: a delegation goes to an organisation, \
             so give granteeOrgId",
        ));
    }
    let grantee = required(
        either(["granteeOrgId", "delegateOrgId"], body.grantee_org_id, body.delegate_org_id)?,
        "granteeOrgId",
    )?;
    Ok(delegations::DelegationRequest {
        alerts: body.alerts.unwrap_or(true),
        permissions: permissions(&body.permissions, delegable)?,
        limits: body
            .limits
            .map(|Object(limits)| limits.to_limits())
            .transpose()?
            .unwrap_or_default(),
        expires_at: body.expires_at.map(|time| time.0),
        grantee: fields::id(&grantee, Thing::Account)?,
    })
}

pub async fn create(call: &Call) -> Result<Delegation> {
    let wallet = named_wallet(call)?;
    let request = call.on_wallet(&wallet, Need::OwnerOnly, read_request(call)).await?;
    Ok(call.service.create_delegation(&call.caller, &wallet, &request).await?.into())
}

pub async fn list(call: &Call) -> Result<Page<Delegation>> {
    let spelling = |role| if matches!(role, Role::Owner) { "owner" } else { "grantee" };
    let role =
        call.query_choice("role", &[Role::Owner, Role::Grantee], spelling)?.unwrap_or(Role::Owner);
    let paging = call.paging(PAGE_SIZE_DEFAULT)?;
    let page = match call.query("walletId")?.map(|id| WalletId::parse(&id)) {
        // It only filters, so what names no wallet matches nothing.
        Some(None) => paging::Page { items: Vec::new(), cursor: None },
        wallet => {
            call.service.delegations(&call.caller, role, wallet.flatten().as_ref(), &paging).await?
        }
    };
    Ok(Page::of(page, Delegation::from))
}

pub async fn revoke(call: &Call) -> Result<RevokedDelegation> {
    let view = call.service.revoke_delegation(&call.caller, &call.id(Thing::Delegation)?).await?;
    Ok(RevokedDelegation { delegation: view.into(), deleted: true })
}
