//! `/v1/delegates`.

use purser_domain::{
    calendar::Period,
    grants::grant::{Metered, Pauser, Status},
    id::GrantId,
    rules::limits::{Limits, LimitsPatch, MaximaPatch},
};
use purser_service::{
    Error, Result, Thing,
    grants::{
        GrantView,
        delegates::DelegatePatch,
        listing::{self, DelegateFilter, Parent},
    },
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{
    model_providers::model_list,
    refusals::Bound,
    wire::{Form, PAGE_SIZE_DEFAULT, Page, micros},
};
use crate::http::{
    Call,
    fields::{
        self, Field, Micros, Time, Whole, count, duration, payee_list, required, strings, wallet_id,
    },
    limits::{ByLimit, WithLimits},
};

const USAGE_DAYS_DEFAULT: i16 = 30;
const USAGE_DAYS_MAX: usize = 400;

/// An unknown field is refused: a mistyped limit must not become "no limit". In a PATCH an absent
/// field stays as it is, and `null` removes a limit.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct DelegateFields {
    /// Required on create.
    name: Field<String>,
    /// Only on create. The default is the account's first wallet.
    wallet_id: Field<String>,
    /// Only on create: one of the caller's own delegates, whose limits then bind this one too.
    parent_id: Field<String>,
    allowed_payees: Field<Vec<String>>,
    approval_above: Field<Micros>,
    can_delegate: Field<bool>,
    /// What it may call through the gateway, such as `openai/gpt-5-mini`, `anthropic/claude-*` or `*`.
    models: Field<Vec<String>>,
    /// `false` turns its budget alerts off.
    alerts: Field<bool>,
    expires_at: Field<Time>,
}

pub type DelegateRequest = WithLimits<DelegateFields, Form>;

impl DelegateFields {
    fn to_patch(&self, maxima: MaximaPatch) -> Result<DelegatePatch> {
        let limits = LimitsPatch {
            maxima,
            payees: self.allowed_payees.read("allowed_payees", payee_list)?,
            approval_above: self.approval_above.read("approval_above", Micros::amount)?,
        };
        Ok(DelegatePatch {
            name: self.name.read_not_null("name", fields::name)?,
            limits,
            expires_at: self.expires_at.read("expires_at", |time, _| Ok(time.0))?,
            can_delegate: self
                .can_delegate
                .read("can_delegate", |can, _| Ok(*can))?
                .map(Option::unwrap_or_default),
            models: self.models.read("models", |texts, name| model_list(texts, name))?,
            alerts: self
                .alerts
                .read("alerts", |alerts, _| Ok(*alerts))?
                .map(|it| it.unwrap_or(true)),
        })
    }
}

#[derive(Serialize, JsonSchema)]
pub struct DelegateLimits {
    #[serde(flatten)]
    maxima: ByLimit<Form, false>,
    allowed_payees: Option<Vec<String>>,
    approval_above: Option<String>,
}

impl From<&Limits> for DelegateLimits {
    fn from(limits: &Limits) -> Self {
        Self {
            maxima: limits.into(),
            allowed_payees: limits.payees.as_ref().map(strings),
            approval_above: limits.approval_above.map(micros),
        }
    }
}

#[derive(Serialize, JsonSchema)]
pub struct Delegate {
    id: String,
    name: Option<String>,
    wallet_id: Option<String>,
    parent_id: Option<String>,
    /// `active`, `paused`, `revoked` or `expired`, by its own terms or by those of a grant above it.
    status: &'static str,
    /// `owner`, or `manager` for a key above it or its grantee. Null unless it is paused itself.
    paused_by: Option<&'static str>,
    key_prefix: Option<String>,
    can_delegate: bool,
    /// Its own list. With none, a key has its parent's, and a top-level key may call no model.
    models: Option<Vec<String>>,
    alerts: bool,
    #[serde(flatten)]
    limits: DelegateLimits,
    #[serde(flatten)]
    used: ByLimit<Form, true>,
    /// What model calls under way have reserved. It is part of the amounts that are used.
    in_flight_amount: String,
    /// Its wallet's, which all its windows go by.
    time_zone: String,
    /// When its day ends.
    resets_at: Option<Time>,
    expires_at: Option<Time>,
    /// The earliest expiry in its chain.
    ends_at: Option<Time>,
    /// When the last secret that is still in its grace period stops working.
    previous_key_expires_at: Option<Time>,
    /// Of the last spend that it or a key below it made.
    last_used_at: Option<Time>,
    /// Null if a delegate key made it.
    created_by_key_id: Option<String>,
    created_at: Time,
}

