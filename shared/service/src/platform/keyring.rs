//! Signing and encryption keys, each derived from the root secret for one purpose.
//!
//! The root secret is a JSON object of versions, `{"v1": "…"}`. The highest signs and encrypts.
//! Whatever it makes carries a label such as `quote.v1`, so older versions still open their own.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use aws_lc_rs::{
    aead::{AES_256_GCM, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey},
    agreement::{ECDH_P256, PrivateKey},
    encoding::{AsDer, Pkcs8V1Der},
    error::Unspecified,
    hkdf::{HKDF_SHA256, Salt},
    signature::{ED25519, Ed25519KeyPair, KeyPair, UnparsedPublicKey},
};
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD as BASE64};
use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, Validation};
use purser_store::{LocalSecret, Rights};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{
    Error, Platform, Result, Service,
    platform::{cached::SECRET_LIFE, random},
};

/// The name under which the local stack keeps its root secret in the table.
pub(crate) const LOCAL_ROOT: &str = "root";
const ROOT_LENGTH_MIN: usize = 32;
/// Forged tokens can cause no more reads of the secret than one in this time.
const REREAD_AFTER: Duration = Duration::from_secs(2);

#[derive(Clone, Copy)]
pub enum Purpose {
    CardToken,
    DelegateKey,
    LocalKey,
    Mail,
    ProviderKey,
    Quote,
    Reply,
    Session,
    Webhook,
}

impl Purpose {
    fn name(self) -> &'static str {
        match self {
            Self::CardToken => "card-token",
            Self::DelegateKey => "delegate-key",
            Self::LocalKey => "local-key",
            Self::Mail => "mail",
            Self::ProviderKey => "provider-key",
            Self::Quote => "quote",
            Self::Reply => "reply",
            Self::Session => "session",
            Self::Webhook => "webhook",
        }
    }
}

pub struct Keyring {
    roots: BTreeMap<u32, String>,
}

#[derive(Serialize, Deserialize)]
struct Labelled<T> {
    kid: String,
    #[serde(flatten)]
    content: T,
}

fn failed<E>(_: E) -> Error {
    Error::Provider("a key derived from the root secret did not work".into())
}

impl Keyring {
    /// For the local stack's stand-in for a KMS key.
    pub fn of(secret: String) -> Self {
        Self { roots: [(1, secret)].into() }
    }

    fn parse(json: &str) -> Result<Self> {
        let entries: BTreeMap<String, String> = serde_json::from_str(json).unwrap_or_default();
        let roots = entries.into_iter().map(|(name, root)| {
            Some((name.strip_prefix('v')?.parse().ok()?, root))
                .filter(|(_, root)| root.len() >= ROOT_LENGTH_MIN)
        });
        let roots =
            roots.collect::<Option<BTreeMap<u32, String>>>().filter(|roots| !roots.is_empty());
        let malformed = || {
            Error::Provider(
                r#"the root secret must look like {"v1": "32 or more characters"}"#.into(),
            )
        };
        Ok(Self { roots: roots.ok_or_else(malformed)? })
    }

    fn current_label(&self, purpose: Purpose) -> String {
        format!("{}.v{}", purpose.name(), self.roots.keys().next_back().unwrap_or(&0))
    }

    /// Fails for a label of another purpose, or of a version that is gone.
    fn derive(&self, purpose: Purpose, label: &str) -> Result<[u8; 32], Unspecified> {
        let version = label
            .strip_prefix(purpose.name())
            .and_then(|rest| rest.strip_prefix(".v")?.parse().ok());
        let root = version.and_then(|version| self.roots.get(&version)).ok_or(Unspecified)?;
        let mut key = [0; 32];
        let extracted = Salt::new(HKDF_SHA256, b"purser").extract(root.as_bytes());
        extracted.expand(&[label.as_bytes()], HKDF_SHA256)?.fill(&mut key)?;
        Ok(key)
    }

    fn cipher(&self, purpose: Purpose, label: &str) -> Result<LessSafeKey, Unspecified> {
        Ok(LessSafeKey::new(UnboundKey::new(&AES_256_GCM, &self.derive(purpose, label)?)?))
    }

