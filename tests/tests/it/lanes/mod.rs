//! Counters that widen: they stay exact, and read the same as one item would.

mod filling;
mod room;
mod widening;

use purser_tests::harness::{Call, Logged, Moment};

use crate::audit::assert_clean;
use crate::support::*;

/// A market whose wallets have 16 lanes, and a key with as many and these limits.
async fn wide_market(limits: Value) -> (World, Account, Account, Delegate) {
    let (world, owner, seller) = market().await;
    let bot = owner.delegate(limits).await;
    for counter in [&owner.wallet, &seller.wallet, &bot.id] {
        world.table().widen(counter, 16).await;
    }
    (world, owner, seller, bot)
}

fn names(call: &Call, kind: &str) -> bool {
    call.items.iter().any(|item| item.pk.starts_with(kind))
}

/// Without the record of a refusal.
fn writes(log: &[Logged]) -> usize {
    log.iter().filter(|it| it.call.is_write() && !names(&it.call, "refusal#")).count()
}
