//! A signed transfer as x402 writes it, with its numbers as decimal strings.

use jiff::Timestamp;
use purser_domain::{
    chain::{ChainAddress, Word},
    money::Amount,
    spending::authorization::Transfer,
};
use serde::{Deserialize, Serialize};

use crate::evm::Signature;

#[derive(Serialize, Deserialize)]
pub struct Payload {
    signature: String,
    authorization: Fields,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Fields {
    from: String,
    to: String,
    value: String,
    valid_after: String,
    valid_before: String,
    nonce: Word,
}

impl Payload {
    pub fn new(transfer: &Transfer, signature: &Signature) -> Self {
        let authorization = Fields {
            from: transfer.from.to_string(),
            to: transfer.to.to_string(),
            value: transfer.value.micros().to_string(),
            valid_after: "0".into(),
            valid_before: transfer.valid_before.as_second().to_string(),
            nonce: transfer.nonce,
        };
        Self { signature: signature.to_string(), authorization }
    }

    pub(super) fn nonce(&self) -> Word {
        self.authorization.nonce
    }

    /// `None` unless it has the form of one that Purser makes.
    pub fn read(&self) -> Option<(Transfer, Signature)> {
        let Fields { from, to, value, valid_after, valid_before, nonce } = &self.authorization;
        let transfer = Transfer {
            from: ChainAddress::parse(from).ok()?,
            to: ChainAddress::parse(to).ok()?,
            value: Amount::parse_micros(value).ok()?,
            valid_before: Timestamp::from_second(valid_before.parse().ok()?).ok()?,
            nonce: *nonce,
        };
        Some((transfer, Signature::parse(&self.signature)?)).filter(|_| valid_after == "0")
    }
}
