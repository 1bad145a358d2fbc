//! The audit log. An event is written in the same transaction as its change.

use std::collections::BTreeSet;

use purser_domain::{
    accounts::account::{Account, Actor},
    books::event::{Event, Subject},
};
use purser_store::List;

use crate::{
    Result, Service,
    accounts::auth::Caller,
    platform::{
        paging::{Page, Paging},
        random,
        work::Work,
    },
};

pub(crate) const DELETED: &str = "deleted";

impl Work {
    pub(crate) fn log(
        &self,
        actor: &Actor,
        verb: &str,
        before: Option<Subject>,
        subject: Subject,
    ) -> Result<()> {
        let kind = format!("{}.{verb}", subject.noun());
        let id = match (&subject, &before) {
            (Subject::Webhook { id, .. }, None) => id.creation_event(),
            _ => random::id(),
        };
        let event = Event {
            id,
            kind,
            actor: actor.clone(),
            at: self.now,
            subject,
            before,
            deleted: verb == DELETED,
        };
        Ok(self.save(&event)?)
    }
}

impl Service {
    /// With the accounts that the page names.
    pub async fn events(
        &self,
        caller: &Caller,
        subject: Option<&str>,
        actor: Option<&str>,
        paging: &Paging,
    ) -> Result<(Page<Event>, Vec<Account>)> {
        self.act_as_member(caller, |work, member| async move {
            let mut lists = [true, false].map(|own| List::events(member.account(), own, subject));
            if let (Some(actor), None) = (actor, subject) {
                lists[0] = List::events_by(member.account(), actor);
            }
            let page = work
                .page(&lists, paging, |event: &Event| {
                    actor.is_none_or(|actor| event.actor.key.as_deref() == Some(actor))
                        && member.holds(event.subject.read_permission())
                        && event.subject.is_within_reach_of(member.key())
                })
                .await?;
            let named = page.items.iter().flat_map(|event| {
                let subjects = event.before.iter().chain([&event.subject]);
                subjects.flat_map(Subject::accounts).chain(&event.actor.account).cloned()
            });
            let named = Vec::from_iter(BTreeSet::from_iter(named));
            Ok((page, work.follow_all::<Account>(&named).await?))
        })
        .await
    }
}
