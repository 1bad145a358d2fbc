//! Changing where an account's mail goes.

use purser_domain::{
    accounts::account::{Account, Actor},
    books::event::Subject,
    id::AccountId,
};

use crate::{Result, Service, Thing, platform::names::check_email};

impl Service {
    /// For the operator. Mail that is still waiting follows. Returns the address that it replaced.
    pub async fn change_email(&self, id: &AccountId, email: &str) -> Result<String> {
        let email = email.trim();
        check_email(email)?;
        self.transact(|work| async move {
            let account: Account = work.get(id).await?.ok_or(Thing::Account)?;
            if account.email != email {
                work.save(&Account { email: email.into(), ..account.clone() })?;
                let [before, after] = [&account.email, email]
                    .map(|email| Subject::Account { id: id.clone(), email: email.into() });
                work.log(&Actor::default(), "updated", Some(before), after)?;
            }
            Ok(account.email)
        })
        .await
    }
}
