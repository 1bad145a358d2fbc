use jiff::Timestamp;
use purser_domain::{
    accounts::provider::{Customer, Provider},
    cards::{
        card::{Card, TestCharge},
        charge::{Charge, Marker},
        shortlist::{Shortlist, Shortlisted},
    },
    id::{AccountId, CardId, ChargeId, GrantId},
};

use super::{Listing, a_day_past};
use crate::{Fault, ItemKey, List, Record, Unit};

impl Record for Customer {
    const KIND: &'static str = "customer";
    /// The last part is whether the customer is on the test rail.
    type Id = (AccountId, Provider, bool);

    fn key_of((account, provider, on_test_rail): &Self::Id) -> ItemKey {
        ItemKey::new(Self::KIND, format_args!("{account}#{provider}#{on_test_rail}"))
    }

    fn key(&self) -> ItemKey {
        Self::key_of(&(self.account.clone(), self.provider, self.on_test_rail))
    }
}

/// An account's cards share a partition, so that they can be read consistently.
impl Record for Card {
    const KIND: &'static str = "cards";
    type Id = (AccountId, CardId);

    fn key_of((account, card): &Self::Id) -> ItemKey {
        ItemKey { sk: format!("card#{card}"), ..ItemKey::new(Self::KIND, account) }
    }

    fn key(&self) -> ItemKey {
        Self::key_of(&(self.customer.account.clone(), self.id.clone()))
    }

    fn due_at(&self) -> Option<Timestamp> {
        self.is_to_be_forgotten().then(|| self.forget_at.unwrap_or(self.created_at))
    }

    fn due_for(&self) -> Option<&AccountId> {
        Some(&self.customer.account)
    }
}

fn shortlist_key(
    account: &AccountId,
    list: &Shortlist,
    expires_at: Timestamp,
    grant: &str,
) -> ItemKey {
    let list = match list {
        Shortlist::Selectable(Some(key)) => format!("key#{key}"),
        Shortlist::Selectable(None) => "unlinked".into(),
        Shortlist::OnCard(card) => format!("card#{card}"),
    };
    let sk = format!("{:015}#{grant}", expires_at.as_millisecond().max(0));
    ItemKey { sk, ..ItemKey::new(Shortlisted::KIND, format_args!("{account}#{list}")) }
}

impl Record for Shortlisted {
    const KIND: &'static str = "shortlist";
    type Id = (AccountId, Shortlist, Timestamp, GrantId);

    fn key_of((account, list, expires_at, grant): &Self::Id) -> ItemKey {
        shortlist_key(account, list, *expires_at, grant.as_str())
    }

    fn key(&self) -> ItemKey {
        shortlist_key(&self.account, &self.list, self.expires_at, self.grant.as_str())
    }
}

impl Unit {
    pub async fn cards(&self, account: &AccountId) -> Result<Vec<Card>, Fault> {
        self.following(ItemKey::new(Card::KIND, account), usize::MAX).await
    }

    /// The first `size` entries that expire after `time`. [`Unit::following`] reads on.
    pub async fn shortlist(
        &self,
        account: &AccountId,
        list: &Shortlist,
        time: Timestamp,
        size: usize,
    ) -> Result<Vec<Shortlisted>, Fault> {
        self.following(shortlist_key(account, list, time, "~"), size).await
    }
}

record!(Marker, "claim", id: String, {
    fn discard_at(&self) -> Option<Timestamp> {
        self.expires_at.map(a_day_past)
    }
});

record!(Charge, "charge", id: ChargeId, {
    fn listing(&self) -> Listing {
        Some((self.reservation.made_at, vec![List::charges(&self.grant), List::charged_to(&self.customer.account)]))
    }

    fn due_at(&self) -> Option<Timestamp> {
        self.overdue_at()
    }

    fn due_for(&self) -> Option<&AccountId> {
        Some(&self.customer.account)
    }
});

record!(TestCharge, "test-charge", id: String, {
    fn listing(&self) -> Listing {
        self.paid.then(|| (self.created_at, vec![List::test_charges()]))
    }
});
