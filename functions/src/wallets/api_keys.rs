//! `/v1/api-keys`.

use purser_domain::{
    account::{AccountKey, Mode},
    permission::Permission,
};
use purser_service::{Error, Result, Thing, api_keys};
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
    /// `ACTIVE` or `REVOKED`.
    status: &'static str,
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

fn present(call: &Call, key: AccountKey) -> ApiKey {
    ApiKey {
        id: key.id.to_string(),
        name: key.name,
        key_prefix: key.prefix,
        permissions: strings(key.permissions),
        wallet_ids: key.wallets.map(strings),
        environment: environment(call.service.mode()),
        status: if key.revoked_at.is_some() { "REVOKED" } else { "ACTIVE" },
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
    let new = call.service.create_api_key(&call.caller, &request).await?;
    Ok(NewApiKey { key: present(call, new.key), secret: new.secret, nvm_api_key: new.wrapped })
}

pub async fn list(call: &Call) -> Result<Page<ApiKey>> {
    Ok(Page::of(
        call.service.api_keys(&call.caller, &call.paging(PAGE_SIZE_DEFAULT)?).await?,
        |key| present(call, key),
    ))
}

pub async fn revoke(call: &Call) -> Result<()> {
    call.service.revoke_api_key(&call.caller, &call.id(Thing::ApiKey)?).await
}
