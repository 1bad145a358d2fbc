//! The credits that a buyer holds on a plan, and the reservations that are open on them.
//!
//! Each reservation is an attribute of the same item, so that both are read as of one moment, and a
//! settle ends its own without minding what else has changed.

use purser_domain::{
    cards::plan::{Holding, Reserved},
    id::{BurnId, Id},
    money::Total,
};

use super::{CREDITS, keys};
use crate::{
    Fault, Unit,
    commit::Write,
    expression::Expression,
    item::{Item, figure},
};

/// All the credits that were ever reserved, and how many reservations were made alone. Both only rise.
const EVER_RESERVED: &str = "ever_reserved";
const MADE_ALONE: &str = "made_alone";

pub(crate) fn reservations_in(item: Option<&Item>) -> Result<Vec<Reserved>, Fault> {
    let attributes =
        item.into_iter().flatten().filter(|(name, _)| name.starts_with(BurnId::PREFIX));
    let read = attributes.map(|(name, value)| {
        serde_dynamo::from_attribute_value(value.clone()).map_err(|error| {
            Fault::Broken(format!("the reservation {name} is unreadable: {error}"))
        })
    });
    read.collect()
}

impl Unit {
    pub async fn credits(&self, holding: &Holding) -> Result<Total, Fault> {
        figure(self.item(keys::credits(holding)).await?.as_ref(), CREDITS)
    }

    /// Credits never fall below zero.
    pub fn add_credits(&self, holding: &Holding, change: i64) {
        self.update(keys::credits(holding), |it| it.add_guarded(CREDITS, change));
    }

    /// Makes this unit's writes depend on the buyer still holding fewer than `needed`. It must come
    /// after the unit's changes to the item.
    pub fn depend_on_credits_below(&self, holding: &Holding, needed: u64) {
        let (key, most) = (keys::credits(holding), needed.saturating_sub(1).into());
        let mut state = self.state();
        if let Some(Write::Update(update)) = state.writes.get_mut(&key) {
            return update.require_at_most(CREDITS, most);
        }
        let mut condition = Expression::default();
        condition.require_at_most(CREDITS, most);
        state.checks.insert(key, Write::Check(condition));
    }

    /// Expired ones too, oldest first.
    pub async fn reservations(&self, holding: &Holding) -> Result<Vec<Reserved>, Fault> {
        let mut all = reservations_in(self.item(keys::credits(holding)).await?.as_ref())?;
        all.sort_by(|a, b| (a.expires_at, &a.burn).cmp(&(b.expires_at, &b.burn)));
        Ok(all)
    }

    /// Passes only if others have reserved at most `slack` credits since this unit's reading. With
    /// `None` it is made alone: it and any reservation that has not seen it exclude each other.
    pub async fn reserve_credits(
        &self,
        holding: &Holding,
        reserved: &Reserved,
        slack: Option<Total>,
    ) -> Result<(), Fault> {
        let (key, name) = (keys::credits(holding), reserved.burn.as_str());
        let item = self.item(key.clone()).await?;
        let ever: Total = figure(item.as_ref(), EVER_RESERVED)?;
        let alone = figure(item.as_ref(), MADE_ALONE)?;
        let value = serde_dynamo::to_attribute_value(reserved)
            .map_err(|error| Fault::Broken(format!("a reservation cannot be stored: {error}")))?;
        self.update(key, |update| {
            update.require_absent(name);
            update.require_at_most(EVER_RESERVED, ever + slack.unwrap_or(0));
            update.require_at_most(MADE_ALONE, alone);
            update.set(name, value);
            update.add(EVER_RESERVED, reserved.credits.cast_signed());
            update.add(MADE_ALONE, slack.is_none().into());
        });
        Ok(())
    }

    pub fn drop_reservation(&self, holding: &Holding, burn: &BurnId) {
        self.update(keys::credits(holding), |update| update.remove(burn.as_str()));
    }

    /// The same, on condition that nobody else has ended it.
    pub fn take_reservation(&self, holding: &Holding, burn: &BurnId) {
        self.update(keys::credits(holding), |update| {
            update.require_present(burn.as_str());
            update.remove(burn.as_str());
        });
    }
}
