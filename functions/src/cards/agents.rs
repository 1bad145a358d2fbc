//! `/api/v1/protocol/agents`.

use purser_domain::{
    cards::plan::{self, AGENT_PLANS_MAX, Profile},
    id::{AgentId, PlanId},
};
use purser_service::{Error, Result, cards::CardError};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{
    methods::Success,
    plans::{DESCRIPTION_LENGTH_MAX, PlanRequest, description, main_attributes, plan_id},
};
use crate::http::{
    Call,
    body::Object,
    fields::{self, id},
};

/// `agentApiAttributes` can carry secrets, so it is not read.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct AgentRequest {
    metadata_attributes: Object<AgentAttributes>,
    plans: Vec<String>,
}

#[derive(Deserialize, JsonSchema)]
struct AgentAttributes {
    name: String,
    description: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct AgentFields {
    metadata_attributes: Object<AgentAttributes>,
    agent_api_attributes: Option<Object<ApiAttributes>>,
}

/// Its other fields can carry secrets, so they are not read.
#[derive(Deserialize, JsonSchema)]
struct ApiAttributes {
    /// Must be empty: it is an allow-list, which Purser does not enforce.
    endpoints: Option<Vec<Value>>,
}

#[derive(Deserialize, JsonSchema)]
pub struct AgentAndPlanRequest {
    agent: Object<AgentFields>,
    plan: Object<PlanRequest>,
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
#[serde(rename_all = "camelCase")]
pub struct NewAgentAndPlan {
    success: bool,
    data: AgentAndPlanData,
    /// Nothing is written to a chain, but the SDK needs the field.
    tx_hash: (),
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct AgentAndPlanData {
    agent_id: String,
    plan_id: String,
}

#[derive(Serialize, JsonSchema)]
pub struct Agent {
    id: String,
    /// `main.name` and `main.description`.
    metadata: Value,
    /// `owner` and `plans`.
    registry: Value,
}

impl From<plan::Agent> for Agent {
    fn from(agent: plan::Agent) -> Self {
        Self {
            id: agent.id.to_string(),
            metadata: json!({ "main": main_attributes(&agent.name, agent.description) }),
            registry: json!({ "owner": agent.address, "plans": agent.plans }),
        }
    }
}

impl AgentAttributes {
    fn to_profile(&self) -> Result<Profile> {
        Ok(Profile {
            name: fields::name(&self.name, "metadataAttributes.name")?,
            description: description(&self.description)?,
        })
    }
}

impl AgentFields {
    fn to_profile(&self) -> Result<Profile> {
        let endpoints = self.agent_api_attributes.as_ref().and_then(|api| api.0.endpoints.as_ref());
        if endpoints.is_some_and(|endpoints| !endpoints.is_empty()) {
            return Err(Error::invalid(
                "agentApiAttributes.endpoints is not enforced, so it is refused; \
                 leave it out, and choose the paid routes in your own middleware",
            ));
        }
        self.metadata_attributes.0.to_profile()
    }
}

/// Says which of a request's two parts a fault is in, since they have fields of the same names.
fn within<T>(part: &str, read: Result<T>) -> Result<T> {
    read.map_err(|error| match error {
        Error::Invalid(message) => Error::Invalid(format!("{part}: {message}")),
        other => other,
    })
}

pub(super) fn agent_id(call: &Call) -> Result<AgentId> {
    id(call.path("id"), CardError::UnknownAgent)
}

fn agent_and_plan(call: &Call) -> Result<(AgentId, PlanId)> {
    Ok((agent_id(call)?, plan_id(call.path("plan_id"))?))
}

pub async fn create(call: &Call) -> Result<NewAgent> {
    let AgentRequest { metadata_attributes: Object(mut attributes), plans } = call.body()?;
    if plans.len() > AGENT_PLANS_MAX {
        return Err(Error::Invalid(format!("plans must name at most {AGENT_PLANS_MAX} plans")));
    }
    // Clients may rely on this route taking a description of any length.
    attributes.description =
        attributes.description.map(|words| words.chars().take(DESCRIPTION_LENGTH_MAX).collect());
    let profile = attributes.to_profile()?;
    let plans = plans.iter().map(|plan| plan_id(plan)).collect::<Result<Vec<_>>>()?;
    let agent = call.service.register_agent(&call.caller, &profile, &plans).await?;
    Ok(NewAgent { success: true, data: AgentData { agent_id: agent.id.to_string() } })
}

pub async fn create_with_plan(call: &Call) -> Result<NewAgentAndPlan> {
    let AgentAndPlanRequest { agent: Object(agent), plan: Object(plan) } = call.body()?;
    let (profile, offer) = (within("agent", agent.to_profile())?, within("plan", plan.to_offer())?);
    let (agent, plan) =
        call.service.register_agent_and_plan(&call.caller, &profile, &offer).await?;
    let data = AgentAndPlanData { agent_id: agent.to_string(), plan_id: plan.to_string() };
    Ok(NewAgentAndPlan { success: true, data, tx_hash: () })
}

pub async fn get(call: &Call) -> Result<Agent> {
    Ok(call.service.agent(&agent_id(call)?).await?.into())
}

pub async fn update(call: &Call) -> Result<Success> {
    let (id, profile) = (agent_id(call)?, call.body::<AgentFields>()?.to_profile()?);
    call.service.describe_agent(&call.caller, &id, &profile).await?;
    Ok(Success { success: true })
}

pub async fn add_plan(call: &Call) -> Result<Success> {
    let (agent, plan) = agent_and_plan(call)?;
    call.service.add_plan_to_agent(&call.caller, &agent, &plan).await?;
    Ok(Success { success: true })
}

pub async fn remove_plan(call: &Call) -> Result<Success> {
    let (agent, plan) = agent_and_plan(call)?;
    call.service.remove_plan_from_agent(&call.caller, &agent, &plan).await?;
    Ok(Success { success: true })
}
