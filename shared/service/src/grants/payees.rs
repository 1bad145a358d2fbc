//! An entry of a payee list must be able to match. In a block list, one that cannot is a hole.

use purser_domain::{
    accounts::account::AddressPointer, id::Address, rules::payee::Payee,
    wallets::wallet::WalletSummary,
};
use purser_store::Record;

use crate::{Error, Result, platform::work::Work};

fn card_address(payee: &Payee) -> Option<Address> {
    payee.address().map(|address| Address::from_bytes(address.0))
}

impl Work {
    pub(crate) async fn check_payees<'a>(
        &self,
        payees: impl IntoIterator<Item = &'a Payee>,
    ) -> Result<()> {
        let payees = Vec::from_iter(payees);
        let wallets = payees.iter().filter_map(|it| it.wallet()).map(WalletSummary::key_of);
        let sellers =
            payees.iter().filter_map(|it| Some(AddressPointer::key_of(&card_address(it)?)));
        self.prefetch(wallets.chain(sellers).collect()).await?;
        for payee in payees {
            if let Some(flaw) = self.flaw_in(payee).await? {
                return Err(Error::Invalid(format!("the payee {payee} {flaw}")));
            }
        }
        Ok(())
    }

    async fn flaw_in(&self, payee: &Payee) -> Result<Option<&'static str>> {
        Ok(match payee {
            Payee::Wallet(id) => match self.get::<WalletSummary>(id).await? {
                None => Some("is no wallet"),
                Some(wallet) => wallet.is_on_chain.then_some("is a chain wallet: list its address"),
            },
            Payee::Address(address) => {
                let seller = self.get::<AddressPointer>(&Address::from_bytes(address.0)).await?;
                seller.map(|_| "is a seller's card address, which no wallet pays: list the seller's wallet ids")
            }
        })
    }
}
