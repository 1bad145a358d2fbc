//! Accounts.

use purser_domain::{
    account::{Account, AccountKey, Actor},
    id::{AccountId, Address},
    money::{Amount, Currency},
    payment::FundingKind,
    permission::Permission,
    wallet::Wallet,
};

use crate::{
    Error, Result, Service, Thing,
    api_keys::{KeyRequest, NewKey},
    auth::Caller,
    funding::Movement,
    random,
};

const NAME_LENGTH_MAX: usize = 200;
const EMAIL_LENGTH_MAX: usize = 254;

/// One line of 1 to 200 characters, which is safe in a header, a log or a list.
pub fn check_name(field: &str, name: &str) -> Result<()> {
    if name.trim().is_empty()
        || name.chars().count() > NAME_LENGTH_MAX
        || name.contains(char::is_control)
    {
        return Err(Error::Invalid(format!(
            "{field} must be one line of 1 to {NAME_LENGTH_MAX} characters"
        )));
    }
    Ok(())
}

/// A bare address: a name, a list or a line break in it could redirect a key's reveal link.
fn check_email(email: &str) -> Result<()> {
    let is_plain = |part: &str| {
        !part.is_empty()
            && part.chars().all(|c| c.is_ascii_graphic() && !"@<>()[],;:\\\"".contains(c))
    };
    match email.split_once('@') {
        Some((user, domain))
            if is_plain(user) && is_plain(domain) && email.len() <= EMAIL_LENGTH_MAX =>
        {
            Ok(())
        }
        _ => Err(Error::invalid("email must be one plain address, such as owner@example.com")),
    }
}

fn owner_key(name: &str) -> KeyRequest {
    KeyRequest {
        name: name.into(),
        permissions: Permission::ALL.iter().copied().collect(),
        wallets: None,
        mode: None,
    }
}

impl Service {
    /// For the operator: an account with its first wallet, and a key that holds every permission.
    pub async fn create_account(
        &self,
        name: &str,
        email: &str,
        play_money: Amount,
    ) -> Result<(Account, NewKey)> {
        let email = email.trim();
        check_name("name", name)?;
        check_email(email)?;
        if play_money > Amount::ZERO {
            self.require_test_mode()?;
        }
        self.store.claim_format().await?;
        let account = &Account {
            id: random::id(),
            name: name.into(),
            email: email.into(),
            address: Address::from_bytes(random::bytes()),
            first_wallet: random::id(),
            euro_wallet: None,
            created_at: self.clock().now(),
        };
        let key = self.mint_key(account, owner_key("First key"))?;
        let wallet = &Wallet::new(
            account.first_wallet.clone(),
            account.id.clone(),
            "Main wallet",
            Currency::Usd,
            account.created_at,
        );
        let opening = &Movement {
            id: random::id(),
            kind: FundingKind::Sandbox,
            amount: play_money,
            reference: None,
        };
        let record = &key.key;
        self.transact(|work| async move {
            work.save(account)?;
            work.save(wallet)?;
            if play_money > Amount::ZERO {
                work.record_funding(wallet, opening).await?;
            }
            work.save_new_key(&Actor::default(), record)
        })
        .await?;
        Ok((account.clone(), key))
    }

    /// For the operator: another key with every permission, for an owner who has lost theirs.
    pub async fn issue_key(&self, account: &AccountId, name: &str) -> Result<NewKey> {
        check_name("name", name)?;
        self.transact(|work| async move {
            let key =
                self.mint_key(&work.get(account).await?.ok_or(Thing::Account)?, owner_key(name))?;
            work.save_new_key(&Actor::default(), &key.key)?;
            Ok(key)
        })
        .await
    }

    pub async fn own_account(&self, caller: &Caller) -> Result<(Account, AccountKey)> {
        self.act_as_member(caller, |work, member| async move {
            Ok((work.account_of(&member).await?, member.key().clone()))
        })
        .await
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_email_is_one_bare_address() {
        assert!(check_email("first.last+tag@example.com").is_ok());
        for email in [
            "",
            "owner",
            "@example.com",
            "a@b@c",
            "a@example.com,b",
            "A <a@example.com>",
            "a@example.com\r\nBcc: b",
        ] {
            assert!(check_email(email).is_err(), "{email}");
        }
    }
}
