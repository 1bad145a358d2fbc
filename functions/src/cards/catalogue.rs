//! `/api/v1/protocol`: the lists of plans and of agents.

use std::convert::identity;

use purser_domain::cards::plan;
use purser_service::{
    Result,
    cards::{catalogue::Browsing, delegations::PageNumber},
};
use schemars::JsonSchema;
use serde::Serialize;

use super::{
    agents::{Agent, agent_id},
    delegations::page_number,
    plans::Plan,
};
use crate::http::Call;

#[derive(Serialize, JsonSchema)]
pub struct Plans {
    plans: Vec<Plan>,
    total: usize,
    page: usize,
    /// The size of a page.
    offset: usize,
}

#[derive(Serialize, JsonSchema)]
pub struct Agents {
    agents: Vec<Agent>,
    total: usize,
    page: usize,
    /// The size of a page.
    offset: usize,
}

impl Plans {
    fn of(page: PageNumber, (plans, total): (Vec<plan::Plan>, usize)) -> Self {
        let plans = plans.into_iter().map(Plan::from).collect();
        Self { plans, total, page: page.number, offset: page.size }
    }
}

fn browsing(call: &Call) -> Result<Browsing> {
    // There is one order, and a request for another is refused.
    call.query_choice("sortBy", &["createdAt", "created"], identity)?;
    Ok(Browsing {
        page: page_number(call)?,
        oldest_first: call.query_choice("sortOrder", &["asc", "desc"], identity)? == Some("asc"),
        organisation: call.query("orgId")?,
    })
}

pub async fn plans(call: &Call) -> Result<Plans> {
    let browsing = browsing(call)?;
    Ok(Plans::of(browsing.page, call.service.own_plans(&call.caller, &browsing).await?))
}

pub async fn agents(call: &Call) -> Result<Agents> {
    let browsing = browsing(call)?;
    let (agents, total) = call.service.own_agents(&call.caller, &browsing).await?;
    let agents = agents.into_iter().map(Agent::from).collect();
    Ok(Agents { agents, total, page: browsing.page.number, offset: browsing.page.size })
}

pub async fn agent_plans(call: &Call) -> Result<Plans> {
    let page = page_number(call)?;
    Ok(Plans::of(page, call.service.agent_plans(&agent_id(call)?, page).await?))
}
