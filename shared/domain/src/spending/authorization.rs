//! An authorization lets anyone move USDC from a chain wallet to one address, once, until a deadline.
//!
//! It is counted before it is signed, and only the chain's evidence ends it.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::{
    calendar::{after, has_passed},
    chain::{Block, ChainAddress, Word},
    id::{AuthorizationId, GrantId},
    money::Amount,
    spending::{ledger::Reservation, payment::Spender},
    wallets::wallet::Party,
};

pub const PAYMENT_LIFE_MAX: SignedDuration = SignedDuration::from_mins(10);
pub const WITHDRAWAL_LIFE: SignedDuration = SignedDuration::from_hours(1);
/// Facilitators want six seconds to be left when it reaches them.
pub const LIFE_MIN: SignedDuration = SignedDuration::from_secs(7);
/// Past its deadline. Finality takes about twenty minutes.
pub const STUCK_AFTER: SignedDuration = SignedDuration::from_hours(2);
/// How far a block's time and Purser's clock may differ with neither being wrong.
pub const SKEW_MAX: SignedDuration = SignedDuration::from_mins(1);

/// What is signed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Transfer {
    pub from: ChainAddress,
    pub to: ChainAddress,
    pub value: Amount,
    /// A whole second. The token pays only in a block that is earlier.
    pub valid_before: Timestamp,
    pub nonce: Word,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Authorization {
    pub id: AuthorizationId,
    pub payer: Party,
    pub network: String,
    pub transfer: Transfer,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_withdrawal: bool,
    /// The caller's word. No signature covers it, so no rule may rest on it.
    pub resource: Option<String>,
    pub description: Option<String>,
    pub spender: Spender,
    pub attempt_id: String,
    pub reservation: Reservation,
    /// `None` while it is only signed.
    pub evidence: Option<Evidence>,
    /// The hash of the transaction that used it, if the node's logs named one.
    pub transaction: Option<Word>,
}

/// What a node said of a nonce.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Evidence {
    pub finalized: Block,
    /// The later block that was read instead.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub read_at: Option<Block>,
    pub is_used: bool,
    /// By Purser's clock, before the node was asked. `None` if that is not on record.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub asked_at: Option<Timestamp>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AuthorizationStatus {
    Signed,
    Settled,
    Lapsed,
}

impl AuthorizationStatus {
    pub const ALL: [Self; 3] = [Self::Signed, Self::Settled, Self::Lapsed];

    pub fn name(self) -> &'static str {
        match self {
            Self::Signed => "signed",
            Self::Settled => "settled",
            Self::Lapsed => "lapsed",
        }
    }
}

impl AuthorizationId {
    pub fn nonce(&self) -> Word {
        Word(Sha256::digest(self.as_str()).into())
    }
}

impl Transfer {
    /// No block after such a one can use the nonce.
    pub fn is_over_by(&self, block: &Block) -> bool {
        block.time >= self.valid_before
    }
}

impl Block {
    pub fn is_ahead_of(&self, now: Timestamp) -> bool {
        self.time > after(now, SKEW_MAX)
    }

    pub fn follows(&self, other: &Self) -> bool {
        self.number >= other.number && self.time >= other.time
    }
}

impl Evidence {
    /// Whether nothing that the chain does later can change what it shows. The node's word on the
    /// time is never enough.
    pub fn is_final_for(&self, transfer: &Transfer) -> bool {
        let is_over = transfer.is_over_by(&self.finalized);
        let is_conclusive = match self.read_at {
            None => self.is_used || is_over,
            Some(later) => is_over && later.follows(&self.finalized),
        };
        is_conclusive
            && self.asked_at.is_some_and(|now| {
                !self.finalized.is_ahead_of(now)
                    && (self.is_used || has_passed(transfer.valid_before, now))
            })
    }
}

impl Authorization {
    pub fn status(&self) -> AuthorizationStatus {
        match self.evidence {
            None => AuthorizationStatus::Signed,
            Some(Evidence { is_used: true, .. }) => AuthorizationStatus::Settled,
            Some(_) => AuthorizationStatus::Lapsed,
        }
    }

    pub fn is_stuck(&self, now: Timestamp) -> bool {
        self.evidence.is_none() && has_passed(after(self.transfer.valid_before, STUCK_AFTER), now)
    }

    pub fn delegate(&self) -> Option<&GrantId> {
        self.spender.delegate(&self.reservation.terms)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn evidence_is_final_once_the_nonce_is_used_for_good_or_can_no_longer_be() {
        let time = |second| Timestamp::from_second(second).unwrap();
        let block =
            |second| Block { number: second as u64, hash: Word([0; 32]), time: time(second) };
        let (from, nonce) = (ChainAddress([1; 20]), Word([0; 32]));
        let transfer =
            Transfer { from, to: from, value: Amount::MAX, valid_before: time(100), nonce };
        for (finalized, read_at, is_used, clock, is_final) in [
            (99, None, true, 200, true),
            (99, None, false, 200, false),
            (100, None, false, 200, true),
            (99, Some(200), true, 200, false),
            (99, Some(200), false, 200, false),
            (100, Some(200), true, 200, true),
            (100, Some(200), false, 200, true),
            (100, Some(99), false, 200, false),
            (100, None, false, 100, true),
            (100, None, false, 99, false),
            (100, None, true, 40, true),
            (100, None, true, 39, false),
            (261, None, false, 200, false),
        ] {
            let (finalized, read_at) = (block(finalized), read_at.map(block));
            let evidence = Evidence { finalized, read_at, is_used, asked_at: Some(time(clock)) };
            assert_eq!(evidence.is_final_for(&transfer), is_final, "{evidence:?}");
        }
    }
}
