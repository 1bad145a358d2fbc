//! The lists of what a seller offers. Each gives a page, and how many there are in all.

use std::collections::BTreeSet;

use purser_domain::{
    cards::plan::{Agent, Plan},
    id::AgentId,
};
use purser_store::{List, Record};

use super::delegations::PageNumber;
use crate::{
    Error, Result, Service,
    accounts::auth::{Caller, Member},
    platform::work::Work,
};

pub struct Browsing {
    pub page: PageNumber,
    pub oldest_first: bool,
    /// An account is its own organisation, and belongs to no other.
    pub organisation: Option<String>,
}

fn page_of<T>(all: Vec<T>, page: PageNumber) -> (Vec<T>, usize) {
    let total = all.len();
    (all.into_iter().skip(page.skip()).take(page.size).collect(), total)
}

impl Work {
    /// `within_reach` keeps the records that a confined key may see.
    async fn browse<T: Record, F: Future<Output = Result<Vec<T>>>>(
        &self,
        member: &Member,
        list: List,
        browsing: &Browsing,
        within_reach: impl FnOnce(Vec<T>) -> F,
    ) -> Result<(Vec<T>, usize)> {
        let Browsing { page, oldest_first, organisation } = browsing;
        if organisation.as_ref().is_some_and(|id| id != member.account().as_str()) {
            return Err(Error::forbidden("orgId must be the id of the caller's own account"));
        }

        if member.key().wallets.is_none() {
            return Ok(self.counted_page(list, *oldest_first, page.skip(), page.size).await?);
        }
        let (all, _) = self.counted_page(list, *oldest_first, 0, usize::MAX).await?;
        Ok(page_of(within_reach(all).await?, *page))
    }
}

impl Service {
    pub async fn own_plans(
        &self,
        caller: &Caller,
        browsing: &Browsing,
    ) -> Result<(Vec<Plan>, usize)> {
        self.act_as_member(caller, |work, member| async move {
            let within_reach = |mut plans: Vec<Plan>| async {
                plans.retain(|plan| member.key().reaches(&plan.seller.wallet));
                Ok(plans)
            };
            work.browse(&member, List::plans(member.account()), browsing, within_reach).await
        })
        .await
    }

    pub async fn own_agents(
        &self,
        caller: &Caller,
        browsing: &Browsing,
    ) -> Result<(Vec<Agent>, usize)> {
        self.act_as_member(caller, |work, member| async move {
            let (work, member) = (&work, &member);
            let within_reach = |agents: Vec<Agent>| async move {
                let plans =
                    Vec::from_iter(agents.iter().flat_map(|it| &it.plans).map(Plan::key_of));
                work.prefetch(plans).await?;
                let mut reached = Vec::new();
                for agent in agents {
                    if work.reaches_agent(member, &agent).await? {
                        reached.push(agent);
                    }
                }
                Ok(reached)
            };
            work.browse(member, List::agents(member.account()), browsing, within_reach).await
        })
        .await
    }

    /// In the order that they were added, since Nevermined's SDK takes the first for the default.
    pub async fn agent_plans(&self, id: &AgentId, page: PageNumber) -> Result<(Vec<Plan>, usize)> {
        self.transact(|work| async move {
            let (mut plans, mut seen) = (work.agent(id).await?.plans, BTreeSet::new());
            plans.retain(|plan| seen.insert(plan.clone()));
            let (shown, total) = page_of(plans, page);
            Ok((work.follow_all(&shown).await?, total))
        })
        .await
    }
}
