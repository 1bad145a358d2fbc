//! Works through a cascade's steps, which wait in the table, each with how far it has got.
//!
//! So a repeat of the request or the sweep goes on from there, however wide or deep a leaked key has
//! made its tree. All keys are revoked first, then all grants are stopped, and holds come last.

use std::time::{Duration, Instant};

use futures_util::{StreamExt, TryStreamExt, future::try_join_all, stream};
use purser_domain::{
    accounts::account::Extent,
    cascades::{
        cascade::{Cascade, CascadeStep},
        made::{Creation, Phase},
    },
    grants::grant::{Grant, Status},
    id::{CascadeId, GrantId, MakerId},
    models::provider::ModelProvider,
};
use purser_store::Record;

use super::{
    affected::{Scope, is_deletable, is_revocable},
    letter::{add_lines, letter},
};
use crate::{Error, Result, Service, platform::work::Work};

/// Leaves a last round the time to finish within a function's time-out.
const WORKING_TIME: Duration = Duration::from_secs(12);
const STEPS_AT_ONCE: usize = 8;
const BATCH_SIZE: usize = 24;
const STOPS_AT_ONCE: usize = 16;

impl Work {
    /// Revokes an account key for a cascade.
    async fn revoke_maker(&self, cascade: &Cascade, maker: &MakerId) -> Result<()> {
        let Some(id) = maker.account_key() else { return Ok(()) };
        let key = self.key_by_id(&cascade.account, &id).await?;
        key.map_or(Ok(()), |key| self.revoke_key(&cascade.actor, &key, Some(cascade.extent)))
    }

    /// Reads the next creations of each step, and notes for the mail what is about to stop.
    async fn next_batches(
        &self,
        cascade: &Cascade,
        steps: &[CascadeStep],
    ) -> Result<Vec<Vec<Creation>>> {
        let Cascade { account, spared, is_repeat, .. } = cascade;
        let scope = &Scope { account, spared: spared.as_ref(), is_repeat: *is_repeat };
        let read =
            try_join_all(steps.iter().map(|CascadeStep { maker, phase, after, .. }| async move {
                let batch =
                    self.made_by(maker, (*phase, after.as_ref()), self.now, BATCH_SIZE).await?;
                let affected = self.affected(scope, maker, &batch).await?;
                Result::<_>::Ok((batch, affected))
            }));
        let (batches, affected): (Vec<_>, Vec<_>) = read.await?.into_iter().unzip();
        let affected = Vec::from_iter(affected.into_iter().flatten().flatten());
        if !affected.is_empty()
            && let Some(mut noted) = self.get::<Cascade>(&cascade.id).await?
            && add_lines(&mut noted, &affected)
        {
            self.save(&noted)?;
        }
        Ok(batches)
    }

    async fn pass_batch(
        &self,
        cascade: &Cascade,
        step: &CascadeStep,
        batch: &[Creation],
    ) -> Result<()> {
        // A twin of this request may have got further.
        let id = (cascade.id.clone(), step.phase, step.maker.clone());
        self.prefetch(vec![step.key(), cascade.key()]).await?;
        if self.get::<CascadeStep>(&id).await?.as_ref() != Some(step) {
            return Ok(());
        }
        let mut counted: Cascade = self.follow(&cascade.id).await?;
        let children = batch.iter().filter_map(|creation| match creation {
            Creation::Key(child) => Some(cascade.step(Phase::Keys, child.into())),
            _ => None,
        });
        // What the spared key made is in no doubt, unless all is to end.
        let mut next = Vec::from_iter(
            children.filter(|it| cascade.extent == Extent::End || !cascade.spares(&it.maker)),
        );
        // By default holds are only named in the mail, and the first batch will do for that.
        let goes_on = step.phase != Phase::Holds || cascade.extent == Extent::End;
        match batch.get(BATCH_SIZE - 1).filter(|_| goes_on) {
            Some(last) => self.save(&CascadeStep { after: Some(last.clone()), ..step.clone() })?,
            None => {
                self.delete(step.key());
                counted.steps_left = counted.steps_left.saturating_sub(1);
                next.extend(cascade.step_after(step));
            }
        }
        counted.steps_left += next.len();
        next.iter().try_for_each(|step| self.save(step))?;
        Ok(self.save(&counted)?)
    }
}

impl Service {
    /// Says whether it has finished.
    pub(crate) async fn continue_cascade(&self, id: &CascadeId) -> Result<bool> {
        let started = Instant::now();
        while started.elapsed() < WORKING_TIME {
            let reading = self.transact(|work| async move {
                let Some(cascade) = work.get::<Cascade>(id).await? else { return Ok(None) };
                let steps = work.next_steps(id, STEPS_AT_ONCE).await?;
                if steps.is_empty() && cascade.steps_left > 0 {
                    return Err(Error::try_again());
                }
                Ok(Some((cascade, steps)))
            });
            match reading.await? {
                Some((cascade, steps)) if cascade.steps_left > 0 => {
                    self.take_steps(&cascade, &steps).await?
                }
                _ => return self.conclude_cascade(id).await.map(|()| true),
            }
        }
        Ok(false)
    }

