//! Chain wallets: opening one, reading its balance, and handing its key to the operator.

use std::sync::Arc;

use futures_util::future::join_all;
use jiff::SignedDuration;
use purser_domain::{
    accounts::account::Actor,
    books::event::Subject,
    chain::{ChainAddress, Network, OnChain},
    id::WalletId,
    money::Total,
    wallets::wallet::Wallet,
};
use purser_rails::evm::Signer;

use super::{SeenWallet, WalletPatch};
use crate::{
    Error, Platform, Result, Service, Thing,
    accounts::auth::Caller,
    platform::{
        mail::{ASKED_PER_HOUR_MAX, Letter},
        random,
        work::Work,
    },
};

const LETTER_LIFE: SignedDuration = SignedDuration::from_hours(7 * 24);

pub(crate) fn require_ledger(wallet: &Wallet) -> Result<()> {
    if wallet.chain.is_none() { Ok(()) } else { Err(no_ledger_wallet(&wallet.id)) }
}

pub(super) fn no_ledger_wallet(id: &WalletId) -> Error {
    Error::Invalid(format!(
        "{id} is a chain wallet, and ledger money neither enters nor leaves one: \
         it is funded at its address, and pays through /v1/x402/payments"
    ))
}

fn opening_letter(work: &Work, id: &WalletId, address: ChainAddress, network: &Network) -> Letter {
    let text = format!(
        "A chain wallet was opened in your account. It takes USDC on {}, and nothing else.\n\n\
         Wallet: {id}\nAddress: {address}\n\n\
         Keep this mail. If Purser's table is ever lost, the operator can recover the funds \
         from the wallet's id: purser wallet export --wallet {id} --kms-key ARN\n",
        network.name
    );
    Letter {
        subject: "A chain wallet was opened",
        text,
        expires_at: work.after(LETTER_LIFE),
        per_hour_max: ASKED_PER_HOUR_MAX,
    }
}

fn export_letter(work: &Work, id: &WalletId, address: ChainAddress) -> Letter {
    let text = format!(
        "Purser's operator has exported the private key of one of your chain wallets. Whoever holds \
         that key can move all its funds, and no limit of yours binds them.\n\n\
         Wallet: {id}\nAddress: {address}\n\n\
         The wallet is closed for good, so send nothing more to it. If you did not ask for this, \
         speak to the operator at once.\n"
    );
    Letter {
        subject: "A chain wallet's key was exported",
        text,
        expires_at: work.after(LETTER_LIFE),
        per_hour_max: ASKED_PER_HOUR_MAX,
    }
}

impl Service {
    /// `network` must be the deployment's own.
    pub async fn create_chain_wallet(
        &self,
        caller: &Caller,
        fields: &WalletPatch,
        network: &str,
    ) -> Result<SeenWallet> {
        let (id, own): (&WalletId, _) = (&random::id(), self.network());
        if !network.eq_ignore_ascii_case(own.id) {
            return Err(Error::Invalid(format!(
                "network must be {} ({}) in {} mode",
                own.id, own.name, own.mode
            )));
        }
        let opening = self.act_once_as_member(caller, |work, member| async move {
            let mut wallet = work.new_wallet(&member, id, fields).await?;
            self.require_node()?;
            let address = self.derive_signer(id).await?.address();
            wallet.chain = Some(OnChain { network: own.id.into(), address, closed_at: None });
            work.save(&wallet)?;
            // The mail is the way back to the funds, so no wallet opens without one.
            let mail = self.queue_mail(
                &work,
                member.account(),
                None,
                opening_letter(&work, id, address, own),
            );
            Ok((wallet, mail.await?.ok_or(Error::TooMuchMail)?))
        });
        let (wallet, mail) = opening.await?;
        let address = wallet.chain.as_ref().map(|chain| chain.address.to_string());
        tracing::info!(wallet = %wallet.id, address, "a chain wallet is open");
        self.try_to_send(&mail).await;
        Ok(SeenWallet { wallet, balance: Some(0) })
    }

    /// A chain wallet's balance is left out if the node does not give it at once.
    pub async fn wallet(&self, caller: &Caller, id: &WalletId) -> Result<SeenWallet> {
        let seen = self.wallet_funds(caller, id).await?.into();
        Ok(self.with_chain_balances(vec![seen]).await.remove(0))
    }

    /// The wallet, what it can spend or else owes, and what holds have set aside. A silent node is an error.
    pub async fn balance(&self, caller: &Caller, id: &WalletId) -> Result<(Wallet, i128, Total)> {
        let funds = self.wallet_funds(caller, id).await?;
        let available = match &funds.wallet.chain {
            Some(chain) => self
                .chain_balance(chain.address)
                .await
                .map_err(|cause| Error::NoBalance(cause.to_string()))?
                .try_into()
                .unwrap_or(i128::MAX),
            None => funds.available,
        };
        let reserved = funds.reserved;
        Ok((funds.wallet, available, reserved))
    }

    pub(super) async fn with_chain_balances(&self, wallets: Vec<SeenWallet>) -> Vec<SeenWallet> {
        join_all(wallets.into_iter().map(|mut seen| async move {
            if let Some(chain) = &seen.wallet.chain {
                seen.balance =
                    self.glance_at_balance(chain.address).await.and_then(|it| it.try_into().ok());
            }
            seen
        }))
        .await
    }

    /// For the operator. Purser is then no longer the only signer, so the wallet is first closed for good.
    /// The owner is told of every export, whatever mail they have had.
    pub async fn export_wallet(&self, id: &WalletId) -> Result<Arc<Signer>> {
        let wallet = self.read::<Wallet>(id).await?.ok_or(Thing::Wallet)?;
        let OnChain { address, .. } = wallet
            .chain
            .ok_or_else(|| Error::Invalid(format!("{id} is a ledger wallet, which has no key")))?;
        // A wrong KMS key must close nothing.
        let signer = self.signer_for(id, address).await?;
        let closing = self.transact(|work| async move {
            let closed = work.close_wallet(work.follow(id).await?)?;
            let mail = work.new_mail(&closed.account, export_letter(&work, id, address)).await?;
            work.save(&mail)?;
            Ok((closed, mail.id))
        });
        let (closed, mail) = closing.await?;
        self.fence_wallet(&closed).await.map_err(Error::half_done)?;
        // In a deployment only the functions can send, so the sweep does.
        if matches!(self.platform(), Platform::Local { .. }) {
            self.try_to_send(&mail).await;
        }
        Ok(signer)
    }
}

impl Work {
    pub(crate) fn close_wallet(&self, before: Wallet) -> Result<Wallet> {
        if before.closed_at().is_some() {
            return Ok(before);
        }
        let mut wallet =
            Wallet { version: before.version + 1, updated_at: self.now, ..before.clone() };
        wallet.freeze(&before.account);
        wallet.chain.iter_mut().for_each(|chain| chain.closed_at = Some(self.now));
        self.save(&wallet)?;
        self.log(
            &Actor::default(),
            "closed",
            Some(Subject::freeze(&before)),
            Subject::freeze(&wallet),
        )?;
        Ok(wallet)
    }
}
