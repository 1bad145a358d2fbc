//! The operator's commands. They go through the same use cases and transactions as the functions.

mod charges;
mod target;

use anyhow::{Context, Result, anyhow};
use clap::{Args, Subcommand};
use purser_domain::{
    id::{AccountId, Id, WalletId},
    money::{Amount, decimal},
    payment::FundingKind,
};
use purser_functions::Dialect;
use purser_service::{Error, Service, api_keys::NewKey};
use serde_json::{Value, json};

pub use self::target::Target;

#[derive(Subcommand)]
pub enum Command {
    /// Create accounts, and replace their keys
    #[command(subcommand)]
    Account(AccountCommand),
    /// Record money that was paid to you for a wallet
    Deposit(Movement),
    /// Record money that you are about to pay out of a wallet
    Payout(Movement),
    /// List and resolve card charges whose outcome is unknown
    #[command(subcommand)]
    Charges(charges::Command),
    /// Check the books of a table that nothing is writing to
    ///
    /// Every balance and counter must equal the records behind it, money must be conserved, and
    /// nothing may have been spent past a limit or after a revocation. Each discrepancy is named,
    /// and any makes the exit status 1. The table is only read.
    ///
    /// A scan is no snapshot: a payment made while it runs can show as a discrepancy. Audit a quiet
    /// table, or a point-in-time restore.
    Audit(Common),
}

#[derive(Subcommand)]
pub enum AccountCommand {
    /// Create an account with a wallet, and print its first key once
    Create {
        /// The person or organisation
        #[arg(long)]
        name: String,
        /// Where reveal links and approval requests go
        #[arg(long)]
        email: String,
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
}

#[derive(Args)]
pub struct Movement {
    /// The wallet's id
    #[arg(long, value_parser = id::<WalletId>)]
    wallet: WalletId,
    /// In the wallet's currency, such as 250.00
    #[arg(long, value_parser = amount, allow_hyphen_values = true)]
    amount: Amount,
    /// Your bank's reference for the transfer. Each is recorded once, so a repeat is safe
    #[arg(long)]
    reference: String,
    #[command(flatten)]
    common: Common,
}

#[derive(Args)]
pub struct Common {
    /// Print the result as JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub target: Target,
}

fn id<T: Id>(text: &str) -> Result<T> {
    T::parse(text.trim()).with_context(|| format!("expected an id that starts with {}", T::PREFIX))
}

fn amount(text: &str) -> Result<Amount> {
    Amount::parse_decimal(text.trim())
        .and_then(Amount::above_zero)
        .map_err(|error| anyhow!("the amount {error}; write it like 250.00"))
}

impl Common {
    /// Runs `action` on the table, and prints what it returns.
    async fn run(&self, action: impl AsyncFnOnce(&Service) -> Result<Value, Error>) -> Result<()> {
        let connection = self.target.connect().await?;
        let result = action(&connection.service).await.map_err(|error| match error {
            Error::Refused(_) => anyhow!(Dialect::Delegates.problem(&error).message),
            Error::Store(fault) => anyhow!(fault).context(self.target.describe()),
            other => other.into(),
        })?;
        if self.json {
            say!("{result:#}");
        } else {
            print_plainly(&result);
        }
        Ok(())
    }
}

fn print_plainly(result: &Value) {
    match result {
        Value::Array(rows) if rows.is_empty() => say!("None."),
        Value::Array(rows) => rows.iter().for_each(|row| {
            print_plainly(row);
            say!();
        }),
        _ => {
            for (name, value) in result.as_object().into_iter().flatten() {
                say!("{name:<16} {}", value.as_str().map_or(value.to_string(), str::to_owned));
            }
        }
    }
}

fn key_fields(new: &NewKey) -> Value {
    json!({ "accountId": new.key.account, "keyId": new.key.id, "apiKey": new.secret, "nvmApiKey": new.wrapped })
}

impl Movement {
    async fn record(&self, kind: FundingKind) -> Result<()> {
        self.common
            .run(async |service| {
                let spent = service
                    .record_movement(&self.wallet, kind, self.amount, self.reference.trim())
                    .await?;
                Ok(json!({
                    "transactionId": spent.made.id,
                    "walletId": self.wallet,
                    "amount": decimal(spent.made.amount),
                    "newBalance": decimal(spent.made.balance_after),
                    "alreadyRecorded": spent.replayed,
                }))
            })
            .await
    }
}

impl Command {
    pub async fn run(self) -> Result<()> {
        match self {
            Self::Account(AccountCommand::Create { name, email, common }) => {
                common
                    .run(async |service| {
                        let (account, key) =
                            service.create_account(&name, &email, Amount::ZERO).await?;
                        let mut fields = key_fields(&key);
                        fields["walletId"] = json!(account.first_wallet);
                        Ok(fields)
                    })
                    .await
            }
            Self::Account(AccountCommand::Key { account, name, common }) => {
                common
                    .run(async |service| Ok(key_fields(&service.issue_key(&account, &name).await?)))
                    .await
            }
            Self::Deposit(movement) => movement.record(FundingKind::Deposit).await,
            Self::Payout(movement) => movement.record(FundingKind::Payout).await,
            Self::Charges(command) => command.run().await,
            Self::Audit(common) => crate::audit::command(&common).await,
        }
    }
}
