//! Tidies the grants that are due, and then ends the approvals and holds below those that have ended.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Mutex,
};

use jiff::Timestamp;
use purser_domain::{
    grants::grant::Grant,
    id::{AccountId, GrantId},
    spending::hold::Hold,
};
use purser_store::{DueEntry, ItemKey, List, Queue};

use super::{
    Done, done_if,
    turns::{QUEUE_LENGTH_MAX, Sweep},
};
use crate::{Result, Service, platform::locks::locked, spending::trees::KEYS_READ_APART_MAX};

/// What is still held below the grants that have ended.
#[derive(Default)]
struct Holding {
    grants: Vec<GrantId>,
    /// By owner. A set, since a key and its parent may have ended together.
    holds: BTreeMap<AccountId, BTreeSet<ItemKey>>,
    /// The owners of trees too large to ask key by key. All their open holds are looked at.
    large: BTreeSet<Queue>,
}

impl Sweep<'_> {
    pub(super) async fn tidy_grants(&self) {
        let (service, holding) = (self.service, &Mutex::new(Holding::default()));
        self.each(|grant| async move {
            let (grant, mut done) = service.tidy_grant(grant).await?;
            if !grant.has_loose_ends {
                return Ok(done);
            }
            // Its revocation may have stopped halfway, and nothing may slip in behind this.
            service.fence_grant(&grant).await?;
            let tree = service.whole_tree(&grant).await?;
            for approval in service.approvals_ended_with(&grant, &tree).await? {
                let has_expired = service.expire_approval(&approval).await?;
                done.extend(done_if(has_expired, Done::ApprovalsExpired));
            }
            if !service.tie_up_if_nothing_is_held(&grant.id).await? {
                let is_large = tree.len() > KEYS_READ_APART_MAX;
                let holds = service.open_holds_of(if is_large { &[] } else { &tree }).await?;
                let mut holding = locked(holding);
                holding.large.extend(is_large.then(|| Queue::of(&grant.owner)));
                holding.holds.entry(grant.owner).or_default().extend(holds);
                holding.grants.push(grant.id);
            }
            Ok(done)
        })
        .await;

        let Holding { grants, mut holds, large } = std::mem::take(&mut *locked(holding));
        let mut queues = Vec::new();
        if !large.is_empty() {
            let is_wanted = |entry: &DueEntry| entry.at > self.now && large.contains(&entry.queue);
            queues = self.queues::<Hold>(Timestamp::MAX, is_wanted).await;
            holds.retain(|owner, _| !large.contains(&Queue::of(owner)));
        }
        for (owner, holds) in holds.into_iter().filter(|(_, holds)| !holds.is_empty()) {
            let entry = |key| DueEntry { key, at: self.now, queue: Queue::of(&owner) };
            queues.push(Vec::from_iter(holds.into_iter().map(entry)));
        }
        self.end_holds(&queues).await;
        // One whose hold the index has yet to show stays due for the next sweep.
        for grant in grants {
            let tied_up = service.tie_up_if_nothing_is_held(&grant).await;
            self.note(tied_up.map(|_| Vec::new()), self.now);
        }
    }
}

impl Service {
    async fn tidy_grant(&self, listed: Grant) -> Result<(Grant, Vec<Done>)> {
        let id = &listed.id;
        self.transact(|work| async move {
            let grant: Grant = work.follow(id).await?;
            let mut tidied = work.mark_expiry(&grant)?;
            let mut done = done_if(tidied.status != grant.status, Done::GrantsExpired);
            done.extend(done_if(work.drop_superseded_key(&mut tidied)?, Done::KeysDropped));
            Ok((tidied, done))
        })
        .await
    }

    async fn whole_tree(&self, grant: &Grant) -> Result<Vec<GrantId>> {
        self.transact(|work| async move { work.tree_of(grant, usize::MAX).await }).await
    }

    async fn open_holds_of(&self, grants: &[GrantId]) -> Result<Vec<ItemKey>> {
        let lists = &Vec::from_iter(grants.iter().map(|grant| List::holds_by(grant, true)));
        self.transact(|work| async move { Ok(work.listed(lists, QUEUE_LENGTH_MAX).await?) }).await
    }
}
