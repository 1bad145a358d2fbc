//! Verify, settle and supported, for Nevermined's SDK and for the generic x402 client.

use base64::{Engine, prelude::BASE64_STANDARD_NO_PAD};
use purser_domain::{accounts::provider::Provider, id::sha256_hex};
use purser_service::{
    Error, Result,
    cards::{
        CardError,
        sale::{Offered, Presented, Reason},
        settling::{Verdict, Verified},
        tokens::SCHEME,
    },
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{
    TOKEN_SPENT,
    tokens::{Extra, PaymentOffer, Resource},
};
use crate::{
    http::{
        Call,
        body::Object,
        fields::{Whole, attempt_id, optional},
    },
    metrics,
};

/// Either `paymentRequired` with `x402AccessToken`, or `paymentPayload` with `paymentRequirements`.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct X402Request {
    payment_required: Option<Object<PaymentRequired>>,
    x402_access_token: Option<String>,
    /// In credits. A seller's verify of more than 1 reserves them until its settle, or for two minutes.
    max_amount: Option<Whole>,
    /// A settle that repeats it gets the first receipt, and burns nothing.
    agent_request_id: Option<String>,
    payment_payload: Option<Value>,
    payment_requirements: Option<Requirements>,
}

#[derive(Deserialize, JsonSchema)]
struct PaymentRequired {
    resource: Option<Resource>,
    accepts: Option<Vec<Object<PaymentOffer>>>,
}

#[derive(Deserialize, JsonSchema)]
struct Requirements {
    /// The plan's id.
    asset: Option<String>,
    amount: Option<Whole>,
    extra: Option<Object<Extra>>,
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged, rename_all_fields = "camelCase")]
pub enum Verification {
    Valid { is_valid: bool, payer: String, network: &'static str, agent_request_id: String },
    Invalid { is_valid: bool, invalid_reason: &'static str },
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged, rename_all_fields = "camelCase")]
pub enum Receipt {
    Settled {
        success: bool,
        payer: String,
        transaction: String,
        network: &'static str,
        credits_redeemed: String,
        remaining_balance: String,
        /// The provider's id for the charge, if one was needed.
        #[serde(skip_serializing_if = "Option::is_none")]
        order_tx: Option<String>,
    },
    Refused {
        success: bool,
        error_reason: &'static str,
        transaction: &'static str,
        network: &'static str,
    },
}

#[derive(Serialize, JsonSchema)]
pub struct Supported {
    kinds: Vec<Kind>,
    extensions: Vec<String>,
    signers: Map<String, Value>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Kind {
    x402_version: u8,
    scheme: &'static str,
    network: &'static str,
}

/// SDKs re-encode a token in either alphabet, padded or not.
fn decode(token: &str) -> Option<Value> {
    let standard = token.trim().trim_end_matches('=').replace('-', "+").replace('_', "/");
    serde_json::from_slice(&BASE64_STANDARD_NO_PAD.decode(standard).ok()?).ok()
}

fn text_at(payload: Option<&Value>, pointer: &str) -> Option<String> {
    Some(payload?.pointer(pointer)?.as_str()?.to_owned())
}

fn offered(plan: Option<String>, extra: Option<Object<Extra>>) -> Offered {
    let Extra { agent_id, http_verb } = extra.map(|Object(extra)| extra).unwrap_or_default();
    Offered { plan, agent: agent_id, verb: http_verb }
}

impl X402Request {
    fn is_sdk_form(&self) -> bool {
        self.x402_access_token.is_some()
    }

