//! Revoking an account key together with all that it, or a key made by it, has made.
//!
//! The keys that it has reached wait in a queue in the table, each with how far it has got. So a
//! repeat goes on from there, however wide or deep a leaked key has made its tree.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

use futures_util::future::try_join_all;
use purser_domain::{
    account::{AccountKey, Actor},
    grant::{Grant, Status},
    hold::{Hold, HoldStatus},
    id::{AccountId, GrantId, KeyId},
    made::{Cascade, Creation},
    webhook::Webhook,
};
use purser_store::Record;

use crate::{
    Error, Result, Service,
    accounts::auth::{Caller, Member},
    platform::work::Work,
};

/// Leaves a last batch the time to finish within a function's time-out.
const WORKING_TIME: Duration = Duration::from_secs(12);
const BATCH_SIZE: usize = 10;
/// A preview stops after looking at this many creations.
const PREVIEW_SIZE_MAX: usize = 200;

/// Something that a cascade would end.
#[allow(clippy::large_enum_variant, reason = "a preview holds at most 200")]
pub enum Doomed {
    Key(AccountKey),
    Grant(Grant),
    Hold(Hold),
    Webhook(Webhook),
}

pub struct Preview {
    pub doomed: Vec<Doomed>,
    pub is_whole: bool,
}

struct Run {
    root: KeyId,
    account: AccountId,
    actor: Actor,
    spared: Option<KeyId>,
}

impl Work {
    async fn authorise_cascade(&self, member: &Member, root: &KeyId) -> Result<()> {
        self.revocable_key(member, root, true).await.map(drop)
    }

    async fn enqueue(&self, root: &KeyId, key: &KeyId) -> Result<()> {
        if self.get::<Cascade>(&(root.clone(), key.clone())).await?.is_none() {
            self.save(&Cascade { root: root.clone(), key: key.clone(), after: None })?;
        }
        Ok(())
    }

    /// `None` if it has ended already.
    async fn doomed(&self, member: &Member, creation: &Creation) -> Result<Option<Doomed>> {
        Ok(match creation {
            Creation::Key(id) => {
                let key = self.key_by_id(member.account(), id).await?;
                key.filter(|key| key.is_active(self.now) && key.id != member.key().id)
                    .map(Doomed::Key)
            }
            Creation::Grant(id) => {
                let grant = self.get::<Grant>(id).await?;
                grant.filter(|it| it.status_at(self.now) == Status::Active).map(Doomed::Grant)
            }
            Creation::Hold { id, .. } => {
                let hold = self.get::<Hold>(id).await?;
                hold.filter(|it| it.status_at(self.now) == HoldStatus::Held).map(Doomed::Hold)
            }
            Creation::Webhook(id) => {
                self.live_webhook(member.account(), id).await?.map(Doomed::Webhook)
            }
        })
    }
}

impl Service {
    /// Spares the calling key, unless that is the one named.
    pub async fn revoke_with_cascade(&self, caller: &Caller, root: &KeyId) -> Result<()> {
        let started = Instant::now();
        let starting = self.act_as_member(caller, |work, member| async move {
            work.authorise_cascade(&member, root).await?;
            if work.next_in_cascade(root).await?.is_none() {
                work.enqueue(root, root).await?;
            }
            let (account, spared) = (member.account().clone(), Some(member.key().id.clone()));
            Ok(Run { root: root.clone(), account, actor: member.actor(), spared })
        });
        let run = starting.await?;
        let finishing = async {
            self.drain(&run, started).await?;
            // A key ends itself last, so that it can repeat a request that stops halfway.
            if run.spared.as_ref() == Some(root) {
                self.transact(|work| async move { work.enqueue(root, root).await }).await?;
                self.drain(&Run { spared: None, ..run }, started).await?;
            }
            Ok(())
        };
        finishing.await.map_err(Error::half_done)
    }

