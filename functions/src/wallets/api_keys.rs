//! `/v1/api-keys`.

use purser_domain::accounts::{
    account::{AccountKey, Extent, Mode},
    permission::Permission,
};
use purser_service::{
    Error, Result, Thing, accounts::api_keys, cascade::Effect, platform::paging::PAGE_SIZE_MAX,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::wire::{PAGE_SIZE_DEFAULT, Page, environment, permissions};
use crate::http::{
    Call,
    fields::{self, Time, choice, optional, strings, wallet_list},
};

/// An unknown field is refused, since it may be a limit.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct KeyRequest {
    name: String,
    permissions: Vec<String>,
    /// `SANDBOX` or `PRODUCTION`. It must be the deployment's own.
    environment: Option<String>,
    wallet_ids: Option<Vec<String>>,
    /// It also bounds every key and grant that the key makes.
    expires_at: Option<Time>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ApiKey {
    id: String,
    name: String,
    key_prefix: String,
    permissions: Vec<String>,
    wallet_ids: Option<Vec<String>>,
    environment: &'static str,
    /// `ACTIVE`, `REVOKED` or `EXPIRED`.
    status: &'static str,
    expires_at: Option<Time>,
    /// Null if the operator issued it.
    created_by_key_id: Option<String>,
    created_at: Time,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct NewApiKey {
    #[serde(flatten)]
    key: ApiKey,
    secret: String,
    /// The same key, in the form that Nevermined's SDK needs.
    nvm_api_key: String,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Affected {
    /// `api_key`, `delegate`, `delegation`, `card_delegation`, `hold` or `webhook`. The keys and holds
    /// below a grant stop with it, and are not listed.
    kind: &'static str,
    id: String,
    name: Option<String>,
    /// `revoked`, `paused`, `disabled`, or `blocked` for a hold that cannot then be captured.
    by_default: Option<&'static str>,
    /// `revoked`, `paused`, `deleted` or `ended`.
    with_cascade: &'static str,
}

fn present(call: &Call, key: AccountKey) -> ApiKey {
    let status = match key.revoked_at {
        Some(_) => "REVOKED",
        None if key.has_expired(call.service.clock().now()) => "EXPIRED",
        None => "ACTIVE",
    };
    ApiKey {
        id: key.id.to_string(),
        name: key.name,
        key_prefix: key.prefix,
        permissions: strings(key.permissions),
        wallet_ids: key.wallets.map(strings),
        environment: environment(call.service.mode()),
        status,
        expires_at: key.expires_at.map(Time),
        created_by_key_id: key.created_by.map(|id| id.to_string()),
        created_at: Time(key.created_at),
    }
}

pub async fn create(call: &Call) -> Result<NewApiKey> {
    let body: KeyRequest = call.body()?;
    if body.wallet_ids.as_ref().is_some_and(Vec::is_empty) {
        return Err(Error::invalid("walletIds must name at least one wallet"));
    }
    let request = api_keys::KeyRequest {
        name: fields::name(&body.name, "name")?,
        permissions: permissions(&body.permissions, Permission::parse)?,
        wallets: optional(&body.wallet_ids, "walletIds", wallet_list)?,
        mode: optional(&body.environment, "environment", |text, name| {
            choice(text, name, &[Mode::Test, Mode::Live], environment)
        })?,
    };
    let new = call
        .service
        .create_api_key(&call.caller, &request, body.expires_at.map(|time| time.0))
        .await?;
    Ok(NewApiKey { key: present(call, new.key), secret: new.secret, nvm_api_key: new.wrapped })
}

pub async fn list(call: &Call) -> Result<Page<ApiKey>> {
    Ok(Page::of(
        call.service.api_keys(&call.caller, &call.paging(PAGE_SIZE_DEFAULT).await?).await?,
        |key| present(call, key),
    ))
}

pub async fn get(call: &Call) -> Result<ApiKey> {
    Ok(present(call, call.service.api_key(&call.caller, &call.id(Thing::ApiKey)?).await?))
}

pub async fn revoke(call: &Call) -> Result<()> {
    let extent = Extent::asked(call.query_bool("cascade")?);
    call.no_fields()?;
    call.service.revoke_api_key(&call.caller, &call.id(Thing::ApiKey)?, extent).await
}

pub async fn preview_cascade(call: &Call) -> Result<Page<Affected>> {
    let limit = call.query_number("limit", 1..=PAGE_SIZE_MAX)?.unwrap_or(PAGE_SIZE_MAX);
    let (id, cursor) = (call.id(Thing::ApiKey)?, call.query("cursor")?);
    let page = call.service.preview_cascade(&call.caller, &id, limit, cursor.as_deref()).await?;
    Ok(Page::of(page, |it| Affected {
        kind: it.kind,
        id: it.id,
        name: it.name,
        by_default: it.by_default.map(Effect::name),
        with_cascade: it.with_cascade.name(),
    }))
}
