//! Taking tokens and keys apart, and putting them together again.

use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD, Engine};
use purser_tests::cards::decoded;

use crate::support::*;

pub fn encoded(payload: &Value) -> String {
    BASE64_STANDARD.encode(payload.to_string())
}

pub fn jwt_claims(jwt: &str) -> Value {
    let claims = jwt.split('.').nth(1).expect("a JWT");
    serde_json::from_slice(&BASE64_URL_SAFE_NO_PAD.decode(claims).unwrap()).unwrap()
}

pub fn token_claims(token: &str) -> Value {
    jwt_claims(decoded(token)["payload"].text("token"))
}

pub fn address(account: &Account) -> String {
    jwt_claims(&account.nvm_api_key).text("sub").to_owned()
}

pub fn is_hex(text: &str, digits: usize) -> bool {
    let hex = text.strip_prefix("0x").unwrap_or_default();
    hex.len() == digits && hex.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// The JWT with other claims, and its header and signature as they were.
pub fn with_claims(jwt: &str, claims: &Value) -> String {
    let parts: Vec<_> = jwt.split('.').collect();
    [parts[0], &BASE64_URL_SAFE_NO_PAD.encode(claims.to_string()), parts[2]].join(".")
}
