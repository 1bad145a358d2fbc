//! `purser account`: new accounts, replacement keys and changes of address.

use anyhow::Result;
use clap::Subcommand;
use purser_domain::{calendar::Zone, id::AccountId, money::Amount};
use purser_service::{Error, Service, accounts::api_keys::NewKey};
use serde_json::{Value, json};

use super::{Common, id};

#[derive(Subcommand)]
pub enum Command {
    /// Create an account with a wallet, and print its first key once
    Create {
        /// The person or organisation
        #[arg(long)]
        name: String,
        /// Where reveal links, approval requests and news of declined cards go
        #[arg(long)]
        email: String,
        /// The IANA zone in which its wallets' days begin, such as America/Los_Angeles. It cannot be changed
        #[arg(long, default_value = "UTC")]
        time_zone: Zone,
        #[command(flatten)]
        common: Common,
    },
    /// Issue another key with every permission. Old keys work until the owner revokes them
    Key {
        /// The account's id
        #[arg(long, value_parser = id::<AccountId>)]
        account: AccountId,
        /// What the key is called in the account's list
        #[arg(long, default_value = "Replacement key")]
        name: String,
        #[command(flatten)]
        common: Common,
    },
    /// Change where an account's mail goes, including mail that is still waiting to be sent
    Email {
        /// The account's id
        #[arg(long, value_parser = id::<AccountId>)]
        account: AccountId,
        /// The new address. Whoever reads it gets the account's reveal links
        #[arg(long)]
        email: String,
        #[command(flatten)]
        common: Common,
    },
}

fn key_fields(new: &NewKey) -> Value {
    json!({
        "accountId": new.key.account,
        "keyId": new.key.id,
        "apiKey": new.secret,
        "nvmApiKey": new.wrapped,
    })
}

pub(super) async fn create(
    service: &Service,
    name: &str,
    email: &str,
    zone: &Zone,
) -> Result<Value, Error> {
    let (account, key) = service.create_account(name, email, zone, Amount::ZERO).await?;
    let mut fields = key_fields(&key);
    fields["walletId"] = json!(account.first_wallet);
    Ok(fields)
}

impl Command {
    pub async fn run(self) -> Result<()> {
        match self {
            Self::Create { name, email, time_zone, common } => {
                common.run(async |service| create(service, &name, &email, &time_zone).await).await
            }
            Self::Email { account, email, common } => {
                common
                    .run(async |service| {
                        let previous = service.change_email(&account, &email).await?;
                        Ok(json!({
                            "accountId": account,
                            "email": email.trim(),
                            "previousEmail": previous,
                        }))
                    })
                    .await
            }
            Self::Key { account, name, common } => {
                common
                    .run(async |service| Ok(key_fields(&service.issue_key(&account, &name).await?)))
                    .await
            }
        }
    }
}
