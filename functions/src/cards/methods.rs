//! Enrolling, listing and removing cards.

use jiff::Timestamp;
use purser_domain::{accounts::provider::Provider, cards::card};
use purser_service::{Error, Result, cards::CardError, rails::rail::VaultedCard};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::Value;

use crate::http::{
    Call,
    fields::{self, Time, Whole, id, text},
};

/// Clients may ask for these, which Purser does not have.
const FOREIGN_PROVIDERS: [&str; 2] = ["erc4337", "vgs"];

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Card {
    id: String,
    r#type: &'static str,
    provider: &'static str,
    brand: String,
    last4: String,
    exp_month: u8,
    exp_year: u16,
    alias: (),
    /// `Active` or `Revoked`.
    status: &'static str,
    allowed_api_key_ids: (),
    /// After a decline, no charge is sent before this. In the year 9999 if it must be enrolled again.
    resting_until: Option<Time>,
}

impl Card {
    fn at(now: Timestamp, card: card::Card) -> Self {
        Self { resting_until: card.declines.resting_until(now).map(Time), ..card.into() }
    }
}

/// For a card that is new, and so not resting.
impl From<card::Card> for Card {
    fn from(card: card::Card) -> Self {
        Self {
            id: card.id.to_string(),
            r#type: "card",
            provider: card.customer.provider.name(),
            brand: card.brand,
            last4: card.last4,
            exp_month: card.exp_month,
            exp_year: card.exp_year,
            alias: (),
            status: if card.removed { "Revoked" } else { "Active" },
            allowed_api_key_ids: (),
            resting_until: None,
        }
    }
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct SetupIntent {
    setup_intent_id: Option<String>,
    client_secret: String,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ClientToken {
    client_token: String,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct FinalizeRequest {
    setup_intent_id: String,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct BraintreeRequest {
    payment_method_nonce: String,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct VisaRequest {
    card_id: String,
    last4: String,
    brand: String,
    exp_month: Whole,
    exp_year: Whole,
}

#[derive(Serialize, JsonSchema)]
pub struct Success {
    pub success: bool,
}

/// 13 to 19 digits, however they are grouped.
fn holds_card_number(value: &Value) -> bool {
    let is_number = |text: &str| {
        text.chars().all(|c| c.is_ascii_digit() || " -".contains(c))
            && (13..=19).contains(&text.chars().filter(char::is_ascii_digit).count())
    };
    match value {
        Value::String(text) => is_number(text),
        Value::Number(number) => is_number(&number.to_string()),
        Value::Array(items) => items.iter().any(holds_card_number),
        Value::Object(fields) => fields.values().any(holds_card_number),
        Value::Null | Value::Bool(_) => false,
    }
}

/// Refused outright, so that whoever sends a number learns to stop, and it goes no further.
fn enrolment_body<T: DeserializeOwned>(call: &Call) -> Result<T> {
    if holds_card_number(&call.body()?) {
        return Err(Error::invalid(
            "Purser never takes a card number; enter it in the provider's own card fields",
        ));
    }
    call.body()
}

pub async fn setup_intent(call: &Call) -> Result<SetupIntent> {
    enrolment_body::<Value>(call)?;
    let enrolment = call.service.begin_enrolment(&call.caller, Provider::Stripe).await?;
    Ok(SetupIntent { setup_intent_id: enrolment.id, client_secret: enrolment.client_secret })
}

pub async fn finalize(call: &Call) -> Result<Card> {
    let intent =
        text(&enrolment_body::<FinalizeRequest>(call)?.setup_intent_id, "setupIntentId", 1..=255)?;
    let card = call.service.enrol(&call.caller, Provider::Stripe, &intent).await?;
    Ok(Card::at(call.service.clock().now(), card))
}

pub async fn client_token(call: &Call) -> Result<ClientToken> {
    enrolment_body::<Value>(call)?;
    Ok(ClientToken {
        client_token: call
            .service
            .begin_enrolment(&call.caller, Provider::Braintree)
            .await?
            .client_secret,
    })
}

pub async fn enroll_braintree(call: &Call) -> Result<Card> {
    let nonce = text(
        &enrolment_body::<BraintreeRequest>(call)?.payment_method_nonce,
        "paymentMethodNonce",
        1..=255,
    )?;
    Ok(call.service.enrol(&call.caller, Provider::Braintree, &nonce).await?.into())
}

pub async fn enroll_visa(call: &Call) -> Result<Card> {
    let body: VisaRequest = enrolment_body(call)?;
    if body.last4.len() != 4 || !body.last4.bytes().all(|digit| digit.is_ascii_digit()) {
        return Err(Error::invalid("last4 must be four digits"));
    }
    let shown = VaultedCard {
        handle: fields::name(&body.card_id, "cardId")?,
        brand: fields::name(&body.brand, "brand")?,
        last4: body.last4,
        exp_month: body.exp_month.within("expMonth", 1..=12)?.try_into().unwrap_or_default(),
        exp_year: body.exp_year.within("expYear", 2000..=9999)?.try_into().unwrap_or_default(),
    };
    Ok(call.service.enrol_visa(&call.caller, shown).await?.into())
}

pub async fn list(call: &Call) -> Result<Vec<Card>> {
    let (named, only_active) = (
        call.query("provider")?.map(|name| name.to_ascii_lowercase()),
        call.query_flag("accessible")?,
    );
    if named
        .as_deref()
        .is_some_and(|name| Provider::parse(name).is_none() && !FOREIGN_PROVIDERS.contains(&name))
    {
        return Err(CardError::UnknownProvider.into());
    }
    let fits = |card: &card::Card| {
        named.as_ref().is_none_or(|name| name == card.customer.provider.name())
            && !(only_active && card.removed)
    };
    let (cards, now) = (call.service.cards(&call.caller).await?, call.service.clock().now());
    Ok(cards.into_iter().filter(fits).map(|card| Card::at(now, card)).collect())
}

pub async fn remove(call: &Call) -> Result<Success> {
    call.service.remove_card(&call.caller, &id(call.path("id"), CardError::UnknownCard)?).await?;
    Ok(Success { success: true })
}
