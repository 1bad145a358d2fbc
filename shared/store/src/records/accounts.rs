use jiff::Timestamp;
use purser_domain::{
    accounts::account::{Account, AccountKey, AddressPointer, KeyPointer, Session},
    books::event::Event,
    id::{AccountId, Address, EventId, GrantId, KeyId, MailId, SecretHash},
    notifications::mail::{Mail, MailQuota},
};

use super::{Listing, a_day_past};
use crate::{ItemKey, List, Record};

record!(Account, "account", id: AccountId);

record!(AccountKey, "key", hash: SecretHash, {
    fn listing(&self) -> Listing {
        Some((self.created_at, vec![List::keys(&self.account)]))
    }
});

record!(AddressPointer, "address", address: Address);

record!(KeyPointer, "key-id", id: KeyId);

record!(Session, "session", hash: SecretHash, {
    fn discard_at(&self) -> Option<Timestamp> {
        Some(a_day_past(self.expires_at))
    }
});

record!(Event, "event", id: EventId, {
    fn listing(&self) -> Listing {
        let readers = [(self.subject.owner(), true)].into_iter().chain(self.subject.other_reader().map(|other| (other, false)));
        let lists = readers.flat_map(|(account, own)| [None, Some(self.subject.id())].map(|subject| List::events(account, own, subject)));
        let by_actor = self.actor.key.as_deref().map(|key| List::events_by(self.subject.owner(), key));
        Some((self.at, lists.chain(by_actor).collect()))
    }
});

record!(Mail, "mail", id: MailId, {
    fn listing(&self) -> Listing {
        let has_text = self.sealed_text.is_some() || self.plain_text.is_some();
        (self.retry_at.is_none() && has_text).then(|| (self.created_at, vec![List::outbox()]))
    }

    fn due_at(&self) -> Option<Timestamp> {
        self.retry_at
    }

    fn due_for(&self) -> Option<&AccountId> {
        self.account.as_ref()
    }

    fn discard_at(&self) -> Option<Timestamp> {
        Some(a_day_past(self.expires_at))
    }
});

impl Record for MailQuota {
    const KIND: &'static str = "mail-quota";
    type Id = (AccountId, Option<GrantId>);

    fn key_of((account, cause): &Self::Id) -> ItemKey {
        ItemKey::new(Self::KIND, cause.as_ref().map_or(account.as_str(), GrantId::as_str))
    }

    fn key(&self) -> ItemKey {
        Self::key_of(&(self.account.clone(), self.cause.clone()))
    }
}
