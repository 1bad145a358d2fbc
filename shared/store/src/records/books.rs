use purser_domain::{
    books::reversal::Reversal,
    cards::charge::Charge,
    id::{HoldId, ReversalId},
    spending::{
        authorization::Authorization,
        hold::{Hold, LateOverrun},
        payment::Payment,
    },
    wallets::funding::Funding,
};

use super::Listing;
use crate::{
    Fault, ItemKey, List, Listed, Record,
    item::{Item, decode},
};

record!(Reversal, "reversal", id: ReversalId, {
    fn listing(&self) -> Listing {
        let mut lists = vec![List::returned_by(&self.from.account), List::returned_from(&self.from.wallet)];
        lists.extend(self.to.iter().flat_map(|to| [List::booked_to(&to.account), List::booked_into(&to.wallet)]));
        lists.extend(self.delegate().map(List::returned_for));
        Some((self.created_at, lists))
    }
});

record!(LateOverrun, "overrun", hold: HoldId, {
    fn listing(&self) -> Listing {
        let mut lists = vec![List::booked_to(&self.payer.account), List::booked_into(&self.payer.wallet)];
        lists.extend(self.delegate.as_ref().map(List::returned_for));
        Some((self.at, lists))
    }
});

/// Any record that moved money or used budget, so that their lists can be read as one.
pub enum Booked {
    Payment(Payment),
    Hold(Hold),
    Overrun(LateOverrun),
    Authorization(Authorization),
    Charge(Charge),
    Funding(Funding),
    Reversal(Reversal),
}

impl Listed for Booked {
    fn from_item(item: Item) -> Result<Self, Fault> {
        let name = ItemKey::of_item(&item)?.pk;
        match name.split('#').next().unwrap_or_default() {
            Payment::KIND => decode(item).map(Self::Payment),
            Hold::KIND => decode(item).map(Self::Hold),
            LateOverrun::KIND => decode(item).map(Self::Overrun),
            Authorization::KIND => decode(item).map(Self::Authorization),
            Charge::KIND => decode(item).map(Self::Charge),
            Funding::KIND => decode(item).map(Self::Funding),
            Reversal::KIND => decode(item).map(Self::Reversal),
            _ => Err(Fault::Broken(format!("item {name} is in a list of the books"))),
        }
    }
}
