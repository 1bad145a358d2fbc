use purser_domain::{
    books::{
        reversal::Reversal,
        sum::{Receipt, Sum, SumId},
        watermark::Watermark,
    },
    calendar::Day,
    cards::charge::Charge,
    id::{AccountId, HoldId, ReversalId},
    spending::{
        authorization::Authorization,
        hold::{Hold, LateEnding},
        payment::Payment,
    },
    wallets::funding::Funding,
};

use super::Listing;
use crate::{
    Fault, ItemKey, List, Listed, Record, Unit,
    expression::Expression,
    item::{Item, decode, string},
    query::Query,
    table::{PK, SK},
};

record!(Reversal, "reversal", id: ReversalId, {
    fn listing(&self) -> Listing {
        let mut lists = vec![List::returned_by(&self.from.account), List::returned_from(&self.from.wallet)];
        lists.extend(self.to.iter().flat_map(|to| [List::booked_to(&to.account), List::booked_into(&to.wallet)]));
        lists.extend(self.delegate().map(List::returned_for));
        Some((self.created_at, lists))
    }
});

record!(LateEnding, "ending", hold: HoldId, {
    fn listing(&self) -> Listing {
        let mut lists = vec![List::booked_to(&self.payer.account), List::booked_into(&self.payer.wallet)];
        lists.extend(self.delegate.as_ref().map(List::returned_for));
        Some((self.at, lists))
    }
});

record!(Receipt, "receipt", record: String);

/// An account's share a partition, in the order of their days.
impl Record for Sum {
    const KIND: &'static str = "sums";
    type Id = SumId;

    fn key_of((account, name): &SumId) -> ItemKey {
        ItemKey { sk: name.clone(), ..ItemKey::new(Self::KIND, account) }
    }

    fn key(&self) -> ItemKey {
        Self::key_of(&self.id())
    }
}

impl Record for Watermark {
    const KIND: &'static str = "watermark";
    type Id = ();

    fn key_of((): &()) -> ItemKey {
        ItemKey::new(Self::KIND, "sums")
    }

    fn key(&self) -> ItemKey {
        Self::key_of(&())
    }
}

/// The kinds of record that have entries in the sums.
pub const SUMMED_KINDS: [&str; 4] =
    [Payment::KIND, Hold::KIND, Authorization::KIND, Reversal::KIND];

impl Unit {
    /// Up to `size` of an account's sums from the day `since` and before `until`, oldest first.
    pub async fn daily_sums(
        &self,
        account: &AccountId,
        [since, until]: [Option<Day>; 2],
        after: Option<&Sum>,
        size: usize,
    ) -> Result<Vec<Sum>, Fault> {
        // These two sort before and after every date, and a date before its own sums.
        let bound = |day: Option<Day>, open: &str| day.map_or(string(open), string);
        let mut range = Expression::default();
        range.require(PK, "=", string(ItemKey::new(Sum::KIND, account).pk));
        range.require_between(SK, bound(since, "#"), bound(until, ":"));
        let start = after.map(|sum| sum.key().to_item());
        let query = Query { index: None, range, forward: true, start, size };
        self.store.query(query).await?.into_iter().map(decode).collect()
    }

    pub async fn booked(&self, key: &ItemKey) -> Result<Option<Booked>, Fault> {
        self.item(key.clone()).await?.map(Booked::from_item).transpose()
    }
}

/// Any record that moved money or used budget, so that their lists can be read as one.
pub enum Booked {
    Payment(Payment),
    Hold(Hold),
    Ending(LateEnding),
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
            LateEnding::KIND => decode(item).map(Self::Ending),
            Authorization::KIND => decode(item).map(Self::Authorization),
            Charge::KIND => decode(item).map(Self::Charge),
            Funding::KIND => decode(item).map(Self::Funding),
            Reversal::KIND => decode(item).map(Self::Reversal),
            _ => Err(Fault::Broken(format!("item {name} is in a list of the books"))),
        }
    }
}
