//! `/v1/wallets/{id}/policies`.

use purser_domain::{
    accounts::permission::Permission,
    id::{PolicyId, WalletId},
    money::decimal,
    rules::policy::{self, PolicyPatch},
};
use purser_service::{Error, Result, Thing, accounts::auth::Need, platform::paging};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{wallet::path_wallet, wire::Page};
use crate::http::{
    Call,
    fields::{self, Dollars, Field, Time, either, payee_list, required, strings},
};

/// An unknown field is refused, since it may be a limit. `null` clears a rule.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct PolicyFields {
    /// Required on create.
    name: Field<String>,
    enabled: Field<bool>,
    max_transaction_amount: Field<Dollars>,
    daily_spending_limit: Field<Dollars>,
    /// Another name for `dailySpendingLimit`.
    daily_limit: Field<Dollars>,
    monthly_limit: Field<Dollars>,
    approved_recipients: Field<Vec<String>>,
    /// Another name for `approvedRecipients`.
    allowed_recipients: Field<Vec<String>>,
    blocked_recipients: Field<Vec<String>>,
    /// Refused if true.
    require_human_approval: Option<bool>,
    /// Refused unless null.
    time_restrictions: Option<Value>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Policy {
    id: String,
    wallet_id: String,
    name: String,
    enabled: bool,
    max_transaction_amount: Option<String>,
    daily_spending_limit: Option<String>,
    daily_limit: Option<String>,
    monthly_limit: Option<String>,
    approved_recipients: Option<Vec<String>>,
    allowed_recipients: Option<Vec<String>>,
    blocked_recipients: Option<Vec<String>>,
    require_human_approval: bool,
    time_restrictions: (),
    managed_by_org_id: String,
    created_at: Time,
    updated_at: Time,
}

fn present(wallet: &WalletId, policy: policy::Policy) -> Policy {
    let rules = &policy.rules;
    Policy {
        id: policy.id.to_string(),
        wallet_id: wallet.to_string(),
        name: policy.name,
        enabled: policy.enabled,
        max_transaction_amount: rules.per_payment.map(decimal),
        daily_spending_limit: rules.daily.map(decimal),
        daily_limit: rules.daily.map(decimal),
        monthly_limit: rules.monthly.map(decimal),
        approved_recipients: rules.approved.as_ref().map(strings),
        allowed_recipients: rules.approved.as_ref().map(strings),
        blocked_recipients: rules.blocked.as_ref().map(strings),
        require_human_approval: false,
        time_restrictions: (),
        managed_by_org_id: policy.managed_by.to_string(),
        created_at: Time(policy.created_at),
        updated_at: Time(policy.updated_at),
    }
}

fn read_fields(call: &Call) -> Result<PolicyPatch> {
    let body: PolicyFields = call.body()?;
    if body.require_human_approval == Some(true) {
        return Err(Error::invalid(
            "requireHumanApproval is not enforced, so it is refused; \
             set limits.approvalAbove on a delegation",
        ));
    }
    if body.time_restrictions.is_some() {
        return Err(Error::invalid("timeRestrictions is not enforced, so it is refused"));
    }
    let (daily, approved) =
        (["dailySpendingLimit", "dailyLimit"], ["approvedRecipients", "allowedRecipients"]);
    Ok(PolicyPatch {
        name: body.name.read_not_null("name", fields::name)?,
        enabled: body.enabled.read_not_null("enabled", |enabled, _| Ok(*enabled))?,
        per_payment: body
            .max_transaction_amount
            .read("maxTransactionAmount", Dollars::above_zero)?,
        daily: either(
            daily,
            body.daily_spending_limit.read(daily[0], Dollars::above_zero)?,
            body.daily_limit.read(daily[1], Dollars::above_zero)?,
        )?,
        monthly: body.monthly_limit.read("monthlyLimit", Dollars::above_zero)?,
        approved: either(
            approved,
            body.approved_recipients.read(approved[0], payee_list)?,
            body.allowed_recipients.read(approved[1], payee_list)?,
        )?,
        blocked: body.blocked_recipients.read("blockedRecipients", payee_list)?,
    })
}

fn policy_id(call: &Call) -> Result<PolicyId> {
    fields::id(call.path("policy_id"), Thing::Policy)
}

pub async fn create(call: &Call) -> Result<Policy> {
    let wallet = path_wallet(call)?;
    let fields =
        read_fields(call).and_then(|fields| required(fields.name.clone(), "name").map(|_| fields));
    let fields = call.on_wallet(&wallet, Permission::PoliciesWrite, fields).await?;
    Ok(present(&wallet, call.service.create_policy(&call.caller, &wallet, &fields).await?))
}

/// All of them on one page, since Wallgent's SDK cannot page here.
pub async fn list(call: &Call) -> Result<Page<Policy>> {
    let wallet = path_wallet(call)?;
    let items = call.service.policies(&call.caller, &wallet).await?;
    Ok(Page::of(paging::Page { items, cursor: None }, |policy| present(&wallet, policy)))
}

pub async fn get(call: &Call) -> Result<Policy> {
    let wallet = path_wallet(call)?;
    let policies = call.service.policies(&call.caller, &wallet).await?;
    let id = policy_id(call)?;
    Ok(present(&wallet, policies.into_iter().find(|policy| policy.id == id).ok_or(Thing::Policy)?))
}

pub async fn update(call: &Call) -> Result<Policy> {
    let wallet = path_wallet(call)?;
    let fields = policy_id(call).and_then(|id| Ok((id, read_fields(call)?)));
    let (id, edit) = call.on_wallet(&wallet, Permission::PoliciesWrite, fields).await?;
    Ok(present(&wallet, call.service.update_policy(&call.caller, &wallet, &id, &edit).await?))
}

pub async fn delete(call: &Call) -> Result<()> {
    let wallet = path_wallet(call)?;
    let id = call.on_wallet(&wallet, Need::OwnerOnly, policy_id(call)).await?;
    call.service.delete_policy(&call.caller, &wallet, &id).await
}