    async fn drain(&self, run: &Run, started: Instant) -> Result<()> {
        loop {
            let next =
                self.transact(|work| async move { Ok(work.next_in_cascade(&run.root).await?) });
            let Some(reached) = next.await? else { return Ok(()) };
            if started.elapsed() > WORKING_TIME {
                return Err(Error::Provider(
                    "a cascade ran out of time, and a repeat goes on".into(),
                ));
            }
            self.end_a_batch(run, &reached).await?;
        }
    }

    /// The key is revoked before its creations are read, so it can add none that they lack.
    async fn end_a_batch(&self, run: &Run, reached: &Cascade) -> Result<()> {
        let Cascade { root, key, after } = reached;
        if run.spared.as_ref() != Some(key) {
            self.transact(|work| async move {
                let key = work.key_by_id(&run.account, key).await?;
                key.map_or(Ok(()), |key| work.revoke_key(&run.actor, &key, true))
            })
            .await?;
        }
        let reading = self.transact(|work| async move {
            Ok(work.made_by(key, after.as_ref(), work.now, BATCH_SIZE).await?)
        });
        let batch = &reading.await?;
        try_join_all(batch.iter().map(|creation| async move {
            match creation {
                Creation::Hold { id, .. } => self.abandon_hold(id).await,
                Creation::Grant(id) => self.end_grant(&run.actor, id).await,
                Creation::Key(_) => Ok(()),
                Creation::Webhook(id) => {
                    let removing =
                        self.transact(
                            |work| async move { work.remove_webhook(&run.account, id).await },
                        );
                    removing.await.map(drop)
                }
            }
        }))
        .await?;
        self.transact(|work| async move {
            // A twin of this request may have got further.
            if work.get::<Cascade>(&(root.clone(), key.clone())).await?.as_ref() != Some(reached) {
                return Ok(());
            }
            for creation in batch {
                if let Creation::Key(child) = creation {
                    work.enqueue(root, child).await?;
                }
            }
            match batch.get(BATCH_SIZE - 1) {
                Some(last) => {
                    work.save(&Cascade { after: Some(last.clone()), ..reached.clone() })?
                }
                None => work.delete(reached.key()),
            }
            Ok(())
        })
        .await
    }

    /// One that has expired stays expired.
    async fn end_grant(&self, actor: &Actor, id: &GrantId) -> Result<()> {
        let revoking = self.transact(|work| async move {
            let grant: Grant = work.follow(id).await?;
            match grant.status_at(work.now) {
                Status::Expired => work.mark_expiry(&grant),
                Status::Active | Status::Revoked => work.revoke_grant(actor, &grant),
            }
        });
        self.end_card_grant(revoking).await
    }

    /// What [`Service::revoke_with_cascade`] would end besides the key. Writes nothing.
    pub async fn preview_cascade(&self, caller: &Caller, root: &KeyId) -> Result<Preview> {
        self.act_as_member(caller, |work, member| async move {
            work.authorise_cascade(&member, root).await?;
            let (mut keys, mut creations) = (VecDeque::from([root.clone()]), Vec::new());
            while creations.len() <= PREVIEW_SIZE_MAX
                && let Some(key) = keys.pop_front()
            {
                for creation in work.made_by(&key, None, work.now, PREVIEW_SIZE_MAX + 1).await? {
                    if let Creation::Key(child) = &creation {
                        keys.push_back(child.clone());
                    }
                    // A delegate is listed under its maker, and under each key that rotated it.
                    creations.extend((!creations.contains(&creation)).then_some(creation));
                }
            }
            let mut doomed = Vec::new();
            for batch in creations[..creations.len().min(PREVIEW_SIZE_MAX)].chunks(BATCH_SIZE) {
                let reads = Vec::from_iter(batch.iter().map(|it| work.doomed(&member, it)));
                doomed.extend(try_join_all(reads).await?.into_iter().flatten());
            }
            Ok(Preview { doomed, is_whole: creations.len() <= PREVIEW_SIZE_MAX })
        })
        .await
    }
}
