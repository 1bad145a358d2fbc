//! `purser wallet export` and `purser x402 stuck`.

use std::io::{IsTerminal, stdin};

use anyhow::{Result, ensure};
use clap::Subcommand;
use futures_util::future::try_join_all;
use purser_domain::{
    chain::ChainAddress, id::WalletId, money::decimal, spending::authorization::Authorization,
};
use purser_service::{Kms, Service, rails::evm::Signer};
use serde_json::{Value, json};

use super::{Common, agrees, aws::Client, id};

const KEYS_AT_ONCE: usize = 16;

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
        /// The stack's ChainKey output. Not needed with --stack, or for a local stack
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

/// The first of `wallets` whose address does not come from this key.
pub(super) async fn stranded_wallet<'a>(
    kms: &Kms,
    wallets: &'a [(WalletId, ChainAddress)],
) -> Result<Option<&'a WalletId>> {
    for some in wallets.chunks(KEYS_AT_ONCE) {
        let signers = try_join_all(some.iter().map(|(id, _)| kms.signer(id))).await?;
        let mut pairs = some.iter().zip(signers);
        if let Some(((id, _), _)) = pairs.find(|((_, address), it)| it.address() != *address) {
            return Ok(Some(id));
        }
    }
    Ok(None)
}

/// Warns that there is no table, and at a terminal waits for a yes.
fn confirm_without_table() -> Result<()> {
    eprintln!(
        "WARNING: no table was named, so the wallet is NOT closed and its owner is not told. \
         A stack that still has it goes on signing for it. To close it, give --stack."
    );
    if stdin().is_terminal() {
        ensure!(agrees("Print its private key anyway?")?, "nothing was exported");
    }
    Ok(())
}

impl WalletCommand {
    pub async fn run(self) -> Result<()> {
        let Self::Export { wallet, kms_key, common } = self;
        ensure!(
            kms_key.is_some() || common.target.has_keys(),
            "give --stack, or give --kms-key with the stack's ChainKey output"
        );
        if let Some(key) = kms_key.as_ref().filter(|_| !common.target.is_named()) {
            let kms = Client::new().await?.kms(key);
            confirm_without_table()?;
            common.print(&exported(&wallet, &kms.signer(&wallet).await?));
            eprintln!("Any id gives some key: check that this address is the wallet's.");
            return Ok(());
        }
        let export = async |service: &Service| {
            Ok(exported(&wallet, &*service.export_wallet(&wallet).await?))
        };
        common.run_on(common.target.connect(kms_key.as_deref()).await?, export).await?;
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
