//! `/v1/delegations`.

use purser_domain::{
    accounts::permission::Permission,
    grants::grant::{Holder, Metered},
    id::{Id, WalletId},
    money::{Amount, Total, decimal},
    rules::limits::{Limit, LimitsPatch, Measure},
};
use purser_service::{
    Error, Result, Thing,
    accounts::auth::Need,
    grants::{
        GrantView,
        delegations::{self, DelegationPatch, DelegationView, Role},
    },
    platform::paging,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::wire::{PAGE_SIZE_DEFAULT, Page, named_wallet, permissions};
use crate::http::{
    Call,
    fields::{self, Dollars, Field, Time, either, payee_list, required, strings},
    limits::{ByLimit, LimitForm, WithLimits},
};

/// As in `dailyAmount`, both in `limits` and in `usage`.
pub struct Form;

impl LimitForm for Form {
    type Amount = Dollars;
    const PATH: &'static str = "limits.";

    fn name(limit: Limit) -> String {
        match limit {
            Limit::PerPayment => "maxPerPayment".into(),
            Limit::Over(window, Measure::Amount) => format!("{}Amount", window.name()),
            Limit::Over(window, Measure::Count) => format!("{}Count", window.name()),
        }
    }

    fn used_name(limit: Limit) -> String {
        Self::name(limit)
    }

    fn read(amount: &Dollars, name: &str) -> Result<Amount> {
        amount.amount(name)
    }

    fn write(amount: Total) -> String {
        decimal(amount)
    }
}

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
    limits: Option<WithLimits<LimitsRequest, Form>>,
    /// `false` turns its budget alerts off.
    alerts: Option<bool>,
}

/// An absent field stays as it is.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct DelegationChange {
    permissions: Field<Vec<String>>,
    expires_at: Field<Time>,
    /// An absent limit stays, and `null` removes one.
    limits: Field<WithLimits<LimitsRequest, Form>>,
    alerts: Field<bool>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
struct LimitsRequest {
    allowed_payees: Field<Vec<String>>,
    approval_above: Field<Dollars>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Delegation {
    id: String,
    wallet_id: Option<String>,
    wallet_name: String,
    owner_org_id: String,
    owner_name: String,
    grantee_name: String,
    grantee_org_id: Option<String>,
    delegate_org_id: Option<String>,
    permissions: Vec<String>,
    /// `ACTIVE`, `PAUSED`, `REVOKED` or `EXPIRED`.
    status: String,
    limits: DelegationLimits,
    usage: ByLimit<Form, true>,
    /// The wallet's, which all its windows go by.
    time_zone: String,
    alerts: bool,
    expires_at: Option<Time>,
    created_by_key_id: Option<String>,
    created_at: Time,
    revoked_at: Option<Time>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct DelegationLimits {
    #[serde(flatten)]
    maxima: ByLimit<Form, false>,
    allowed_payees: Option<Vec<String>>,
    approval_above: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct RevokedDelegation {
    #[serde(flatten)]
    delegation: Delegation,
    deleted: bool,
}

impl From<DelegationView> for Delegation {
    fn from(
        DelegationView { view, owner_name, grantee_name, wallet_name }: DelegationView,
    ) -> Self {
        let GrantView { metered: Metered { grant, usage }, status, .. } = view;
        let (grantee, limits) = (grant.grantee().map(ToString::to_string), &grant.limits);
        Self {
            id: grant.id.to_string(),
            wallet_id: grant.wallet().map(ToString::to_string),
            wallet_name,
            owner_org_id: grant.owner.to_string(),
            owner_name,
            grantee_name,
            grantee_org_id: grantee.clone(),
            delegate_org_id: grantee,
            permissions: if let Holder::Organisation { permissions, .. } = &grant.holder {
                strings(permissions)
            } else {
                Vec::new()
            },
            status: status.name().to_uppercase(),
            limits: DelegationLimits {
                maxima: limits.into(),
                allowed_payees: limits.payees.as_ref().map(strings),
                approval_above: limits.approval_above.map(decimal),
            },
            usage: (&usage).into(),
            time_zone: grant.zone.name().into(),
            alerts: !grant.is_muted,
            expires_at: grant.expires_at.map(Time),
            created_by_key_id: grant.created_by.as_ref().map(ToString::to_string),
            created_at: Time(grant.created_at),
            revoked_at: grant.revoked_at.map(Time),
        }
    }
}

fn limits_patch(request: &WithLimits<LimitsRequest, Form>) -> Result<LimitsPatch> {
    let LimitsRequest { allowed_payees, approval_above } = &request.rest;
    Ok(LimitsPatch {
        maxima: request.maxima()?,
        payees: allowed_payees.read("limits.allowedPayees", payee_list)?,
        approval_above: approval_above.read("limits.approvalAbove", Dollars::amount)?,
    })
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
        limits: body.limits.as_ref().map(limits_patch).transpose()?.unwrap_or_default().to_limits(),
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
    let paging = call.paging(PAGE_SIZE_DEFAULT).await?;
    let page = match call.query("walletId")?.map(|id| WalletId::parse(&id)) {
        // It only filters, so what names no wallet matches nothing.
        Some(None) => paging::Page { items: Vec::new(), cursor: None },
        wallet => {
            call.service.delegations(&call.caller, role, wallet.flatten().as_ref(), &paging).await?
        }
    };
    Ok(Page::of(page, Delegation::from))
}

pub async fn get(call: &Call) -> Result<Delegation> {
    Ok(call.service.delegation(&call.caller, &call.id(Thing::Delegation)?).await?.into())
}

pub async fn patch(call: &Call) -> Result<Delegation> {
    let (id, body) = (call.id(Thing::Delegation)?, call.body::<DelegationChange>()?);
    let edit = DelegationPatch {
        permissions: body
            .permissions
            .read_not_null("permissions", |names, _| permissions(names, delegable))?,
        limits: body
            .limits
            .read_not_null("limits", |limits, _| limits_patch(limits))?
            .unwrap_or_default(),
        expires_at: body.expires_at.read("expiresAt", |time, _| Ok(time.0))?,
        alerts: body.alerts.read_not_null("alerts", |alerts, _| Ok(*alerts))?,
    };
    Ok(call.service.patch_delegation(&call.caller, &id, &edit).await?.into())
}

pub async fn pause(call: &Call) -> Result<Delegation> {
    call.no_fields()?;
    Ok(call.service.pause_delegation(&call.caller, &call.id(Thing::Delegation)?).await?.into())
}

pub async fn resume(call: &Call) -> Result<Delegation> {
    call.no_fields()?;
    Ok(call.service.resume_delegation(&call.caller, &call.id(Thing::Delegation)?).await?.into())
}

pub async fn revoke(call: &Call) -> Result<RevokedDelegation> {
    let view = call.service.revoke_delegation(&call.caller, &call.id(Thing::Delegation)?).await?;
    Ok(RevokedDelegation { delegation: view.into(), deleted: true })
}
