//! Changing where an account's mail goes.

use purser_domain::{account::Account, id::AccountId};

use crate::{Result, Service, Thing, platform::names::check_email};

impl Service {
    /// For the operator. Mail that is still waiting follows. Returns the address that it replaced.
    pub async fn change_email(&self, id: &AccountId, email: &str) -> Result<String> {
        let email = email.trim();
        check_email(email)?;
        self.transact(|work| async move {
            let account: Account = work.get(id).await?.ok_or(Thing::Account)?;
            work.save(&Account { email: email.into(), ..account.clone() })?;
            Ok(account.email)
        })
        .await
    }
}
