//! Finds the transactions that used some nonces. Nodes serve logs only by block number, and chains
//! change their pace, so each time is turned into a number by reading headers.

use std::{collections::BTreeMap, ops::RangeInclusive, time::Duration};

use jiff::{SignedDuration, Timestamp};
use purser_domain::{
    calendar::after,
    chain::{Block, Word},
    spending::authorization::{Authorization, SKEW_MAX},
};

use super::RpcNode;

/// How many blocks' logs are asked for at once. Each is tried when the one before is refused.
const SPANS: [u64; 3] = [2_000, 500, 100];
/// No verdict rests on logs, so a search of them gets only so much of a sweep.
const CALLS_MAX: usize = 120;
const SEARCH_TIME: Duration = Duration::from_secs(8);
/// A block that is this much too early will do as a start.
const SLACK: SignedDuration = SignedDuration::from_secs(30);
/// By how much each step back is longer than the last, until one lands early enough.
const STRIDE_GROWTH: u64 = 16;

struct Search<'a> {
    node: &'a RpcNode,
    calls_left: usize,
    spans: &'static [u64],
    /// Those that are still to be found, oldest first.
    wanted: Vec<&'a Authorization>,
    found: BTreeMap<Word, Word>,
}

/// By nonce, as far as they can be found up to `until`.
pub(super) async fn transactions(
    node: &RpcNode,
    used: &[&Authorization],
    until: &Block,
) -> BTreeMap<Word, Word> {
    let (mut wanted, found) = (used.to_vec(), BTreeMap::new());
    wanted.sort_by_key(|it| it.reservation.made_at);
    let mut search = Search { node, calls_left: CALLS_MAX, spans: &SPANS, wanted, found };
    // What was found by then still counts.
    let _ = tokio::time::timeout(SEARCH_TIME, search.run(*until)).await;
    search.found
}

/// Where `time` lies between two blocks, if those between them came at a steady pace.
fn interpolate(early: &Block, late: &Block, time: Timestamp) -> u64 {
    let seconds_to = |end: Timestamp| end.duration_since(early.time).as_secs().unsigned_abs();
    let blocks = (late.number - early.number).saturating_mul(seconds_to(time));
    early.number.saturating_add(blocks / seconds_to(late.time).max(1))
}

impl Search<'_> {
    /// `None` once the node or the allowance of calls gives out.
    async fn run(&mut self, until: Block) -> Option<()> {
        // A sweep that keeps up finds nearly all in the newest blocks.
        self.read_logs(|span| until.number.saturating_sub(span - 1)..=until.number).await?;
        // Most are mined just after they are signed, so the rest are looked for from there on.
        let mut reached = None;
        while let Some(oldest) = self.wanted.first() {
            let earliest = after(oldest.reservation.made_at, -SKEW_MAX);
            let first = self.block_before(earliest, reached, until).await?.number;
            let last = self
                .read_logs(|span| first..=first.saturating_add(span - 1).min(until.number))
                .await?;
            if self.wanted.is_empty() || last == until.number {
                break;
            }
            let next = self.header(last + 1).await?;
            self.wanted.retain(|it| !it.transfer.is_over_by(&next));
            reached = Some(next);
        }
        Some(())
    }

    /// A block shortly before `time`, or `early` if that is later.
    async fn block_before(
        &mut self,
        time: Timestamp,
        mut early: Option<Block>,
        mut late: Block,
    ) -> Option<Block> {
        let (mut stride, mut halves) = (SPANS[0], false);
        loop {
            let number = match early {
                None => late.number.saturating_sub(stride),
                Some(early)
                    if after(early.time, SLACK) >= time || late.number - early.number < 2 =>
                {
                    return Some(early);
                }
                // Every second step, so that a change of pace cannot make it crawl.
                Some(early) if halves => early.number.midpoint(late.number),
                Some(early) => interpolate(&early, &late, after(time, -SLACK / 2))
                    .clamp(early.number + 1, late.number - 1),
            };
            (stride, halves) = (stride.saturating_mul(STRIDE_GROWTH), early.is_some() && !halves);
            match self.header(number).await? {
                block if block.time <= time || number == 0 => early = Some(block),
                block => late = block,
            }
        }
    }

    async fn header(&mut self, number: u64) -> Option<Block> {
        self.calls_left = self.calls_left.checked_sub(1)?;
        let block = self.node.block(&format!("{number:#x}")).await.ok()?;
        (block.number == number).then_some(block)
    }

    /// Reads the range for the widest span that the node serves, and gives its last block.
    async fn read_logs(&mut self, range: impl Fn(u64) -> RangeInclusive<u64>) -> Option<u64> {
        loop {
            self.calls_left = self.calls_left.checked_sub(1)?;
            let (span, narrower) = self.spans.split_first()?;
            if let Ok(logs) = self.node.logs(&self.wanted, range(*span)).await {
                self.found.extend(logs);
                self.wanted.retain(|it| !self.found.contains_key(&it.transfer.nonce));
                return Some(*range(*span).end());
            }
            self.spans = narrower;
        }
    }
}
