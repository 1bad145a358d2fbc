//! A chain wallet's key is derived from its id whenever it is needed, and stored nowhere.

use std::sync::Arc;

use aws_config::SdkConfig;
use aws_lc_rs::hmac;
use aws_sdk_kms::{primitives::Blob, types::MacAlgorithmSpec};
use purser_domain::{chain::ChainAddress, id::WalletId};
use purser_rails::evm::Signer;
use purser_store::Rights;

use crate::{
    Error, Platform, Result, Service,
    platform::{aws::kms_failed, cached::Secrets},
};

/// Every wallet's address depends on this text, so it can never change.
const LABEL: &str = "purser.chain-wallet.v1";
/// One MAC in 2^128 is no key on the curve. The next number is then tried.
const TRIES_MAX: u8 = 4;
/// The name under which the local stack keeps its stand-in for the KMS key.
const LOCAL_KEY: &str = "chain";

/// The HMAC key that all of a deployment's chain wallets come from.
pub struct Kms {
    pub config: SdkConfig,
    pub key_id: String,
}

pub(super) type Signers = Secrets<WalletId, Arc<Signer>>;

async fn derive<F: Future<Output = Result<Vec<u8>>>>(
    wallet: &WalletId,
    mac: impl Fn(String) -> F,
) -> Result<Signer> {
    for number in 0..TRIES_MAX {
        let secret = mac(format!("{LABEL}:{wallet}:{number}")).await?.try_into().ok();
        if let Some(signer) = secret.as_ref().and_then(Signer::new) {
            return Ok(signer);
        }
    }
    Err(Error::Provider("the KMS key gives no usable MAC; it must be an HMAC_256 key".into()))
}

impl Kms {
    /// It needs no table, so lost books lose no funds.
    pub async fn signer(&self, wallet: &WalletId) -> Result<Signer> {
        let client = &aws_sdk_kms::Client::new(&self.config);
        derive(wallet, |message| async move {
            let request = client
                .generate_mac()
                .key_id(&self.key_id)
                .mac_algorithm(MacAlgorithmSpec::HmacSha256)
                .message(Blob::new(message));
            let reply = request.send().await.map_err(kms_failed)?;
            Ok(reply.mac.map(Blob::into_inner).unwrap_or_default())
        })
        .await
    }
}

impl Service {
    /// The key behind a wallet's stored `address`, and no other.
    pub(crate) async fn signer_for(
        &self,
        wallet: &WalletId,
        address: ChainAddress,
    ) -> Result<Arc<Signer>> {
        let signer = self.derive_signer(wallet).await?;
        if signer.address() != address {
            return Err(Error::Provider(format!(
                "the key derived for {wallet} is not that of its address, {address}: \
                 the wallet was opened with another KMS key"
            )));
        }
        Ok(signer)
    }

    pub(crate) async fn derive_signer(&self, wallet: &WalletId) -> Result<Arc<Signer>> {
        self.store.require(Rights::KMS)?;
        let chain = &self.shared.chain;
        let deriving = async {
            Ok(Arc::new(match (&chain.settings.kms, self.platform()) {
                (Some(kms), _) => kms.signer(wallet).await?,
                (None, Platform::Local { .. }) => {
                    let secret = self.local_key(LOCAL_KEY).await?;
                    let key = &hmac::Key::new(hmac::HMAC_SHA256, secret.as_bytes());
                    derive(wallet, |message| async move {
                        Ok(hmac::sign(key, message.as_bytes()).as_ref().to_vec())
                    })
                    .await?
                }
                (None, Platform::Aws(_)) => {
                    return Err(Error::Provider("there is no KMS key".into()));
                }
            }))
        };
        chain.signers.get(wallet.clone(), deriving).await
    }
}
