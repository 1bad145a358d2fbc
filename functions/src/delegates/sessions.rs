//! Sessions, and who the caller is.

use purser_service::Result;
use schemars::JsonSchema;
use serde::Serialize;

use crate::http::{
    Call,
    fields::{Time, strings},
};

#[derive(Serialize, JsonSchema)]
pub struct Session {
    token: String,
    expires_at: Time,
}

#[derive(Serialize, JsonSchema)]
pub struct Account {
    id: String,
    name: String,
    email: String,
    /// `test` or `live`.
    mode: String,
    key_id: String,
    permissions: Vec<String>,
    default_wallet_id: String,
    /// That wallet's. A date alone begins in it, unless another wallet or a key is asked about.
    time_zone: String,
    card_providers: Vec<CardProvider>,
}

#[derive(Serialize, JsonSchema)]
struct CardProvider {
    provider: &'static str,
    test_rail: bool,
    /// For Stripe's own card fields.
    publishable_key: Option<String>,
}

pub async fn create(call: &Call) -> Result<Session> {
    let session = call.service.open_session(&call.caller).await?;
    Ok(Session { token: session.token, expires_at: Time(session.expires_at) })
}

pub async fn end(call: &Call) -> Result<()> {
    call.service.end_session(&call.caller).await
}

pub async fn account(call: &Call) -> Result<Account> {
    let (account, key) = call.service.own_account(&call.caller).await?;
    let providers = call.service.card_providers().await?.into_iter();
    let card_providers = providers.map(|offered| CardProvider {
        provider: offered.provider.name(),
        test_rail: offered.on_test_rail,
        publishable_key: offered.publishable_key,
    });
    Ok(Account {
        id: account.id.to_string(),
        name: account.name,
        email: account.email,
        mode: call.service.mode().to_string(),
        key_id: key.id.to_string(),
        permissions: strings(key.permissions),
        default_wallet_id: account.first_wallet.to_string(),
        time_zone: call.service.own_zone(&call.caller).await?.into(),
        card_providers: card_providers.collect(),
    })
}
