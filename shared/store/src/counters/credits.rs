//! The credits that a buyer holds on a plan.

use purser_domain::{money::Total, plan::Holding};

use super::{CREDITS, keys};
use crate::{Fault, Unit, commit::Write, expression::Expression, item::figure};

impl Unit {
    pub async fn credits(&self, holding: &Holding) -> Result<Total, Fault> {
        figure(self.item(keys::credits(holding)).await?.as_ref(), CREDITS)
    }

    /// Credits never fall below zero.
    pub fn add_credits(&self, holding: &Holding, change: i64) {
        self.update(keys::credits(holding), |it| it.add_guarded(CREDITS, change));
    }

    /// Makes this unit's writes depend on the buyer still holding fewer than `needed`.
    pub fn depend_on_credits_below(&self, holding: &Holding, needed: u64) {
        let mut condition = Expression::default();
        condition.require_at_most(CREDITS, needed.saturating_sub(1).into());
        self.state().checks.insert(keys::credits(holding), Write::Check(condition));
    }
}