    /// Encrypts `text` so that it opens only as part of the record named `context`.
    pub fn seal(&self, purpose: Purpose, context: &str, text: &str) -> Result<String> {
        let (label, nonce, mut sealed) =
            (self.current_label(purpose), random::bytes(), text.as_bytes().to_vec());
        let cipher = self.cipher(purpose, &label).map_err(failed)?;
        cipher
            .seal_in_place_append_tag(
                Nonce::assume_unique_for_key(nonce),
                Aad::from(context),
                &mut sealed,
            )
            .map_err(failed)?;
        Ok(format!("{label}:{}", BASE64.encode([&nonce[..], &sealed].concat())))
    }

    pub fn unseal(&self, purpose: Purpose, context: &str, sealed: &str) -> Result<String> {
        let (label, encoded) = sealed.split_once(':').ok_or(()).map_err(failed)?;
        let mut bytes = BASE64.decode(encoded).map_err(failed)?;
        let (nonce, sealed) =
            bytes.split_first_chunk_mut::<NONCE_LEN>().ok_or(()).map_err(failed)?;
        let cipher = self.cipher(purpose, label).map_err(failed)?;
        let text = cipher
            .open_in_place(Nonce::assume_unique_for_key(*nonce), Aad::from(context), sealed)
            .map_err(failed)?;
        String::from_utf8(text.to_vec()).map_err(failed)
    }

    fn ed25519(&self, purpose: Purpose, label: &str) -> Result<Ed25519KeyPair> {
        Ed25519KeyPair::from_seed_unchecked(&self.derive(purpose, label).map_err(failed)?)
            .map_err(failed)
    }

    /// `base64url(payload).base64url(signature)`, signed with Ed25519.
    pub fn sign(&self, purpose: Purpose, content: &impl Serialize) -> Result<String> {
        let kid = self.current_label(purpose);
        let key = self.ed25519(purpose, &kid)?;
        let payload = serde_json::to_vec(&Labelled { kid, content }).map_err(failed)?;
        Ok(format!("{}.{}", BASE64.encode(&payload), BASE64.encode(key.sign(&payload))))
    }

    pub fn verify<T: DeserializeOwned>(&self, purpose: Purpose, token: &str) -> Option<T> {
        let (payload, signature) = token.split_once('.')?;
        let (payload, signature) = (BASE64.decode(payload).ok()?, BASE64.decode(signature).ok()?);
        let Labelled { kid, content } = serde_json::from_slice(&payload).ok()?;
        let key = self.ed25519(purpose, &kid).ok()?;
        UnparsedPublicKey::new(&ED25519, key.public_key()).verify(&payload, &signature).ok()?;
        Some(content)
    }

    fn p256(&self, purpose: Purpose, label: &str) -> Result<PrivateKey> {
        PrivateKey::from_private_key(&ECDH_P256, &self.derive(purpose, label).map_err(failed)?)
            .map_err(failed)
    }

    /// A JWT, signed with ES256.
    pub fn sign_jwt(&self, purpose: Purpose, claims: &impl Serialize) -> Result<String> {
        let label = self.current_label(purpose);
        let key = AsDer::<Pkcs8V1Der>::as_der(&self.p256(purpose, &label)?).map_err(failed)?;
        let header = Header { kid: Some(label), ..Header::new(Algorithm::ES256) };
        jsonwebtoken::encode(&header, claims, &EncodingKey::from_ec_der(key.as_ref()))
            .map_err(failed)
    }

    /// Checks only the signature. Expiry is judged by the service's own clock.
    pub fn verify_jwt<T: DeserializeOwned>(&self, purpose: Purpose, token: &str) -> Option<T> {
        let label = jsonwebtoken::decode_header(token).ok()?.kid?;
        let key = self.p256(purpose, &label).ok()?.compute_public_key().ok()?;
        let mut validation = Validation::new(Algorithm::ES256);
        (validation.validate_exp, validation.validate_aud) = (false, false);
        Some(
            jsonwebtoken::decode(token, &DecodingKey::from_ec_der(key.as_ref()), &validation)
                .ok()?
                .claims,
        )
    }
}

impl Service {
    /// Fetched on first use, so a request that needs no secret waits for none.
    pub(crate) async fn keyring(&self) -> Result<Arc<Keyring>> {
        self.keyring_within(SECRET_LIFE).await
    }

