//! The checks of the secrets, the chain key and the node, each tried as the functions use it.

use anyhow::Result;
use purser_domain::{
    chain::ChainAddress,
    id::{Id, WalletId},
};

use super::{Deployment, Finding};
use crate::operator::chain::stranded_wallet;

impl Deployment<'_> {
    async fn chain_wallets(&self) -> Result<&[(WalletId, ChainAddress)]> {
        let service = self.service()?;
        let found = self.chain_wallets.get_or_init(|| service.store().open_chain_wallets()).await;
        Ok(found.as_ref().map_err(Clone::clone)?)
    }

    pub(super) async fn secret(&self) -> Result<Finding> {
        let service = self.service()?;
        if let Err(error) = service.check_root_secret().await {
            let advice =
                "In the Secrets Manager console, restore the root secret or its previous value";
            return Ok(Finding::of_error(error, advice));
        }
        if self.stack.parameter("CardCredentialsArn").is_none() {
            return Ok(Finding::ok("the root secret is well formed"));
        }
        Ok(match service.card_providers().await {
            Ok(_) => Finding::ok("the root secret and the card credentials are well formed"),
            Err(error) => Finding::of_error(error, "Mend the secret that CardCredentialsArn names"),
        })
    }

    pub(super) async fn chain_key(&self) -> Result<Finding> {
        let key = self.stack.output("ChainKey")?;
        let kms = self.aws.kms(key);
        if let Err(error) = kms.signer(&WalletId::derive(&["doctor"])).await {
            let advice = format!("In the KMS console, cancel any deletion of {key}, and enable it");
            return Ok(Finding::of_error(error, advice));
        }
        let wallets = self.chain_wallets().await?;
        Ok(match stranded_wallet(&kms, wallets).await? {
            Some(wallet) => Finding::failed(
                format!("chain wallet {wallet} was opened with another key than {key}"),
                format!(
                    "Find that key in the stack's events, and run `{} --set ChainKeyArn=ARN`",
                    self.deploy_command()
                ),
            ),
            None if wallets.is_empty() => Finding::ok("it works, and no chain wallet is open"),
            None => Finding::ok(format!("it signs for all {} open chain wallets", wallets.len())),
        })
    }

    pub(super) async fn node(&self) -> Result<Finding> {
        let service = self.service()?;
        let network = service.network().name;
        if self.stack.parameter("NodeUrlArn").is_none() {
            let advice = format!(
                "To pay x402 sellers, put the URL of a {network} node in a secret, and run `{} --set NodeUrlArn=ARN`",
                self.deploy_command()
            );
            return Ok(match self.chain_wallets().await?.is_empty() {
                true => Finding::warning("there is none, so no chain wallet can be opened", advice),
                false => Finding::failed("there is none, so the chain wallets cannot pay", advice),
            });
        }
        let advice =
            format!("Put the URL of a working {network} node in the secret that NodeUrlArn names");
        if let Err(error) = service.check_node().await {
            return Ok(Finding::of_error(error, advice));
        }
        Ok(match service.stuck_authorizations().await?.len() {
            0 => Finding::ok(format!("it answers, on {network}")),
            stuck => Finding::failed(
                format!("it answers, but has not resolved {stuck} of the x402 payments"),
                format!("{advice}. `purser x402 stuck --stack {}` lists them", self.stack.name),
            ),
        })
    }
}
