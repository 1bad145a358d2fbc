use purser_domain::{
    cards::plan::{Agent, Burn, Holding, Plan, RemovedPlan, TopUp},
    id::{AgentId, BurnId, PlanId},
};

use super::Listing;
use crate::{ItemKey, List, Record};

record!(Plan, "plan", id: PlanId, {
    fn listing(&self) -> Listing {
        Some((self.created_at, vec![List::plans(&self.seller.account)]))
    }
});

record!(Agent, "agent", id: AgentId, {
    fn listing(&self) -> Listing {
        Some((self.created_at, vec![List::agents(&self.owner)]))
    }
});

impl Record for RemovedPlan {
    const KIND: &'static str = "withdrawal";
    type Id = (AgentId, PlanId);

    fn key_of((agent, plan): &Self::Id) -> ItemKey {
        ItemKey::new(Self::KIND, format_args!("{agent}#{plan}"))
    }

    fn key(&self) -> ItemKey {
        Self::key_of(&(self.agent.clone(), self.plan.clone()))
    }
}

record!(Burn, "burn", id: BurnId);

impl Record for TopUp {
    const KIND: &'static str = "top-up";
    type Id = Holding;

    fn key_of(holding: &Holding) -> ItemKey {
        ItemKey::new(Self::KIND, format_args!("{}#{}", holding.plan, holding.buyer))
    }

    fn key(&self) -> ItemKey {
        Self::key_of(&self.holding)
    }
}
