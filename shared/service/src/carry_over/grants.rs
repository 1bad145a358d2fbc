//! Grants of every kind: their end, their pause, their terms and a delegate's secrets.

use purser_domain::grants::{
    grant::{Grant, Holder, IssuedKey, KeyHolder, Status, SupersededKey},
    lookup::{DelegateKey, RevealLink},
};

use super::{CarryOver, Changes, OPERATOR, change_if};
use crate::{Result, platform::work::Work};

#[derive(Clone, Copy)]
enum Step {
    Revoke,
    Pause,
    Narrow,
    WithdrawSecrets,
}

impl Step {
    fn words(self) -> &'static str {
        match self {
            Self::Revoke => "revoked",
            Self::Pause => "paused",
            Self::Narrow => "narrowed",
            Self::WithdrawSecrets => {
                "its old secret is withdrawn; reveal or rotate it for a new one"
            }
        }
    }
}

impl Work {
    /// Leaves each secret only the time that `old` gives it. `replacement` takes the current one's place.
    async fn withdraw_secrets(
        &self,
        grant: &Grant,
        old: &KeyHolder,
        replacement: Option<&IssuedKey>,
    ) -> Result<Grant> {
        let mut after = grant.clone();
        let Holder::Key(holder) = &mut after.holder else { return Ok(after) };
        let mut superseded = std::mem::take(&mut holder.in_grace);
        if let Some(key) = replacement.filter(|key| key.hash != holder.key.hash) {
            let hash = std::mem::replace(&mut holder.key, key.clone()).hash;
            superseded.push(SupersededKey { hash, expires_at: jiff::Timestamp::MAX });
            self.save_delegate_key(grant, &key.hash)?;
        }
        for key in superseded {
            let in_grace = old.in_grace.iter().find(|it| it.hash == key.hash);
            let expires_at = in_grace.map_or(self.now, |it| it.expires_at);
            if key.hash == old.key.hash || key.expires_at <= expires_at.max(self.now) {
                holder.in_grace.push(key);
                continue;
            }
            self.save(&DelegateKey {
                expires_at: Some(expires_at),
                ..self.follow(&key.hash).await?
            })?;
            if !self.has_passed(expires_at) {
                holder.in_grace.push(SupersededKey { expires_at, ..key });
            } else if old.trusted_from.is_some() && old.trusted_from != holder.trusted_from {
                holder.trusted_from = Some(grant.version + 1);
            }
        }
        self.amend_grant(OPERATOR, "rotated", grant, after)
    }

    async fn take_step(
        &self,
        step: Step,
        grant: &Grant,
        old: &Grant,
        replacement: Option<&IssuedKey>,
    ) -> Result<Grant> {
        match (step, old.key_holder()) {
            (Step::Revoke, _) if old.status == Status::Revoked => {
                self.revoke_grant(OPERATOR, grant)
            }
            _ if grant.status.has_ended() => Ok(grant.clone()),
            (Step::Pause, _) => {
                let paused_by = grant.paused_by.max(old.paused_by);
                let is_in_doubt = grant.is_in_doubt || old.is_in_doubt;
                let paused = Grant { paused_by, is_in_doubt, ..grant.clone() };
                self.amend_grant(OPERATOR, "paused", grant, paused)
            }
            (Step::Narrow, _) => {
                self.amend_grant(OPERATOR, "updated", grant, grant.narrowed_to(old))
            }
            (Step::WithdrawSecrets, Some(old)) => {
                self.withdraw_secrets(grant, old, replacement).await
            }
            _ => Ok(grant.clone()),
        }
    }
}

impl CarryOver<'_> {
    /// A secret that nobody knows, if the current one was rotated away. The old table's newer secret is
    /// not copied: a thief may hold it, and the restored table does not know who asked for it.
    async fn replacement(&self, grant: &Grant, old: &Grant) -> Result<Option<IssuedKey>> {
        let [own, theirs] = [grant, old].map(|it| it.key_holder().map(|holder| &holder.key.hash));
        if own == theirs
            || old.status == Status::Revoked
            || grant.status.has_ended()
            || self.has_happened_since(&grant.owner, grant.id.as_str(), "rotated").await?
        {
            return Ok(None);
        }
        Ok(Some(self.restored.mint_delegate_key(&grant.id).await?.1))
    }

    pub(super) async fn grant(&self, scanned: &Grant) -> Changes {
        let (restored, id) = (self.restored, &scanned.id);
        let Some(old) = &self.old.read::<Grant>(id).await?.filter(|old| old.version > 1) else {
            return Ok(Vec::new());
        };
        let (mut grant, mut changes) = (scanned.clone(), Vec::new());
        for step in [Step::Revoke, Step::Pause, Step::Narrow, Step::WithdrawSecrets] {
            let replacement = &match step {
                Step::WithdrawSecrets => self.replacement(&grant, old).await?,
                _ => None,
            };
            let amending = restored.transact(|work| async move {
                work.take_step(step, &work.follow(id).await?, old, replacement.as_ref()).await
            });
            let version = std::mem::replace(&mut grant, amending.await?).version;
            changes.extend((grant.version > version).then(|| format!("{id}: {}", step.words())));
        }
        // Also when nothing has changed, since an earlier run may have been cut off here.
        match grant.card() {
            Some(_) if grant.status.has_ended() => {
                restored.end_card_grant(async { Ok(grant) }).await?
            }
            _ if grant.version > 1 => restored.fence_grant(&grant).await?,
            _ => {}
        }
        Ok(changes)
    }

    pub(super) async fn reveal_link(&self, link: &RevealLink) -> Changes {
        let was_used =
            !link.used && self.old.read::<RevealLink>(&link.hash).await?.is_some_and(|it| it.used);
        if was_used {
            let using = self.restored.transact(|work| async move {
                Ok(work.save(&RevealLink { used: true, ..work.follow(&link.hash).await? })?)
            });
            using.await?;
        }
        change_if(was_used, || format!("{}: a reveal link is used up", link.grant))
    }
}
