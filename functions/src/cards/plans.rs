//! `/api/v1/protocol`: plans, credits and agents.

use purser_domain::{
    card::Provider,
    id::{Address, PlanId},
    money::{Amount, Currency},
    plan::Offer,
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

const AGENT_PLANS_MAX: usize = 100;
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
    /// `main.name`, `plan.fiatPaymentProvider` and `plan.accessLimit`.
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

/// `agentApiAttributes` can carry secrets, so it is not read.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct AgentRequest {
    metadata_attributes: Object<Attributes>,
    plans: Vec<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct NewAgent {
    success: bool,
    data: AgentData,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct AgentData {
    agent_id: String,
}

#[derive(Serialize, JsonSchema)]
pub struct Agent {
    id: String,
    /// `main.name`.
    metadata: Value,
    /// `owner` and `plans`.
    registry: Value,
}

impl PlanRequest {
    fn to_offer(&self) -> Result<Offer> {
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
            description: optional(
                &attributes.description,
                "metadataAttributes.description",
                |words, name| text(words, name, 0..=2000),
            )?,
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

fn plan_id(text: &str) -> Result<PlanId> {
    id(text, CardError::UnknownPlan)
}

pub async fn create(call: &Call) -> Result<NewPlan> {
    let plan =
        call.service.register_plan(&call.caller, &call.body::<PlanRequest>()?.to_offer()?).await?;
    Ok(NewPlan { plan_id: plan.id.to_string() })
}

pub async fn get(call: &Call) -> Result<Plan> {
    let plan = call.service.plan(&plan_id(call.path("id"))?).await?;
    let offer = plan.offer;
    Ok(Plan {
        id: plan.id.to_string(),
        metadata: json!({
            "main": { "name": offer.name },
            "plan": { "fiatPaymentProvider": offer.provider, "accessLimit": "credits" },
        }),
        registry: PlanRegistry {
            owner: plan.address.to_string(),
            price: JsonObject::stored(Some(offer.price_config)),
            credits: JsonObject::stored(Some(offer.credits_config)),
        },
    })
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

pub async fn create_agent(call: &Call) -> Result<NewAgent> {
    let AgentRequest { metadata_attributes: Object(attributes), plans } = call.body()?;
    if plans.len() > AGENT_PLANS_MAX {
        return Err(Error::Invalid(format!("plans must name at most {AGENT_PLANS_MAX} plans")));
    }
    let name = fields::name(&attributes.name, "metadataAttributes.name")?;
    let plans = plans.iter().map(|plan| plan_id(plan)).collect::<Result<Vec<_>>>()?;
    let agent = call.service.register_agent(&call.caller, &name, &plans).await?;
    Ok(NewAgent { success: true, data: AgentData { agent_id: agent.id.to_string() } })
}

pub async fn agent(call: &Call) -> Result<Agent> {
    let agent = call.service.agent(&id(call.path("id"), CardError::UnknownAgent)?).await?;
    Ok(Agent {
        id: agent.id.to_string(),
        metadata: json!({ "main": { "name": agent.name } }),
        registry: json!({ "owner": agent.address, "plans": agent.plans }),
    })
}
