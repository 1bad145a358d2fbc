//! A wallet's closing, its freezes and its policies.

use purser_domain::{
    books::event::Subject,
    rules::policy::{POLICIES_MAX, Policy},
    wallets::wallet::Wallet,
};

use super::{CarryOver, Changes, OPERATOR};
use crate::{Result, platform::work::Work};

impl Work {
    /// Saves the next change that `old` calls for, and says what it was. Each version has one event.
    fn narrow_wallet(&self, before: &Wallet, old: &Wallet) -> Result<Option<String>> {
        if old.closed_at().is_some() && before.closed_at().is_none() {
            return self.close_wallet(before.clone()).map(|_| Some("closed".into()));
        }
        let mut wallet =
            Wallet { version: before.version + 1, updated_at: self.now, ..before.clone() };
        old.frozen_by.iter().chain(&old.also_frozen_by).for_each(|by| wallet.freeze(by));
        let mut next = None;
        for theirs in old.enabled_policies() {
            let own = before.policies.iter().find(|it| it.id == theirs.id);
            let rules = match own.filter(|own| own.enabled) {
                Some(own) => own.rules.narrowed_to(&theirs.rules),
                None => theirs.rules.clone(),
            };
            // A grantee must not get back a policy that the owner has taken over.
            let is_owners = own.is_some_and(|own| own.managed_by == before.account);
            let managed_by = if is_owners { &before.account } else { &theirs.managed_by }.clone();
            let policy =
                Policy { enabled: true, rules, managed_by, ..own.unwrap_or(theirs).clone() };
            if own.is_none() && before.policies.len() >= POLICIES_MAX {
                // It cannot be enforced, so nothing leaves until the owner has looked.
                wallet.freeze(&before.account);
            } else if own != Some(&policy) {
                next = next.or(Some((own, Policy { updated_at: self.now, ..policy })));
            }
        }
        if (&wallet.frozen_by, &wallet.also_frozen_by)
            != (&before.frozen_by, &before.also_frozen_by)
        {
            self.save(&wallet)?;
            self.log(OPERATOR, "frozen", Some(Subject::freeze(before)), Subject::freeze(&wallet))?;
            return Ok(Some("frozen".into()));
        }
        let Some((own, policy)) = next else { return Ok(None) };
        match wallet.policies.iter_mut().find(|it| it.id == policy.id) {
            Some(place) => *place = policy.clone(),
            None => wallet.policies.insert(0, policy.clone()),
        }
        self.save(&wallet)?;
        let verb = if own.is_some() { "updated" } else { "created" };
        let was = own.map(|own| Subject::policy(before, own));
        self.log(OPERATOR, verb, was, Subject::policy(&wallet, &policy))?;
        Ok(Some(format!("{} is {verb}", policy.id)))
    }
}

impl CarryOver<'_> {
    pub(super) async fn wallet(&self, Wallet { id, .. }: &Wallet) -> Changes {
        let mut changes = Vec::new();
        let Some(old) = &self.old.read::<Wallet>(id).await?.filter(|old| old.version > 0) else {
            return Ok(changes);
        };
        loop {
            let narrowing = self.restored.transact(|work| async move {
                let wallet = work.follow(id).await?;
                Ok((work.narrow_wallet(&wallet, old)?, wallet))
            });
            match narrowing.await? {
                (Some(change), _) => changes.push(format!("{id}: {change}")),
                (None, wallet) => {
                    return self.restored.fence_wallet(&wallet).await.map(|()| changes);
                }
            }
        }
    }
}
