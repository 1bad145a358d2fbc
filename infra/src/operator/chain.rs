//! `purser wallet export` and `purser x402 stuck`.

use std::io::{IsTerminal, stdin};

use anyhow::{Result, ensure};
use clap::Subcommand;
use purser_domain::{id::WalletId, money::decimal, spending::authorization::Authorization};
use purser_service::{ChainSettings, Kms, Service, rails::evm::Signer};
use serde_json::{Value, json};

use super::{Common, credentials::aws_config, id};

#[derive(Subcommand)]
pub enum WalletCommand {
    /// Print a chain wallet's private key. Whoever sees it can take all its funds
    ///
    /// With a table, the wallet is first closed for good, since Purser is no longer its only signer,
    /// and its owner gets a mail.
    /// With --kms-key and no table, nothing is closed and nobody is told: that is for when the table is lost.
    Export {
        /// The wallet's id, which was logged and mailed when it was opened
        #[arg(long, value_parser = id::<WalletId>)]
        wallet: WalletId,
        /// The stack's ChainKey output. A local stack needs none
        #[arg(long, value_name = "ARN")]
        kms_key: Option<String>,
        #[command(flatten)]
        common: Common,
    },
}

#[derive(Subcommand)]
pub enum X402Command {
    /// List the payments that are still signed two hours past their deadline
    ///
    /// Only the chain can resolve them. Mend the node or its secret, and the next sweep does.
    Stuck(Common),
}

fn exported(wallet: &WalletId, signer: &Signer) -> Value {
    json!({ "walletId": wallet, "address": signer.address().to_string(), "privateKey": signer.private_key() })
}

/// Warns that there is no table, and at a terminal waits for a yes.
fn confirm_without_table() -> Result<()> {
    eprintln!(
        "WARNING: no table was named, so the wallet is NOT closed and its owner is not told. \
         A stack that still has it goes on signing for it. To close it, give --table and --mode."
    );
    if stdin().is_terminal() {
        eprint!("Print its private key anyway? [y/N] ");
        let mut answer = String::new();
        stdin().read_line(&mut answer)?;
        let is_yes = matches!(answer.trim().to_lowercase().as_str(), "y" | "yes");
        ensure!(is_yes, "nothing was exported");
    }
    Ok(())
}

impl WalletCommand {
    pub async fn run(self) -> Result<()> {
        let Self::Export { wallet, kms_key, common } = self;
        ensure!(
            kms_key.is_some() || common.target.is_local(),
            "give --kms-key with the stack's ChainKey output"
        );
        let kms = match kms_key {
            Some(key_id) => Some(Kms { config: aws_config().await?, key_id }),
            None => None,
        };
        if let Some(kms) = kms.as_ref().filter(|_| !common.target.is_named()) {
            confirm_without_table()?;
            common.print(&exported(&wallet, &kms.signer(&wallet).await?));
            eprintln!("Any id gives some key: check that this address is the wallet's.");
            return Ok(());
        }
        let chain = ChainSettings { kms, ..ChainSettings::default() };
        let export = async |service: &Service| {
            Ok(exported(&wallet, &*service.export_wallet(&wallet).await?))
        };
        common.run_with(chain, export).await?;
        eprintln!(
            "The wallet is closed for good: Purser signs nothing more for it. Its owner gets a mail."
        );
        Ok(())
    }
}

fn fields(Authorization { id, payer, transfer, .. }: &Authorization) -> Value {
    json!({
        "paymentId": id,
        "accountId": payer.account,
        "walletId": payer.wallet,
        "from": transfer.from.to_string(),
        "payTo": transfer.to.to_string(),
        "amount": decimal(transfer.value),
        "nonce": transfer.nonce,
        "validBefore": transfer.valid_before,
    })
}

impl X402Command {
    pub async fn run(self) -> Result<()> {
        let Self::Stuck(common) = self;
        common
            .read(async |service| {
                // An empty index leads to no item, and only reading one checks the mode.
                service.store().check_format().await?;
                Ok(service.stuck_authorizations().await?.iter().map(fields).collect())
            })
            .await
    }
}
