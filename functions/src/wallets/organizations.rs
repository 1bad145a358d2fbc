//! `/v1/organizations`.

use purser_service::Result;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

use super::wire::environment;
use crate::http::{Call, fields::Time};

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Organization {
    /// What another organisation gives as `granteeOrgId`.
    id: String,
    name: String,
    email: String,
    environment: &'static str,
    /// Always empty: an account has keys, and no members.
    members: Vec<Value>,
    created_at: Time,
}

pub async fn me(call: &Call) -> Result<Organization> {
    let (account, _) = call.service.own_account(&call.caller).await?;
    Ok(Organization {
        id: account.id.to_string(),
        name: account.name,
        email: account.email,
        environment: environment(call.service.mode()),
        members: Vec::new(),
        created_at: Time(account.created_at),
    })
}
