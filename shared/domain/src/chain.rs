//! The chains that Purser pays on, and how things are named there.

use std::fmt;

use jiff::Timestamp;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};
use sha3::{Digest, Keccak256};

use crate::accounts::account::Mode;

#[derive(Debug, PartialEq, Eq)]
pub struct Network {
    /// In CAIP-2's form, as x402's version 2 names it.
    pub id: &'static str,
    pub version_1_name: &'static str,
    pub name: &'static str,
    pub mode: Mode,
    pub chain_id: u64,
    pub usdc: &'static str,
    /// The name and version of USDC's signing domain.
    pub domain: (&'static str, &'static str),
    pub explorer: &'static str,
}

pub static NETWORKS: [Network; 2] = [
    Network {
        id: "eip155:8453",
        version_1_name: "base",
        name: "Base",
        mode: Mode::Live,
        chain_id: 8453,
        usdc: "0x833589fCD6eDb6E08f4c7C32D4f71b54bdA02913",
        domain: ("USD Coin", "2"),
        explorer: "https://basescan.org",
    },
    Network {
        id: "eip155:84532",
        version_1_name: "base-sepolia",
        name: "Base Sepolia",
        mode: Mode::Test,
        chain_id: 84532,
        usdc: "0x036CbD53842c5426634e7929541eC2318f3dCF7e",
        domain: ("USDC", "2"),
        explorer: "https://sepolia.basescan.org",
    },
];

impl Network {
    /// The one network of a deployment, so that play money and real money never meet.
    pub fn of(mode: Mode) -> &'static Self {
        NETWORKS.iter().find(|network| network.mode == mode).expect("each mode has a network")
    }

    pub fn token(&self) -> ChainAddress {
        ChainAddress::parse(self.usdc).expect("the table's addresses are sound")
    }

    /// Nobody could ever spend what was sent to the zero address, or to the token itself.
    pub fn can_pay(&self, address: ChainAddress) -> bool {
        address.0 != [0; 20] && address != self.token()
    }
}

fn from_hex<const N: usize>(text: &str) -> Option<[u8; N]> {
    let mut bytes = [0; N];
    let digits = text.strip_prefix("0x").or(text.strip_prefix("0X"))?;
    hex::decode_to_slice(digits, &mut bytes).ok().map(|()| bytes)
}

/// Stored in lower case, and shown with EIP-55's checksum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ChainAddress(pub [u8; 20]);

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum AddressError {
    #[error("is not an address, which is 0x and 40 hex digits")]
    Malformed,
    #[error("has a wrong checksum in its capital letters, so it may be mistyped")]
    Checksum,
}

impl ChainAddress {
    /// Letters that are all of one case carry no checksum.
    pub fn parse(text: &str) -> Result<Self, AddressError> {
        let address = Self(from_hex(text).ok_or(AddressError::Malformed)?);
        let digits = &text[2..];
        let is_mixed = digits.contains(char::is_lowercase) && digits.contains(char::is_uppercase);
        if is_mixed && address.to_string()[2..] != *digits {
            return Err(AddressError::Checksum);
        }
        Ok(address)
    }

    pub fn lower_case(&self) -> String {
        format!("0x{}", hex::encode(self.0))
    }
}

impl fmt::Display for ChainAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = hex::encode(self.0);
        let hash = hex::encode(Keccak256::digest(&digits));
        let cased = digits
            .chars()
            .zip(hash.chars())
            .map(|(digit, mark)| if mark >= '8' { digit.to_ascii_uppercase() } else { digit });
        write!(f, "0x{}", String::from_iter(cased))
    }
}

/// A nonce, or the hash of a block or a transaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Word(pub [u8; 32]);

impl fmt::Display for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "0x{}", hex::encode(self.0))
    }
}

macro_rules! in_hex {
    ($($type:ident),*) => {$(
        impl Serialize for $type {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(&format_args!("0x{}", hex::encode(self.0)))
            }
        }

        impl<'de> Deserialize<'de> for $type {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let bytes = from_hex(&String::deserialize(deserializer)?);
                bytes.map(Self).ok_or_else(|| Error::custom("expected 0x and hex digits"))
            }
        }
    )*};
}

in_hex!(ChainAddress, Word);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Block {
    pub number: u64,
    pub hash: Word,
    pub time: Timestamp,
}

/// Where a chain wallet's money is.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OnChain {
    pub network: String,
    pub address: ChainAddress,
    /// When its key was exported. It is frozen for good from then on.
    pub closed_at: Option<Timestamp>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_read_in_any_one_case_or_with_its_checksum() {
        for Network { usdc, .. } in &NETWORKS {
            for text in [usdc.to_string(), usdc.to_lowercase(), usdc.to_uppercase()] {
                assert_eq!(ChainAddress::parse(&text).unwrap().to_string(), *usdc);
            }
            assert_eq!(
                ChainAddress::parse(&usdc.replacen('C', "c", 1)),
                Err(AddressError::Checksum)
            );
            for text in [&usdc[2..], &usdc[..41], "0xé", ""] {
                assert_eq!(ChainAddress::parse(text), Err(AddressError::Malformed));
            }
        }
    }
}
