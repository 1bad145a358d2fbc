//! Accounts.

use purser_domain::{
    accounts::{
        account::{Account, AccountKey, Actor, AddressPointer},
        permission::Permission,
    },
    calendar::Zone,
    id::{AccountId, Address},
    money::{Amount, Currency},
    rules::posting::Postings,
    wallets::{
        funding::{Funding, FundingKind},
        wallet::{Party, Wallet},
    },
};

use crate::{
    Result, Service, Thing,
    accounts::{
        api_keys::{KeyRequest, NewKey},
        auth::{Caller, Principal},
    },
    platform::{
        names::{check_email, check_name},
        random,
        work::Work,
    },
};

fn owner_key(name: &str) -> KeyRequest {
    KeyRequest {
        name: name.into(),
        permissions: Permission::ALL.iter().copied().collect(),
        wallets: None,
        mode: None,
    }
}

impl Work {
    /// The default for its later wallets.
    pub(crate) async fn first_zone(&self, account: &Account) -> Result<Zone> {
        Ok(self.follow::<Wallet>(&account.first_wallet).await?.zone)
    }
}

impl Service {
    /// For the operator: an account with its first wallet, and a key that holds every permission.
    pub async fn create_account(
        &self,
        name: &str,
        email: &str,
        zone: &Zone,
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
        let opening = &Funding {
            id: random::id(),
            wallet: Party { wallet: account.first_wallet.clone(), account: account.id.clone() },
            kind: FundingKind::Sandbox,
            amount: play_money,
            reference: None,
            balance_after: play_money.signed().into(),
            created_at: account.created_at,
        };
        let record = &key.key;
        self.transact(|work| async move {
            work.save(account)?;
            work.save(&AddressPointer {
                address: account.address.clone(),
                account: account.id.clone(),
            })?;
            let (id, owner) = (account.first_wallet.clone(), account.id.clone());
            let wallet = Wallet {
                zone: zone.clone(),
                ..Wallet::new(id, owner, "Main wallet", Currency::Usd, work.now)
            };
            work.save(&wallet)?;
            if play_money > Amount::ZERO {
                work.book(&Postings::deposit(&wallet.id, play_money, work.now)).await?;
                work.save(opening)?;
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

    /// A delegate key's wallet's, or that of the account's first wallet.
    pub async fn own_zone(&self, caller: &Caller) -> Result<Zone> {
        self.act(caller, |work, who| async move {
            match &who {
                Principal::Delegate(key) => Ok(key.grant().zone.clone()),
                Principal::Member(member) => work.first_zone(&work.account_of(member).await?).await,
            }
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
