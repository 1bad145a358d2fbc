//! `purser deposit` and `purser payout`: money that enters or leaves through the operator's bank.

use anyhow::{Result, anyhow};
use clap::Args;
use purser_domain::{
    id::WalletId,
    money::{Amount, decimal, signed_decimal},
    wallets::funding::FundingKind,
};
use serde_json::json;

use super::{Common, id};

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

pub fn amount(text: &str) -> Result<Amount> {
    Amount::parse_decimal(text.trim())
        .and_then(Amount::above_zero)
        .map_err(|error| anyhow!("the amount {error}; write it like 250.00"))
}

impl Movement {
    pub async fn record(&self, kind: FundingKind) -> Result<()> {
        self.common
            .run(async |service| {
                let spent = service
                    .record_movement(&self.wallet, kind, self.amount, self.reference.trim())
                    .await?;
                Ok(json!({
                    "transactionId": spent.made.id,
                    "walletId": self.wallet,
                    "amount": decimal(spent.made.amount),
                    "newBalance": signed_decimal(spent.made.balance_after),
                    "alreadyRecorded": spent.replayed,
                }))
            })
            .await
    }
}
