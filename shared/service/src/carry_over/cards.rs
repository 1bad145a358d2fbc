//! Removed and resting cards, and plans that were removed from an agent.

use purser_domain::cards::{
    card::Card,
    plan::{Agent, Plan, RemovedPlan},
};

use super::{CarryOver, Changes, OPERATOR, change_if};

impl CarryOver<'_> {
    pub(super) async fn card(&self, scanned: &Card) -> Changes {
        let id @ (account, card) = &(scanned.customer.account.clone(), scanned.id.clone());
        let Some(old) = &self.old.read::<Card>(id).await? else { return Ok(Vec::new()) };
        let stopping = self.restored.transact(|work| async move {
            let mut card: Card = work.follow(id).await?;
            let change = if old.removed && !card.removed {
                (card.removed, card.forgotten, card.forget_at) =
                    (true, old.forgotten, old.forget_at);
                "removed"
            } else if old.declines.resting_until(work.now) > card.declines.resting_until(work.now) {
                // This table's charges name its own versions and its own trial.
                let own = std::mem::replace(&mut card.declines, old.declines.clone());
                (card.declines.version, card.declines.trial) = (own.version + 1, own.trial);
                "rests after a decline"
            } else {
                return Ok(None);
            };
            work.save(&card)?;
            Ok(Some(change))
        });
        let change = stopping.await?;
        if old.removed {
            self.restored.revoke_all_on(account, card, OPERATOR).await?;
        }
        Ok(Vec::from_iter(change.map(|change| format!("{card}: {change}"))))
    }

    pub(super) async fn removed_plan(&self, removed: &RemovedPlan) -> Changes {
        let RemovedPlan { agent, plan, .. } = removed;
        let removing = self.restored.transact(|work| async move {
            let is_new = work.get::<RemovedPlan>(&(agent.clone(), plan.clone())).await?.is_none()
                && work.get::<Plan>(plan).await?.is_some();
            let Some(mut agent) = work.get::<Agent>(agent).await?.filter(|_| is_new) else {
                return Ok(false);
            };
            agent.plans.retain(|offered| offered != plan);
            work.save(&agent)?;
            work.save(removed)?;
            Ok(true)
        });
        change_if(removing.await?, || format!("{agent}: plan {plan} is removed"))
    }
}
