//! `/api/v1/protocol/plans`: plans, and a buyer's credits on one.

use purser_domain::{
    accounts::provider::Provider,
    cards::plan::{self, Offer},
    id::{Address, PlanId},
    money::{Amount, Currency},
};
use purser_service::{Error, Result, cards::CardError};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json, value::RawValue};

use crate::http::{
    Call,
    body::{self, Object},
    fields::{self, JsonObject, Micros, Whole, choice, currency, id, optional, text},
};

pub(super) const DESCRIPTION_LENGTH_MAX: usize = 2000;

/// Of a plan or an agent.
pub(super) fn description(field: &Option<String>) -> Result<Option<String>> {
    optional(field, "metadataAttributes.description", |words, name| {
        text(words, name, 0..=DESCRIPTION_LENGTH_MAX)
    })
}
const ZERO_ADDRESS: &str = "0x0000000000000000000000000000000000000000";

/// Only plans of credits, paid by card, exist.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct PlanRequest {
    metadata_attributes: Object<Attributes>,
    #[schemars(with = "PriceConfig")]
    price_config: JsonObject,
    #[schemars(with = "CreditsConfig")]
    credits_config: JsonObject,
    access_limit: Option<String>,
    is_trial_plan: Option<bool>,
    currency: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Attributes {
    name: String,
    description: Option<String>,
    fiat_payment_provider: Option<String>,
    is_trial_plan: Option<bool>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct PriceConfig {
    /// Their sum is the price.
    amounts: Vec<Micros>,
    /// At most one address, since the plan's owner is paid the whole price.
    receivers: Option<Vec<String>>,
    is_crypto: bool,
    currency: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct CreditsConfig {
    amount: Whole,
    min_amount: Whole,
    max_amount: Whole,
    duration_secs: Option<Whole>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct NewPlan {
    plan_id: String,
}

#[derive(Serialize, JsonSchema)]
pub struct Plan {
    id: String,
    /// `main.name`, `main.description`, `plan.fiatPaymentProvider` and `plan.accessLimit`.
    metadata: Value,
    registry: PlanRegistry,
}

#[derive(Serialize, JsonSchema)]
struct PlanRegistry {
    owner: String,
    price: Option<JsonObject>,
    credits: Option<JsonObject>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct PlanBalance {
    plan_id: String,
    plan_name: String,
    plan_type: &'static str,
    holder_address: String,
    balance: String,
    credits_contract: &'static str,
    is_subscriber: bool,
    /// For display only.
    #[schemars(with = "Option<f64>")]
    price_per_credit: Option<Box<RawValue>>,
}

impl PlanRequest {
    pub(super) fn to_offer(&self) -> Result<Offer> {
        let Object(attributes) = &self.metadata_attributes;
        let (price_config, credits_config) =
            (self.price_config.text("priceConfig")?, self.credits_config.text("creditsConfig")?);
        let within = |name| move |error| Error::Invalid(format!("{name}: {error}"));
        let price: PriceConfig =
            body::parse(price_config.as_bytes()).map_err(within("priceConfig"))?;
        let credits: CreditsConfig =
            body::parse(credits_config.as_bytes()).map_err(within("creditsConfig"))?;

        let unsupported = [
            (price.is_crypto, "priceConfig.isCrypto must be false"),
            (
                self.access_limit
                    .as_ref()
                    .is_some_and(|limit| !limit.eq_ignore_ascii_case("credits")),
                "accessLimit must be credits",
            ),
            (
                optional(&credits.duration_secs, "creditsConfig.durationSecs", Whole::count)?
                    > Some(0),
                "creditsConfig.durationSecs must be 0",
            ),
            (
                [self.is_trial_plan, attributes.is_trial_plan].contains(&Some(true)),
                "isTrialPlan must be false",
            ),
        ];
        if let Some((_, rule)) = unsupported.iter().find(|(broken, _)| *broken) {
            return Err(Error::Invalid(format!(
                "{rule}: only plans of credits, paid by card, exist"
            )));
        }
        let receivers = price.receivers.unwrap_or_default();
        if receivers.windows(2).any(|pair| !pair[0].eq_ignore_ascii_case(&pair[1])) {
            return Err(Error::invalid(
                "priceConfig.receivers cannot split the price: the plan's owner is paid all of it",
            ));
        }

        let granted = credits.amount.within("creditsConfig.amount", 1..=Whole::MAX)?;
        let burn_max = credits.max_amount.within("creditsConfig.maxAmount", 1..=granted)?;
        let currencies = (
            optional(&self.currency, "currency", currency)?,
            optional(&price.currency, "priceConfig.currency", currency)?,
        );
        let provider =
            optional(&attributes.fiat_payment_provider, "fiatPaymentProvider", |text, name| {
                choice(text, name, &Provider::ALL, Provider::name)
            })?;
        let add = |sum: Amount, part: &Micros| {
            sum.checked_add(part.amount("priceConfig.amounts")?)
                .map_err(|_| Error::from(CardError::PriceTooHigh))
        };
        Ok(Offer {
            name: fields::name(&attributes.name, "metadataAttributes.name")?,
            description: description(&attributes.description)?,
            provider: provider.unwrap_or(Provider::Stripe),
            price: price.amounts.iter().try_fold(Amount::ZERO, add)?,
            currency: fields::either(
                ["currency", "priceConfig.currency"],
                currencies.0,
                currencies.1,
            )?
            .unwrap_or(Currency::Usd),
            credits: granted,
            burn_min: credits.min_amount.within("creditsConfig.minAmount", 1..=burn_max)?,
            burn_max,
            price_config,
            credits_config,
        })
    }
}

impl From<plan::Plan> for Plan {
    fn from(plan: plan::Plan) -> Self {
        let offer = plan.offer;
        Self {
            id: plan.id.to_string(),
            metadata: json!({
                "main": main_attributes(&offer.name, offer.description),
                "plan": { "fiatPaymentProvider": offer.provider, "accessLimit": "credits" },
            }),
            registry: PlanRegistry {
                owner: plan.address.to_string(),
                price: JsonObject::stored(Some(offer.price_config)),
                credits: JsonObject::stored(Some(offer.credits_config)),
            },
        }
    }
}

pub(super) fn main_attributes(name: &str, description: Option<String>) -> Value {
    match description {
        Some(description) => json!({ "name": name, "description": description }),
        None => json!({ "name": name }),
    }
}

pub(super) fn plan_id(text: &str) -> Result<PlanId> {
    id(text, CardError::UnknownPlan)
}

pub async fn create(call: &Call) -> Result<NewPlan> {
    let plan =
        call.service.register_plan(&call.caller, &call.body::<PlanRequest>()?.to_offer()?).await?;
    Ok(NewPlan { plan_id: plan.id.to_string() })
}

pub async fn get(call: &Call) -> Result<Plan> {
    Ok(call.service.plan(&plan_id(call.path("id"))?).await?.into())
}

pub async fn balance(call: &Call) -> Result<PlanBalance> {
    let holder = call.path("address");
    let (plan, credits) = call
        .service
        .plan_credits(&plan_id(call.path("id"))?, Address::parse(holder).as_ref())
        .await?;
    // To twelve decimals, written as digits.
    let per_credit = plan.offer.price.total() * 1_000_000 / u128::from(plan.offer.credits.max(1));
    Ok(PlanBalance {
        plan_id: plan.id.to_string(),
        plan_name: plan.offer.name,
        plan_type: "credits",
        holder_address: holder.into(),
        balance: credits.to_string(),
        credits_contract: ZERO_ADDRESS,
        is_subscriber: credits > 0,
        price_per_credit: RawValue::from_string(format!(
            "{}.{:012}",
            per_credit / 10u128.pow(12),
            per_credit % 10u128.pow(12)
        ))
        .ok(),
    })
}