    /// Fails unless the root secret can be read, and is well formed.
    pub async fn check_root_secret(&self) -> Result<()> {
        self.keyring().await.map(drop)
    }

    /// What `open` makes of a token or a sealed text. If it makes nothing, the text may be of a
    /// version that another function learnt of first, so it gets a second try on a fresh keyring.
    pub(crate) async fn opened<T>(
        &self,
        open: impl Fn(&Keyring) -> Option<T>,
    ) -> Result<Option<T>> {
        match open(&*self.keyring().await?) {
            Some(opened) => Ok(Some(opened)),
            None => Ok(open(&*self.keyring_within(REREAD_AFTER).await?)),
        }
    }

    pub(crate) async fn unseal(
        &self,
        purpose: Purpose,
        context: &str,
        sealed: &str,
    ) -> Result<String> {
        self.opened(|keyring| keyring.unseal(purpose, context, sealed).ok())
            .await?
            .ok_or_else(|| failed(()))
    }

    async fn keyring_within(&self, age_max: Duration) -> Result<Arc<Keyring>> {
        self.store.require(Rights::SECRET)?;
        self.shared.keyring.get(age_max, async { Keyring::parse(&self.root_secret().await?) }).await
    }

    pub(crate) async fn local_secret(&self, name: &str) -> Result<Option<String>> {
        Ok(self.read::<LocalSecret>(&name.into()).await?.map(|secret| secret.value))
    }

    /// The local stack's stand-in for a KMS key, made on first use.
    pub(crate) async fn local_key(&self, name: &str) -> Result<String> {
        self.transact(|work| async move {
            if let Some(key) = work.get::<LocalSecret>(&name.into()).await? {
                return Ok(key.value);
            }
            let key = LocalSecret { name: name.into(), value: random::token() };
            work.save(&key)?;
            Ok(key.value)
        })
        .await
    }

    async fn root_secret(&self) -> Result<String> {
        let missing = || Error::Provider("there is no root secret".into());
        match self.platform() {
            Platform::Aws(aws) => {
                aws.secret(aws.root_secret_id.as_ref().ok_or_else(missing)?).await
            }
            Platform::Local { .. } => self.local_secret(LOCAL_ROOT).await?.ok_or_else(missing),
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn keyring(versions: &[u32]) -> Keyring {
        let roots: BTreeMap<_, _> = versions
            .iter()
            .map(|version| (format!("v{version}"), format!("{version:032}")))
            .collect();
        Keyring::parse(&json!(roots).to_string()).unwrap()
    }

    #[test]
    fn what_one_version_made_opens_while_that_version_is_kept_and_only_for_its_purpose() {
        let (old, claims) = (keyring(&[1]), json!({ "exp": 1 }));
        let sealed = old.seal(Purpose::Mail, "record", "text").unwrap();
        let (signed, jwt) = (
            old.sign(Purpose::Mail, &claims).unwrap(),
            old.sign_jwt(Purpose::Mail, &claims).unwrap(),
        );
        for (versions, purpose, opens) in [
            (&[1, 2][..], Purpose::Mail, true),
            (&[2], Purpose::Mail, false),
            (&[1], Purpose::Quote, false),
        ] {
            let ring = keyring(versions);
            assert_eq!(
                ring.unseal(purpose, "record", &sealed).ok().as_deref(),
                opens.then_some("text")
            );
            assert_eq!(ring.verify::<Value>(purpose, &signed).as_ref(), opens.then_some(&claims));
            assert_eq!(ring.verify_jwt::<Value>(purpose, &jwt).as_ref(), opens.then_some(&claims));
        }
        assert!(old.unseal(Purpose::Mail, "another record", &sealed).is_err());
        assert!(keyring(&[2, 10]).seal(Purpose::Mail, "", "").unwrap().starts_with("mail.v10:"));
    }

    #[test]
    fn a_weak_or_malformed_root_secret_is_refused() {
        for json in
            ["", "{}", r#"{"v1": "short"}"#, r#"{"one": "00000000000000000000000000000000"}"#]
        {
            assert!(Keyring::parse(json).is_err(), "{json}");
        }
    }
}