impl From<GrantView> for Delegate {
    fn from(
        GrantView { metered: Metered { grant, usage }, status, ends_at, now }: GrantView,
    ) -> Self {
        let holder = grant.key_holder();
        let grace_end = grant.grace_ends().max().map(|end| end.min(ends_at.unwrap_or(end)));
        Self {
            id: grant.id.to_string(),
            name: holder.map(|holder| holder.name.clone()),
            wallet_id: grant.wallet().map(ToString::to_string),
            parent_id: grant.ancestors.last().map(ToString::to_string),
            status: status.name(),
            paused_by: grant.paused_by.filter(|_| !status.has_ended()).map(|by| match by {
                Pauser::Owner => "owner",
                Pauser::Manager => "manager",
            }),
            key_prefix: holder.map(|holder| holder.key.prefix.clone()),
            can_delegate: holder.is_some_and(|holder| holder.can_delegate),
            models: holder.and_then(|holder| holder.models.as_ref()).map(strings),
            alerts: !grant.is_muted,
            limits: (&grant.limits).into(),
            used: (&usage).into(),
            in_flight_amount: usage.in_flight.to_string(),
            time_zone: grant.zone.name().into(),
            resets_at: Period::day(grant.zone.at(now).day()).end(&grant.zone).map(Time),
            expires_at: grant.expires_at.map(Time),
            ends_at: ends_at.map(Time),
            previous_key_expires_at: grace_end
                .filter(|end| *end > now && !status.has_ended())
                .map(Time),
            last_used_at: usage.last_used_at.map(Time),
            created_by_key_id: grant.created_by.as_ref().map(ToString::to_string),
            created_at: Time(grant.created_at),
        }
    }
}

#[derive(Serialize, JsonSchema)]
pub struct DetailedDelegate {
    #[serde(flatten)]
    delegate: Delegate,
    wallet_name: String,
    /// Its wallet's, which all its amounts are in.
    currency: Option<&'static str>,
    /// A key's name, or a wallet delegation's grantee's.
    parent_name: Option<String>,
    /// The account that made it: the wallet's owner, or a grantee.
    issuer_id: String,
    issuer_name: String,
    spendable: Spendable,
}

/// An amount is null if nothing that the caller may read bounds it.
#[derive(Serialize, JsonSchema)]
struct Spendable {
    /// All that it could pay from its wallet now, under its whole chain, the policies and the balance.
    amount: Option<String>,
    /// The same for model calls and holds without a payee.
    budget: Option<String>,
    /// What sets `amount`.
    bound_by: Option<Bound>,
}

impl From<listing::DetailedDelegate> for DetailedDelegate {
    fn from(it: listing::DetailedDelegate) -> Self {
        let amount = it.payments.as_ref().map(|named| named.room.amount);
        let is_stopped = amount.is_some_and(|amount| amount.is_zero());
        Self {
            delegate: it.view.into(),
            wallet_name: it.wallet_name,
            currency: it.currency.map(|currency| currency.code()),
            parent_name: it.parent_name,
            issuer_id: it.issuer.id.to_string(),
            issuer_name: it.issuer.name,
            spendable: Spendable {
                amount: amount.map(micros),
                budget: it.budget.map(micros),
                bound_by: it.payments.map(|room| Bound::new(room, is_stopped)),
            },
        }
    }
}

