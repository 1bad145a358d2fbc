//! USDC's `transferWithAuthorization`: its arguments, and the check of its signature.

use k256::ecdsa::{RecoveryId, Signature, VerifyingKey};
use serde_json::Value;
use sha3::{Digest, Keccak256};

pub const NETWORK: &str = "eip155:84532";
pub const USDC: &str = "0x036CbD53842c5426634e7929541eC2318f3dCF7e";
pub(super) const CHAIN_ID: u64 = 84532;
/// As the contract itself gives it.
const DOMAIN_SEPARATOR: &str = "0x71f17a3b2ff373b803d70a5a07c046c1a2bc8e89c09ef722fcb047abe94c9818";
const SIGNED_TYPE: &str = "TransferWithAuthorization(address from,address to,uint256 value,\
    uint256 validAfter,uint256 validBefore,bytes32 nonce)";
const FUNCTION: &str = "transferWithAuthorization(address,address,uint256,uint256,uint256,\
    bytes32,uint8,bytes32,bytes32)";

/// A word of the ABI. An address is kept as one too.
pub(super) type Word = [u8; 32];

/// Why the token reverted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rejection {
    Unreadable,
    Signature,
    Expired,
    Used,
    Balance,
}

pub(super) fn keccak(bytes: impl AsRef<[u8]>) -> Word {
    Keccak256::digest(bytes).into()
}

pub(super) fn hex_of(word: Word) -> String {
    format!("0x{}", hex::encode(word))
}

fn bytes_of(text: &str) -> Option<Vec<u8>> {
    hex::decode(text.strip_prefix("0x")?).ok()
}

/// An address or a hash.
pub(super) fn word_of(text: &str) -> Option<Word> {
    let bytes = bytes_of(text).filter(|bytes| [20, 32].contains(&bytes.len()))?;
    [vec![0; 32 - bytes.len()], bytes].concat().try_into().ok()
}

pub(super) fn word_from(number: u64) -> Word {
    let mut word = [0; 32];
    word[24..].copy_from_slice(&number.to_be_bytes());
    word
}

pub(super) fn number_in(word: Word) -> u64 {
    word.iter().fold(0, |number: u64, byte| number.saturating_mul(256) | u64::from(*byte))
}

/// The arguments in a call's data, if it calls `function`.
pub(super) fn arguments<const N: usize>(function: &str, data: &str) -> Option<[Word; N]> {
    let data = bytes_of(data)?;
    let (words, rest) = data.strip_prefix(&keccak(function)[..4])?.as_chunks();
    words.try_into().ok().filter(|_| rest.is_empty())
}

pub(super) struct Transfer {
    pub from: Word,
    pub to: Word,
    pub value: u64,
    pub valid_after: u64,
    pub valid_before: u64,
    pub nonce: Word,
}

impl Transfer {
    /// From x402's `{"signature", "authorization"}`.
    pub fn in_payload(payload: &Value) -> Result<Self, Rejection> {
        let read = || {
            let text = |name: &str| payload["authorization"][name].as_str();
            let word = |name| word_of(text(name)?);
            let number = |name| text(name)?.parse().ok().map(word_from);
            let signature = bytes_of(payload["signature"].as_str()?)?;
            let (&[r, s], &[v]) = signature.as_chunks() else { return None };
            let (from, to, value) = (word("from")?, word("to")?, number("value")?);
            let (after, before) = (number("validAfter")?, number("validBefore")?);
            Some([from, to, value, after, before, word("nonce")?, word_from(v.into()), r, s])
        };
        Self::checked(read().ok_or(Rejection::Unreadable)?)
    }

    /// From a transaction's `{"to", "data"}`.
    pub fn in_call(call: &Value) -> Result<Self, Rejection> {
        let data = call["data"].as_str().filter(|_| is_token(&call["to"]));
        Self::checked(data.and_then(|data| arguments(FUNCTION, data)).ok_or(Rejection::Unreadable)?)
    }

    fn checked(words: [Word; 9]) -> Result<Self, Rejection> {
        let [from, to, value, after, before, nonce, v, r, s] = words;
        let message = keccak([keccak(SIGNED_TYPE), from, to, value, after, before, nonce].concat());
        let separator = word_of(DOMAIN_SEPARATOR).expect("a hash");
        let digest = keccak([&b"\x19\x01"[..], &separator, &message].concat());
        if signer(digest, number_in(v), r, s) != Some(from) {
            return Err(Rejection::Signature);
        }
        let [value, valid_after, valid_before] = [value, after, before].map(number_in);
        Ok(Self { from, to, value, valid_after, valid_before, nonce })
    }
}

pub(super) fn is_token(address: &Value) -> bool {
    address.as_str().is_some_and(|address| address.eq_ignore_ascii_case(USDC))
}

/// The token takes only a low `s`, and a `v` of 27 or 28.
fn signer(digest: Word, v: u64, r: Word, s: Word) -> Option<Word> {
    let signature = Signature::from_slice(&[r, s].concat()).ok();
    let signature = signature.filter(|it| it.normalize_s() == *it && matches!(v, 27 | 28))?;
    let recovery = RecoveryId::new(v == 28, false);
    let key = VerifyingKey::recover_from_prehash(&digest, &signature, recovery).ok()?;
    let mut address = keccak(&key.to_sec1_point(false).as_bytes()[1..]);
    address[..12].fill(0);
    Some(address)
}
