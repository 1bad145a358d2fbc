//! The chain: a block every two seconds, of which only the transfers are kept.

use std::collections::HashMap;

use jiff::Timestamp;
use serde_json::Value;

use super::token::{Rejection, Transfer, Word, hex_of, keccak, number_in, word_from, word_of};

/// Twenty minutes, as on Base.
pub const FINALITY_BLOCKS: u64 = 600;
const BLOCK_SECONDS: u64 = 2;

pub(super) struct Mined {
    pub transfer: Transfer,
    pub block: u64,
    pub transaction: Word,
}

/// A block's number is half its Unix time, so a year passes at no cost.
pub struct Chain {
    /// How many blocks `finalized` is behind the latest. What is final stays so.
    pub finality_blocks: u64,
    pub(super) latest: u64,
    finalized: u64,
    /// The first block that each reorganisation replaced.
    forks: Vec<u64>,
    balances: HashMap<Word, i128>,
    /// By payer and nonce.
    pub(super) mined: HashMap<(Word, Word), Mined>,
}

/// The first block that is not earlier.
fn block_at(time: Timestamp) -> u64 {
    (time.as_second().unsigned_abs() + u64::from(time.subsec_nanosecond() > 0))
        .div_ceil(BLOCK_SECONDS)
}

pub(super) fn seconds_of(block: u64) -> u64 {
    block * BLOCK_SECONDS
}

fn address(text: &str) -> Word {
    word_of(text).unwrap_or_else(|| panic!("{text} is no address"))
}

impl Chain {
    pub(super) fn new(now: Timestamp) -> Self {
        Self {
            finality_blocks: FINALITY_BLOCKS,
            latest: block_at(now),
            finalized: 0,
            forks: Vec::new(),
            balances: HashMap::new(),
            mined: HashMap::new(),
        }
    }

    /// The time of the latest block.
    pub fn now(&self) -> Timestamp {
        Timestamp::from_second(seconds_of(self.latest).cast_signed()).expect("a block's time")
    }

    pub fn mine(&mut self, blocks: u64) {
        self.latest += blocks;
        self.finalized = self.finalized();
    }

    /// Mines until the latest block is at or past `time`. It never goes back.
    pub fn mine_until(&mut self, time: Timestamp) {
        self.mine(block_at(time).saturating_sub(self.latest));
    }

    /// Mines until a block at or past `time` is final.
    pub fn finalize_until(&mut self, time: Timestamp) {
        self.mine((block_at(time) + self.finality_blocks).saturating_sub(self.latest));
    }

    /// Replaces every block that is not final with an empty one. Gives how many transfers that undid.
    pub fn reorganise(&mut self) -> usize {
        let first = self.finalized() + 1;
        self.forks.push(first);
        let undone = Vec::from_iter(self.mined.extract_if(|_, mined| mined.block >= first));
        for (_, Mined { transfer, .. }) in &undone {
            self.shift(transfer.to, transfer.from, transfer.value);
        }
        undone.len()
    }

    /// Mints micro-units, for good.
    pub fn fund(&mut self, owner: &str, amount: u64) {
        *self.balances.entry(address(owner)).or_default() += i128::from(amount);
    }

    /// In the latest block.
    pub fn balance(&self, owner: &str) -> u64 {
        self.balance_of(address(owner))
    }

    /// Puts x402's `{"signature", "authorization"}` in the latest block. Gives the transaction's hash.
    pub fn submit(&mut self, payload: &Value) -> Result<String, Rejection> {
        self.include(Transfer::in_payload(payload)?)
    }

    /// The same for a withdrawal's `{"to", "data"}`.
    pub fn submit_call(&mut self, call: &Value) -> Result<String, Rejection> {
        self.include(Transfer::in_call(call)?)
    }

    /// Whether the latest block shows the payload's nonce used.
    pub fn has_used(&self, payload: &Value) -> bool {
        let word =
            |name: &str| address(payload["authorization"][name].as_str().unwrap_or_default());
        self.mined.contains_key(&(word("from"), word("nonce")))
    }

    fn include(&mut self, transfer: Transfer) -> Result<String, Rejection> {
        let (block, key) = (self.latest, (transfer.from, transfer.nonce));
        if !(transfer.valid_after.saturating_add(1)..transfer.valid_before)
            .contains(&seconds_of(block))
        {
            return Err(Rejection::Expired);
        }
        if self.mined.contains_key(&key) {
            return Err(Rejection::Used);
        }
        if self.balance_of(transfer.from) < transfer.value {
            return Err(Rejection::Balance);
        }
        self.shift(transfer.from, transfer.to, transfer.value);
        let transaction = keccak([self.hash(block), key.0, key.1].concat());
        self.mined.insert(key, Mined { transfer, block, transaction });
        Ok(hex_of(transaction))
    }

    fn shift(&mut self, from: Word, to: Word, value: u64) {
        *self.balances.entry(from).or_default() -= i128::from(value);
        *self.balances.entry(to).or_default() += i128::from(value);
    }

    pub(super) fn balance_of(&self, owner: Word) -> u64 {
        let balance = self.balances.get(&owner).copied().unwrap_or_default();
        balance.try_into().expect("a balance is within 64 bits")
    }

    pub(super) fn finalized(&self) -> u64 {
        self.finalized.max(self.latest.saturating_sub(self.finality_blocks))
    }

    /// Names the block's fork and its number.
    pub(super) fn hash(&self, block: u64) -> Word {
        let fork = self.forks.iter().filter(|first| **first <= block).count();
        let mut hash = word_from(block);
        hash[..24].copy_from_slice(&keccak(format!("{fork} {block}"))[..24]);
        hash
    }

    /// `None` for a block that a reorganisation has replaced.
    pub(super) fn block_with(&self, hash: Word) -> Option<u64> {
        let mut number = hash;
        number[..24].fill(0);
        Some(number_in(number)).filter(|block| self.hash(*block) == hash)
    }
}
