//! The chain wallets of a table of any released format, which a deployment asks for before it migrates.

use purser_domain::{
    chain::{ChainAddress, OnChain},
    id::WalletId,
    wallets::wallet::Wallet,
};
use serde::Deserialize;

use crate::{Fault, Record, Store};

/// What every format stores alike.
#[derive(Deserialize)]
struct AnyWallet {
    id: WalletId,
    chain: Option<OnChain>,
}

impl Store {
    /// It scans the table, since no list holds them all.
    pub async fn open_chain_wallets(&self) -> Result<Vec<(WalletId, ChainAddress)>, Fault> {
        let (mut scan, mut open) = (self.past_the_gate().scan_for(&[Wallet::KIND]), Vec::new());
        while let Some(page) = scan.next_items().await? {
            for item in page.into_iter().filter(|item| item.contains_key("chain")) {
                let AnyWallet { id, chain } = serde_dynamo::from_item(item).map_err(|error| {
                    Fault::Broken(format!("a chain wallet is unreadable: {error}"))
                })?;
                open.extend(chain.filter(|it| it.closed_at.is_none()).map(|it| (id, it.address)));
            }
        }
        Ok(open)
    }
}