    /// Of the token, only its JWT is trusted.
    fn into_presented(self) -> Result<Presented> {
        let request_id = optional(
            &self.agent_request_id.filter(|id| !id.is_empty()),
            "agentRequestId",
            attempt_id,
        )?;
        match (
            self.x402_access_token,
            self.payment_required,
            self.payment_payload,
            self.payment_requirements,
        ) {
            (Some(token), Some(Object(required)), ..) => Ok(Presented {
                jwt: text_at(decode(&token).as_ref(), "/payload/token"),
                offers: required
                    .accepts
                    .into_iter()
                    .flatten()
                    .map(|Object(offer)| offered(offer.plan_id, offer.extra))
                    .collect(),
                url: required.resource.and_then(|resource| resource.url),
                credits: optional(&self.max_amount, "maxAmount", Whole::count)?,
                request_id,
            }),
            (None, _, Some(payload), Some(requirements)) => Ok(Presented {
                jwt: text_at(Some(&payload), "/payload/token"),
                credits: optional(
                    &requirements.amount,
                    "paymentRequirements.amount",
                    Whole::count,
                )?,
                offers: vec![offered(requirements.asset, requirements.extra)],
                url: text_at(Some(&payload), "/resource/url"),
                request_id,
            }),
            _ => Err(Error::invalid(
                "give paymentRequired with x402AccessToken, \
                 or paymentPayload with paymentRequirements",
            )),
        }
    }
}

pub(super) fn name(reason: Reason) -> &'static str {
    match reason {
        Reason::InvalidPayload => "INVALID_PAYLOAD",
        Reason::InvalidToken => "INVALID_TOKEN",
        Reason::ExpiredToken => "EXPIRED_TOKEN",
        Reason::TokenSpent => TOKEN_SPENT,
        Reason::DelegationNotFound => "DELEGATION_NOT_FOUND",
        Reason::DelegationInactive => "DELEGATION_INACTIVE",
        Reason::BudgetExceeded => "BUDGET_EXCEEDED",
        Reason::TransactionLimitReached => "TRANSACTION_LIMIT_REACHED",
        Reason::CardDeclined => "CARD_DECLINED",
        Reason::PaymentFailed => "PAYMENT_FAILED",
    }
}

pub async fn verify(call: &Call) -> Result<Verification> {
    let presented = call.body::<X402Request>()?.into_presented()?;
    let Verdict { provider, outcome } = call.service.verify_token(&call.caller, &presented).await?;
    Ok(match outcome {
        Ok(Verified { payer, request_id }) => Verification::Valid {
            is_valid: true,
            payer: payer.to_string(),
            network: provider.map_or("", Provider::name),
            agent_request_id: request_id,
        },
        Err(reason) => Verification::Invalid { is_valid: false, invalid_reason: name(reason) },
    })
}

pub async fn settle(call: &Call) -> Result<Receipt> {
    let mut body: X402Request = call.body()?;
    let named = body.agent_request_id.take().filter(|id| !id.is_empty());
    body.agent_request_id = call.attempt_id(&named, "agentRequestId")?;
    let is_sdk_form = body.is_sdk_form();
    let Verdict { provider, outcome } =
        call.service.settle_token(&call.caller, &body.into_presented()?).await?;
    let network = provider.map_or("", Provider::name);
    match outcome {
        Ok(burn) => Ok(Receipt::Settled {
            success: true,
            payer: burn.holding.buyer.to_string(),
            transaction: format!("0x{}", sha256_hex(burn.id.as_str())),
            network,
            credits_redeemed: burn.credits.to_string(),
            remaining_balance: burn.remaining.to_string(),
            order_tx: burn.order,
        }),
        // On any other refusal the SDK's middleware still serves the content.
        Err(Reason::TokenSpent) if is_sdk_form => Err(CardError::TokenSpent.into()),
        Err(reason) => {
            metrics::refusal(name(reason));
            Ok(Receipt::Refused {
                success: false,
                error_reason: name(reason),
                transaction: "",
                network,
            })
        }
    }
}

pub async fn supported(call: &Call) -> Result<Supported> {
    let providers = call.service.card_providers().await?.into_iter();
    let kinds = providers.map(|offered| Kind {
        x402_version: 2,
        scheme: SCHEME,
        network: offered.provider.name(),
    });
    Ok(Supported { kinds: kinds.collect(), extensions: Vec::new(), signers: Map::new() })
}
