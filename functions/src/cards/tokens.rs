//! `/api/v1/x402/permissions`: an access token, which is a JWT inside an x402 payment payload.

use base64::{Engine, prelude::BASE64_STANDARD};
use purser_domain::{
    accounts::provider::Provider,
    id::{GrantId, sha256_hex},
};
use purser_service::{
    Result,
    cards::{
        CardError,
        tokens::{self, Binding, Choice, Issued, SCHEME},
    },
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::delegations::CardDelegationRequest;
use crate::http::{
    Call, Marked,
    body::{self, Object},
    fields::{Whole, id, optional, text},
    spelling,
};

/// Unless told otherwise the SDK asks for the second, even for a card.
const SCHEMES: [&str; 2] = [SCHEME, "nvm:erc4337"];
/// The day on which the inline form was deprecated here, as RFC 9745 writes it.
const DEPRECATED_SINCE: &str = "@1797811200";
/// A token travels in a header, and API Gateway allows 10 KB for all of them.
const URL_LENGTH_MAX: usize = 1024;

/// What a `delegationConfig` can say of a delegation, beside naming it.
const TERMS: [&str; 9] = [
    "spendingLimitCents",
    "durationSecs",
    "maxTransactions",
    "providerPaymentMethodId",
    "cardId",
    "provider",
    "currency",
    "planId",
    "apiKeyId",
];

/// The SDK's form has `accepted`, which wins over the flat `planId` and `agentId`.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct TokenRequest {
    accepted: Option<Object<PaymentOffer>>,
    plan_id: Option<String>,
    agent_id: Option<String>,
    /// `delegationId` names one. `spendingLimitCents` with `durationSecs` creates one, which is deprecated.
    delegation_config: Option<Map<String, Value>>,
    resource: Option<Object<Resource>>,
    /// 2, the default, is reusable. 3 is single-use.
    token_version: Option<Whole>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct PaymentOffer {
    scheme: Option<String>,
    network: Option<String>,
    pub plan_id: Option<String>,
    pub extra: Option<Object<Extra>>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Extra {
    pub agent_id: Option<String>,
    pub http_verb: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct Resource {
    pub url: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct AccessToken {
    access_token: String,
    permission_hash: String,
}

fn existing(named: Option<GrantId>, mut config: Map<String, Value>) -> Result<Choice> {
    config.retain(|field, _| TERMS.contains(&field.as_str()));
    if config.is_empty() {
        return Ok(named.map_or(Choice::Automatic, Choice::Named));
    }
    let fields: CardDelegationRequest = body::parse(Value::Object(config).to_string().as_bytes())?;
    Ok(Choice::Provided(named, Box::new(fields.to_stated()?)))
}

fn read_choice(mut config: Map<String, Value>, network: Option<&str>) -> Result<Choice> {
    config.retain(|_, value| !value.is_null());
    let known = [&TERMS[..], &["delegationId"]].concat();
    config.keys().try_for_each(|given| spelling::check(given, &known))?;
    if let Some(named) = config.get("delegationId") {
        let named = id(named.as_str().unwrap_or_default(), CardError::UnknownDelegation)?;
        return existing(Some(named), config);
    }
    let provider = config.get("provider").and_then(Value::as_str);
    if [network, provider]
        .into_iter()
        .flatten()
        .any(|name| Provider::parse(name) == Some(Provider::Visa))
    {
        return Err(CardError::VisaNeedsConsent.into());
    }
    let has = |field| config.contains_key(field);
    if has("spendingLimitCents") && has("durationSecs") {
        let fields: CardDelegationRequest =
            body::parse(Value::Object(config).to_string().as_bytes())?;
        return Ok(Choice::Create(fields.currency()?, Box::new(fields.to_request()?)));
    }
    // A limit without the rest of a delegation could not be enforced.
    if [
        "spendingLimitCents",
        "durationSecs",
        "maxTransactions",
        "providerPaymentMethodId",
        "cardId",
    ]
    .into_iter()
    .any(has)
    {
        return Err(CardError::Incomplete(
            "delegationConfig needs delegationId, or both spendingLimitCents and durationSecs",
        )
        .into());
    }
    existing(None, config)
}

/// The generic x402 client drops `planId` and needs `asset`, `amount`, `payTo` and `maxTimeoutSeconds`.
fn payment_payload(
    Issued { jwt, claims, plan }: &Issued,
    url: Option<String>,
    verb: Option<String>,
) -> Value {
    let mut payload = json!({
        "x402Version": 2,
        "accepted": {
            "scheme": SCHEME,
            "network": claims.nvm.provider,
            "planId": plan.id,
            "asset": plan.id,
            "amount": plan.offer.burn_min.to_string(),
            "payTo": plan.address,
            "maxTimeoutSeconds": 60,
            "extra": { "version": "1" },
        },
        "payload": { "token": jwt, "authorization": { "from": claims.sub, "sessionKeys": [] } },
        "extensions": {},
    });
    url.into_iter().for_each(|url| payload["resource"] = json!({ "url": url }));
    verb.into_iter().for_each(|verb| payload["accepted"]["extra"]["httpVerb"] = verb.into());
    claims
        .nvm
        .agent_id
        .iter()
        .for_each(|agent| payload["accepted"]["extra"]["agentId"] = json!(agent));
    claims
        .nvm
        .nonce
        .iter()
        .for_each(|nonce| payload["payload"]["authorization"]["nonce"] = json!(nonce));
    payload
}

pub async fn issue(call: &Call) -> Result<Marked<AccessToken>> {
    let body: TokenRequest = call.body()?;
    let accepted = body.accepted.map(|Object(accepted)| accepted).unwrap_or_default();
    if accepted
        .scheme
        .is_some_and(|scheme| !SCHEMES.iter().any(|known| known.eq_ignore_ascii_case(&scheme)))
    {
        return Err(CardError::Unsupported(format!("scheme must be {SCHEME}")).into());
    }
    let extra = accepted.extra.map(|Object(extra)| extra).unwrap_or_default();
    let plan = accepted
        .plan_id
        .or(body.plan_id)
        .filter(|plan| !plan.is_empty())
        .ok_or(CardError::Incomplete("planId is required"))?;
    let url = optional(
        &body.resource.and_then(|Object(resource)| resource.url),
        "resource.url",
        |url, name| text(url, name, 1..=URL_LENGTH_MAX),
    )?;
    let verb = optional(&extra.http_verb, "httpVerb", |verb, name| text(verb, name, 1..=32))?;
    let version =
        optional(&body.token_version, "tokenVersion", |version, name| version.within(name, 2..=3))?;
    let request = tokens::TokenRequest {
        plan: id(&plan, CardError::UnknownPlan)?,
        agent: extra
            .agent_id
            .or(body.agent_id)
            .map(|agent| id(&agent, CardError::UnknownAgent))
            .transpose()?,
        choice: read_choice(
            body.delegation_config.unwrap_or_default(),
            accepted.network.as_deref(),
        )?,
        binding: (version == Some(3)).then(|| Binding { url: url.clone(), verb: verb.clone() }),
    };
    let issued = call.service.issue_token(&call.caller, &request, &call.origin()).await?;
    let token = AccessToken {
        access_token: BASE64_STANDARD.encode(payment_payload(&issued, url, verb).to_string()),
        permission_hash: format!("0x{}", sha256_hex(&issued.jwt)),
    };
    let header =
        matches!(request.choice, Choice::Create(..)).then_some(("deprecation", DEPRECATED_SINCE));
    Ok(Marked { body: token, status: None, header })
}
