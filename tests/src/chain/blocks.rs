//! The chain: blocks at a steady pace, of which only the transfers are kept.

use std::collections::HashMap;

use jiff::Timestamp;
use serde_json::Value;

use super::token::{Rejection, Transfer, Word, hex_of, keccak, number_in, word_from, word_of};

/// Twenty minutes, as on Base, at the pace that a chain starts with.
pub const FINALITY_BLOCKS: u64 = 600;

/// From one block on, until the next change of pace.
struct Pace {
    block: u64,
    millis: u64,
    block_millis: u64,
}

const FIRST_PACE: Pace = Pace { block: 0, millis: 0, block_millis: 2_000 };

pub(super) struct Mined {
    pub transfer: Transfer,
    pub block: u64,
    pub transaction: Word,
}

/// A block's time follows from its number, so a year passes at no cost.
pub struct Chain {
    /// How many blocks `finalized` is behind the latest. What is final stays so.
    pub finality_blocks: u64,
    pub(super) latest: u64,
    finalized: u64,
    paces: Vec<Pace>,
    /// The first block that each reorganisation replaced.
    forks: Vec<u64>,
    balances: HashMap<Word, i128>,
    /// By payer and nonce.
    pub(super) mined: HashMap<(Word, Word), Mined>,
}

fn address(text: &str) -> Word {
    word_of(text).unwrap_or_else(|| panic!("{text} is no address"))
}

impl Chain {
    pub(super) fn new(now: Timestamp) -> Self {
        let mut chain = Self {
            finality_blocks: FINALITY_BLOCKS,
            latest: 0,
            finalized: 0,
            paces: vec![FIRST_PACE],
            forks: Vec::new(),
            balances: HashMap::new(),
            mined: HashMap::new(),
        };
        chain.latest = chain.block_at(now);
        chain
    }

    /// For the blocks after the latest. Finality takes as long as before.
    pub fn set_block_millis(&mut self, block_millis: u64) {
        let before = self.pace(|_| true).block_millis;
        self.finalized = self.finalized();
        self.finality_blocks = self.finality_blocks * before / block_millis;
        self.paces.push(Pace {
            block: self.latest,
            millis: self.millis_of(self.latest),
            block_millis,
        });
    }

    fn pace(&self, has_begun: impl Fn(&Pace) -> bool) -> &Pace {
        self.paces.iter().rfind(|pace| has_begun(pace)).unwrap_or(&FIRST_PACE)
    }

    /// The first block that is not earlier.
    fn block_at(&self, time: Timestamp) -> u64 {
        let millis =
            1_000 * (time.as_second().unsigned_abs() + u64::from(time.subsec_nanosecond() > 0));
        let pace = self.pace(|pace| pace.millis <= millis);
        pace.block + (millis - pace.millis).div_ceil(pace.block_millis)
    }

    fn millis_of(&self, block: u64) -> u64 {
        let pace = self.pace(|pace| pace.block <= block);
        pace.millis + (block - pace.block) * pace.block_millis
    }

    /// Several blocks can share a second.
    pub(super) fn seconds_of(&self, block: u64) -> u64 {
        self.millis_of(block) / 1_000
    }

    /// The time of the latest block.
    pub fn now(&self) -> Timestamp {
        Timestamp::from_second(self.seconds_of(self.latest).cast_signed()).expect("a block's time")
    }

    pub fn mine(&mut self, blocks: u64) {
        self.latest += blocks;
        self.finalized = self.finalized();
    }

    /// Mines until the latest block is at or past `time`. It never goes back.
    pub fn mine_until(&mut self, time: Timestamp) {
        self.mine(self.block_at(time).saturating_sub(self.latest));
    }

    /// Mines until a block at or past `time` is final.
    pub fn finalize_until(&mut self, time: Timestamp) {
        self.mine((self.block_at(time) + self.finality_blocks).saturating_sub(self.latest));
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
            .contains(&self.seconds_of(block))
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
