//! A seller's agents, and which plans each takes.

use purser_domain::{
    cards::plan::{AGENT_PLANS_MAX, Agent, Offer, Plan, Profile, RemovedPlan},
    id::{AgentId, PlanId},
};
use purser_store::Record;

use super::{CardError, plans::check_price};
use crate::{
    Error, Result, Service,
    accounts::auth::{Caller, Member},
    platform::{random, work::Work},
};

fn new_id() -> AgentId {
    AgentId::from_number(u128::from_be_bytes(random::bytes()))
}

impl Work {
    pub(super) async fn agent(&self, id: &AgentId) -> Result<Agent> {
        Ok(self.get(id).await?.ok_or(CardError::UnknownAgent)?)
    }

    /// A confined key must reach the wallet of each of the agent's plans. For an agent with none, it
    /// must reach a wallet that a plan could pay into.
    pub(super) async fn reaches_agent(&self, member: &Member, agent: &Agent) -> Result<bool> {
        let key = member.key();
        if key.wallets.is_none() {
            return Ok(true);
        }
        if agent.plans.is_empty() {
            let account = self.account_of(member).await?;
            return Ok(key.reaches(&account.first_wallet)
                || account.euro_wallet.is_some_and(|wallet| key.reaches(&wallet)));
        }
        let plans = self.follow_all::<Plan>(&agent.plans).await?;
        Ok(plans.iter().all(|plan| key.reaches(&plan.seller.wallet)))
    }

    async fn own_agent(&self, member: &Member, id: &AgentId) -> Result<Agent> {
        let agent = self.agent(id).await?;
        if agent.owner != *member.account() {
            return Err(Error::forbidden("the agent is another account's"));
        }
        if !self.reaches_agent(member, &agent).await? {
            return Err(Error::forbidden("this key is confined to other wallets than the agent's"));
        }
        Ok(agent)
    }

    /// An agent that the member may add `plan` to or remove it from, and any withdrawal of that plan.
    /// The agent is read first, and saved with each change to a withdrawal, so the two always agree.
    async fn pairing(
        &self,
        member: &Member,
        id: &AgentId,
        plan: &PlanId,
    ) -> Result<(Agent, Option<RemovedPlan>)> {
        let agent = self.own_agent(member, id).await?;
        member.require_reach(&self.own_plan(member, plan).await?.seller.wallet)?;
        Ok((agent, self.get(&(id.clone(), plan.clone())).await?))
    }

    async fn save_new_agent(
        &self,
        member: &Member,
        id: &AgentId,
        profile: &Profile,
        plans: &[PlanId],
    ) -> Result<Agent> {
        let account = self.account_of(member).await?;
        let agent = Agent {
            id: id.clone(),
            owner: account.id,
            address: account.address,
            name: profile.name.clone(),
            description: profile.description.clone(),
            plans: plans.into(),
            created_at: self.now,
        };
        self.save(&agent)?;
        Ok(agent)
    }
}

impl Service {
    pub async fn register_agent(
        &self,
        caller: &Caller,
        profile: &Profile,
        plans: &[PlanId],
    ) -> Result<Agent> {
        let id = &new_id();
        self.act_once_as_member(caller, |work, member| async move {
            work.prefetch(plans.iter().map(Plan::key_of).collect()).await?;
            for plan in plans {
                work.own_plan(&member, plan).await?;
            }
            work.save_new_agent(&member, id, profile, plans).await
        })
        .await
    }

    /// In one transaction, so there are both or neither.
    pub async fn register_agent_and_plan(
        &self,
        caller: &Caller,
        profile: &Profile,
        offer: &Offer,
    ) -> Result<(AgentId, PlanId)> {
        check_price(offer)?;
        let (id, plan): (_, &PlanId) = (&new_id(), &random::id());
        self.act_once_as_member(caller, |work, member| async move {
            work.save_new_plan(&member, plan, offer).await?;
            work.save_new_agent(&member, id, profile, std::slice::from_ref(plan)).await?;
            Ok((id.clone(), plan.clone()))
        })
        .await
    }

    pub async fn agent(&self, id: &AgentId) -> Result<Agent> {
        self.transact(|work| async move { work.agent(id).await }).await
    }

    pub async fn describe_agent(
        &self,
        caller: &Caller,
        id: &AgentId,
        profile: &Profile,
    ) -> Result<()> {
        self.act_as_member(caller, |work, member| async move {
            let Profile { name, description } = profile.clone();
            Ok(work.save(&Agent { name, description, ..work.own_agent(&member, id).await? })?)
        })
        .await
    }

    /// Adding it again changes nothing.
    pub async fn add_plan_to_agent(
        &self,
        caller: &Caller,
        id: &AgentId,
        plan: &PlanId,
    ) -> Result<()> {
        self.act_once_as_member(caller, |work, member| async move {
            let (mut agent, withdrawal) = work.pairing(&member, id, plan).await?;
            if agent.plans.contains(plan) {
                return Ok(());
            }
            if agent.plans.len() >= AGENT_PLANS_MAX {
                return Err(Error::Invalid(format!(
                    "an agent takes at most {AGENT_PLANS_MAX} plans"
                )));
            }
            if let Some(withdrawal) = withdrawal {
                work.delete(withdrawal.key());
            }
            agent.plans.push(plan.clone());
            Ok(work.save(&agent)?)
        })
        .await
    }

    /// It binds every verify and settle that starts afterwards. There is no fence, which all of the
    /// agent's settles would have to pass in turn. Buyers keep their credits on the plan.
    pub async fn remove_plan_from_agent(
        &self,
        caller: &Caller,
        id: &AgentId,
        plan: &PlanId,
    ) -> Result<()> {
        self.act_as_member(caller, |work, member| async move {
            let (mut agent, withdrawal) = work.pairing(&member, id, plan).await?;
            if withdrawal.is_some() {
                return Ok(());
            }
            agent.plans.retain(|offered| offered != plan);
            work.save(&agent)?;
            Ok(work.save(&RemovedPlan {
                agent: agent.id,
                plan: plan.clone(),
                owner: agent.owner,
            })?)
        })
        .await
    }
}
