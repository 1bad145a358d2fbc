//! The parts of USDC's contract that Purser uses.

use alloy_primitives::{B256, U256};
use alloy_sol_types::{Eip712Domain, SolCall, SolEvent, SolStruct, eip712_domain, sol};
use purser_domain::{
    chain::{ChainAddress, Network, Word},
    spending::authorization::Transfer,
};

use super::Signature;

sol! {
    struct TransferWithAuthorization {
        address from;
        address to;
        uint256 value;
        uint256 validAfter;
        uint256 validBefore;
        bytes32 nonce;
    }

    function transferWithAuthorization(
        address from,
        address to,
        uint256 value,
        uint256 validAfter,
        uint256 validBefore,
        bytes32 nonce,
        uint8 v,
        bytes32 r,
        bytes32 s
    );
    function authorizationState(address authorizer, bytes32 nonce);
    function balanceOf(address account);
    event AuthorizationUsed(address indexed authorizer, bytes32 indexed nonce);
}

pub(super) const USED_TOPIC: Word = Word(AuthorizationUsed::SIGNATURE_HASH.0);

fn message(transfer: &Transfer) -> TransferWithAuthorization {
    TransferWithAuthorization {
        from: transfer.from.0.into(),
        to: transfer.to.0.into(),
        value: U256::from(transfer.value.micros()),
        validAfter: U256::ZERO,
        validBefore: U256::from(transfer.valid_before.as_second().max(0)),
        nonce: transfer.nonce.0.into(),
    }
}

/// Always from Purser's own table, never one that a seller names.
fn domain(network: &Network) -> Eip712Domain {
    eip712_domain! {
        name: network.domain.0,
        version: network.domain.1,
        chain_id: network.chain_id,
        verifying_contract: network.token().0.into(),
    }
}

pub(super) fn digest(network: &Network, transfer: &Transfer) -> B256 {
    message(transfer).eip712_signing_hash(&domain(network))
}

fn encoded(call: impl SolCall) -> String {
    format!("0x{}", hex::encode(call.abi_encode()))
}

/// The data of the transaction that carries out a signed transfer.
pub fn transfer_call(transfer: &Transfer, Signature(signature): &Signature) -> String {
    let message = message(transfer);
    encoded(transferWithAuthorizationCall {
        from: message.from,
        to: message.to,
        value: message.value,
        validAfter: message.validAfter,
        validBefore: message.validBefore,
        nonce: message.nonce,
        v: signature[64],
        r: B256::from_slice(&signature[..32]),
        s: B256::from_slice(&signature[32..64]),
    })
}

pub(super) fn state_call(transfer: &Transfer) -> String {
    encoded(authorizationStateCall {
        authorizer: transfer.from.0.into(),
        nonce: transfer.nonce.0.into(),
    })
}

pub(super) fn balance_call(address: ChainAddress) -> String {
    encoded(balanceOfCall { account: address.0.into() })
}

#[cfg(test)]
mod tests {
    use purser_domain::chain::NETWORKS;

    use super::*;

    #[test]
    fn each_networks_domain_is_that_of_its_usdc() {
        assert_eq!(
            NETWORKS.each_ref().map(|network| domain(network).separator().to_string()),
            [
                "0x02fa7265e7c5d81118673727957699e4d68f74cd74b7db77da710fe8a2c7834f",
                "0x71f17a3b2ff373b803d70a5a07c046c1a2bc8e89c09ef722fcb047abe94c9818"
            ]
        );
    }
}
