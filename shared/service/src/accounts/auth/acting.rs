//! Running a use case for a caller.

use purser_domain::id::WalletId;

use super::{Caller, Member, Need, Principal};
use crate::{Result, Service, platform::work::Work};

impl Service {
    /// Runs a use case for a caller, who is authenticated afresh on every try.
    pub(crate) async fn act<T, F>(
        &self,
        caller: &Caller,
        run: impl Fn(Work, Principal) -> F,
    ) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        let run = &run;
        self.transact(|work| async move {
            let who = work.authenticate(caller).await?;
            run(work, who).await
        })
        .await
    }

    /// [`Service::act`] for what only an account key or a session may do.
    pub(crate) async fn act_as_member<T, F>(
        &self,
        caller: &Caller,
        run: impl Fn(Work, Member) -> F,
    ) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        let run = &run;
        self.act(caller, |work, who| async move { run(work, who.into_member()?).await }).await
    }

    /// Checks the caller and does nothing else, so that a request that was never going to be
    /// allowed is told so before it is told about its other faults.
    pub async fn admit(&self, caller: &Caller, on: Option<(&WalletId, Need)>) -> Result<()> {
        self.act(caller, |work, who| async move {
            if let Some((wallet, need)) = on {
                work.reach(&who.into_member()?, wallet, need).await?;
            }
            Ok(())
        })
        .await
    }
}
