//! One sweep's questions to the node, all about one finalized block.

use std::{
    collections::BTreeMap,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use jiff::{SignedDuration, Timestamp};
use purser_domain::{
    authorization::{Evidence, Transfer},
    chain::{Block, Word},
};
use purser_rails::evm::Node;
use tokio::sync::{OnceCell, Semaphore};

use crate::{Result, Service};

const CALLS_AT_ONCE: usize = 32;
/// After this many failures at one block the node has dropped its state, or is limiting Purser.
const FAILURES_MAX: usize = 24;
const CALLS_MAX: usize = 20_000;
/// How far a block's time may be behind the clock of the function that signed.
const SKEW: SignedDuration = SignedDuration::from_mins(1);
/// Any further behind, and it may be Purser's clock that is wrong.
const USUAL_LAG_MAX: SignedDuration = SignedDuration::from_hours(1);

pub(crate) struct Witness {
    node: Arc<dyn Node>,
    finalized: Source,
    later: OnceCell<Option<Source>>,
    turns: Semaphore,
    calls: AtomicUsize,
}

struct Source {
    block: Block,
    failures: AtomicUsize,
}

impl From<Block> for Source {
    fn from(block: Block) -> Self {
        Self { block, failures: AtomicUsize::new(0) }
    }
}

impl Service {
    pub(crate) async fn call_witness(&self) -> Result<Witness> {
        let node = self.node().await?;
        let ((), finalized) = tokio::try_join!(node.check_chain(), node.finalized())?;
        Ok(Witness {
            node,
            finalized: finalized.into(),
            later: OnceCell::new(),
            turns: Semaphore::new(CALLS_AT_ONCE),
            calls: AtomicUsize::new(0),
        })
    }
}

impl Witness {
    /// Only spares calls: what was signed after the finalized block cannot show in it.
    pub fn may_know_of(&self, signed_at: Timestamp, now: Timestamp) -> bool {
        let time = self.finalized.block.time;
        signed_at.duration_since(time) <= SKEW || now.duration_since(time) > USUAL_LAG_MAX
    }

    /// `None` unless the node's answer is final.
    pub(super) async fn evidence(&self, transfer: &Transfer) -> Option<Evidence> {
        let finalized = self.finalized.block;
        let evidence = match self.is_used(transfer, &self.finalized).await {
            Some(is_used) => Evidence { finalized, read_at: None, is_used },
            None if transfer.is_over_by(&finalized) => {
                let latest = || async { self.node.latest().await.ok().map(Source::from) };
                let later = self.later.get_or_init(latest).await.as_ref()?;
                Evidence {
                    finalized,
                    read_at: Some(later.block),
                    is_used: self.is_used(transfer, later).await?,
                }
            }
            None => return None,
        };
        evidence.is_final_for(transfer).then_some(evidence)
    }

    pub(super) async fn transactions(&self, used: &[Transfer]) -> BTreeMap<Word, Word> {
        if used.is_empty() {
            return BTreeMap::new();
        }
        self.node.transactions(used, &self.finalized.block).await
    }

    async fn is_used(&self, transfer: &Transfer, source: &Source) -> Option<bool> {
        let _turn = self.turns.acquire().await.ok()?;
        if source.failures.load(Relaxed) >= FAILURES_MAX
            || self.calls.fetch_add(1, Relaxed) >= CALLS_MAX
        {
            return None;
        }
        let answer = self.node.is_used(transfer, &source.block).await;
        if let Err(error) = &answer
            && source.failures.fetch_add(1, Relaxed) == 0
        {
            tracing::warn!(%error, block = source.block.number, "the state of a block cannot be read");
        }
        answer.ok()
    }
}