    async fn take_steps(&self, cascade: &Cascade, steps: &[CascadeStep]) -> Result<()> {
        try_join_all(steps.iter().map(|step| self.stop_maker(cascade, step))).await?;
        let batches =
            self.transact(|work| async move { work.next_batches(cascade, steps).await }).await?;
        let stops = steps
            .iter()
            .zip(&batches)
            .flat_map(|(step, batch)| batch.iter().map(|it| self.stop(cascade, &step.maker, it)));
        stream::iter(Vec::from_iter(stops))
            .buffer_unordered(STOPS_AT_ONCE)
            .try_collect::<()>()
            .await?;
        // In turn, since each writes the cascade's count.
        for (step, batch) in steps.iter().zip(&batches) {
            self.transact(|work| async move { work.pass_batch(cascade, step, batch).await })
                .await?;
        }
        Ok(())
    }

    /// A secret is stopped before its creations are read, so it can add none that they lack.
    async fn stop_maker(&self, cascade: &Cascade, step: &CascadeStep) -> Result<()> {
        if step.after.is_some() || cascade.spares(&step.maker) {
            return Ok(());
        }
        match (step.maker.delegate(), step.phase) {
            (None, Phase::Keys) => {
                self.transact(|work| async move { work.revoke_maker(cascade, &step.maker).await })
                    .await
            }
            (Some(delegate), Phase::Grants) => match self.read(&delegate).await? {
                Some(grant) => self.fence_grant(&grant).await,
                None => Ok(()),
            },
            _ => Ok(()),
        }
    }

    async fn stop(&self, cascade: &Cascade, maker: &MakerId, creation: &Creation) -> Result<()> {
        let Cascade { actor, account, extent, .. } = cascade;
        match creation {
            Creation::Key(_) => Ok(()),
            Creation::Hold { id, .. } if *extent == Extent::End => self.abandon_hold(id).await,
            Creation::Hold { .. } => Ok(()),
            Creation::Grant(id) | Creation::Widened(id) => {
                let revokes =
                    |grant: &Grant| *extent == Extent::End && is_revocable(maker, creation, grant);
                self.stop_grant(cascade, id, &revokes).await
            }
            Creation::Webhook(id) => {
                let stopping = self.transact(|work| async move {
                    match extent {
                        Extent::Pause => work.turn_off_webhook(actor, account, id).await,
                        Extent::End => work.remove_webhook(actor, account, id).await.map(drop),
                    }
                });
                stopping.await
            }
            Creation::ModelProvider { id, name } => {
                let stopping = self.transact(|work| async move {
                    match work.made_provider(account, name, id).await? {
                        Some(it) if *extent == Extent::End && is_deletable(maker, &it) => {
                            work.remove_provider(actor, &it).await
                        }
                        Some(it) => {
                            let turned_off = ModelProvider { enabled: false, ..it.clone() };
                            work.amend_provider(actor, &it, &turned_off)
                        }
                        None => Ok(()),
                    }
                });
                stopping.await
            }
        }
    }

    /// One that has stopped already is fenced again, since that may have been cut off.
    async fn stop_grant(
        &self,
        Cascade { actor, .. }: &Cascade,
        id: &GrantId,
        revokes: &(impl Fn(&Grant) -> bool + Sync),
    ) -> Result<()> {
        let changing = self.transact(|work| async move {
            let grant: Grant = work.follow(id).await?;
            match grant.status_at(work.now) {
                Status::Expired => work.mark_expiry(&grant),
                _ if revokes(&grant) => work.revoke_grant(actor, &grant),
                Status::Active | Status::Paused if grant.wallet().is_some() => {
                    work.pause_grant(actor, &grant, true)
                }
                _ => Ok(grant),
            }
        });
        match changing.await? {
            grant if grant.wallet().is_some() => self.fence_grant(&grant).await,
            grant if grant.status.has_ended() => self.end_card_grant(async { Ok(grant) }).await,
            _ => Ok(()),
        }
    }

    async fn conclude_cascade(&self, id: &CascadeId) -> Result<()> {
        let concluding = self.transact(|work| async move {
            let finished = work.get::<Cascade>(id).await?.filter(|it| it.steps_left == 0);
            let Some(cascade) = finished else { return Ok(None) };
            work.delete(cascade.key());
            if cascade.stopped.is_empty() {
                return Ok(None);
            }
            self.queue_mail(&work, &cascade.account, None, letter(&work, &cascade)).await
        });
        if let Some(mail) = concluding.await? {
            self.try_to_send(&mail).await;
        }
        Ok(())
    }
}
