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
    chain::{Block, Word},
    spending::authorization::{Authorization, Evidence, SKEW_MAX, Transfer},
};
use purser_rails::evm::Node;
use tokio::sync::{OnceCell, Semaphore};

use crate::{Result, Service};

const CALLS_AT_ONCE: usize = 32;
/// After this many failures at one block the node has dropped its state, or is limiting Purser.
const FAILURES_MAX: usize = 24;
const CALLS_MAX: usize = 20_000;
/// Any further behind, and it may be Purser's clock that is wrong.
const USUAL_LAG_MAX: SignedDuration = SignedDuration::from_hours(1);

pub(crate) struct FinalizedView {
    node: Arc<dyn Node>,
    asked_at: Timestamp,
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
    pub(crate) async fn finalized_view(&self) -> Result<FinalizedView> {
        let (node, asked_at) = (self.node().await?, self.clock().now());
        let ((), finalized) = tokio::try_join!(node.check_chain(), node.finalized())?;
        Ok(FinalizedView {
            node,
            asked_at,
            finalized: finalized.into(),
            later: OnceCell::new(),
            turns: Semaphore::new(CALLS_AT_ONCE),
            calls: AtomicUsize::new(0),
        })
    }
}

impl FinalizedView {
    /// The finalized block, if it is from the future. It is then evidence of nothing.
    pub fn future_block(&self) -> Option<Block> {
        Some(self.finalized.block).filter(|block| block.is_ahead_of(self.asked_at))
    }

    /// Only spares calls: what was signed after the finalized block cannot show in it.
    pub fn may_know_of(&self, signed_at: Timestamp, now: Timestamp) -> bool {
        let time = self.finalized.block.time;
        signed_at.duration_since(time) <= SKEW_MAX || now.duration_since(time) > USUAL_LAG_MAX
    }

    /// `None` unless the node's answer is final.
    ///
    /// Past the deadline the latest block is read first. Every node still has its state, and it
    /// shows a transfer that an older block, dated too late, would hide.
    pub(super) async fn evidence(&self, transfer: &Transfer) -> Option<Evidence> {
        let (finalized, asked_at) = (self.finalized.block, Some(self.asked_at));
        let mut answer = None;
        if transfer.is_over_by(&finalized)
            && let Some(later) = self.later().await
        {
            answer = self.is_used(transfer, later).await.map(|it| (Some(later.block), it));
        }
        let (read_at, is_used) = match answer {
            Some(answer) => answer,
            None => (None, self.is_used(transfer, &self.finalized).await?),
        };
        Some(Evidence { finalized, read_at, is_used, asked_at })
            .filter(|it| it.is_final_for(transfer))
    }

    async fn later(&self) -> Option<&Source> {
        let latest = || async {
            let block = self.node.latest().await.ok();
            block.filter(|it| it.follows(&self.finalized.block)).map(Source::from)
        };
        self.later.get_or_init(latest).await.as_ref()
    }

    pub(super) async fn transactions(&self, used: &[&Authorization]) -> BTreeMap<Word, Word> {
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
