//! `/v1/api-keys`.

use purser_domain::{
    account::{AccountKey, Mode},
    event::Subject,
    permission::Permission,
};
use purser_service::{Error, Result, Thing, api_keys, cascade::Doomed};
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
pub struct CascadePreview {
    /// The keys and holds below a grant end with it, and are not listed.
    data: Vec<Creation>,
    /// The key has made more than a preview looks at.
    has_more: bool,
}

#[derive(Serialize, JsonSchema)]
struct Creation {
    /// `api_key`, `delegate`, `delegation`, `card_delegation`, `hold` or `webhook`.
    kind: &'static str,
    id: String,
    name: Option<String>,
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
        .create_expiring_key(&call.caller, &request, body.expires_at.map(|time| time.0))
        .await?;
    Ok(NewApiKey { key: present(call, new.key), secret: new.secret, nvm_api_key: new.wrapped })
}

pub async fn list(call: &Call) -> Result<Page<ApiKey>> {
    Ok(Page::of(
        call.service.api_keys(&call.caller, &call.paging(PAGE_SIZE_DEFAULT)?).await?,
        |key| present(call, key),
    ))
}

pub async fn get(call: &Call) -> Result<ApiKey> {
    Ok(present(call, call.service.api_key(&call.caller, &call.id(Thing::ApiKey)?).await?))
}

pub async fn revoke(call: &Call) -> Result<()> {
    let id = call.id(Thing::ApiKey)?;
    if call.query_flag("cascade")? {
        call.service.revoke_with_cascade(&call.caller, &id).await
    } else {
        call.service.revoke_api_key(&call.caller, &id).await
    }
}

pub async fn preview_cascade(call: &Call) -> Result<CascadePreview> {
    let preview = call.service.preview_cascade(&call.caller, &call.id(Thing::ApiKey)?).await?;
    let data = preview.doomed.into_iter().map(|doomed| match doomed {
        Doomed::Key(key) => {
            Creation { kind: "api_key", id: key.id.to_string(), name: Some(key.name) }
        }
        Doomed::Hold(hold) => Creation { kind: "hold", id: hold.id.to_string(), name: None },
        Doomed::Webhook(webhook) => {
            Creation { kind: "webhook", id: webhook.id.to_string(), name: None }
        }
        Doomed::Grant(grant) => Creation {
            kind: Subject::grant(&grant).noun(),
            id: grant.id.to_string(),
            name: grant.key_holder().map(|holder| holder.name.clone()),
        },
    });
    Ok(CascadePreview { data: data.collect(), has_more: !preview.is_whole })
}