#[derive(Serialize, JsonSchema)]
pub struct NewDelegate {
    #[serde(flatten)]
    delegate: Delegate,
    api_key: String,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RotateRequest {
    /// 0 to 604800. The default is a day.
    grace_period_seconds: Option<Whole>,
    /// With no grace, the keys below that this delegate's secrets made or widened are paused. `false`
    /// leaves them alone, and `true` revokes those that they made.
    cascade: Option<bool>,
}

#[derive(Serialize, JsonSchema)]
pub struct Rotation {
    id: String,
    api_key: String,
    previous_key_expires_at: Time,
}

#[derive(Serialize, JsonSchema)]
pub struct DailyUsage {
    data: Vec<UsageOfDay>,
}

#[derive(Serialize, JsonSchema)]
struct UsageOfDay {
    date: String,
    amount: String,
    count: u64,
}

pub fn delegate_id(call: &Call) -> Result<GrantId> {
    call.id(Thing::Delegate)
}

pub async fn create(call: &Call) -> Result<NewDelegate> {
    let body: DelegateRequest = call.body()?;
    let (fields, terms) = (&body.rest, body.rest.to_patch(body.maxima()?)?);
    required(terms.name.as_ref(), "name")?;
    let wallet = fields.wallet_id.read("wallet_id", wallet_id)?.flatten();
    let parent =
        fields.parent_id.read("parent_id", |id, _| fields::id(id, Thing::Delegate))?.flatten();
    let (view, api_key) = call
        .service
        .create_delegate(&call.caller, wallet.as_ref(), parent.as_ref(), &terms)
        .await?;
    Ok(NewDelegate { delegate: view.into(), api_key })
}

pub async fn list(call: &Call) -> Result<Page<DetailedDelegate>> {
    let filter = DelegateFilter {
        status: call.query_choice("status", &Status::ALL, Status::name)?,
        wallet: call.query_id("wallet_id", Thing::Wallet)?,
        parent: match call.query("parent_id")? {
            Some(word) if word.eq_ignore_ascii_case("none") => Some(Parent::None),
            _ => call.query_id("parent_id", Thing::Delegate)?.map(Parent::Grant),
        },
        search: call.query_search()?,
    };
    let paging = call.paging(PAGE_SIZE_DEFAULT).await?;
    Ok(call.service.delegates(&call.caller, &filter, &paging).await?.into())
}

pub async fn me(call: &Call) -> Result<Delegate> {
    Ok(call.service.own_delegate(&call.caller).await?.into())
}

pub async fn get(call: &Call) -> Result<DetailedDelegate> {
    Ok(call.service.delegate(&call.caller, &delegate_id(call)?).await?.into())
}

pub async fn patch(call: &Call) -> Result<Delegate> {
    let (id, body) = (delegate_id(call)?, call.body::<DelegateRequest>()?);
    let fields = &body.rest;
    for (field, name) in [(&fields.wallet_id, "wallet_id"), (&fields.parent_id, "parent_id")] {
        if field.is_present() {
            return Err(Error::Invalid(format!("{name} cannot be changed; make another delegate")));
        }
    }
    Ok(call
        .service
        .patch_delegate(&call.caller, &id, &fields.to_patch(body.maxima()?)?)
        .await?
        .into())
}

pub async fn revoke(call: &Call) -> Result<Delegate> {
    Ok(call.service.revoke_delegate(&call.caller, &delegate_id(call)?).await?.into())
}

pub async fn pause(call: &Call) -> Result<Delegate> {
    call.no_fields()?;
    Ok(call.service.pause_delegate(&call.caller, &delegate_id(call)?).await?.into())
}

pub async fn resume(call: &Call) -> Result<Delegate> {
    call.no_fields()?;
    Ok(call.service.resume_delegate(&call.caller, &delegate_id(call)?).await?.into())
}

pub async fn usage(call: &Call) -> Result<DailyUsage> {
    let days = call.query_number("days", 1..=USAGE_DAYS_MAX)?.and_then(|days| days.try_into().ok());
    let rows = call
        .service
        .daily_usage(&call.caller, &delegate_id(call)?, days.unwrap_or(USAGE_DAYS_DEFAULT))
        .await?;
    let data = rows.into_iter().map(|(day, amount, spends)| UsageOfDay {
        date: day.to_string(),
        amount: amount.to_string(),
        count: count(spends),
    });
    Ok(DailyUsage { data: data.collect() })
}

pub async fn rotate(call: &Call) -> Result<Rotation> {
    let (id, request) = (delegate_id(call)?, call.body::<RotateRequest>()?);
    let grace =
        duration(&request.grace_period_seconds, "grace_period_seconds", 0..=604_800, 86_400)?;
    let rotation = call.service.rotate_key(&call.caller, &id, grace, request.cascade).await?;
    Ok(Rotation {
        id: id.to_string(),
        api_key: rotation.secret,
        previous_key_expires_at: Time(rotation.previous_expires_at),
    })
}
