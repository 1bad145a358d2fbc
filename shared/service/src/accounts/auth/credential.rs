//! The forms that a bearer token takes. Each is looked up by its SHA-256 and trusted no further.

use jsonwebtoken::{EncodingKey, Header};
use purser_domain::{
    accounts::account::{AccountKey, Session},
    grants::lookup::DelegateKey,
    id::{Address, KeyId, SecretHash},
};
use purser_store::{ItemKey, Record};
use serde::Deserialize;
use serde_json::json;

use crate::{Error, Result};

pub const ACCOUNT_KEY: &str = "psr_";
pub const DELEGATE_KEY: &str = "dk_";
/// Nevermined's SDK sends keys with some other prefixes to Nevermined's own hosts.
const WRAPPED_KEY: &str = "purser:";

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Credential {
    AccountKey(SecretHash),
    DelegateKey(SecretHash),
    Session(SecretHash),
}

impl Credential {
    pub fn parse(token: &str) -> Option<Self> {
        #[derive(Deserialize)]
        struct Wrapped {
            key: String,
        }
        if let Some(jwt) = token.strip_prefix(WRAPPED_KEY) {
            let wrapped: Wrapped = jsonwebtoken::dangerous::insecure_decode(jwt).ok()?.claims;
            return Some(Self::AccountKey(SecretHash::of(&wrapped.key)));
        }
        let hash = SecretHash::of(token);
        if token.starts_with(ACCOUNT_KEY) {
            Some(Self::AccountKey(hash))
        } else if token.starts_with(DELEGATE_KEY) {
            Some(Self::DelegateKey(hash))
        } else {
            (token.split('.').count() == 3).then_some(Self::Session(hash))
        }
    }

    pub fn item_key(&self) -> ItemKey {
        match self {
            Self::AccountKey(hash) => AccountKey::key_of(hash),
            Self::DelegateKey(hash) => DelegateKey::key_of(hash),
            Self::Session(hash) => Session::key_of(hash),
        }
    }
}

/// An account key in the form that Nevermined's SDK insists on. Only `key` in it is ever read back.
pub fn wrap_key(secret: &str, id: &KeyId, address: &Address) -> Result<String> {
    let claims = json!({ "sub": address, "skId": id, "o11y": "none", "key": secret });
    let jwt = EncodingKey::from_secret(secret.as_bytes())
        .and_then(|key| jsonwebtoken::encode(&Header::default(), &claims, &key));
    jwt.map(|jwt| format!("{WRAPPED_KEY}{jwt}")).map_err(|error| Error::Provider(error.to_string()))
}
