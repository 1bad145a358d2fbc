//! Providers' keys, encrypted under a KMS key that nothing else uses.

use std::collections::HashMap;

use aws_sdk_kms::primitives::Blob;
use base64::{Engine, prelude::BASE64_STANDARD as BASE64};
use purser_domain::{
    id::fingerprint,
    models::provider::{ModelProvider, ProviderKey},
};
use purser_store::Rights;

use crate::{
    Aws, Error, Platform, Result, Service,
    platform::{
        aws::kms_failed,
        cached::Secrets,
        keyring::{Keyring, Purpose},
    },
};

/// The name under which the local stack keeps its stand-in for the KMS key.
const LOCAL_KEY: &str = "provider";

/// By the ciphertext and its context, so that no change of either is answered from here.
pub(crate) type OpenedKeys = Secrets<(String, String), ProviderKey>;

/// What a key is bound to. Every stored key depends on these names, so they can never change.
fn context(provider: &ModelProvider) -> [(&'static str, &str); 3] {
    [
        ("account", provider.account.as_str()),
        ("name", provider.name.as_str()),
        ("base_url", &provider.base_url),
    ]
}

fn kms_context(provider: &ModelProvider) -> HashMap<String, String> {
    context(provider).map(|(name, value)| (name.into(), value.into())).into()
}

fn context_hash(provider: &ModelProvider) -> String {
    fingerprint(&context(provider).map(|(_, value)| value))
}

fn kms(aws: &Aws) -> Result<(aws_sdk_kms::Client, &str)> {
    let missing = || Error::Provider("there is no KMS key for providers' keys".into());
    let key_id = aws.provider_key_id.as_deref().ok_or_else(missing)?;
    Ok((aws_sdk_kms::Client::new(&aws.config), key_id))
}

async fn encrypt(aws: &Aws, provider: &ModelProvider, key: &ProviderKey) -> Result<String> {
    let (client, key_id) = kms(aws)?;
    let request = client
        .encrypt()
        .key_id(key_id)
        .plaintext(Blob::new(key.expose()))
        .set_encryption_context(Some(kms_context(provider)));
    let sealed = request.send().await.map_err(kms_failed)?.ciphertext_blob;
    sealed.map(|it| BASE64.encode(it)).ok_or_else(|| Error::Provider("KMS sent nothing".into()))
}

async fn decrypt(aws: &Aws, provider: &ModelProvider) -> Result<String> {
    let (client, key_id) = kms(aws)?;
    let sealed = BASE64.decode(&provider.sealed_key).map_err(|_| unreadable(provider))?;
    let request = client
        .decrypt()
        .key_id(key_id)
        .ciphertext_blob(Blob::new(sealed))
        .set_encryption_context(Some(kms_context(provider)));
    let opened = request.send().await.map_err(kms_failed)?.plaintext;
    opened
        .and_then(|it| String::from_utf8(it.into_inner()).ok())
        .ok_or_else(|| unreadable(provider))
}

fn unreadable(provider: &ModelProvider) -> Error {
    Error::Provider(format!("the stored key of {} does not open", provider.id))
}

impl Service {
    /// Gives the provider this key, for the base URL that it has now.
    pub(super) async fn seal_provider_key(
        &self,
        provider: &mut ModelProvider,
        key: &ProviderKey,
    ) -> Result<()> {
        self.store.require(Rights::ENCRYPT)?;
        provider.sealed_key = match self.platform() {
            Platform::Aws(aws) => encrypt(aws, provider, key).await?,
            Platform::Local { .. } => self.stand_in().await?.seal(
                Purpose::ProviderKey,
                &context_hash(provider),
                key.expose(),
            )?,
        };
        provider.key_last4 = key.last4().into();
        Ok(())
    }

    /// The key to send to the provider's base URL. A warm function seldom asks KMS for it.
    pub async fn provider_key(&self, provider: &ModelProvider) -> Result<ProviderKey> {
        self.store.require(Rights::DECRYPT)?;
        let (sealed, context) = (&provider.sealed_key, &context_hash(provider));
        let opening = async {
            let text = match self.platform() {
                Platform::Aws(aws) => decrypt(aws, provider).await?,
                Platform::Local { .. } => {
                    let opened =
                        self.stand_in().await?.unseal(Purpose::ProviderKey, context, sealed);
                    opened.map_err(|_| unreadable(provider))?
                }
            };
            ProviderKey::parse(&text).ok_or_else(|| unreadable(provider))
        };
        self.shared.provider_keys.get((sealed.clone(), context.clone()), opening).await
    }

    async fn stand_in(&self) -> Result<Keyring> {
        self.local_key(LOCAL_KEY).await.map(Keyring::of)
    }
}
