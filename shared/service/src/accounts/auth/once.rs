//! Use cases that happen once under an idempotency key.
//!
//! The result is stored in the transaction that causes it, so a repeat finds either both or neither.
//! A spend has an attempt id instead, and goes through the commit path.

use std::sync::atomic::Ordering;

use purser_domain::{
    id::{AttemptKey, Id},
    spending::payment::{ATTEMPT_LIFE, Attempt},
};
use purser_store::{Fault, MayRetry, Record};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::{Caller, Member, Principal};
use crate::{
    Conflict, Error, Result, Service,
    platform::{keyring::Purpose, work::Work},
};

/// A request's idempotency key.
#[derive(Clone)]
pub struct Repeat {
    pub route: &'static str,
    pub key: String,
    /// Equal for a repeat of the request, and for nothing else.
    pub fingerprint: String,
}

/// A result that is kept for repeats. Its serialised form is part of the table's format.
pub(crate) trait Kept: Serialize + DeserializeOwned {
    /// It is then kept encrypted.
    const HOLDS_SECRET: bool = true;

    /// Whether its secret still works.
    fn is_current(&self, work: &Work) -> impl Future<Output = Result<bool>> + Send;
}

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
struct Plain<T>(T);

impl<T: Serialize + DeserializeOwned> Kept for Plain<T> {
    const HOLDS_SECRET: bool = false;

    fn is_current(&self, _: &Work) -> impl Future<Output = Result<bool>> + Send {
        std::future::ready(Ok(true))
    }
}

impl Repeat {
    /// A session has keys of its own, since it may do less than the account key behind it.
    fn attempt_key(&self, who: &Principal) -> AttemptKey {
        let credential = who.actor().key.unwrap_or_default();
        let kind = if who.member().is_some_and(Member::is_session) { "session" } else { "key" };
        AttemptKey::derive(&["header", self.route, kind, &credential, &self.key])
    }
}

fn unreadable(error: serde_json::Error) -> Error {
    Fault::Broken(format!("a result that is kept for repeats is unusable: {:?}", error.classify()))
        .into()
}

impl Service {
    /// [`Service::act`], unless the caller's idempotency key has a result already.
    pub(crate) async fn act_once<T, F>(
        &self,
        caller: &Caller,
        run: impl Fn(Work, Principal) -> F,
    ) -> Result<T>
    where
        T: Serialize + DeserializeOwned,
        F: Future<Output = Result<T>>,
    {
        let run = &run;
        Ok(self
            .issue_once(caller, |work, who| async move { run(work, who).await.map(Plain) })
            .await?
            .0)
    }

    pub(crate) async fn act_once_as_member<T, F>(
        &self,
        caller: &Caller,
        run: impl Fn(Work, Member) -> F,
    ) -> Result<T>
    where
        T: Serialize + DeserializeOwned,
        F: Future<Output = Result<T>>,
    {
        let run = &run;
        self.act_once(caller, |work, who| async move { run(work, who.into_member()?).await }).await
    }

    /// [`Service::act_once`] for a result that holds a secret.
    pub(crate) async fn issue_once<T: Kept, F>(
        &self,
        caller: &Caller,
        run: impl Fn(Work, Principal) -> F,
    ) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        let (run, repeat) = (&run, &caller.repeat.clone()?);
        self.act(caller, |work, who| async move {
            let Some(repeat) = repeat else { return run(work, who).await };
            let key = repeat.attempt_key(&who);
            if let Some(first) = self.first_result(&work, &key, repeat).await? {
                caller.replayed.store(true, Ordering::Relaxed);
                return Ok(first);
            }
            let result = match run(work.clone(), who).await {
                Err(refusal) if refusal.fault().is_none() => {
                    // It may be a twin's work that refuses it.
                    work.confirm(vec![Attempt::key_of(&key)]).await?;
                    let has_twin = work.live_attempt(&key).await?.is_some();
                    return Err(if has_twin { Error::try_again() } else { refusal });
                }
                result => result?,
            };
            let mut text = serde_json::to_string(&result).map_err(unreadable)?;
            if T::HOLDS_SECRET {
                text = self.keyring().await?.seal(Purpose::Reply, key.as_str(), &text)?;
            }
            let fingerprint = repeat.fingerprint.clone();
            work.save(&Attempt {
                key,
                fingerprint,
                result: text,
                expires_at: work.after(ATTEMPT_LIFE),
            })?;
            Ok(result)
        })
        .await
    }

    async fn first_result<T: Kept>(
        &self,
        work: &Work,
        key: &AttemptKey,
        repeat: &Repeat,
    ) -> Result<Option<T>> {
        let Some(Attempt { key, fingerprint, result, .. }) = work.live_attempt(key).await? else {
            return Ok(None);
        };
        if fingerprint != repeat.fingerprint {
            return Err(Conflict::AttemptReused.into());
        }
        let text = if T::HOLDS_SECRET {
            let opening =
                self.opened(|ring| ring.unseal(Purpose::Reply, key.as_str(), &result).ok());
            opening.await?.ok_or(Conflict::SecretReplaced)?
        } else {
            result
        };
        let first: T = serde_json::from_str(&text).map_err(unreadable)?;
        if !first.is_current(work).await? {
            return Err(Conflict::SecretReplaced.into());
        }
        Ok(Some(first))
    }
}

impl Work {
    pub(crate) async fn live_attempt(&self, key: &AttemptKey) -> Result<Option<Attempt>> {
        Ok(self.get::<Attempt>(key).await?.filter(|attempt| !self.has_passed(attempt.expires_at)))
    }
}
