//! A chain wallet's key. It signs transfers of USDC, and nothing else.

use std::fmt;

use alloy_primitives::Address;
use k256::ecdsa::{self, RecoveryId, SigningKey, VerifyingKey};
use purser_domain::{
    chain::{ChainAddress, Network},
    spending::authorization::Transfer,
};

use super::usdc::digest;

/// The token takes a recovery id only as 27 or 28.
const V_BASE: u8 = 27;

pub struct Signer {
    key: SigningKey,
    address: ChainAddress,
}

/// `r`, a low `s`, and `v`.
#[derive(Clone, Copy)]
pub struct Signature(pub(super) [u8; 65]);

fn address_of(key: &VerifyingKey) -> ChainAddress {
    let point = key.to_sec1_point(false);
    ChainAddress(Address::from_raw_public_key(&point.as_bytes()[1..]).into_array())
}

impl Signer {
    /// `None` for bytes that are no key on the curve.
    pub fn new(secret: &[u8; 32]) -> Option<Self> {
        let key = SigningKey::from_slice(secret).ok()?;
        Some(Self { address: address_of(key.verifying_key()), key })
    }

    pub fn address(&self) -> ChainAddress {
        self.address
    }

    /// The same transfer always gets the same signature (RFC 6979), so none needs storing.
    pub fn sign(&self, network: &Network, transfer: &Transfer) -> Signature {
        let (signature, recovery) =
            self.key.sign_prehash_recoverable(digest(network, transfer).as_slice());
        let mut bytes = [V_BASE + u8::from(recovery.is_y_odd()); 65];
        bytes[..64].copy_from_slice(&signature.to_bytes());
        Signature(bytes)
    }

    /// Only for the operator's export.
    pub fn private_key(&self) -> String {
        format!("0x{}", hex::encode(self.key.to_bytes()))
    }
}

impl Signature {
    pub fn parse(text: &str) -> Option<Self> {
        let mut bytes = [0; 65];
        hex::decode_to_slice(text.strip_prefix("0x")?, &mut bytes).ok().map(|()| Self(bytes))
    }

    /// Whether the token would take it for this transfer.
    pub fn authorizes(&self, network: &Network, transfer: &Transfer) -> bool {
        let signer = || {
            let signature = ecdsa::Signature::from_slice(&self.0[..64]).ok();
            let signature = signature.filter(|it| it.normalize_s() == *it)?;
            let is_y_odd = self.0[64].checked_sub(V_BASE).filter(|id| *id <= 1)? == 1;
            let (digest, recovery) = (digest(network, transfer), RecoveryId::new(is_y_odd, false));
            VerifyingKey::recover_from_prehash(digest.as_slice(), &signature, recovery).ok()
        };
        signer().is_some_and(|key| address_of(&key) == transfer.from)
    }
}

impl fmt::Display for Signature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "0x{}", hex::encode(self.0))
    }
}

#[cfg(test)]
mod tests {
    use alloy_primitives::keccak256;
    use purser_domain::{accounts::account::Mode, chain::Word, money::Amount};

    use super::*;

    /// The expected values were made with viem.
    #[test]
    fn a_known_transfer_gets_its_known_signature() {
        let (network, signer) =
            (Network::of(Mode::Test), Signer::new(&keccak256("x402-lab remote")).unwrap());
        let transfer = Transfer {
            from: signer.address(),
            to: ChainAddress::parse("0x29B4788A862ee674F3722067b187D1d974a9b9dD").unwrap(),
            value: Amount::from_micros(10_000).unwrap(),
            valid_before: jiff::Timestamp::from_second(1_800_000_000).unwrap(),
            nonce: Word([0x11; 32]),
        };
        let signature = signer.sign(network, &transfer);
        assert_eq!(transfer.from.to_string(), "0xCaa52c31EAA63dFF9402B7f243f3fb071318FB0e");
        assert_eq!(
            digest(network, &transfer).to_string(),
            "0xa07524f945bf874ad07b522b53b60d6b84f053da8f6f6864ae6e375ce2f948ae"
        );
        assert_eq!(
            signature.to_string(),
            "0xef6956059f016f25284e622f4eb7cb97c0ba7b050b81a1b59f39aa8ab4cb73e6\
             49c7be008b592c9399c94b76aea99eb2fa13f30aa6f66394a543b39517a075801c"
        );
        assert!(signature.authorizes(network, &transfer));
        assert!(!signature.authorizes(Network::of(Mode::Live), &transfer));
        assert!(!signature.authorizes(network, &Transfer { value: Amount::MAX, ..transfer }));
    }
}
