//! Attempt ids: the repeat of a spend gets the record that its first try made.

use purser_domain::{
    id::{AttemptKey, Id, WalletId, fingerprint},
    spending::payment::{ATTEMPT_LIFE, Attempt},
};
use purser_store::{Fault, Record};

use super::order::{AttemptId, Request, attempt_key};
use crate::{Conflict, Error, Result, accounts::auth::Caller, platform::work::Work};

impl AttemptId<'_> {
    pub(super) fn key(&self, scope: &str) -> AttemptKey {
        attempt_key(self.family, scope, self.id)
    }

    /// The wallet is part of what was asked, so a key never gets the result of another wallet's attempt.
    pub(super) fn as_record(
        &self,
        work: &Work,
        scope: &str,
        wallet: &WalletId,
        result: String,
    ) -> Attempt {
        Attempt {
            key: self.key(scope),
            fingerprint: fingerprint(&[wallet.as_str(), &self.fingerprint]),
            result,
            expires_at: work.after(ATTEMPT_LIFE),
        }
    }
}

impl Work {
    pub(super) async fn replay<T: Record<Id: Id>>(
        &self,
        attempt: Option<&Attempt>,
    ) -> Result<Option<T>> {
        let Some(attempt @ Attempt { key, .. }) = attempt else { return Ok(None) };
        let Some(earlier) = self.live_attempt(key).await? else { return Ok(None) };
        if earlier.fingerprint != attempt.fingerprint {
            return Err(Conflict::AttemptReused.into());
        }
        let id = T::Id::parse(&earlier.result)
            .ok_or_else(|| Fault::Broken(format!("attempt {key} names no record")))?;
        Ok(Some(self.follow(&id).await?))
    }

    /// A former grantee still learns what became of its own spend, and nothing else.
    pub(super) async fn replay_without_access<T: Record<Id: Id>>(
        &self,
        caller: &Caller,
        request: &Request<'_>,
    ) -> Result<Option<T>> {
        let who = self.authenticate(caller).await?;
        let (Some(member), Some(wallet), Some(attempt)) =
            (who.member(), request.wallet, &request.attempt)
        else {
            return Ok(None);
        };
        let attempt = attempt.as_record(self, member.account().as_str(), wallet, String::new());
        match self.replay(Some(&attempt).filter(|_| member.key().reaches(wallet))).await {
            Err(Error::Conflict(_)) => Ok(None),
            made => made,
        }
    }
}
